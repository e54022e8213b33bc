#ifndef MFCMA_CONFIG_OPTIONS_H
#define MFCMA_CONFIG_OPTIONS_H

#include <stdbool.h>

#include "mfcma/detail/in_place.h"
#include "objectives/evaluator.h"
#include "support/limits.h"

/* The rows of the table in option_table.c. */
typedef enum mfcma_option {
    MFCMA_OPTION_X0,
    MFCMA_OPTION_SIGMA,
    MFCMA_OPTION_LOWER,
    MFCMA_OPTION_UPPER,
    MFCMA_OPTION_TARGET,
    MFCMA_OPTION_MAX_EVALS,
    MFCMA_OPTION_MAX_GENERATIONS,
    MFCMA_OPTION_MAX_SECONDS,
    MFCMA_OPTION_RESTARTS,
    MFCMA_OPTION_AUTO_STOP,
    MFCMA_OPTION_METHOD,
    MFCMA_OPTION_STEP_RULE,
    MFCMA_OPTION_POPULATION,
    MFCMA_OPTION_WINDOW,
    MFCMA_OPTION_SEED,
    MFCMA_OPTION_PPMF_THRESHOLD,
    MFCMA_OPTION_PPMF_DAMPING,
    MFCMA_OPTION_CMA_CONSTANTS,
    MFCMA_OPTION_BACKEND,
    MFCMA_OPTION_PRECISION,
    MFCMA_OPTION_THREADS,
    MFCMA_OPTION_SIMD,
    MFCMA_OPTION_DEVICE,
    MFCMA_OPTION_TF32,
    MFCMA_OPTION_CHECKPOINT,
    MFCMA_OPTION_CHECKPOINT_SECONDS,
    MFCMA_OPTION_RESUME,
    MFCMA_OPTION_LOG,
    MFCMA_OPTION_ROTATE,
    MFCMA_OPTION_CEC_DATA,
    MFCMA_OPTION_PARALLEL_OBJECTIVE,
    MFCMA_OPTION_NOISY,
    MFCMA_OPTION_REACH,
    MFCMA_OPTION_DECAY,
    MFCMA_OPTION_BATCH_SIZE,
    MFCMA_OPTION_DRAWS,
    MFCMA_OPTION_FTOL,
    MFCMA_OPTION_XTOL,
    MFCMA_OPTION_MAXIMIZE,
    MFCMA_OPTION_RESUME_IF_PRESENT,
    MFCMA_OPTION_INTEGER,
    MFCMA_OPTION_EQUALITY_TOLERANCE,
    MFCMA_OPTION_RECORD,
    MFCMA_OPTION_OUTAGE_SECONDS,
    MFCMA_OPTION_COUNT
} mfcma_option;

/* The number that batch-size has for "auto". */
enum { MFCMA_FITTING_BATCHES = -1 };

typedef struct mfcma_value {
    bool given;
    double number;  /* of a real, an integer, a flag, or a vector's every coordinate */
    uint64_t whole; /* an integer, exactly */
    char *text;     /* of a choice, a path, or a vector's file */
    double *values; /* of a vector */
    int64_t count;
} mfcma_value;

struct mfcma_options {
    mfcma_module source; /* of x0 and sigma, in place of their options, if it can `read` */
    mfcma_value value[MFCMA_OPTION_COUNT];
    mfcma_objective_hints hints;
    bool has_stream;
    void *stream;
    int64_t period; /* for `verify`; see mfcma_setup */
};

static inline bool mfcma_given(const mfcma_options *options, mfcma_option option) {
    return options->value[option].given;
}

static inline double mfcma_number_or(const mfcma_options *options, mfcma_option option,
                                     double fallback) {
    return mfcma_given(options, option) ? options->value[option].number : fallback;
}

/* NULL if the option isn't set. A choice of "auto" counts as not set. */
static inline const char *mfcma_text_of(const mfcma_options *options, mfcma_option option) {
    return options->value[option].text;
}

/* other_names.c: what to say to someone who used another library's name, or NULL. */
const char *mfcma_advice_on(const char *name);

#endif

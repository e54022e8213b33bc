/* The options with every default worked out. */
#ifndef MFCMA_SOLVER_SETTINGS_H
#define MFCMA_SOLVER_SETTINGS_H

#include "backends/backend.h"
#include "mfcma/group.h"
#include "solver/options.h"

/* Infinite where there is none. */
typedef struct mfcma_limits {
    double target, evaluations, generations, seconds;
    double restarts; /* negative: as many as a budget allows */
} mfcma_limits;

typedef struct mfcma_settings {
    /* What defines a run; a checkpoint keeps it. */
    int64_t n;
    const struct mfcma_method *method;
    const struct mfcma_step_rule *step_rule;
    int precision;
    uint64_t seed;
    int64_t population; /* of the first search */
    int64_t window;
    double ppmf_threshold, ppmf_damping;
    bool paper_constants, auto_stop;
    mfcma_objective_hints hints;
    mfcma_limits limits;

    /* What follows from the bounds. */
    bool bounded;
    int64_t free_variables;

    /* Where it runs. */
    const mfcma_backend_ops *backend;
    const struct mfcma_cuda_module *cuda; /* NULL on another back end */
    mfcma_group *group;
    mfcma_pool *pool;
    mfcma_simd simd;
    int threads, device;
    bool tf32, has_stream, parallel_objective;
    void *stream;
} mfcma_settings;

mfcma_status mfcma_check_dimension(int64_t n, mfcma_error *error);

/* The first part, for a new run. */
mfcma_status mfcma_define_run(int64_t n, const mfcma_options *options, mfcma_settings *settings,
                              mfcma_error *error);
/* Refuses combinations that cannot work. */
mfcma_status mfcma_check_run(const mfcma_settings *settings, mfcma_error *error);
/* For a run read from a checkpoint: takes the options' limits, and refuses any contradiction. */
mfcma_status mfcma_reconcile_run(int64_t n, const mfcma_options *options,
                                 const mfcma_progress *progress, mfcma_settings *settings,
                                 mfcma_error *error);

/* The last part, but for the pool. Refuses a population that won't fit. */
mfcma_status mfcma_choose_hardware(const mfcma_options *options, int64_t population,
                                   mfcma_settings *settings, mfcma_error *error);
mfcma_status mfcma_choose_simd(const mfcma_options *options, mfcma_simd *simd, mfcma_error *error);
/* Whether a search needs at most this share of the free memory. */
mfcma_status mfcma_check_fit(const mfcma_settings *settings, int64_t population, double share,
                             mfcma_error *error);

#endif

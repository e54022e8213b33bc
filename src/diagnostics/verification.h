/* The conformance suite: what `mfcma verify` and the tests run on a back end. */
#ifndef MFCMA_DIAGNOSTICS_VERIFICATION_H
#define MFCMA_DIAGNOSTICS_VERIFICATION_H

#include "run/solver.h"
#include "search/state.h"

typedef enum mfcma_checked_stage {
    MFCMA_CHECK_NORMALS,
    MFCMA_CHECK_OFFSETS,
    MFCMA_CHECK_PASSES,
    MFCMA_CHECK_POINTS,
    MFCMA_CHECK_SUMS,
    MFCMA_CHECK_MEAN,
    MFCMA_CHECK_DIAGONAL,
    MFCMA_CHECK_ARCHIVE,
    MFCMA_CHECK_STEP,
    MFCMA_CHECK_BEST,
    MFCMA_CHECK_LEAN,
    MFCMA_CHECK_LEAN_STEPS,
    MFCMA_CHECK_OBJECTIVES,
    MFCMA_CHECK_NARROW_OBJECTIVES,
    MFCMA_CHECK_SUITES,
    MFCMA_CHECK_SLICE,
    MFCMA_CHECK_HUGE,
    MFCMA_CHECK_COUNT
} mfcma_checked_stage;

typedef struct mfcma_verification {
    mfcma_options options; /* the hardware's only; it owns no memory */
    char current_case[128];
    struct {
        bool ran;
        double deviation;
        char where[128];
    } worst[MFCMA_CHECK_COUNT];
} mfcma_verification;

/* Notes max|found − expected| over the largest |expected|, or over `least_scale` if that is more.
 */
void mfcma_compare(mfcma_verification *v, mfcma_checked_stage stage, const double *expected,
                   const double *found, int64_t count, double least_scale);

/* For options that own no memory. */
static inline void mfcma_borrow_number(mfcma_options *options, mfcma_option option, double number) {
    options->value[option] =
        (mfcma_value){.given = true, .number = number, .whole = (uint64_t)fabs(number)};
}

static inline void mfcma_borrow_text(mfcma_options *options, mfcma_option option,
                                     const char *text) {
    options->value[option] = (mfcma_value){.given = true, .text = (char *)text};
}

mfcma_status mfcma_check_lockstep(mfcma_verification *v, mfcma_error *error);
mfcma_status mfcma_check_lean(mfcma_verification *v, mfcma_error *error);
mfcma_status mfcma_check_passes(mfcma_verification *v, mfcma_error *error);
mfcma_status mfcma_check_streams(mfcma_verification *v, mfcma_error *error);

#endif

#include "diagnostics/workbench.h"
#include "mfcma/diagnostics.h"
#include "support/error.h"
#include "support/numbers.h"

/* Normals are float in either precision, and a device draws them with fast sines and cosines. The
 * later stages gather that rounding over a few dozen generations. */
static const struct {
    const char *name;
    double tolerance;
} stages[MFCMA_CHECK_COUNT] = {
    [MFCMA_CHECK_NORMALS] = {"normal stream", 2e-5},
    [MFCMA_CHECK_OFFSETS] = {"resuming by offset", 2e-5},
    [MFCMA_CHECK_PASSES] = {"vector formulas", 1e-11},
    [MFCMA_CHECK_POINTS] = {"GEMM and points", 2e-4},
    [MFCMA_CHECK_SUMS] = {"weighted sums", 2e-4},
    [MFCMA_CHECK_MEAN] = {"mean and probes", 2e-4},
    [MFCMA_CHECK_DIAGONAL] = {"diagonal", 2e-4},
    [MFCMA_CHECK_ARCHIVE] = {"path and archive", 2e-4},
    [MFCMA_CHECK_STEP] = {"step size and scales", 2e-4},
    [MFCMA_CHECK_BEST] = {"kept points", 0},
    [MFCMA_CHECK_LEAN] = {"lean's points", 2e-5},
    [MFCMA_CHECK_LEAN_STEPS] = {"lean's steps", 0},
    [MFCMA_CHECK_OBJECTIVES] = {"built-in objectives", 1e-11},
    [MFCMA_CHECK_NARROW_OBJECTIVES] = {"the same in 32 bits", 2e-6},
    [MFCMA_CHECK_SUITES] = {"cart-pole and CEC", 1e-9},
    [MFCMA_CHECK_SLICE] = {"a slice's points", 2e-4},
    [MFCMA_CHECK_HUGE] = {"above 2^31 elements", 2e-4},
};

static const double tf32_allowance = 100;

void mfcma_compare(mfcma_verification *v, mfcma_checked_stage stage, const double *expected,
                   const double *found, int64_t count, double least_scale) {
    double scale = least_scale, difference = 0;
    for (int64_t i = 0; i < count && !isnan(difference); i++) {
        scale = mfcma_greater(fabs(expected[i]), scale);
        difference = mfcma_greater(difference, fabs(found[i] - expected[i]));
    }
    const double deviation = difference == 0 ? 0 : difference / scale;
    if (!v->worst[stage].ran ||
        (!isnan(v->worst[stage].deviation) && !(deviation <= v->worst[stage].deviation))) {
        v->worst[stage].ran = true;
        v->worst[stage].deviation = deviation;
        mfcma_format(v->worst[stage].where, sizeof v->worst[stage].where, "%s", v->current_case);
    }
}

static mfcma_check outcome_of(const mfcma_verification *v, int stage) {
    const bool loosened =
        mfcma_number_or(&v->options, MFCMA_OPTION_TF32, 0) != 0 && stages[stage].tolerance >= 1e-4;
    return (mfcma_check){stages[stage].name, v->worst[stage].deviation,
                         stages[stage].tolerance * (loosened ? tf32_allowance : 1),
                         v->worst[stage].where, v->worst[stage].ran};
}

/* NULL if no stage does. */
static const char *first_to_deviate(const mfcma_verification *v) {
    for (int stage = 0; stage < MFCMA_CHECK_COUNT; stage++) {
        const mfcma_check check = outcome_of(v, stage);
        if (!(check.deviation <= check.tolerance))
            return check.stage;
    }
    return NULL;
}

/* The last two are slow, and would add little to a failure that has shown already. */
static mfcma_status run_checks(mfcma_verification *v, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_streams(v, error));
    MFCMA_TRY(mfcma_check_passes(v, error));
    MFCMA_TRY(mfcma_check_lockstep(v, error));
    MFCMA_TRY(mfcma_check_lean(v, error));
    MFCMA_TRY(mfcma_on_workbench(v, mfcma_check_walks, error));
    if (first_to_deviate(v))
        return MFCMA_OK;
    MFCMA_TRY(mfcma_on_workbench(v, mfcma_check_sizes, error));
    return mfcma_on_workbench(v, mfcma_check_device_objectives, error);
}

mfcma_status mfcma_verify(const mfcma_options *options,
                          void (*report)(const mfcma_check *check, void *user), void *user,
                          mfcma_error *error) {
    mfcma_verification v = {0};
    for (int option = MFCMA_OPTION_BACKEND; options && option <= MFCMA_OPTION_TF32; option++)
        v.options.value[option] = options->value[option];
    if (!mfcma_given(&v.options, MFCMA_OPTION_BACKEND))
        mfcma_borrow_text(&v.options, MFCMA_OPTION_BACKEND, "cpu");
    mfcma_borrow_number(&v.options, MFCMA_OPTION_SEED, 0x1234500006789);
    const mfcma_status status = run_checks(&v, error);
    /* A search that ends early here has been given wrong numbers. */
    if (status == MFCMA_ERROR_STATE || status == MFCMA_ERROR_BACKEND)
        return mfcma_in_context(MFCMA_ERROR_BACKEND, "verification failed", error);
    MFCMA_TRY(status);
    for (int stage = 0; stage < MFCMA_CHECK_COUNT && report; stage++) {
        const mfcma_check check = outcome_of(&v, stage);
        report(&check, user);
    }
    const char *failed = first_to_deviate(&v);
    return failed ? MFCMA_FAIL(error, MFCMA_ERROR_BACKEND,
                               "verification failed: the first stage that deviates is %s", failed)
                  : MFCMA_OK;
}

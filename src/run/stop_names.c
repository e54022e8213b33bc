/* What each stop is called, and what it means. */
#include "mfcma/mfcma.h"
#include "support/basics.h"

static const struct {
    const char *name, *message;
} reasons[] = {
    [MFCMA_RUNNING] = {"running", "the run has not stopped"},
    [MFCMA_STOP_TARGET] = {"target", "the target was reached"},
    [MFCMA_STOP_MAX_EVALS] = {"max-evals", "the budget of evaluations is spent"},
    [MFCMA_STOP_MAX_GENERATIONS] = {"max-generations", "the budget of generations is spent"},
    [MFCMA_STOP_MAX_SECONDS] = {"max-seconds", "the time is up"},
    [MFCMA_STOP_CALLBACK] = {"callback", "the callback asked to stop"},
    [MFCMA_STOP_INTERRUPTED] = {"interrupted", "the run was interrupted"},
    [MFCMA_STOP_NO_PROGRESS] = {"no-progress", "the search makes no more progress"},
    [MFCMA_STOP_PRECISION] = {"precision",
                              "the steps, or the differences in f, are lost in rounding"},
    [MFCMA_STOP_FLAT] = {"flat", "f has the same value at every point that the search now tries"},
    [MFCMA_STOP_DIVERGENCE] = {"divergence", "f keeps improving as x grows; it may have no bound"},
    [MFCMA_STOP_NO_FINITE_VALUE] =
        {"no-finite-value", "f is NaN or infinite at every point that the search now tries"},
    [MFCMA_STOP_ALL_FIXED] = {"all-fixed", "the bounds, or a sigma of 0, fix every variable"},
    [MFCMA_STOP_NO_SIGNAL] = {"no-signal", "no signal was found in f's noise"},
    [MFCMA_STOP_FTOL] = {"ftol", "the search has converged: f's spread is below ftol"},
    [MFCMA_STOP_XTOL] = {"xtol", "the search has converged: x's spread is below xtol"},
    [MFCMA_STOP_CONVERGED] = {"converged", "the search has converged"},
    [MFCMA_STOP_INFEASIBLE] = {"infeasible", "the search settled outside the constraints"},
};

static bool is_known(mfcma_stop stop) {
    return (unsigned)stop < (unsigned)MFCMA_COUNT_OF(reasons);
}

const char *mfcma_stop_name(mfcma_stop stop) {
    return is_known(stop) ? reasons[stop].name : "unknown";
}

const char *mfcma_stop_message(mfcma_stop stop) {
    return is_known(stop) ? reasons[stop].message : "unknown";
}

/* What the user is told of a run's outcome: whether it is a success, why not, and what to do. */
#include "run/solver.h"

static const char *shortfall_of(mfcma_verdict verdict, mfcma_ending ending, double target) {
    const bool sounds_converged = mfcma_is_convergence(ending);
    if (isfinite(verdict.f) && verdict.violation > 0)
        return "no feasible point was found, and x is the least violating";
    if ((sounds_converged || ending == MFCMA_FOUND_NO_SLOPE) && target > -INFINITY)
        return "the target was not reached";
    return sounds_converged && !verdict.has_converged
               ? "x is the best point that could be confirmed, but no search converged there"
               : mfcma_meaning_of(ending)->cause;
}

static const char *advice_after(mfcma_verdict verdict, mfcma_ending ending, mfcma_error *room) {
    if (ending == MFCMA_ONE_VARIABLE_FALLS)
        mfcma_explain(room,
                      "f falls when x[%lld] alone is moved further than the search did; go on from "
                      "x, with a larger sigma for that variable",
                      (long long)verdict.variable);
    else if (verdict.unused_variables > 0)
        mfcma_explain(room,
                      "f never responded to x[%lld]%s, however far it was moved; check that f uses "
                      "it, or give it a sigma of 0",
                      (long long)verdict.variable,
                      verdict.unused_variables > 1 ? " and others" : "");
    else
        return mfcma_meaning_of(ending)->advice;
    return room->message;
}

static bool is_limit(mfcma_stop stop) {
    return stop == MFCMA_STOP_MAX_EVALS || stop == MFCMA_STOP_MAX_GENERATIONS ||
           stop == MFCMA_STOP_MAX_SECONDS;
}

/* As in SciPy, a run that a limit or its caller has cut short is no success. */
void mfcma_describe_outcome(mfcma_solver *solver, mfcma_ending ending) {
    const double target = solver->settings.limits.target;
    const mfcma_verdict verdict = mfcma_verdict_of(&solver->referee, target);
    mfcma_progress *progress = &solver->progress;
    progress->success = target > -INFINITY ? verdict.meets_target
                                           : mfcma_is_convergence(ending) && verdict.has_converged;
    progress->shortfall = shortfall_of(verdict, ending, target);
    progress->advice = advice_after(verdict, ending, &solver->advice);
    if (!*progress->advice && verdict.has_gained && solver->search &&
        mfcma_gauges_of(solver->search).is_held_back)
        progress->advice = "sigma held the steps back all run long while f kept falling; raise it";
    if (!*progress->advice && is_limit(progress->stop) && !progress->success)
        progress->advice =
            verdict.is_testing
                ? "the search had converged, but the test of that needs a higher limit"
                : "for more, go on from x or a checkpoint with a higher limit";
}

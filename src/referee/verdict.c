/* What the user is told of the answer. */
#include "referee/parts.h"

/* Where the start was measured beside the answer, the two figures share their generations' noise.
 */
static double start_f_of(const mfcma_referee *self) {
    const mfcma_finding *best = &self->kept[self->incumbent];
    const double f = mfcma_estimate_of(self, MFCMA_START);
    return mfcma_is_noisy(self) && best->start.count > 0 &&
                   best->start.generations == best->f.generations
               ? best->start.mean
           : isfinite(f) ? f
                         : NAN;
}

mfcma_verdict mfcma_verdict_of(const mfcma_referee *self, double target) {
    const mfcma_finding *best = &self->kept[self->incumbent];
    const bool is_noisy = mfcma_is_noisy(self), is_feasible = best->violation == 0;
    return (mfcma_verdict){
        mfcma_estimate_of(self, self->incumbent),
        best->violation,
        self->has_lost_start ? NAN : start_f_of(self),
        is_noisy,
        .meets_target = is_noisy ? mfcma_is_surely_below(self, self->incumbent, target)
                                 : is_feasible && best->seen <= target && mfcma_is_believed(self),
        .has_converged =
            is_feasible && (self->test.has_passed || self->report.ending == MFCMA_ALL_FIXED),
        self->incumbent != MFCMA_START,
        self->test.stage == MFCMA_RETURNING || self->test.stage == MFCMA_MOVING,
        self->test.unused_count,
        self->test.named};
}

const char *mfcma_comparison(const mfcma_referee *self) {
    const mfcma_finding *start = &self->kept[MFCMA_START], *best = &self->kept[self->incumbent];
    if (!isfinite(best->seen) || self->report.ending == MFCMA_ALL_FIXED)
        return "";
    if (best->is_inherited)
        return "f at x is from before the resume, and hasn't been measured since";
    if (self->has_lost_start)
        return "x0 isn't in the older checkpoint that this run is from";
    if (self->incumbent == MFCMA_START)
        return "x0 was never beaten, so x is x0";
    if (!isfinite(start->seen))
        return self->is_silent && !mfcma_is_noisy(self)
                   ? "this method tries neither x0 nor any point twice, unless you give noisy"
                   : "no value of f at x0 is known";
    if (start->violation > best->violation)
        return best->violation > 0
                   ? "x is better than the start, which misses the constraints by more"
                   : "x is better than the start, which misses the constraints that x meets";
    if (!mfcma_is_noisy(self))
        return start->is_inherited ? "x is better than the start was before the resume"
                                   : "x is better than the start";
    return self->duel.is_safe || mfcma_is_clear(self, &best->gain, last_duel_z)
               ? "x is better than the start, beyond the noise"
               : "x won its duel with the start, but no gain was proven by later values";
}

#include "run/answer.h"

#include "support/basics.h"

/* In standard deviations: what luck can do to an estimate that is looked at every generation. */
static const double most_luck = 3;

static const mfcma_finding nothing = {MFCMA_NOTHING, INFINITY, INFINITY};

mfcma_answer mfcma_no_answer(void) {
    return (mfcma_answer){nothing, nothing, false};
}

static double surely_below(const mfcma_finding *finding) {
    return finding->f + most_luck * finding->doubt;
}

/* Less violation comes before less f. */
static bool is_better(const mfcma_finding *a, const mfcma_finding *b) {
    if (a->basis == MFCMA_NOTHING || b->basis == MFCMA_NOTHING)
        return a->basis != MFCMA_NOTHING;
    return a->violation != b->violation ? a->violation < b->violation
                                        : surely_below(a) < surely_below(b);
}

/* A search that has converged at a point as good is the better witness. */
bool mfcma_current_leads(const mfcma_answer *answer) {
    const mfcma_finding *current = &answer->current, *earlier = &answer->earlier;
    return earlier->basis == MFCMA_NOTHING || is_better(current, earlier) ||
           (current->converged && !earlier->converged && !is_better(earlier, current));
}

const mfcma_finding *mfcma_leader(const mfcma_answer *answer) {
    return mfcma_current_leads(answer) ? &answer->current : &answer->earlier;
}

static mfcma_finding finding_at(const mfcma_sighting *s, int64_t point, mfcma_basis basis) {
    if (point < 0 || !isfinite(s->f[point]))
        return nothing;
    const double noise = basis == MFCMA_SEEN ? 0 : s->noise;
    const bool is_estimate = basis == MFCMA_ESTIMATED;
    const double f = is_estimate ? s->estimate : s->f[point],
                 doubt = is_estimate ? s->doubt : noise;
    return (mfcma_finding){basis,
                           f,
                           s->violation[point],
                           noise,
                           doubt,
                           f + most_luck * doubt,
                           .inherited = s->inherited};
}

static int64_t take_least(mfcma_finding *kept, const mfcma_sighting *s) {
    int64_t best = -1;
    for (int64_t point = 0; point < s->count; point++) {
        const mfcma_finding seen = finding_at(s, point, MFCMA_SEEN);
        if (is_better(&seen, kept) ||
            (s->takes_ties && seen.basis != MFCMA_NOTHING && !is_better(kept, &seen))) {
            *kept = seen;
            best = point;
        }
    }
    return best;
}

/* The least violating candidate, and of several the one of middling rank: its value is no luck. */
static int64_t typical_candidate(const mfcma_sighting *s) {
    int64_t chosen = -1;
    for (int64_t k = 0; k < s->ranked; k++) {
        const int64_t point = s->ranking[(s->ranked + s->ranked / 2 - k) % s->ranked];
        if (isfinite(s->f[point]) && (chosen < 0 || s->violation[point] < s->violation[chosen]))
            chosen = point;
    }
    return chosen;
}

/* What f surely doesn't exceed. A value from before the noise was known has the later noise. */
static double ceiling_of(const mfcma_finding *finding, const mfcma_finding *later) {
    return finding->doubt > 0 ? finding->ceiling : finding->f + most_luck * later->noise;
}

static double floor_of(const mfcma_finding *finding) {
    return finding->f - most_luck * finding->doubt;
}

/* To choose by noisy values would be to choose their luck. So the later point wins, unless it is
 * only a candidate in place of a recommended one, or luck can't explain the difference. */
static bool supersedes(const mfcma_finding *later, const mfcma_finding *kept) {
    if (later->basis == MFCMA_NOTHING || kept->basis == MFCMA_NOTHING ||
        later->violation != kept->violation)
        return is_better(later, kept);
    return later->basis >= kept->basis ? floor_of(later) <= ceiling_of(kept, later)
                                       : later->ceiling < floor_of(kept);
}

static int64_t take_latest(mfcma_finding *kept, const mfcma_sighting *s) {
    int64_t point = s->recommended;
    mfcma_finding latest = finding_at(s, point, MFCMA_ESTIMATED);
    const bool needs_stand_in = latest.basis == MFCMA_NOTHING
                                    ? kept->basis != MFCMA_ESTIMATED || kept->violation > 0
                                    : latest.violation > 0;
    const int64_t candidate = needs_stand_in ? typical_candidate(s) : -1;
    if (candidate >= 0 &&
        (latest.basis == MFCMA_NOTHING || s->violation[candidate] < latest.violation)) {
        point = candidate;
        latest = finding_at(s, point, MFCMA_SAMPLED);
    }
    if (!supersedes(&latest, kept))
        return -1;
    if (latest.violation == kept->violation && kept->doubt > 0)
        latest.ceiling = fmin(latest.ceiling, kept->ceiling);
    *kept = latest;
    return point;
}

int64_t mfcma_take_sighting(mfcma_answer *answer, const mfcma_sighting *sighting) {
    answer->noisy |= sighting->noisy;
    return (answer->noisy ? take_latest : take_least)(&answer->current, sighting);
}

/* A point seen far lower lies somewhere else, and nothing has converged there. */
void mfcma_note_convergence(mfcma_answer *answer, bool converged, double least_f) {
    mfcma_finding *kept = &answer->current;
    kept->converged =
        converged && kept->violation == 0 && (kept->basis == MFCMA_ESTIMATED || kept->f >= least_f);
}

void mfcma_close_search(mfcma_answer *answer) {
    answer->earlier = *mfcma_leader(answer);
    answer->current = nothing;
}

void mfcma_inherit(mfcma_answer *answer) {
    answer->current.inherited = answer->current.basis != MFCMA_NOTHING;
    answer->earlier.inherited = answer->earlier.basis != MFCMA_NOTHING;
}

static bool differs(double now, double before, double rounding, double allowance) {
    return now != before &&
           !(fabs(now - before) <= rounding * fmin(fabs(now), fabs(before)) + allowance);
}

bool mfcma_take_recheck(mfcma_answer *answer, double f, double violation, double rounding) {
    const bool is_current = mfcma_current_leads(answer);
    mfcma_finding *leader = is_current ? &answer->current : &answer->earlier;
    /* One noisy value, or a failure, proves little. */
    const double allowance = !answer->noisy ? 0
                             : leader->basis == MFCMA_SEEN
                                 ? INFINITY
                                 : 3 * most_luck * (leader->noise + leader->doubt);
    const bool changed =
        (isfinite(f) || !answer->noisy) && (differs(f, leader->f, rounding, allowance) ||
                                            differs(violation, leader->violation, rounding, 0));
    answer->current.inherited = answer->earlier.inherited = false;
    if (!changed)
        return false;
    const mfcma_finding anew = {answer->noisy ? MFCMA_SAMPLED : MFCMA_SEEN,
                                f,
                                violation,
                                leader->noise,
                                leader->noise,
                                INFINITY};
    answer->current = answer->earlier = nothing;
    *leader = isfinite(f) ? anew : nothing;
    return true;
}

bool mfcma_meets_target(const mfcma_answer *answer, double target) {
    const mfcma_finding *leader = mfcma_leader(answer);
    return leader->violation == 0 && surely_below(leader) <= target;
}

/* As in SciPy, a run that a limit or its caller has cut short is no success. */
static bool is_searchs_own(mfcma_stop stop) {
    return stop != MFCMA_RUNNING && stop != MFCMA_STOP_MAX_EVALS &&
           stop != MFCMA_STOP_MAX_GENERATIONS && stop != MFCMA_STOP_MAX_SECONDS &&
           stop != MFCMA_STOP_CALLBACK && stop != MFCMA_STOP_INTERRUPTED &&
           stop != MFCMA_STOP_DIVERGENCE;
}

bool mfcma_is_success(const mfcma_answer *answer, mfcma_stop stop, double target) {
    return target > -INFINITY ? stop == MFCMA_STOP_TARGET
                              : is_searchs_own(stop) && mfcma_leader(answer)->converged;
}

const char *mfcma_shortfall(const mfcma_answer *answer, mfcma_stop stop, double target) {
    const mfcma_finding *leader = mfcma_leader(answer);
    const bool sounds_converged = stop == MFCMA_STOP_CONVERGED || stop == MFCMA_STOP_FTOL ||
                                  stop == MFCMA_STOP_XTOL || stop == MFCMA_STOP_PRECISION;
    if (leader->basis != MFCMA_NOTHING && leader->violation > 0)
        return "no feasible point was found, and x is the least violating";
    if ((sounds_converged || stop == MFCMA_STOP_FLAT) && target > -INFINITY)
        return "the target was not reached";
    return sounds_converged && !leader->converged
               ? "x is the best point found, but no search converged there"
               : "";
}

static void transfer_finding(mfcma_finding *finding, mfcma_stream *stream) {
    int64_t basis = finding->basis;
    mfcma_stream_integer(stream, &basis, 0, MFCMA_BASIS_COUNT - 1);
    finding->basis = (mfcma_basis)basis;
    mfcma_stream_real(stream, &finding->f, -INFINITY, INFINITY);
    mfcma_stream_real(stream, &finding->violation, 0, INFINITY);
    mfcma_stream_real(stream, &finding->noise, 0, INFINITY);
    mfcma_stream_real(stream, &finding->doubt, 0, INFINITY);
    mfcma_stream_real(stream, &finding->ceiling, -INFINITY, INFINITY);
    mfcma_stream_flag(stream, &finding->converged);
}

void mfcma_transfer_answer(mfcma_answer *answer, mfcma_stream *stream) {
    transfer_finding(&answer->current, stream);
    transfer_finding(&answer->earlier, stream);
    mfcma_stream_flag(stream, &answer->noisy);
}

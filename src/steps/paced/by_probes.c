/* `paced` for many variables: probes, or under noise the mean's way, ask for a step, and the budget
 * bounds it. */
#include <float.h>

#include "steps/paced/numbers.h"
#include "steps/paced/paced.h"
#include "support/ranking.h"

/* At first there is no step to probe, and under noise the probes are twins at the centre. */
static mfcma_head_count count_points(const void *state, const mfcma_setup *setup, int64_t number) {
    return mfcma_count_with_two_probes(setup,
                                       number == 0 || ((const mfcma_paced *)state)->is_noisy);
}

static void place_probes(const void *state, const mfcma_generation *now, mfcma_extra_point *extra) {
    extra[0] = (mfcma_extra_point){MFCMA_MEAN, now->sigma, MFCMA_MEAN_SHIFT};
    extra[1] = (mfcma_extra_point){MFCMA_MEAN, -now->sigma, MFCMA_MEAN_SHIFT};
}

static double first_sigma(void *state, const mfcma_generation *now) {
    mfcma_pace *pace = &((mfcma_paced *)state)->pace;
    pace->unit = now->sigma;
    return fmin(now->sigma, mfcma_step_bound(pace, now, ((mfcma_paced *)state)->is_noisy));
}

/* There the fitness changes with the multipliers, so its records say nothing. */
static bool touches_constraints(const mfcma_generation *now) {
    for (int64_t point = 0; point < mfcma_ranked(now); point++)
        if (now->violation[point] > 0)
            return true;
    return false;
}

/* q ← q + c_q·(α·sign(f(m − σΔ) − f(m + σΔ)) − q). A probe may fail for having gone too far, so
 * that counts against it. Without records, their wish for a longer step is momentum's doing. And
 * on an asymmetric function a large population settles where they balance and nothing moves; after
 * such a stall, they lean towards shrinking. */
static void compare_probes(mfcma_pace *pace, const mfcma_generation *now) {
    const double *probes = now->fitness + mfcma_ranked(now);
    const double n = (double)now->setup->n, population = (double)now->setup->population;
    const bool may_lengthen =
        (double)now->generations_without_record <= stall_generations || touches_constraints(now);
    const int sign = (may_lengthen && mfcma_is_better(probes[0], probes[1])) -
                     mfcma_is_better(probes[1], probes[0]);
    pace->has_stalled |= !may_lengthen;
    const double lean = pace->has_stalled ? stall_lean * fmax(0, 1 - 2 * sqrt(n) / population) : 0;
    pace->signal +=
        probe_rate * (fmin(1, least_probe_gain + population / n) * (sign - lean) - pace->signal);
}

/* In a budget below n evaluations, the best single step is the best plan too, and there is no
 * time to find it by going back. The pairs' differences show what a step gains, and their sums what
 * it loses. Later generations are seldom mirrored, and so have twice the directions. */
static double first_step_share(const mfcma_paced *self, const mfcma_generation *now) {
    const int64_t pairs = now->sampling.layout.pairs;
    if (now->number > 0 || pairs == 0 || now->setup->reach > 0 || self->is_noisy ||
        now->centred == 0 || touches_constraints(now) ||
        now->run.generations_left > hurried_sweeps * mfcma_sweep(now))
        return 1;
    double slope = 0;
    for (int64_t pair = 0; pair < pairs; pair++)
        slope += fabs(now->fitness[2 * pair] - now->fitness[2 * pair + 1]) / 2 / (double)pairs;
    const double gain = slope * sqrt((double)mfcma_ranked(now) * now->effective_parents),
                 loss = mfcma_ranked_fitness(now, mfcma_ranked(now) / 2) -
                        now->fitness[mfcma_ranked(now)];
    return gain > 0 && 2 * loss > gain ? fmax(gain / (2 * loss), FLT_EPSILON) : 1;
}

static void add_measurements(mfcma_paced *self, const mfcma_generation *now, mfcma_update *update) {
    const double step = update->move.step / self->pace.unit;
    self->extend_trail.with.extend_trail =
        (mfcma_extend_trail){1 - 2 / (horizon_sweeps * mfcma_sweep(now)), step};
    mfcma_add_pass(&update->passes, &self->extend_trail);
    self->measure_turn.with.measure_turn =
        (mfcma_measure_turn){update->move.step, update->move.momentum};
    if (self->is_noisy)
        mfcma_add_pass(&update->passes, &self->measure_turn);
}

static void judge(void *state, const mfcma_generation *now, mfcma_update *update) {
    mfcma_paced *self = state;
    if (now->probes > 0)
        compare_probes(&self->pace, now);
    mfcma_read_centre(self, now, MFCMA_NOISE_MATTERS);
    update->patience = now->run.anneals ? INFINITY : self->is_noisy ? noisy_patience : 1;
    self->first_step_share = first_step_share(self, now);
    self->pace.unit *= self->first_step_share;
    update->move.step *= self->first_step_share / self->pace.radius;
    add_measurements(self, now, update);
    const double averaged =
        fmin(fmin(averaged_share * (double)now->number, now->run.generations_left / 2),
             averaged_sweeps * mfcma_sweep(now));
    mfcma_average_mean(self, averaged, update);
}

/* The step changes at the rate at which selection lengthens, or shortens, the mean's recent way. */
static double turn_factor(const mfcma_generation *now, const mfcma_pass *pass) {
    const double one_step = (double)now->setup->free_variables / now->effective_parents;
    const double rate =
        turn_gain * pass->total[MFCMA_STEP_ALONG_WAY] / (pass->total[MFCMA_SQUARED_WAY] + one_step);
    return isfinite(rate) ? exp(mfcma_clamp(rate, -1, 1)) : 1;
}

/* Two probes see what is best for one step, which under noise is far too little. */
static double wanted_step(const mfcma_paced *self, const mfcma_generation *now) {
    const double step = now->sigma / self->pace.radius;
    if (!self->is_noisy)
        return self->first_step_share * step * exp(self->pace.signal / probe_damping);
    return !self->was_noisy && !now->run.has_gained ? INFINITY
                                                    : step * turn_factor(now, &self->measure_turn);
}

/* The probes look one step ahead, and so shrink σ around any kink or ripple. The last search is
 * annealed instead: its step may fall only as the budget is spent, and slowest at first, while the
 * basin is being chosen. */
static double step_floor(const mfcma_pace *pace, const mfcma_generation *now) {
    const double spent = (double)now->number / ((double)now->number + now->run.generations_left);
    return now->run.anneals ? pace->unit * pow(10, -annealed_decades * mfcma_square(spent)) : 0;
}

/* The least radius is a share of the first σ at the first step. It shrinks with the step, but grows
 * only as its root: a wider population can favour larger x, which would lengthen the step again. */
static double least_radius(const mfcma_pace *pace, const mfcma_generation *now, double step) {
    const double first_step = mfcma_step_bound(&(mfcma_pace){.unit = pace->unit}, now, true);
    return fmax(1, first_radius * pace->unit / sqrt(first_step) / sqrt(fmax(first_step, step)));
}

static double factor(void *state, const mfcma_generation *now, const mfcma_update *update) {
    mfcma_paced *self = state;
    mfcma_pace *pace = &self->pace;
    mfcma_note_trail(pace, now, &self->extend_trail, self->is_noisy);
    const double step = fmin(fmax(wanted_step(self, now), step_floor(pace, now)),
                             mfcma_step_bound(pace, now, self->is_noisy));
    return mfcma_factor_for_step(self, now, step, least_radius(pace, now, step));
}

const mfcma_step_rule mfcma_paced_by_probes = {MFCMA_PACED_CALLS,
                                               .can_anneal = true,
                                               .count_points = count_points,
                                               .place_probes = place_probes,
                                               .first_sigma = first_sigma,
                                               .judge = judge,
                                               .factor = factor};

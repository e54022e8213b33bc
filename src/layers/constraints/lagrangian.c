/* The augmented Lagrangian: its merit, and how its multipliers and penalties adapt. */
#include "layers/constraints/constraints.h"
#include "support/ranking.h"

/* Spreads change by factors. */
static double smoothed(double past, double value) {
    return past > 0 && value > 0 ? past * pow(value / past, survey_rate)
                                 : fmax(value, (1 - survey_rate) * past);
}

/* From the quartiles, since failed evaluations may be huge. 0 if they don't show one. */
static double spread_of(const mfcma_lagrangian *self, const mfcma_generation *now,
                        const double *values) {
    int64_t count = mfcma_ranked(now);
    mfcma_rank(values, count, self->order, self->order + count);
    while (count > 1 && !isfinite(values[self->order[count - 1]]))
        count--;
    const double inner =
        values[self->order[count - 1 - count / 4]] - values[self->order[count / 4]];
    const double whole = values[self->order[count - 1]] - values[self->order[0]];
    const double spread = inner > 0 ? inner / 1.35 : whole / 4;
    return isfinite(spread) ? spread : 0;
}

static void survey(mfcma_constraint *c, const mfcma_generation *now, int64_t k, bool is_wide) {
    const int64_t stride = mfcma_constraint_count(now->setup), ranked = mfcma_ranked(now);
    const int64_t first = now->sampling.hops.count; /* those are no sample of the population */
    double finite = 0, centre = 0, distance = 0;
    for (int64_t point = first; point < ranked; point++)
        if (fabs(now->constraints[point * stride + k]) < 1e150)
            centre += (now->constraints[point * stride + k] - centre) / ++finite;
    if (finite == 0)
        return;
    for (int64_t point = first; point < ranked; point++) {
        const double value = now->constraints[point * stride + k];
        distance += fabs(value) < 1e150 ? fabs(value - centre) / finite : 0;
        c->has_inside |= value < 0;
    }
    const double recommended = now->centred > 0 ? now->constraints[ranked * stride + k] : NAN;
    if (is_wide && fabs(recommended) < 1e150)
        c->bias += bias_rate * (centre - recommended - c->bias);
    c->past_centre += survey_rate * (c->centre - c->past_centre);
    c->centre = centre;
    if (distance > 0)
        c->spread = smoothed(c->spread, 1.25 * distance);
    c->widest = fmax(c->widest, c->spread);
    c->narrowest = c->narrowest > 0 ? fmin(c->narrowest, c->spread) : c->spread;
}

static bool is_active(const mfcma_lagrangian *self, const mfcma_setup *setup, int64_t k) {
    const mfcma_constraint *c = &self->each[k];
    return mfcma_is_equality(setup, k) || c->centre - c->bias + clear_spreads * c->spread > 0 ||
           c->multiplier + c->penalty * (c->centre - c->bias) > 0;
}

/* The distance from a constraint's aim. */
static double shifted(const mfcma_constraint *c, double value) {
    return value - c->bias + c->margin;
}

static bool is_outside_by(double spreads, const mfcma_lagrangian *self, const mfcma_setup *setup,
                          int64_t k) {
    const double g = shifted(&self->each[k], self->each[k].centre);
    return (mfcma_is_equality(setup, k) ? fabs(g) : g) > spreads * self->each[k].spread;
}

/* Far outside, and coming no closer. A bound can hide f's pull from the population, so this may be
 * the only sign that γ and μ are too weak. A population's own width can put it √n spreads outside.
 */
static bool is_stuck(const mfcma_lagrangian *self, const mfcma_setup *setup, int64_t k) {
    const mfcma_constraint *c = &self->each[k];
    return !mfcma_is_wall(c) &&
           is_outside_by(fmax(stuck_spreads, 2 * sqrt((double)setup->n)), self, setup, k) &&
           fabs(c->centre) > fabs(c->past_centre) - survey_rate * c->spread;
}

/* The penalty's share of the merit's spread. The mean settles across a constraint in about as many
 * generations as its inverse. A greater share would leave the ranks little else to tell; and
 * where the mean strays, the penalties would make the very spread that sets them, and grow for
 * ever. */
static double penalty_share(const mfcma_lagrangian *self, const mfcma_generation *now,
                            double active) {
    const double of_any_direction = now->effective_parents / (double)now->setup->free_variables;
    return fmin(greatest_share / sqrt(1 + (active - 1) * mfcma_square(mfcma_straying(self, now))),
                of_any_direction * self->bearing.share);
}

/* μ·s² tends to c·unit. Where the search has settled beside its aim, γ is learning too slowly, and
 * a stiffer penalty speeds that up; a matrix bears stiffness better. In a corner the penalties are
 * all the curvature there is, so an active constraint's falls slowly. */
static void adapt_penalty(mfcma_lagrangian *self, const mfcma_setup *setup, int64_t k, double unit,
                          bool has_settled) {
    mfcma_constraint *c = &self->each[k];
    const double lag = has_settled ? fmax(0, fabs(c->lag) - self->bearing.usual_lag) : 0;
    const double scale = c->spread > 0 ? c->spread : fabs(c->centre);
    /* Until an equality is met, its penalty must show beside f's rounding. */
    const bool is_unmet =
        mfcma_is_equality(setup, k) && scale + fabs(c->centre) > setup->equality_tolerance;
    const double wanted = self->share * fmin(1 + 2 * lag, most_stiffening) *
                          fmax(unit, is_unmet ? 1e-11 * self->size : 0);
    /* A Lagrangian may curve downwards across a constraint, by about γ over g's range. */
    const double least =
        c->widest > 0 ? self->bearing.curvature_guard * fabs(c->multiplier) / c->widest : 0;
    const double goal = fmax(wanted / scale / scale, least);
    if (!(goal > 0 && goal < 1e300))
        return;
    const double rate =
        mfcma_clamp(1 / (double)setup->free_variables, slowest_penalty, fastest_penalty) *
        (is_active(self, setup, k) && goal < c->penalty ? self->share : 1);
    if (c->penalty == 0)
        c->penalty = goal;
    else if (goal > c->penalty || !is_stuck(self, setup, k))
        c->penalty *= pow(goal / c->penalty, rate);
}

static double merit_of(const mfcma_lagrangian *self, const mfcma_setup *setup,
                       const double *values) {
    double sum = 0;
    for (int64_t k = 0; k < mfcma_constraint_count(setup); k++) {
        const mfcma_constraint *c = &self->each[k];
        if (mfcma_is_wall(c) || isnan(values[k]))
            continue;
        const double least = c->penalty > 0 ? -c->multiplier / c->penalty : 0;
        double g = shifted(c, values[k]);
        g = !mfcma_is_equality(setup, k) && g < least ? least : g;
        sum += g * (c->multiplier + c->penalty * g / 2);
    }
    return sum;
}

/* On the way in from far outside, the penalty suffices, and γ would only grow far too large. One
 * that rules the ranks and pushes the wrong way has already. */
static void adapt_multiplier(mfcma_lagrangian *self, const mfcma_setup *setup, int64_t k,
                             bool penalties_rule) {
    mfcma_constraint *c = &self->each[k];
    const double g = shifted(c, c->centre), least = mfcma_is_equality(setup, k) ? -1e300 : 0;
    const double rate = self->share * (mfcma_samples_widely(self) ? noisy_multiplier
                                                                  : self->bearing.multiplier_rate);
    const double step = sqrt(self->pace) * rate * c->penalty * g;
    if (penalties_rule && c->multiplier * g < 0 && fabs(g) > clear_spreads * c->spread)
        c->multiplier *= wrong_multiplier;
    else if (!(penalties_rule && is_outside_by(clear_spreads, self, setup, k)))
        c->multiplier = mfcma_clamp(c->multiplier + step, least, 1e300);
    const bool counts = !penalties_rule && c->spread > 0 && c->multiplier > least;
    c->lag += lag_rate *
              ((counts ? mfcma_clamp(g / c->spread, -stuck_spreads, stuck_spreads) : 0) - c->lag);
}

/* The merit changes with γ and μ, so its records don't tell whether the search has stalled. A
 * search that has overshot further than ever has its way back before it, whatever it had seen
 * inside. */
static void note_advance(mfcma_lagrangian *self, const mfcma_setup *setup) {
    double violation = 0;
    for (int64_t k = 0; k < mfcma_constraint_count(setup); k++) {
        const mfcma_constraint *c = &self->each[k];
        if (is_outside_by(0, self, setup, k))
            violation += fabs(c->past_centre + c->margin) / (c->widest > 0 ? c->widest : 1);
    }
    const bool narrower = self->merit_spread < narrower_share * self->least_merit_spread;
    const bool closer = violation < closer_share * self->least_violation;
    const bool has_overshot = self->margins.depth > 1 && violation > self->most_violation;
    self->most_violation = has_overshot ? violation : self->most_violation;
    self->least_merit_spread = narrower ? self->merit_spread : self->least_merit_spread;
    self->least_violation = closer || has_overshot ? violation : self->least_violation;
    self->has_advanced = narrower || closer;
}

void mfcma_survey_constraints(mfcma_lagrangian *self, const mfcma_generation *now) {
    double active = 0;
    for (int64_t k = 0; k < mfcma_constraint_count(now->setup); k++) {
        survey(&self->each[k], now, k, mfcma_samples_widely(self));
        active += is_active(self, now->setup, k) && !mfcma_is_wall(&self->each[k]);
    }
    self->share = penalty_share(self, now, fmax(1, active));
}

void mfcma_add_merit(mfcma_lagrangian *self, const mfcma_generation *now, double *fitness) {
    const mfcma_setup *setup = now->setup;
    const int64_t count = mfcma_constraint_count(setup);
    const double own = spread_of(self, now, fitness);
    const bool has_values = isfinite(fitness[self->order[0]]);
    self->size = has_values ? fabs(fitness[self->order[0]]) : 0;
    /* Far outside, the merit's spread is the penalties' own, and no unit for them. */
    const double unit = self->merit_spread > 0 ? fmin(own, self->merit_spread) : own;
    for (int64_t k = 0; k < count; k++)
        if (unit > 0 || self->each[k].penalty == 0)
            adapt_penalty(self, setup, k, unit > 0 ? unit : 1,
                          self->merit_spread < settled_share * own);
    /* Where f is undefined, the constraints still show the way. */
    for (int64_t point = 0; point < mfcma_points(now->sampling.layout); point++) {
        const double added = merit_of(self, setup, now->constraints + point * count);
        fitness[point] = has_values || fitness[point] == -INFINITY ? fitness[point] + added : added;
    }
    self->merit_spread = smoothed(self->merit_spread, spread_of(self, now, fitness));
    for (int64_t k = 0; k < count; k++)
        if (!mfcma_is_wall(&self->each[k]))
            adapt_multiplier(self, setup, k, self->merit_spread > ruling_share * own);
    self->is_stuck = false;
    for (int64_t k = 0; k < count; k++)
        self->is_stuck |= is_stuck(self, setup, k);
    self->stuck_generations = mfcma_max(0, self->stuck_generations + (self->is_stuck ? 1 : -1));
    note_advance(self, setup);
}

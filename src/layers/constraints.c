/* Constraints, by an augmented Lagrangian: the search ranks f + Σ γ·g + μ·g²/2. Every constant is a
 * ratio of spreads over the population, so neither f's scale nor a constraint's matters. */

#include "layers/layer.h"
#include "support/ranking.h"

typedef struct constraint {
    double multiplier, penalty; /* γ and μ; μ is 0 until it is known */
    double spread;              /* s: of its values, smoothed */
    double centre;              /* their mean, in this generation */
    double lag;                 /* how far that has lately stayed from its aim, in units of s */
} constraint;

typedef struct lagrangian {
    constraint *each;
    double merit_spread; /* smoothed; 0 until it is known */
    double least_merit_spread, least_violation;

    /* Of the generation under way. */
    double share;  /* c */
    double margin; /* κ: an inequality aims at −κ·s, so that some candidates are feasible */
    bool has_advanced;
    int64_t *order;
} lagrangian;

double mfcma_violation(const mfcma_setup *setup, const double *constraints) {
    double most = 0;
    for (int64_t k = 0; k < mfcma_constraint_count(setup); k++) {
        const double excess = k < setup->inequalities
                                  ? constraints[k]
                                  : fabs(constraints[k]) - setup->equality_tolerance;
        most = isnan(excess) ? INFINITY : fmax(most, excess);
    }
    return most;
}

static bool is_needed(const mfcma_setup *setup) {
    return mfcma_constraint_count(setup) > 0;
}

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    const mfcma_setup *setup = workshop->setup;
    lagrangian made = {.least_merit_spread = INFINITY, .least_violation = INFINITY};
    made.each =
        mfcma_arena_take(workshop->arena, mfcma_constraint_count(setup), sizeof(constraint));
    made.order = mfcma_arena_take(workshop->arena, 2 * setup->population, sizeof(int64_t));
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

static double smoothed(double past, double value) {
    return past > 0 ? past + 0.2 * (value - past) : value;
}

/* From the quartiles, since failed evaluations may be huge. 0 if they don't show one. */
static double spread_of(const lagrangian *self, const mfcma_generation *now, const double *values) {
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

static void survey(constraint *c, const mfcma_generation *now, int64_t k) {
    const int64_t stride = mfcma_constraint_count(now->setup), ranked = mfcma_ranked(now);
    double finite = 0, centre = 0, distance = 0;
    for (int64_t point = 0; point < ranked; point++)
        if (fabs(now->constraints[point * stride + k]) < 1e150)
            centre += (now->constraints[point * stride + k] - centre) / ++finite;
    if (finite == 0)
        return;
    for (int64_t point = 0; point < ranked; point++)
        if (fabs(now->constraints[point * stride + k]) < 1e150)
            distance += fabs(now->constraints[point * stride + k] - centre) / finite;
    c->centre = centre;
    if (distance > 0)
        c->spread = smoothed(c->spread, 1.25 * distance);
}

static bool is_equality(const mfcma_setup *setup, int64_t k) {
    return k >= setup->inequalities;
}

static bool is_active(const lagrangian *self, const mfcma_setup *setup, int64_t k) {
    const constraint *c = &self->each[k];
    return is_equality(setup, k) || c->centre + 3 * c->spread > 0 ||
           c->multiplier + c->penalty * c->centre > 0;
}

/* The penalty's share of the merit's spread. The mean settles across a constraint in about as many
 * generations as its inverse. A greater share would leave the ranks little else to tell. */
static double penalty_share(const mfcma_generation *now, double active) {
    const double of_any_direction = now->effective_parents / (double)now->setup->free_variables;
    return fmin(0.35 / sqrt(active), of_any_direction * (now->setup->has_matrix ? 3 : 20));
}

/* μ·s² tends to c·unit. Where the search has settled beside its aim, γ is learning too slowly, and
 * a stiffer penalty speeds that up; a matrix bears stiffness better. In a corner the penalties are
 * all the curvature there is, so an active constraint's falls slowly. */
static void adapt_penalty(lagrangian *self, const mfcma_setup *setup, int64_t k, double unit,
                          bool has_settled) {
    constraint *c = &self->each[k];
    const double lag = has_settled ? fmax(0, fabs(c->lag) - (setup->has_matrix ? 0 : 2)) : 0;
    const double scale = c->spread > 0 ? c->spread : fabs(c->centre);
    const double goal = self->share * fmin(1 + 2 * lag, 10) * unit / scale / scale;
    if (!(goal > 0 && goal < 1e300))
        return;
    const double rate = is_active(self, setup, k) && goal < c->penalty ? 0.2 * self->share : 0.2;
    c->penalty = c->penalty > 0 ? c->penalty * pow(goal / c->penalty, rate) : goal;
}

static double shifted(const lagrangian *self, const mfcma_setup *setup, int64_t k, double value) {
    return is_equality(setup, k) ? value : value + self->margin * self->each[k].spread;
}

static double merit_of(const lagrangian *self, const mfcma_setup *setup, const double *values) {
    double sum = 0;
    for (int64_t k = 0; k < mfcma_constraint_count(setup); k++) {
        const constraint *c = &self->each[k];
        const double least = c->penalty > 0 ? -c->multiplier / c->penalty : 0;
        double g = shifted(self, setup, k, values[k]);
        g = !is_equality(setup, k) && g < least ? least : g;
        sum += g * (c->multiplier + c->penalty * g / 2);
    }
    return sum;
}

/* On the way in from far outside, the penalty suffices, and γ would only grow far too large. */
static void adapt_multiplier(lagrangian *self, const mfcma_setup *setup, int64_t k,
                             bool penalties_rule) {
    constraint *c = &self->each[k];
    const double g = shifted(self, setup, k, c->centre), least = is_equality(setup, k) ? -1e300 : 0;
    const bool is_far_outside = (is_equality(setup, k) ? fabs(g) : g) > 3 * c->spread;
    if (!(penalties_rule && is_far_outside))
        c->multiplier = mfcma_clamp(c->multiplier + self->share / 2 * c->penalty * g, least, 1e300);
    const bool counts = !penalties_rule && c->spread > 0 && c->multiplier > least;
    c->lag += 0.04 * ((counts ? mfcma_clamp(g / c->spread, -10, 10) : 0) - c->lag);
}

/* The merit changes with γ and μ, so its records don't tell whether the search has stalled. */
static void note_advance(lagrangian *self, const mfcma_generation *now) {
    const int64_t stride = mfcma_constraint_count(now->setup);
    const double violation =
        mfcma_violation(now->setup, now->constraints + (mfcma_ranked(now) - 1) * stride);
    const bool narrower = self->merit_spread < 0.8 * self->least_merit_spread,
               closer = violation < 0.999 * self->least_violation;
    self->least_merit_spread = narrower ? self->merit_spread : self->least_merit_spread;
    self->least_violation = closer ? violation : self->least_violation;
    self->has_advanced = narrower || closer;
}

static void adjust(void *state, const mfcma_generation *now, double *fitness) {
    lagrangian *self = state;
    const mfcma_setup *setup = now->setup;
    const int64_t count = mfcma_constraint_count(setup);
    double active = 0;
    for (int64_t k = 0; k < count; k++) {
        survey(&self->each[k], now, k);
        active += is_active(self, setup, k);
    }
    self->share = penalty_share(now, fmax(1, active));
    self->margin = sqrt(log(fmax(1, active)) / 2);
    const double own = spread_of(self, now, fitness);
    const bool has_values = isfinite(fitness[self->order[0]]);
    /* Far outside, the merit's spread is the penalties' own, and no unit for them. */
    const double unit = self->merit_spread > 0 ? fmin(own, self->merit_spread) : own;
    for (int64_t k = 0; k < count; k++)
        if (unit > 0 || self->each[k].penalty == 0)
            adapt_penalty(self, setup, k, unit > 0 ? unit : 1, self->merit_spread < 0.3 * own);
    /* Where f is undefined, the constraints still show the way. */
    for (int64_t point = 0; point < mfcma_points(now->sampling.layout); point++) {
        const double added = merit_of(self, setup, now->constraints + point * count);
        fitness[point] = has_values || fitness[point] == -INFINITY ? fitness[point] + added : added;
    }
    self->merit_spread = smoothed(self->merit_spread, spread_of(self, now, fitness));
    for (int64_t k = 0; k < count; k++)
        adapt_multiplier(self, setup, k, self->merit_spread > 1.5 * own);
    note_advance(self, now);
}

static void measure(void *state, const mfcma_generation *now, mfcma_update *update) {
    update->has_advanced |= ((const lagrangian *)state)->has_advanced;
}

static void transfer(void *state, const mfcma_generation *now, mfcma_stream *stream) {
    lagrangian *self = state;
    for (constraint *c = self->each; c < self->each + mfcma_constraint_count(now->setup); c++) {
        mfcma_stream_finite(stream, &c->multiplier, 1, 64);
        mfcma_stream_real(stream, &c->penalty, 0, INFINITY);
        mfcma_stream_real(stream, &c->spread, 0, INFINITY);
        mfcma_stream_finite(stream, &c->centre, 1, 64);
        mfcma_stream_finite(stream, &c->lag, 1, 64);
    }
    mfcma_stream_real(stream, &self->merit_spread, 0, INFINITY);
    mfcma_stream_real(stream, &self->least_merit_spread, 0, INFINITY);
    mfcma_stream_real(stream, &self->least_violation, 0, INFINITY);
}

const mfcma_layer mfcma_constraint_layer = {.is_needed = is_needed,
                                            .create = create,
                                            .adjust = adjust,
                                            .measure = measure,
                                            .transfer = transfer};

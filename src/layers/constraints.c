/* Constraints, by an augmented Lagrangian: the search ranks f + Σ γ·g + μ·g²/2. Every constant is a
 * ratio of spreads over the population, so neither f's scale nor a constraint's matters. */
#include "layers/layer.h"
#include "support/ranking.h"

typedef struct constraint {
    double multiplier, penalty; /* γ and μ; μ is 0 until it is known */
    double spread;              /* s: of its values, smoothed */
    double widest;              /* the most that s has been */
    double centre;              /* their mean, in this generation */
    double past_centre;         /* and smoothed */
    double bias;                /* what sampling widely adds to the mean */
    double retreat;             /* a further margin, while the recommended point stays outside */
    double lag;                 /* how far the mean has lately been from its aim, in units of s */
} constraint;

typedef struct lagrangian {
    constraint *each;
    double merit_spread; /* smoothed; 0 until it is known */
    double least_merit_spread, least_violation;
    int64_t stuck_generations; /* less those since */
    double pace; /* the mean's step, as a share of σ; under noise it is less than 1 */

    /* Of the generation under way. */
    double size;   /* of f */
    double share;  /* c */
    double margin; /* κ: an inequality aims at −κ·s, so that some candidates are feasible */
    bool has_advanced, is_stuck;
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
    lagrangian made = {.pace = 1, .least_merit_spread = INFINITY, .least_violation = INFINITY};
    made.each =
        mfcma_arena_take(workshop->arena, mfcma_constraint_count(setup), sizeof(constraint));
    made.order = mfcma_arena_take(workshop->arena, 2 * setup->population, sizeof(int64_t));
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

/* Spreads change by factors. */
static double smoothed(double past, double value) {
    return past > 0 && value > 0 ? past * pow(value / past, 0.3) : fmax(value, 0.7 * past);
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

/* Under noise the population stays wide, and it is the recommended point that must be feasible.
 * That is the first extra point. */
static void survey(constraint *c, const mfcma_generation *now, int64_t k, bool is_wide) {
    const int64_t stride = mfcma_constraint_count(now->setup), ranked = mfcma_ranked(now);
    const int64_t first = now->sampling.hops.count; /* those are no sample of the population */
    double finite = 0, centre = 0, distance = 0;
    for (int64_t point = first; point < ranked; point++)
        if (fabs(now->constraints[point * stride + k]) < 1e150)
            centre += (now->constraints[point * stride + k] - centre) / ++finite;
    if (finite == 0)
        return;
    for (int64_t point = first; point < ranked; point++)
        if (fabs(now->constraints[point * stride + k]) < 1e150)
            distance += fabs(now->constraints[point * stride + k] - centre) / finite;
    const double recommended =
        now->sampling.layout.extras > 0 ? now->constraints[ranked * stride + k] : NAN;
    if (is_wide && fabs(recommended) < 1e150) {
        c->bias += 0.1 * (centre - recommended - c->bias);
        c->retreat = recommended > 0 ? fmin(c->retreat + 0.05 * c->spread, 3 * c->spread)
                                     : 0.95 * c->retreat;
    }
    c->past_centre += 0.3 * (c->centre - c->past_centre);
    c->centre = centre;
    if (distance > 0)
        c->spread = smoothed(c->spread, 1.25 * distance);
    c->widest = fmax(c->widest, c->spread);
}

static bool is_equality(const mfcma_setup *setup, int64_t k) {
    return k >= setup->inequalities;
}

static bool is_active(const lagrangian *self, const mfcma_setup *setup, int64_t k) {
    const constraint *c = &self->each[k];
    return is_equality(setup, k) || c->centre - c->bias + 3 * c->spread > 0 ||
           c->multiplier + c->penalty * (c->centre - c->bias) > 0;
}

/* The distance from a constraint's aim. */
static double shifted(const lagrangian *self, const mfcma_setup *setup, int64_t k, double value) {
    const constraint *c = &self->each[k];
    return value - c->bias + (is_equality(setup, k) ? 0 : self->margin * c->spread + c->retreat);
}

static bool is_outside_by(double spreads, const lagrangian *self, const mfcma_setup *setup,
                          int64_t k) {
    const double g = shifted(self, setup, k, self->each[k].centre);
    return (is_equality(setup, k) ? fabs(g) : g) > spreads * self->each[k].spread;
}

/* Far outside, and coming no closer. A bound can hide f's pull from the population, so this may be
 * the only sign that γ and μ are too weak. A population's own width can put it √n spreads outside.
 */
static bool is_stuck(const lagrangian *self, const mfcma_setup *setup, int64_t k) {
    const constraint *c = &self->each[k];
    return is_outside_by(fmax(10, 2 * sqrt((double)setup->n)), self, setup, k) &&
           fabs(c->centre) > fabs(c->past_centre) - 0.3 * c->spread;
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
    /* Until an equality is met, its penalty must show beside f's rounding. */
    const bool is_unmet =
        is_equality(setup, k) && scale + fabs(c->centre) > setup->equality_tolerance;
    const double wanted =
        self->share * fmin(1 + 2 * lag, 10) * fmax(unit, is_unmet ? 1e-11 * self->size : 0);
    /* A Lagrangian may curve downwards across a constraint, by about γ over g's range. */
    const double least =
        c->widest > 0 && setup->has_matrix ? 10 * fabs(c->multiplier) / c->widest : 0;
    const double goal = fmax(wanted / scale / scale, least);
    if (!(goal > 0 && goal < 1e300))
        return;
    const double rate = is_active(self, setup, k) && goal < c->penalty ? 0.2 * self->share : 0.2;
    if (c->penalty == 0)
        c->penalty = goal;
    else if (goal > c->penalty || !is_stuck(self, setup, k))
        c->penalty *= pow(goal / c->penalty, rate);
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

/* On the way in from far outside, the penalty suffices, and γ would only grow far too large. One
 * that rules the ranks and pushes the wrong way has already. */
static void adapt_multiplier(lagrangian *self, const mfcma_setup *setup, int64_t k,
                             bool penalties_rule) {
    constraint *c = &self->each[k];
    const double g = shifted(self, setup, k, c->centre), least = is_equality(setup, k) ? -1e300 : 0;
    const double step = sqrt(self->pace) * self->share / 2 * c->penalty * g;
    if (penalties_rule && c->multiplier * g < 0 && fabs(g) > 3 * c->spread)
        c->multiplier *= 0.7;
    else if (!(penalties_rule && is_outside_by(3, self, setup, k)))
        c->multiplier = mfcma_clamp(c->multiplier + step, least, 1e300);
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
        survey(&self->each[k], now, k, self->pace < 1);
        active += is_active(self, setup, k);
    }
    self->share = penalty_share(now, fmax(1, active));
    self->margin = sqrt(self->pace * log(fmax(1, active)) / 2);
    const double own = spread_of(self, now, fitness);
    const bool has_values = isfinite(fitness[self->order[0]]);
    self->size = has_values ? fabs(fitness[self->order[0]]) : 0;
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
    self->is_stuck = false;
    for (int64_t k = 0; k < count; k++)
        self->is_stuck |= is_stuck(self, setup, k);
    self->stuck_generations = mfcma_max(0, self->stuck_generations + (self->is_stuck ? 1 : -1));
    note_advance(self, now);
}

static bool is_waiting(const lagrangian *self) {
    return self->is_stuck && (double)self->stuck_generations * self->share < 30;
}

static void measure(void *state, const mfcma_generation *now, mfcma_update *update) {
    lagrangian *self = state;
    self->pace = fmin(1, update->move.step / now->sigma);
    update->has_advanced |= self->has_advanced || is_waiting(self);
}

/* The search must still be able to move once γ has caught up; but there may be no feasible point.
 */
static double limit_factor(const void *state, const mfcma_generation *now, double factor) {
    const lagrangian *self = state;
    return is_waiting(self) ? fmax(factor, 1 + 0.3 * self->share) : factor;
}

static void transfer(void *state, const mfcma_generation *now, mfcma_stream *stream) {
    lagrangian *self = state;
    for (constraint *c = self->each; c < self->each + mfcma_constraint_count(now->setup); c++) {
        mfcma_stream_finite(stream, &c->multiplier, 1, 64);
        mfcma_stream_real(stream, &c->penalty, 0, INFINITY);
        mfcma_stream_real(stream, &c->spread, 0, INFINITY);
        mfcma_stream_real(stream, &c->widest, 0, INFINITY);
        mfcma_stream_finite(stream, &c->centre, 1, 64);
        mfcma_stream_finite(stream, &c->past_centre, 1, 64);
        mfcma_stream_finite(stream, &c->bias, 1, 64);
        mfcma_stream_real(stream, &c->retreat, 0, INFINITY);
        mfcma_stream_finite(stream, &c->lag, 1, 64);
    }
    mfcma_stream_integer(stream, &self->stuck_generations, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_real(stream, &self->pace, 0, 1);
    mfcma_stream_real(stream, &self->merit_spread, 0, INFINITY);
    mfcma_stream_real(stream, &self->least_merit_spread, 0, INFINITY);
    mfcma_stream_real(stream, &self->least_violation, 0, INFINITY);
}

const mfcma_layer mfcma_constraint_layer = {.is_needed = is_needed,
                                            .create = create,
                                            .adjust = adjust,
                                            .measure = measure,
                                            .limit_factor = limit_factor,
                                            .transfer = transfer};

/* The next step from the base, and what it promises. */
#include <float.h>
#include <string.h>

#include "layers/model/numbers.h"
#include "layers/model/state.h"

static double length_of(const mfcma_model *self, const double *z) {
    return sqrt(mfcma_inner(z, z, self->shape.window));
}

/* Steps start from the base's values, with a share of the bend. Returns |2·Jᵀr|, or |∇f|. */
static double find_gradient(mfcma_model *self, double bend_share) {
    const mfcma_slopes *objective = &self->objective;
    self->trust.bend_share = bend_share;
    mfcma_foresee_outputs(&self->objective, NULL, bend_share);
    mfcma_foresee_outputs(&self->constraints, NULL, bend_share);
    mfcma_clear(self->gradient, objective->window);
    for (int64_t i = 0; i < objective->outputs; i++)
        mfcma_add_multiple(self->gradient,
                           self->shape.residuals > 0 ? 2 * objective->foreseen[i] : 1,
                           mfcma_slopes_of(objective, i), objective->window);
    return length_of(self, self->gradient);
}

/* The first step is as long as one of the ranking's. */
static void set_damping(mfcma_model *self, double slope) {
    mfcma_trust *trust = &self->trust;
    const double directions = (double)mfcma_min(self->shape.n, self->shape.points);
    if (trust->damping == 0)
        trust->damping = trust->first_damping =
            slope / (self->turns.ranking_radius * sqrt(directions));
    trust->damping = fmax(trust->damping, least_damping * slope / trust->length);
}

static void factor_hessian(mfcma_model *self) {
    const int64_t k = self->shape.window;
    const mfcma_dense root = mfcma_dense_of(self->root, k, k),
                      jacobian = mfcma_dense_of(self->objective.jacobian, self->shape.residuals, k);
    mfcma_set_gram(self->span.dgemm, root, mfcma_transposed(jacobian));
    for (int64_t i = 0; i < k; i++) {
        double *row = mfcma_dense_row(root, i);
        mfcma_scale(row, 2, i + 1);
        row[i] += self->trust.damping + hessian_rounding * row[i];
    }
    mfcma_cholesky(self->span.dgemm, root, 0);
}

/* Steps along curved constraints end outside them. */
static bool must_restore(const mfcma_model *self, const mfcma_model_news *news) {
    const int64_t outside = self->trust.outside;
    return outside > 0 && (news->generations_left <= last_restorations ||
                           outside % restoring_period >= steps_outside);
}

/* A step aims inside by the radius, so that its points can be feasible. One that restores aims
 * further, by a share of the way that it has to go. */
static void set_margins(mfcma_model *self, double radius) {
    double distance = 0;
    for (int64_t i = 0; i < self->constraints.outputs; i++)
        self->steepness[i] = length_of(self, mfcma_slopes_of(&self->constraints, i));
    for (int64_t i = 0; self->trust.is_restoring && i < self->shape.inequalities; i++)
        if (self->steepness[i] > 0)
            distance = fmax(distance, self->constraints.values[i] / self->steepness[i]);
    for (int64_t i = 0; i < self->shape.inequalities; i++)
        self->margins[i] = self->steepness[i] * (radius + restoring_depth * distance);
}

/* A constraint without a slope gets an infinite penalty, so no step past a wall is accepted. */
static void set_penalties(mfcma_model *self, double slope) {
    for (int64_t i = 0; i < self->constraints.outputs; i++) {
        const double kept = isfinite(self->penalties[i]) ? penalty_memory * self->penalties[i] : 0;
        self->penalties[i] = fmax(kept, least_penalty * slope / self->steepness[i]);
    }
    for (int64_t j = 0; j < self->nearest.count; j++) {
        const mfcma_half_space *side = &self->nearest.pressing[j];
        const int64_t i = side->name / 2;
        if (i < self->constraints.outputs)
            self->penalties[i] =
                fmax(self->penalties[i], penalty_excess * side->multiplier / side->length);
    }
}

static void solve(mfcma_model *self) {
    for (int64_t j = 0; j < self->shape.window; j++)
        self->step[j] = self->trust.is_restoring ? 0 : -self->gradient[j];
    mfcma_limit_step(self);
}

static double aim_of_step(mfcma_model *self) {
    mfcma_foresee_outputs(&self->objective, self->step, self->trust.bend_share);
    return mfcma_objective_of(self, self->objective.foreseen);
}

/* A step that goes t times as far along the last one meets t² of its bend. Allowing for that is a
 * geodesic acceleration to a fit, and a second-order correction to constraints. */
static void allow_for_bend(mfcma_model *self) {
    const int64_t k = self->shape.window;
    const double last = length_of(self, self->bent_step), straight = length_of(self, self->step);
    const double share = mfcma_square(mfcma_inner(self->step, self->bent_step, k) / last / last);
    self->trust.shortfall = 0;
    if (!(share <= most_bend_share) || self->trust.is_restoring)
        return;
    const double straight_aim = aim_of_step(self);
    memcpy(self->straight_step, self->step, (size_t)k * sizeof(double));
    find_gradient(self, share);
    solve(self);
    mfcma_add_multiple(self->straight_step, -1, self->step, k);
    if (length_of(self, self->straight_step) > most_correction * straight) {
        find_gradient(self, 0);
        solve(self);
    }
    self->trust.shortfall = aim_of_step(self) - straight_aim;
}

/* Damping doesn't shorten a step that the constraints force, so this does. */
static void place_mean(mfcma_model *self) {
    const mfcma_model_vectors *v = &self->vectors;
    const double longest =
        self->trust.length * (self->trust.refusals > 0 ? longest_retry : longest_growth);
    const double share = fmin(1, longest / length_of(self, self->step));
    self->trust.bend_share *= share * share;
    self->trust.shortfall *= share * share;
    mfcma_out_of_span(&self->span, self->step, self->shift);
    for (int64_t i = 0; i < self->shape.n; i++)
        if (v->scale[i] > 0)
            v->mean[i] = mfcma_clamp(self->base[i] + share * v->scale[i] * self->shift[i],
                                     v->lower[i], v->upper[i]);
}

static double curvature_along_step(const mfcma_model *self) {
    double sum = 0;
    for (int64_t i = 0; i < self->shape.residuals; i++)
        sum += mfcma_square(self->objective.foreseen[i] - self->objective.values[i]);
    return 2 * sum / fmax(mfcma_square(length_of(self, self->step)), DBL_MIN);
}

static void note_promise(mfcma_model *self) {
    mfcma_trust *trust = &self->trust;
    const double length = mfcma_foresee_at(self, self->vectors.mean);
    const double aim = trust->is_restoring ? mfcma_objective_of(self, self->objective.values)
                                           : mfcma_merit(self, self->objective.foreseen,
                                                         self->constraints.foreseen);
    trust->promise = fmax(mfcma_base_merit(self) - aim + trust->shortfall,
                          least_promise * trust->damping * length * length) +
                     DBL_MIN;
    trust->curvature = curvature_along_step(self);
    if (!trust->is_restoring)
        trust->length = fmax(length, trust->length * (1 - length_decay * mfcma_freshness(self)));
}

bool mfcma_plan_step(mfcma_model *self, const mfcma_model_news *news) {
    const double slope = find_gradient(self, 0);
    if (!(slope > 0 && slope < INFINITY))
        return false;
    set_damping(self, slope);
    if (self->shape.residuals > 0)
        factor_hessian(self);
    self->trust.is_restoring = must_restore(self, news);
    set_margins(self, news->noise > 0 ? noisy_margin * news->radius : news->radius);
    solve(self);
    allow_for_bend(self);
    if (!isfinite(length_of(self, self->step)))
        return false;
    if (!self->trust.is_restoring)
        set_penalties(self, slope);
    place_mean(self);
    note_promise(self);
    return true;
}

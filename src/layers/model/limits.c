/* Keeps a step within the linear constraints and the bounds. With the damped model's Hessian L·Lᵀ
 * and w = Lᵀz, the best such step is the nearest point to the free one. Each limit has two sides,
 * which are named 2i and 2i + 1. */
#include <string.h>

#include "layers/model/numbers.h"
#include "layers/model/state.h"
#include "support/ranking.h"

typedef void solver(mfcma_dense root, double *x);

static void divide_by_root(const mfcma_model *self, solver *solve, double *x) {
    const int64_t k = self->shape.window;
    if (self->shape.residuals > 0)
        solve(mfcma_dense_of(self->root, k, k), x);
    else
        mfcma_scale(x, 1 / sqrt(self->trust.damping), k);
}

static double sign_of(int64_t side) {
    return side % 2 ? -1 : 1;
}

/* The b in a·z ≤ b. */
static double bound_of(const mfcma_model *self, int64_t side) {
    const int64_t i = side / 2, variable = i - self->constraints.outputs;
    if (i < self->shape.inequalities)
        return side % 2 ? INFINITY : -self->constraints.foreseen[i] - self->margins[i];
    if (variable < 0)
        return -sign_of(side) * self->constraints.foreseen[i];
    const double end = (side % 2 ? self->vectors.lower : self->vectors.upper)[variable],
                 scale = self->vectors.scale[variable];
    return scale > 0 ? sign_of(side) * (end - self->base[variable]) / scale : INFINITY;
}

/* The step's distance from that side, which is negative beyond it. */
static double room_to(const mfcma_model *self, int64_t side) {
    const int64_t i = side / 2, variable = i - self->constraints.outputs;
    const double bound = bound_of(self, side);
    if (variable >= 0)
        return bound - sign_of(side) * self->step[variable];
    if (isinf(bound) || self->steepness[i] == 0)
        return INFINITY;
    const double rise =
        mfcma_inner(mfcma_slopes_of(&self->constraints, i), self->step, self->shape.window);
    return (bound - sign_of(side) * rise) / self->steepness[i];
}

static bool offer(mfcma_model *self, int64_t side) {
    const int64_t i = side / 2, variable = i - self->constraints.outputs, k = self->shape.window;
    if (mfcma_is_pressing(&self->nearest, side))
        return false;
    mfcma_clear(self->normal, k);
    if (variable >= 0)
        self->normal[variable] = sign_of(side);
    else
        mfcma_add_multiple(self->normal, sign_of(side), mfcma_slopes_of(&self->constraints, i), k);
    divide_by_root(self, mfcma_solve_lower, self->normal);
    return mfcma_add_half_space(&self->nearest, side, self->normal, bound_of(self, side));
}

/* The most violated come first, so that few are dropped again. Returns whether any was taken. */
static bool offer_violated(mfcma_model *self) {
    const int64_t sides = 2 * mfcma_limit_count(&self->shape);
    const double slack =
        negligible_violation * sqrt(mfcma_inner(self->step, self->step, self->shape.window));
    bool has_taken = false;
    for (int64_t side = 0; side < sides; side++)
        self->room_left[side] = room_to(self, side);
    mfcma_rank(self->room_left, sides, self->order, self->order + sides);
    for (int64_t i = 0; i < sides && self->room_left[self->order[i]] < -slack; i++)
        has_taken |= offer(self, self->order[i]);
    return has_taken;
}

static void read_step(mfcma_model *self) {
    memcpy(self->step, self->nearest.point, (size_t)self->shape.window * sizeof(double));
    divide_by_root(self, mfcma_solve_upper, self->step);
}

void mfcma_limit_step(mfcma_model *self) {
    const double doubt = self->constraints.error * (1 - mfcma_freshness(self));
    divide_by_root(self, mfcma_solve_lower, self->step);
    mfcma_start_nearest(&self->nearest, self->step, least_softness + softness_of_doubt * doubt);
    read_step(self);
    for (int round = 0; round < most_rounds && offer_violated(self); round++)
        read_step(self);
}

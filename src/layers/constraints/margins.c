/* Stepping inside. A search that aims at the boundaries of many constraints converges fastest, but
 * none of its points meets them all. So when a feasible point is overdue, the inequalities aim
 * further inside until one comes; then they return to the boundaries. */
#include "layers/constraints/constraints.h"

static double rate_of(const mfcma_generation *now) {
    return fmin(fastest_margin,
                margin_rate * (double)now->setup->population / (double)now->setup->free_variables);
}

static double depth_at(const mfcma_lagrangian *self, const mfcma_generation *now, int64_t point) {
    const double *values = mfcma_values_at(now, point);
    double depth = 0;
    for (int64_t k = 0; k < now->setup->inequalities; k++)
        if (values[k] > 0 && !mfcma_is_wall(&self->each[k]))
            depth = fmax(depth, values[k] / self->each[k].spread);
    return depth;
}

/* The margins cost Σ γ·margin in f, and all they can gain is a point better than the last one. */
static bool pays(const mfcma_lagrangian *self, const mfcma_generation *now, double share) {
    double cost = 0;
    for (int64_t k = 0; k < now->setup->inequalities; k++)
        cost += self->each[k].multiplier * self->each[k].margin;
    const double on_boundaries = now->objective[mfcma_ranked(now) - 1] - cost;
    return !(cost > share * (self->margins.least_feasible_f - on_boundaries));
}

static bool is_overdue(const mfcma_lagrangian *self, const mfcma_generation *now) {
    const mfcma_margins *margins = &self->margins;
    const double outside = (double)margins->generations_outside;
    if (outside == 0)
        return false;
    if (mfcma_samples_widely(self) || margins->has_narrowed)
        return true;
    if (margins->waited > 0 || outside > now->run.generations_left)
        return pays(self, now, last_cost_of_gain);
    return outside > overdue_share_of_age * (double)now->number &&
           pays(self, now, early_cost_of_gain);
}

static void look_inside(mfcma_lagrangian *self, const mfcma_generation *now, mfcma_range points) {
    mfcma_margins *margins = &self->margins;
    margins->depth = INFINITY;
    for (int64_t point = points.first; point < points.end; point++) {
        margins->depth = fmin(margins->depth, depth_at(self, now, point));
        if (now->violation[point] == 0)
            margins->least_feasible_f = fmin(margins->least_feasible_f, now->objective[point]);
    }
    margins->generations_outside = margins->depth > 0 ? margins->generations_outside + 1 : 0;
}

/* A margin that followed s upwards would move the optimum, which would widen s again; but under
 * noise s has other causes. */
void mfcma_adapt_margins(mfcma_lagrangian *self, const mfcma_generation *now) {
    const bool is_wide = mfcma_samples_widely(self);
    const mfcma_range points = {is_wide ? mfcma_ranked(now) : 0, mfcma_own_points(now)};
    if (mfcma_length(points) == 0)
        return;
    look_inside(self, now, points);
    const double rate = rate_of(now),
                 deepest = (deepest_in_strays +
                            self->margins.has_narrowed * (double)self->margins.waited * rate) *
                           mfcma_straying(self, now);
    const double growth = growth_share * rate * fmin(self->margins.depth, deepest);
    const bool grows = is_overdue(self, now);
    for (mfcma_constraint *c = self->each; c < self->each + now->setup->inequalities; c++) {
        const bool is_clipped = !c->has_inside && self->is_continuous && !is_wide;
        const double resting = is_clipped ? -clipped_aim * c->spread : 0;
        c->margin += grows ? growth * c->spread : rate * (resting - c->margin);
        c->margin = mfcma_clamp(c->margin, resting, deepest * (is_wide ? c->spread : c->narrowest));
    }
}

bool mfcma_has_stepped_inside(mfcma_margins *margins, const mfcma_generation *now,
                              bool has_narrowed) {
    for (int64_t point = 0; point < mfcma_own_points(now); point++)
        if (now->violation[point] == 0)
            return true;
    margins->has_narrowed |= has_narrowed;
    return (double)margins->waited++ * rate_of(now) > stepping_patience;
}

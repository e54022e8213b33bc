/* Constraints that tell only whether they are violated: by one fixed value, or by NaN. A point
 * that hits such a wall ranks behind all that don't. */
#include "layers/constraints/constraints.h"

void mfcma_look_for_walls(mfcma_lagrangian *self, const mfcma_generation *now) {
    for (int64_t point = 0; point < mfcma_ranked(now) && self->is_continuous; point++) {
        const double *values = mfcma_values_at(now, point);
        for (int64_t k = 0; k < now->setup->inequalities; k++) {
            mfcma_constraint *c = &self->each[k];
            if (c->wall >= 0 && values[k] > 0) {
                c->wall = c->wall == 0 || c->wall == values[k] ? values[k] : -1;
                c->wall_hits++;
            }
        }
    }
}

static double walls_hit(const mfcma_lagrangian *self, const mfcma_generation *now, int64_t point) {
    const double *values = mfcma_values_at(now, point);
    int64_t hit = 0;
    for (int64_t k = 0; k < mfcma_constraint_count(now->setup); k++)
        hit += isnan(values[k]) || (values[k] > 0 && mfcma_is_wall(&self->each[k]));
    return (double)hit;
}

/* It was f's descent that led through a wall, so behind one the ranks are reversed, and lead back.
 */
void mfcma_rank_behind_walls(mfcma_lagrangian *self, const mfcma_generation *now, double *fitness) {
    const int64_t points = mfcma_own_points(now);
    mfcma_walls *walls = &self->walls;
    double low = INFINITY, high = -INFINITY;
    for (int64_t point = 0; point < points; point++) {
        low = isfinite(fitness[point]) ? fmin(low, fitness[point]) : low;
        high = isfinite(fitness[point]) ? fmax(high, fitness[point]) : high;
        walls->was_within = walls->was_within || walls_hit(self, now, point) == 0;
    }
    const double height = high > low ? high - low : 1 + fabs(high);
    walls->contact *= 1 - wall_rate;
    for (int64_t point = 0; point < points; point++) {
        const double hit = walls_hit(self, now, point);
        if (hit == 0 || !isfinite(fitness[point]))
            continue;
        walls->contact = 1;
        fitness[point] =
            (walls->was_within ? low + (high - fitness[point]) : fitness[point]) + hit * height;
    }
}

/* The constraints' layer: its parts in their order, and its state in checkpoints. */
#include "layers/constraints/constraints.h"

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

static double host_bytes(const mfcma_setup *setup) {
    return sizeof(mfcma_constraint) * (double)mfcma_constraint_count(setup) +
           16.0 * (double)setup->population;
}

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    const mfcma_setup *setup = workshop->setup;
    mfcma_lagrangian made = {.bearing = setup->has_matrix ? with_matrix : without_matrix,
                             .is_continuous = !setup->has_integers,
                             .pace = 1,
                             .least_merit_spread = INFINITY,
                             .least_violation = INFINITY,
                             .margins.least_feasible_f = INFINITY};
    made.each =
        mfcma_arena_take(workshop->arena, mfcma_constraint_count(setup), sizeof(mfcma_constraint));
    made.order = mfcma_arena_take(workshop->arena, 2 * setup->population, sizeof(int64_t));
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

static void adjust(void *state, const mfcma_generation *now, double *fitness) {
    mfcma_look_for_walls(state, now);
    mfcma_survey_constraints(state, now);
    mfcma_adapt_margins(state, now);
    mfcma_add_merit(state, now, fitness);
    mfcma_rank_behind_walls(state, now, fitness);
}

static bool is_waiting(const mfcma_lagrangian *self) {
    return self->is_stuck && (double)self->stuck_generations * self->share < stuck_patience;
}

/* An equality's tolerance lets f be lower by γ times
 * as much. */
static void measure(void *state, const mfcma_generation *now, mfcma_update *update) {
    mfcma_lagrangian *self = state;
    const mfcma_setup *setup = now->setup;
    self->pace = fmin(update->samples_widely ? nextafter(1, 0) : 1, update->move.step / now->sigma);
    update->has_advanced |= self->has_advanced || is_waiting(self);
    update->is_against_wall = self->walls.contact > wall_rate && !self->bearing.slides;
    for (int64_t k = setup->inequalities; k < mfcma_constraint_count(setup); k++)
        update->leeway += 2 * fabs(self->each[k].multiplier) * setup->equality_tolerance;
}

/* The search must still be able to move once γ has caught up; but there may be no feasible point.
 */
static double limit_factor(const void *state, const mfcma_generation *now, double factor) {
    const mfcma_lagrangian *self = state;
    return is_waiting(self) ? fmax(factor, 1 + stuck_growth * self->share) : factor;
}

static bool lets_end(void *state, const mfcma_generation *now, bool has_converged) {
    return mfcma_has_stepped_inside(&((mfcma_lagrangian *)state)->margins, now, has_converged);
}

static void transfer_constraint(mfcma_constraint *c, mfcma_stream *stream) {
    mfcma_stream_finite(stream, &c->multiplier, 1, 64);
    mfcma_stream_real(stream, &c->penalty, 0, INFINITY);
    mfcma_stream_real(stream, &c->spread, 0, INFINITY);
    mfcma_stream_real(stream, &c->widest, 0, INFINITY);
    mfcma_stream_finite(stream, &c->centre, 1, 64);
    mfcma_stream_finite(stream, &c->past_centre, 1, 64);
    mfcma_stream_finite(stream, &c->bias, 1, 64);
    mfcma_stream_real(stream, &c->margin, -INFINITY, INFINITY);
    mfcma_stream_finite(stream, &c->lag, 1, 64);
    if (stream->version < 4) {
        c->narrowest = c->spread;
        return;
    }
    mfcma_stream_real(stream, &c->narrowest, 0, INFINITY);
    mfcma_stream_skip(stream, stream->version == 4);
    mfcma_stream_flag(stream, &c->has_inside);
    mfcma_stream_real(stream, &c->wall, -1, INFINITY);
    mfcma_stream_integer(stream, &c->wall_hits, 0, MFCMA_LARGEST_COUNT);
}

static void transfer(void *state, const mfcma_generation *now, mfcma_stream *stream) {
    mfcma_lagrangian *self = state;
    for (int64_t k = 0; k < mfcma_constraint_count(now->setup); k++)
        transfer_constraint(&self->each[k], stream);
    mfcma_stream_integer(stream, &self->stuck_generations, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_real(stream, &self->pace, 0, 1);
    mfcma_stream_real(stream, &self->merit_spread, 0, INFINITY);
    mfcma_stream_real(stream, &self->least_merit_spread, 0, INFINITY);
    mfcma_stream_real(stream, &self->least_violation, 0, INFINITY);
    if (stream->version < 4) {
        self->least_violation = INFINITY; /* it had another measure */
        return;
    }
    mfcma_stream_real(stream, &self->most_violation, 0, INFINITY);
    mfcma_stream_integer(stream, &self->margins.generations_outside, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &self->margins.waited, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_flag(stream, &self->margins.has_narrowed);
    mfcma_stream_real(stream, &self->margins.least_feasible_f, -INFINITY, INFINITY);
    mfcma_stream_real(stream, &self->margins.depth, 0, INFINITY);
    mfcma_stream_flag(stream, &self->walls.was_within);
    mfcma_stream_real(stream, &self->walls.contact, 0, 1);
}

const mfcma_layer mfcma_constraint_layer = {.is_needed = is_needed,
                                            .host_bytes = host_bytes,
                                            .create = create,
                                            .adjust = adjust,
                                            .measure = measure,
                                            .limit_factor = limit_factor,
                                            .lets_end = lets_end,
                                            .transfer = transfer};

/* The model's memory, and its state in checkpoints. */
#include "layers/model/numbers.h"
#include "layers/model/state.h"
#include "support/limits.h"

static int64_t constraint_count(const mfcma_model_shape *shape) {
    return shape->inequalities + shape->equalities;
}

static int64_t basis_size(const mfcma_model_shape *shape) {
    return shape->window < shape->n ? shape->window * shape->n : 0;
}

/* Soft limits that contradict each other can press in greater number than there are dimensions. */
static int64_t most_pressing(const mfcma_model_shape *shape) {
    return mfcma_min(mfcma_limit_count(shape) + shape->equalities, 2 * shape->window + 8);
}

/* Takes the arrays of doubles, if there is an arena. Returns their total length. */
static double lay_out(mfcma_model *self, mfcma_arena *arena) {
    const mfcma_model_shape *shape = &self->shape;
    const int64_t n = shape->n, k = shape->window, m = constraint_count(shape),
                  points = shape->points;
    const struct {
        double **array;
        int64_t length;
    } arrays[] = {{&self->vectors.scale, n},
                  {&self->vectors.lower, n},
                  {&self->vectors.upper, n},
                  {&self->vectors.mean, n},
                  {&self->base, n},
                  {&self->centre, n},
                  {&self->shift, n},
                  {&self->points, points * n},
                  {&self->coordinates, points * k},
                  {&self->gains, points * k},
                  {&self->gram, points * points},
                  {&self->gradient, k},
                  {&self->step, k},
                  {&self->straight_step, k},
                  {&self->bent_step, k},
                  {&self->normal, k},
                  {&self->root, shape->residuals > 0 ? k * k : 0},
                  {&self->penalties, m},
                  {&self->margins, m},
                  {&self->steepness, m},
                  {&self->room_left, 2 * mfcma_limit_count(shape)}};
    double total = 0;
    for (int i = 0; i < MFCMA_COUNT_OF(arrays); i++) {
        *arrays[i].array = arena ? mfcma_arena_take(arena, arrays[i].length, sizeof(double)) : NULL;
        total += (double)arrays[i].length;
    }
    return total;
}

double mfcma_model_bytes(const mfcma_model_shape *shape) {
    mfcma_model counted = {*shape};
    return sizeof counted + 8 * lay_out(&counted, NULL) + 4 * (double)basis_size(shape) +
           32 * (double)mfcma_limit_count(shape) +
           mfcma_slopes_bytes(mfcma_max(shape->residuals, 1), shape->window, shape->points) +
           mfcma_slopes_bytes(constraint_count(shape), shape->window, shape->points) +
           mfcma_nearest_bytes(shape->window, most_pressing(shape));
}

int64_t mfcma_model_window(mfcma_model_shape shape, double bytes) {
    const int64_t least = mfcma_min(shape.n, shape.points);
    shape.window = mfcma_min(shape.n, mfcma_max(widest_window, shape.points));
    while (shape.window >= least && mfcma_model_bytes(&shape) > bytes)
        shape.window--;
    return shape.window >= least ? shape.window : 0;
}

mfcma_model *mfcma_create_model(const mfcma_model_shape *shape, mfcma_dgemm *dgemm,
                                mfcma_arena *arena) {
    mfcma_model made = {*shape, .span = {shape->n, shape->window, .dgemm = dgemm},
                        .turns.rest_share = first_rest_share};
    lay_out(&made, arena);
    made.span.basis = mfcma_arena_take(arena, basis_size(shape), sizeof(float));
    made.order = mfcma_arena_take(arena, 4 * mfcma_limit_count(shape), sizeof(int64_t));
    made.objective =
        mfcma_make_slopes(arena, mfcma_max(shape->residuals, 1), shape->window, shape->points);
    made.objective.has_one_unit = true;
    made.constraints =
        mfcma_make_slopes(arena, constraint_count(shape), shape->window, shape->points);
    made.nearest = mfcma_make_nearest(arena, shape->window, most_pressing(shape));
    return mfcma_arena_copy(arena, &made, sizeof made);
}

mfcma_model_vectors mfcma_vectors_of_model(const mfcma_model *self) {
    return self->vectors;
}

/* Any value is safe, and some may rightly be infinite. */
static void transfer_reals(mfcma_stream *stream, double *values, int64_t count) {
    mfcma_stream_bytes(stream, values, (size_t)count * sizeof(double));
}

static void transfer_trust(mfcma_trust *trust, mfcma_stream *stream) {
    double *const reals[] = {&trust->damping,  &trust->first_damping, &trust->curvature,
                             &trust->length,   &trust->promise,       &trust->bend_share,
                             &trust->shortfall};
    for (int i = 0; i < MFCMA_COUNT_OF(reals); i++)
        transfer_reals(stream, reals[i], 1);
    mfcma_stream_integer(stream, &trust->refusals, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &trust->outside, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_flag(stream, &trust->is_restoring);
}

static void transfer_turns(mfcma_turns *turns, mfcma_stream *stream) {
    mfcma_stream_integer(stream, &turns->age, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &turns->rest, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &turns->last_end, MFCMA_TURN_GOES_ON, MFCMA_TURN_JAMMED);
    mfcma_stream_integer(stream, &turns->jams, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_real(stream, &turns->rest_share, first_rest_share, most_rest_share);
    mfcma_stream_real(stream, &turns->ranking_radius, 0, INFINITY);
    double *const reals[] = {&turns->start_f, &turns->first_merit, &turns->past_merit,
                             &turns->past_length, &turns->last_turn_merit};
    for (int i = 0; i < MFCMA_COUNT_OF(reals); i++)
        transfer_reals(stream, reals[i], 1);
    mfcma_stream_flag(stream, &turns->was_behind);
    mfcma_stream_flag(stream, &turns->is_noisy);
}

void mfcma_transfer_model(mfcma_model *self, mfcma_stream *stream) {
    transfer_turns(&self->turns, stream);
    transfer_trust(&self->trust, stream);
    mfcma_stream_finite(stream, self->base, self->shape.n, 64);
    mfcma_stream_finite(stream, self->vectors.mean, self->shape.n, 64);
    transfer_reals(stream, self->bent_step, self->shape.window);
    transfer_reals(stream, self->penalties, self->constraints.outputs);
    transfer_reals(stream, self->margins, self->constraints.outputs);
    mfcma_stream_integer(stream, &self->span.next, 0, self->shape.window - 1);
    mfcma_stream_bytes(stream, self->span.basis, (size_t)basis_size(&self->shape) * sizeof(float));
    mfcma_transfer_slopes(&self->objective, stream);
    mfcma_transfer_slopes(&self->constraints, stream);
}

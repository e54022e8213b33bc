/* A lean search's generation, behind the calls of every back end. */
#include "backends/lean/lean.h"

static mfcma_status reserve(mfcma_backend *backend, int64_t columns, mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    mfcma_term *steps =
        mfcma_with_room(self->steps, sizeof *steps,
                        self->step_count + backend->shape.generation_points, &self->step_room);
    if (!steps)
        return MFCMA_NO_MEMORY(error, "the steps since the kept points");
    self->steps = steps;
    return MFCMA_OK;
}

static mfcma_status sample(mfcma_backend *backend, const mfcma_sampling *sampling,
                           mfcma_range points, mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    mfcma_note_sample(backend, sampling, points);
    self->viewed = (mfcma_range){0};
    self->stand_ins = NULL;
    return MFCMA_OK;
}

static mfcma_status download(mfcma_lean *self, int64_t count, mfcma_error *error) {
    const mfcma_shape *shape = &self->base.shape;
    if (!self->host_points)
        MFCMA_TRY(mfcma_lean_take(self, self->homes, true,
                                  (double)mfcma_lean_bytes(self, shape->n * shape->most_points),
                                  &self->host_points, error));
    return mfcma_lean_copy(self->homes, self->host_points, self->points,
                           mfcma_lean_bytes(self, shape->n * count), false, error);
}

static mfcma_status view(mfcma_backend *backend, mfcma_range points,
                         const mfcma_stand_in *stand_ins, bool on_device, mfcma_batch *batch,
                         mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    const mfcma_shape *shape = &backend->shape;
    const double start = backend->timed ? mfcma_now() : 0;
    const bool is_placed = points.first == self->viewed.first && points.end == self->viewed.end;
    self->viewed = points;
    self->stand_ins = stand_ins;
    mfcma_status status = MFCMA_OK;
    for (int64_t k = 0; k < mfcma_length(points) && self->points && status == MFCMA_OK; k++)
        if (!is_placed || (stand_ins && stand_ins[k].place >= 0))
            status =
                mfcma_lean_show(self, MFCMA_POINTS, points.first + k, (mfcma_range){0, shape->n},
                                (char *)self->points + mfcma_lean_bytes(self, k * shape->n), error);
    self->viewed.end = status == MFCMA_OK ? points.end : points.first;
    MFCMA_TRY(status);
    backend->stage_seconds[MFCMA_STAGE_PLACE] += backend->timed ? mfcma_now() - start : 0;
    if (!on_device && self->points && mfcma_length(points) > 0)
        MFCMA_TRY(download(self, mfcma_length(points), error));
    batch->x = on_device ? self->points : self->host_points;
    if (on_device) {
        batch->device = shape->hardware.device;
        batch->stream = shape->hardware.stream;
        batch->scratch = self->scratch;
        batch->scratch_count = MFCMA_DEVICE_SCRATCH;
    }
    return MFCMA_OK;
}

static mfcma_status keep(mfcma_backend *backend, int64_t point, int place, mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    mfcma_lean_drop_snapshot(self, place);
    self->kept[place] = self->kept[MFCMA_START];
    return point < 0 ? MFCMA_OK : mfcma_lean_drawn(self, point, &self->kept[place], error);
}

/* A rank that has had no point still owes the last step. */
static mfcma_status accumulate(mfcma_backend *backend, const mfcma_sum_weights *weights,
                               mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    self->weights = weights->of[MFCMA_MEAN_SHIFT];
    return backend->sampling.mean_waits ? MFCMA_OK : mfcma_lean_move(self, self->step_count, error);
}

/* The mean isn't read: it moves little beside its first extent, which counts the first σ. */
static void measure_spread(const mfcma_lean *self, mfcma_pass *pass) {
    const mfcma_measure_spread *a = &pass->with.measure_spread;
    pass->total[MFCMA_RESOLVED] = a->unit > a->resolution * self->extent + a->least_deviation;
    pass->total[MFCMA_MAX_MEAN] = self->extent;
    pass->total[MFCMA_MAX_DEVIATION] = a->unit;
    pass->total[MFCMA_NEGATED_MIN_DEVIATION] = -a->unit * self->least_scale;
}

static mfcma_status run_passes(mfcma_backend *backend, const mfcma_pass_list *passes,
                               mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    for (int i = 0; i < passes->count; i++) {
        mfcma_pass *pass = passes->pass[i];
        if (pass->kind == mfcma_measure_spread_pass)
            measure_spread(self, pass);
        else if (pass->kind != mfcma_move_mean_pass)
            return MFCMA_FAIL(error, MFCMA_ERROR_STATE, "method lean holds no vector for a pass");
        else
            MFCMA_TRY(mfcma_lean_add_steps(self, pass->with.move_mean.step, error));
    }
    return MFCMA_OK;
}

/* There is no p_c. */
static mfcma_status cumulate(mfcma_backend *backend, const mfcma_cumulation *cumulation,
                             mfcma_range next_directions, mfcma_error *error) {
    return MFCMA_OK;
}

static mfcma_status read_columns(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                                 int64_t count, double *values, mfcma_error *error) {
    const int64_t n = backend->shape.n;
    for (int64_t j = 0; j < count; j++)
        MFCMA_TRY(mfcma_lean_rows(backend, array, first_column + j, (mfcma_range){0, n}, 64,
                                  values + j * n, NULL, error));
    return MFCMA_OK;
}

static mfcma_status fetch_fitness(mfcma_backend *backend, const void *on_device, int precision,
                                  int64_t count, double *fitness, mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    MFCMA_TRY(mfcma_lean_copy(self->homes, self->host_fitness, on_device,
                              (size_t)(count * precision / 8), false, error));
    for (int64_t point = 0; point < count; point++)
        fitness[point] = mfcma_element(self->host_fitness, precision, point);
    return MFCMA_OK;
}

static mfcma_status copy_points(mfcma_backend *backend, mfcma_range points, mfcma_device_copy *copy,
                                mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    return backend->shape.walker->device->copy_aside(
        self->homes->session, self->points,
        mfcma_lean_bytes(self, backend->shape.n * mfcma_length(points)), copy, error);
}

static mfcma_status order_streams(mfcma_backend *backend, void *first, void *then,
                                  mfcma_error *error) {
    return backend->shape.walker->device->order_streams(((mfcma_lean *)backend)->homes->session,
                                                        first, then, error);
}

const mfcma_backend_ops mfcma_lean_backend = {
    .name = "lean",
    .footprint = mfcma_lean_footprint,
    .create = mfcma_lean_create,
    .destroy = mfcma_lean_destroy,
    .reserve = reserve,
    .sample = sample,
    .view = view,
    .keep = keep,
    .accumulate = accumulate,
    .run = run_passes,
    .cumulate = cumulate,
    .read = read_columns,
    .start = mfcma_lean_start,
    .rows = mfcma_lean_rows,
    .go_back = mfcma_lean_go_back,
    .transfer = mfcma_lean_transfer,
    .widen_fitness = mfcma_lean_widen_fitness,
    .fetch_fitness = fetch_fitness,
    .copy_points = copy_points,
    .order_streams = order_streams,
};

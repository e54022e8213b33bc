/* A search's section of a checkpoint. Its order: the search's scalars, the step rule's state, the
 * stop rules' memory, p_c, the method's and the layers' states, the values of an unfinished
 * generation, the saved vectors, the best point and the archive.
 */
#include "search/search.h"

static void transfer_step_rule(mfcma_search *search, mfcma_stream *stream) {
    double unused[4]; /* before version 3, every rule had tpa's fields */
    if (search->plan.step_rule->transfer)
        search->plan.step_rule->transfer(search->step_state, stream);
    else if (stream->version < 3)
        mfcma_stream_bytes(stream, unused, sizeof unused);
}

/* Before version 4 it was a stop, which some endings share. */
static void transfer_ending(mfcma_history *history, mfcma_stream *stream) {
    int64_t number = history->ending;
    mfcma_stream_integer(stream, &number, 0,
                         stream->version < 4 ? MFCMA_STOP_CONVERGED : MFCMA_ENDING_COUNT - 1);
    if (stream->version >= 4) {
        history->ending = (mfcma_ending)number;
        return;
    }
    for (int ending = MFCMA_ENDING_COUNT - 1; ending >= 0; ending--)
        if (mfcma_stop_for((mfcma_ending)ending) == number)
            history->ending = (mfcma_ending)ending;
    if (history->ending == MFCMA_LEVELLED && history->unrankable_generations > 0)
        history->ending = MFCMA_FOUND_NO_SLOPE;
}

static void transfer_history(mfcma_history *history, mfcma_stream *stream) {
    mfcma_stream_real(stream, &history->initial_extent, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &history->record_best, -INFINITY, INFINITY);
    mfcma_stream_real(stream, &history->record_median, -INFINITY, INFINITY);
    mfcma_stream_integer(stream, &history->record_generation, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &history->level_generations, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &history->unrankable_generations, 0, MFCMA_LARGEST_COUNT);
    transfer_ending(history, stream);
    if (stream->version < 3)
        return;
    mfcma_stream_real(stream, &history->first.range, 0, INFINITY);
    mfcma_stream_bytes(stream, &history->first.deviation, sizeof(double));
    mfcma_stream_bytes(stream, &history->band_low, sizeof(double));
    mfcma_stream_bytes(stream, &history->band_high, sizeof(double));
    mfcma_stream_integer(stream, &history->band_generations, 0, MFCMA_LARGEST_COUNT);
    if (stream->version >= 4)
        mfcma_transfer_kinks(&history->kinks, stream);
}

static void transfer_path(mfcma_search *search, mfcma_stream *stream, double *column) {
    const int64_t n = search->plan.setup.n;
    if (stream->version >= 4)
        mfcma_stream_integer(stream, &search->path.waiting, 0,
                             mfcma_max(0, search->path.stride - 1));
    for (int64_t i = 0; i < n && !stream->reading; i++)
        column[i] = mfcma_element(search->path.values, search->path.precision, i);
    mfcma_stream_finite(stream, column, n, stream->version < 3 ? 64 : search->path.precision);
    for (int64_t i = 0; i < n && stream->reading; i++)
        mfcma_set_element(search->path.values, search->path.precision, i, column[i]);
}

/* One rank knows its own values only, so ranks begin an unfinished generation again. */
static void transfer_unfinished_generation(mfcma_search *search, mfcma_stream *stream) {
    const bool alone = search->plan.group->size == 1;
    int64_t told = alone ? search->told : 0;
    mfcma_stream_integer(stream, &told, 0, mfcma_points_to_come(search) - 1);
    mfcma_stream_bytes(stream, search->objective, (size_t)told * sizeof(double));
    mfcma_stream_bytes(stream, search->constraints,
                       (size_t)(told * mfcma_constraint_count(&search->plan.setup)) *
                           sizeof(double));
    if (alone)
        search->told = told;
}

static void transfer_early_values(mfcma_search *search, mfcma_stream *stream) {
    const int64_t points = mfcma_points_to_come(search),
                  width = mfcma_constraint_count(&search->plan.setup);
    const bool alone = search->plan.group->size == 1;
    for (int64_t point = -1; !stream->failed && !stream->out_of_range;) {
        const int64_t least = ++point;
        while (!stream->reading && point < points && !(alone && search->is_early[point]))
            point++;
        mfcma_stream_integer(stream, &point, least, points);
        if (point == points)
            return;
        mfcma_stream_bytes(stream, search->objective + point, sizeof(double));
        mfcma_stream_bytes(stream, search->constraints + point * width,
                           (size_t)width * sizeof(double));
        search->is_early[point] = alone;
    }
}

static void transfer_host_state(mfcma_search *search, mfcma_stream *stream, double *column) {
    mfcma_generation *now = &search->now;
    mfcma_stream_integer(stream, &now->number, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_bytes(stream, &now->sampling.stream_offset, sizeof(uint64_t));
    stream->out_of_range |= now->sampling.stream_offset % MFCMA_NORMALS_ALIGNMENT != 0;
    mfcma_stream_real(stream, &now->sigma, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_integer(stream, &now->scale_exponent, -MFCMA_LARGEST_COUNT, MFCMA_LARGEST_COUNT);
    mfcma_stream_real(stream, &search->min_scale, 0, INFINITY);
    mfcma_stream_real(stream, &search->max_scale, 0, INFINITY);
    transfer_step_rule(search, stream);
    transfer_history(&search->history, stream);
    now->generations_without_record = now->number - search->history.record_generation;
    if (column)
        transfer_path(search, stream, column);
    if (search->plan.method->transfer)
        search->plan.method->transfer(search->method_state, now, stream);
    for (int i = 0; search->plan.layers[i]; i++)
        if (search->plan.layers[i]->transfer)
            search->plan.layers[i]->transfer(search->layer_state[i], now, stream);
    if (stream->version >= 3)
        transfer_unfinished_generation(search, stream);
    if (stream->version >= 4)
        transfer_early_values(search, stream);
}

/* One column at a time, so there is never a second copy of the archive. */
static mfcma_status transfer_columns(mfcma_stream *stream, mfcma_backend *backend,
                                     mfcma_array array, mfcma_range columns, double *column,
                                     mfcma_error *error) {
    const int precision = array < MFCMA_VECTOR_COUNT && stream->version < 3
                              ? 64
                              : mfcma_precision_of(&backend->shape, array);
    const bool is_held = array >= MFCMA_VECTOR_COUNT || mfcma_holds(&backend->shape, array);
    for (int64_t j = columns.first; j < columns.end && !stream->failed; j++) {
        if (!stream->reading)
            MFCMA_TRY(mfcma_read_column(backend, array, j, column, error));
        mfcma_stream_finite(stream, column, backend->shape.n, precision);
        if (stream->reading && is_held)
            MFCMA_TRY(mfcma_write_column(backend, array, j, column, error));
    }
    return MFCMA_OK;
}

/* Before version 3 these were the same for every run; those that a run has no use for are dropped.
 */
static int saved_vectors(const mfcma_shape *shape, int64_t version, mfcma_array *vectors) {
    int count = 0;
    if (version < 3) {
        vectors[count++] = MFCMA_MEAN;
        vectors[count++] = MFCMA_DIAGONAL;
        vectors[count++] = mfcma_vector_named(shape, "diagonal path");
        vectors[count++] = mfcma_vector_named(shape, MFCMA_PROBE_NAME);
        return count;
    }
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT; vector++)
        if (shape->vector[vector].saved && shape->vector[vector].since_version <= version)
            vectors[count++] = vector;
    return count;
}

static mfcma_status transfer_arrays(mfcma_search *search, mfcma_stream *stream, double *column,
                                    mfcma_error *error) {
    mfcma_backend *local = search->local;
    mfcma_array vectors[MFCMA_VECTOR_COUNT];
    const int count = saved_vectors(&local->shape, stream->version, vectors);
    for (int i = 0; i < count; i++)
        MFCMA_TRY(transfer_columns(stream, local, vectors[i], (mfcma_range){0, 1}, column, error));
    MFCMA_TRY(transfer_columns(stream, local, MFCMA_KEPT, (mfcma_range){1, 2}, column, error));
    const int64_t columns =
        search->plan.method->columns_in_use(search->method_state, search->now.number);
    MFCMA_TRY(local->ops->reserve(local, columns, error));
    return transfer_columns(stream, local, MFCMA_ARCHIVE, (mfcma_range){0, columns}, column, error);
}

mfcma_status mfcma_transfer_search(mfcma_search *search, mfcma_stream *stream, mfcma_error *error) {
    if (search->local->ops->transfer) {
        transfer_host_state(search, stream, NULL);
        MFCMA_TRY(search->local->ops->transfer(search->local, stream, error));
        return mfcma_stream_seal(stream, error);
    }
    double *column = mfcma_allocate(search->plan.setup.n, sizeof(double));
    if (!column)
        return MFCMA_NO_MEMORY(error, "a checkpoint's buffer");
    transfer_host_state(search, stream, column);
    const mfcma_status status = transfer_arrays(search, stream, column, error);
    mfcma_free(column);
    MFCMA_TRY(status);
    MFCMA_TRY(mfcma_stream_seal(stream, error));
    const mfcma_method *method = search->plan.method;
    return stream->reading && method->migrate
               ? method->migrate(search->method_state, &search->now, search->local, stream->version,
                                 error)
               : MFCMA_OK;
}

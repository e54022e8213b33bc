/* A search's section of a checkpoint. Its order: the search's scalars, the step rule's state, the
 * stop rules' memory, p_c, the method's and the layers' states, the model's, the open generation,
 * the saved vectors, the kept points but for the start, and the archive. */
#include "search/state.h"

static void transfer_step_rule(mfcma_search *search, mfcma_stream *stream) {
    if (search->plan.step_rule->transfer)
        search->plan.step_rule->transfer(search->step_state, stream);
    else if (stream->version < 3) /* every rule had tpa's fields */
        mfcma_stream_skip(stream, 4);
}

/* Since version 5 the referee holds it. Before version 4 it was a stop, which some endings share.
 */
static void read_ending(mfcma_search *search, mfcma_stream *stream) {
    int64_t number = 0;
    mfcma_stream_integer(stream, &number, 0,
                         stream->version < 4 ? MFCMA_STOP_CONVERGED : MFCMA_DIVERGED);
    mfcma_ending *ending = &search->report.ending;
    *ending = stream->version < 4 ? MFCMA_GOES_ON : (mfcma_ending)number;
    for (int older = MFCMA_DIVERGED; older >= 0 && stream->version < 4; older--)
        if (mfcma_meaning_of((mfcma_ending)older)->stop == number)
            *ending = (mfcma_ending)older;
    if (stream->version < 4 && *ending == MFCMA_LEVELLED &&
        search->history.unrankable_generations > 0)
        *ending = MFCMA_FOUND_NO_SLOPE;
}

static void transfer_history(mfcma_search *search, mfcma_stream *stream) {
    mfcma_history *history = &search->history;
    mfcma_stream_real(stream, &history->initial_extent, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &history->record_best, -INFINITY, INFINITY);
    mfcma_stream_real(stream, &history->record_median, -INFINITY, INFINITY);
    mfcma_stream_integer(stream, &history->record_generation, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &history->level_generations, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &history->unrankable_generations, 0, MFCMA_LARGEST_COUNT);
    if (stream->version < 5)
        read_ending(search, stream);
    if (stream->version < 3)
        return;
    mfcma_stream_real(stream, &history->first.range, 0, INFINITY);
    mfcma_stream_bytes(stream, &history->first.deviation, sizeof(double));
    mfcma_stream_bytes(stream, &history->band_low, sizeof(double));
    mfcma_stream_bytes(stream, &history->band_high, sizeof(double));
    mfcma_stream_integer(stream, &history->band_generations, 0, MFCMA_LARGEST_COUNT);
    if (stream->version == 4)
        mfcma_stream_skip(stream, 7);
    if (stream->version >= 5)
        mfcma_stream_bytes(stream, &history->drift, sizeof history->drift);
    stream->out_of_range |=
        history->drift.creeps < 0 || history->drift.creeps > MFCMA_LARGEST_COUNT;
    const double width = search->now.sigma * search->max_scale / history->first.deviation;
    search->report.width = width >= 0 && isfinite(width) ? width : 1;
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

/* Its points are counted again, so that they can't contradict the search. Before version 5, a paced
 * generation's last points were other probes than today's. */
static void transfer_open_generation(mfcma_search *search, mfcma_ledger *ledger,
                                     mfcma_stream *stream) {
    const mfcma_plan *plan = &search->plan;
    const bool is_alone = plan->group->size == 1, is_older = stream->version < 5;
    bool is_open = is_older || ledger->is_open;
    if (!is_older) {
        mfcma_stream_flag(stream, &is_open);
        mfcma_stream_integer(stream, &ledger->request.trials, 0, MFCMA_MAX_EXTRAS);
        mfcma_stream_flag(stream, &ledger->request.centre);
        stream->out_of_range |= ledger->request.trials + ledger->request.centre > MFCMA_MAX_EXTRAS;
    }
    if (!is_open || stream->out_of_range)
        return;
    if (stream->reading)
        mfcma_open_ledger(ledger, ledger->request, mfcma_count_points(search, ledger->request));
    if (!is_older)
        mfcma_transfer_ledger(ledger, plan->setup.n, is_alone, stream);
    else
        mfcma_read_older_ledger(ledger,
                                !is_alone ? 0
                                : plan->step_rule->has_pace
                                    ? plan->setup.population - MFCMA_MAX_EXTRAS
                                    : mfcma_heads(ledger->count),
                                stream);
}

static void transfer_host_state(mfcma_search *search, mfcma_ledger *ledger, mfcma_stream *stream,
                                double *column) {
    mfcma_generation *now = &search->now;
    mfcma_stream_integer(stream, &now->number, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_bytes(stream, &now->sampling.stream_offset, sizeof(uint64_t));
    stream->out_of_range |= now->sampling.stream_offset % MFCMA_NORMALS_ALIGNMENT != 0;
    mfcma_stream_real(stream, &now->sigma, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_integer(stream, &now->scale_exponent, -MFCMA_LARGEST_COUNT, MFCMA_LARGEST_COUNT);
    mfcma_stream_real(stream, &search->min_scale, 0, INFINITY);
    mfcma_stream_real(stream, &search->max_scale, 0, INFINITY);
    transfer_step_rule(search, stream);
    transfer_history(search, stream);
    now->generations_without_record = now->number - search->history.record_generation;
    if (column)
        transfer_path(search, stream, column);
    if (search->plan.method->transfer)
        search->plan.method->transfer(search->method_state, now, stream);
    for (int i = 0; search->plan.layers[i]; i++)
        if (search->plan.layers[i]->transfer)
            search->plan.layers[i]->transfer(search->layer_state[i], now, stream);
    mfcma_transfer_steering(&search->steering, search->plan.setup.n, stream);
    if (stream->version >= 3)
        transfer_open_generation(search, ledger, stream);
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
    MFCMA_TRY(transfer_columns(stream, local, MFCMA_KEPT,
                               (mfcma_range){1, stream->version < 5 ? 2 : MFCMA_KEPT_POINTS},
                               column, error));
    const int64_t columns =
        search->plan.method->columns_in_use(search->method_state, search->now.number);
    MFCMA_TRY(local->ops->reserve(local, columns, error));
    return transfer_columns(stream, local, MFCMA_ARCHIVE, (mfcma_range){0, columns}, column, error);
}

mfcma_status mfcma_transfer_search(mfcma_search *search, mfcma_ledger *ledger, mfcma_stream *stream,
                                   mfcma_error *error) {
    if (search->local->ops->transfer) {
        transfer_host_state(search, ledger, stream, NULL);
        MFCMA_TRY(search->local->ops->transfer(search->local, stream, error));
        return mfcma_stream_seal(stream, error);
    }
    double *column = mfcma_allocate(search->plan.setup.n, sizeof(double));
    if (!column)
        return MFCMA_NO_MEMORY(error, "a checkpoint's buffer");
    transfer_host_state(search, ledger, stream, column);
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

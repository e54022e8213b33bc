/* A search's points as the objective sees them: reading them, and going back to one. */
#include "search/state.h"

double mfcma_mapped(const mfcma_search *search, int64_t i, double x) {
    for (const mfcma_layer *const *layer = search->plan.layers; *layer; layer++)
        if ((*layer)->map) {
            const mfcma_start start = mfcma_start_of(&search->starts, i);
            x = (*layer)->map(&start, x);
        }
    return x;
}

static mfcma_status read_position(mfcma_search *search, mfcma_array vector, double *x,
                                  mfcma_error *error) {
    MFCMA_TRY(mfcma_read_column(search->local, vector, 0, x, error));
    for (int64_t i = 0; i < search->plan.setup.n; i++)
        x[i] = mfcma_mapped(search, i, x[i]);
    return MFCMA_OK;
}

mfcma_status mfcma_put_mean_at(mfcma_search *search, double *x, mfcma_error *error) {
    for (int k = mfcma_count_layers(&search->plan) - 1; k >= 0; k--)
        for (int64_t i = 0; i < search->plan.setup.n && search->plan.layers[k]->unmap; i++) {
            const mfcma_start start = mfcma_start_of(&search->starts, i);
            x[i] = search->plan.layers[k]->unmap(&start, x[i]);
        }
    return mfcma_write_column(search->local, MFCMA_MEAN, 0, x, error);
}

static mfcma_status add_archive_squares(mfcma_backend *local, const mfcma_sampling *sampling,
                                        double *values, mfcma_error *error) {
    if (local->ops->add_archive_squares)
        return local->ops->add_archive_squares(local, sampling, values, error);
    double *column = mfcma_allocate(local->shape.n, sizeof(double));
    mfcma_status status = column ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the deviations");
    for (int64_t k = 0; k < sampling->filled && status == MFCMA_OK; k++) {
        status = mfcma_read_column(local, MFCMA_ARCHIVE, k, column, error);
        for (int64_t i = 0; i < local->shape.n; i++)
            values[i] += mfcma_square(sampling->column_weights[k] * column[i]);
    }
    mfcma_free(column);
    return status;
}

/* σ·√(s²·D² + Σ c²·A²), before the layers' maps. */
static mfcma_status read_deviation(mfcma_search *search, double *deviation, mfcma_error *error) {
    const int64_t n = search->plan.setup.n;
    mfcma_sampling next = {0};
    MFCMA_TRY(search->plan.method->weigh_archive(search->method_state, &search->now, search->local,
                                                 &next, error));
    MFCMA_TRY(mfcma_read_column(search->local, MFCMA_DIAGONAL, 0, deviation, error));
    for (int64_t i = 0; i < n; i++)
        deviation[i] = mfcma_square(next.isotropic_scale * deviation[i]);
    const mfcma_status status = add_archive_squares(search->local, &next, deviation, error);
    for (int64_t i = 0; i < n; i++)
        deviation[i] = fmin(mfcma_ranking_sigma(search) * sqrt(deviation[i]), MFCMA_LARGEST_FINITE);
    return status;
}

mfcma_status mfcma_search_rows(mfcma_search *search, mfcma_array array, int64_t column,
                               mfcma_range rows, int precision, void *to, void *const *stream,
                               mfcma_error *error) {
    mfcma_backend *local = search->local;
    if (!local->ops->rows)
        return array == MFCMA_KEPT       ? mfcma_read_column(local, array, column, to, error)
               : array == MFCMA_DIAGONAL ? read_deviation(search, to, error)
                                         : read_position(search, array, to, error);
    MFCMA_TRY(local->ops->rows(local, array, column, rows, precision, to, stream, error));
    for (int64_t i = 0; i < mfcma_length(rows) && array == MFCMA_DIAGONAL; i++)
        mfcma_set_element(to, precision, i, search->now.sigma * mfcma_element(to, precision, i));
    return MFCMA_OK;
}

mfcma_status mfcma_write_kept(mfcma_search *search, int place, const double *x,
                              mfcma_error *error) {
    return mfcma_write_column(search->local, MFCMA_KEPT, place, x, error);
}

mfcma_status mfcma_keep_recommended(mfcma_search *search, double *scratch, mfcma_error *error) {
    MFCMA_TRY(read_position(search, mfcma_recommended(search), scratch, error));
    return mfcma_write_kept(search, 1, scratch, error);
}

/* `kept` is the whole point, unless the back end gives rows. Then it has no use for the starts. */
static mfcma_status take_step(mfcma_search *search, const double *kept, mfcma_stand_in *stand_in,
                              mfcma_error *error) {
    mfcma_backend *local = search->local;
    const mfcma_range row = {stand_in->variable, stand_in->variable + 1};
    mfcma_start start = mfcma_start_of(&search->starts, row.first);
    start.x = kept ? kept[row.first] : 0;
    if (local->ops->rows) {
        MFCMA_TRY(
            local->ops->rows(local, MFCMA_KEPT, stand_in->place, row, 64, &start.x, NULL, error));
        MFCMA_TRY(local->ops->rows(local, MFCMA_DIAGONAL, 0, row, 64, &start.sigma, NULL, error));
        start.sigma *= search->history.first.deviation;
    }
    const double step = stand_in->value * start.sigma,
                 largest = mfcma_largest_coordinate(search->plan.setup.precision);
    const double x =
        mfcma_clamp(start.x + (start.is_integer ? copysign(ceil(fabs(step)), step) : step),
                    fmax(start.lower, -largest), fmin(start.upper, largest));
    stand_in->value = start.is_integer ? mfcma_nearest_integer(x, start.lower, start.upper)
                      : search->plan.setup.precision == 32 ? (float)x
                                                           : x;
    stand_in->variable = start.sigma > 0 ? row.first : -1;
    return MFCMA_OK;
}

/* Gives NULL for a back end that holds no whole vectors. */
static mfcma_status read_kept(mfcma_search *search, int place, double **x, mfcma_error *error) {
    if (search->local->ops->rows)
        return MFCMA_OK;
    *x = mfcma_allocate(search->plan.setup.n, sizeof(double));
    return *x ? mfcma_read_column(search->local, MFCMA_KEPT, place, *x, error)
              : MFCMA_NO_MEMORY(error, "a kept point");
}

mfcma_status mfcma_take_steps(mfcma_search *search, mfcma_stand_in *stand_ins, int64_t count,
                              mfcma_error *error) {
    double *kept = NULL;
    mfcma_status status =
        stand_ins[0].variable >= 0 ? read_kept(search, stand_ins[0].place, &kept, error) : MFCMA_OK;
    for (int64_t k = 0; k < count && stand_ins[k].variable >= 0 && status == MFCMA_OK; k++)
        status = take_step(search, kept, &stand_ins[k], error);
    mfcma_free(kept);
    return status;
}

mfcma_status mfcma_distance_to(mfcma_search *search, int place, double *distance,
                               mfcma_error *error) {
    static const mfcma_array arrays[] = {MFCMA_DIAGONAL, MFCMA_MEAN, MFCMA_KEPT};
    const int64_t n = search->plan.setup.n,
                  window = search->local->ops->rows ? mfcma_min(n, 1 << 16) : n;
    double *x = mfcma_allocate(MFCMA_COUNT_OF(arrays) * window, sizeof(double));
    mfcma_status status = x ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the mean and a kept point");
    *distance = 0;
    for (int64_t first = 0; first < n && status == MFCMA_OK; first += window) {
        const mfcma_range rows = {first, mfcma_min(first + window, n)};
        for (int k = 0; k < MFCMA_COUNT_OF(arrays) && status == MFCMA_OK; k++)
            status = mfcma_search_rows(search, arrays[k], arrays[k] == MFCMA_KEPT ? place : 0, rows,
                                       64, x + k * window, NULL, error);
        for (int64_t i = 0; i < mfcma_length(rows); i++)
            *distance = x[i] > 0 ? fmax(*distance, fabs(x[window + i] - x[2 * window + i]) / x[i])
                                 : *distance;
    }
    mfcma_free(x);
    return status;
}

mfcma_status mfcma_go_back(mfcma_search *search, int place, double factor, bool is_retreat,
                           mfcma_error *error) {
    const mfcma_step_rule *rule = search->plan.step_rule;
    double *kept = NULL;
    mfcma_status status = read_kept(search, place, &kept, error);
    if (status == MFCMA_OK)
        status = kept ? mfcma_put_mean_at(search, kept, error)
                      : search->local->ops->go_back(search->local, place, error);
    mfcma_free(kept);
    MFCMA_TRY(status);
    mfcma_interrupt_steering(search, is_retreat);
    factor = rule->traits.keeps_sigma ? 1 : factor;
    search->now.sigma *= factor;
    search->is_drawn = false;
    mfcma_forget_records(search);
    return rule->go_back
               ? rule->go_back(search->step_state, search->local, factor, is_retreat, error)
               : MFCMA_OK;
}

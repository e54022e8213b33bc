/* Bounds: the search runs unbounded, and each coordinate is folded into its interval. */
#include "layers/layer.h"

static const char *const names[] = {
    [MFCMA_MAP_LOWER] = "lower", [MFCMA_MAP_UPPER] = "upper", [MFCMA_MAP_MARGIN] = "margin"};

typedef struct box {
    mfcma_pass crowding;
} box;

static bool is_needed(const mfcma_setup *setup) {
    return setup->bounded && !setup->backend_folds;
}

static void declare(const mfcma_setup *setup, mfcma_shape *shape) {
    shape->map.active = true;
    for (int k = 0; k < MFCMA_COUNT_OF(names); k++)
        shape->map.operand[k] = mfcma_declare_position(shape, names[k], false);
}

double mfcma_margin_of(const mfcma_start *start) {
    return mfcma_lesser((start->upper - start->lower) / 20, start->sigma);
}

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    const int *operand = workshop->backend->shape.map.operand;
    for (int k = 0; k < MFCMA_COUNT_OF(names); k++) {
        for (int64_t i = 0; i < workshop->setup->n; i++) {
            const mfcma_start start = mfcma_start_of(workshop->starts, i);
            workshop->scratch[i] = k == MFCMA_MAP_LOWER   ? start.lower
                                   : k == MFCMA_MAP_UPPER ? start.upper
                                                          : mfcma_margin_of(&start);
        }
        MFCMA_TRY(mfcma_write_column(workshop->backend, operand[k], 0, workshop->scratch, error));
    }
    const box made = {{.kind = mfcma_measure_crowding_pass,
                       .operand = {mfcma_deviation_vector(&workshop->backend->shape),
                                   operand[MFCMA_MAP_LOWER], operand[MFCMA_MAP_UPPER]}}};
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

static double map(const mfcma_start *start, double x) {
    return mfcma_into_box(x, start->lower, start->upper, mfcma_margin_of(start));
}

static double unmap(const mfcma_start *start, double x) {
    const double margin = mfcma_margin_of(start);
    if (x < start->lower + margin)
        return start->lower - margin + 2 * sqrt(margin) * sqrt(x - start->lower);
    if (x > start->upper - margin)
        return start->upper + margin - 2 * sqrt(margin) * sqrt(start->upper - x);
    return x;
}

/* The mean's paths and averages hold only within the fold that it is in. */
double mfcma_unfold_near(const mfcma_start *start, double x, double near) {
    const double low = start->lower - mfcma_margin_of(start),
                 high = start->upper + mfcma_margin_of(start);
    const double inner = unmap(start, x), period = 2 * (high - low);
    double image[2] = {inner, 2 * (near < low ? low : high) - inner};
    for (int k = 0; k < 2 && isfinite(period); k++)
        image[k] += period * nearbyint((near - image[k]) / period);
    return fabs(image[1] - near) < fabs(image[0] - near) ? image[1] : image[0];
}

static void measure(void *state, const mfcma_generation *now, mfcma_update *update) {
    box *self = state;
    self->crowding.with.measure_crowding.unit = mfcma_deviation_unit(now);
    mfcma_add_pass(&update->passes, &self->crowding);
}

/* Beyond a mean share of the box's width, a wider distribution only folds onto itself. */
static double limit_factor(const void *state, const mfcma_generation *now, double factor) {
    const box *self = state;
    const double most_crowding = now->step.misled_by_folds ? 0.1 : 0.4;
    const double crowding = self->crowding.total[0] / (double)now->setup->free_variables;
    return crowding > 0 ? fmin(factor, fmax(1, most_crowding / crowding)) : factor;
}

const mfcma_layer mfcma_box_layer = {.is_needed = is_needed,
                                     .declare = declare,
                                     .create = create,
                                     .map = map,
                                     .unmap = unmap,
                                     .measure = measure,
                                     .limit_factor = limit_factor};

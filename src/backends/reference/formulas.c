#include "backends/reference/formulas.h"

typedef struct operands {
    double *first, *second, *third, *fourth;
    const double *evolution_path;
    int64_t n;
} operands;

static double dot(const double *a, const double *b, int64_t n) {
    double sum = 0;
    for (int64_t i = 0; i < n; i++)
        sum += a[i] * (b ? b[i] : 1);
    return sum;
}

static double largest_magnitude(const double *values, int64_t n) {
    double largest = 0;
    for (int64_t i = 0; i < n; i++)
        largest = fmax(largest, fabs(values[i]));
    return largest;
}

static double least_of_free_variables(const double *values, const double *diagonal, int64_t n) {
    double least = INFINITY;
    for (int64_t i = 0; i < n; i++)
        if (diagonal[i] != 0)
            least = fmin(least, values[i]);
    return least;
}

static void move_mean(const mfcma_move_mean *a, operands o, double *total) {
    for (int64_t i = 0; i < o.n; i++)
        o.first[i] += a->step * o.second[i] + a->step * a->momentum * o.evolution_path[i];
}

static void blend(const mfcma_blend *a, operands o, double *total) {
    for (int64_t i = 0; i < o.n; i++)
        o.first[i] =
            a->keep == 0 ? o.second[i] : o.second[i] + a->keep * (o.first[i] - o.second[i]);
}

static void combine(const mfcma_combine *a, operands o, double *total) {
    for (int64_t i = 0; i < o.n; i++) {
        o.first[i] *= a->keep;
        o.first[i] += a->second * o.second[i];
        o.first[i] += a->third * o.third[i];
        o.first[i] += a->path * o.evolution_path[i];
    }
}

static void add_step(const mfcma_add_step *a, operands o, double *total) {
    for (int64_t i = 0; i < o.n; i++)
        o.first[i] = o.second[i] * a->gain + o.first[i] * a->keep;
}

static void extend_trail(const mfcma_extend_trail *a, operands o, double *total) {
    for (int64_t i = 0; i < o.n; i++) {
        o.first[i] *= a->keep;
        if (o.third[i] == 0)
            continue;
        o.first[i] += o.second[i] / o.third[i] * a->step;
        total[MFCMA_SQUARED_STEP] += pow(o.second[i] / o.third[i] * a->step, 2);
    }
    total[MFCMA_SQUARED_TRAIL] = dot(o.first, o.first, o.n);
}

static void measure_turn(const mfcma_measure_turn *a, operands o, double *total) {
    const double *mean = o.first, *shift = o.second, *diagonal = o.third, *average = o.fourth;
    for (int64_t i = 0; i < o.n; i++) {
        if (diagonal[i] == 0)
            continue;
        const double moved = a->step * shift[i] + a->step * a->momentum * o.evolution_path[i];
        const double way = (mean[i] - average[i] - moved) / a->step / diagonal[i];
        total[MFCMA_STEP_ALONG_WAY] += way * shift[i] / diagonal[i];
        total[MFCMA_SQUARED_WAY] += pow(way, 2);
    }
}

static void measure_spread(const mfcma_measure_spread *a, operands o, double *total) {
    const double *mean = o.first, *magnitude = o.second, *diagonal = o.third;
    for (int64_t i = 0; i < o.n; i++)
        if (a->unit * magnitude[i] - a->least_deviation > a->resolution * fabs(mean[i]))
            total[MFCMA_RESOLVED]++;
    total[MFCMA_MAX_MEAN] = largest_magnitude(mean, o.n);
    total[MFCMA_MAX_DEVIATION] = a->unit * largest_magnitude(magnitude, o.n);
    total[MFCMA_NEGATED_MIN_DEVIATION] =
        -a->unit * least_of_free_variables(magnitude, diagonal, o.n);
}

static void measure_crowding(const mfcma_measure_crowding *a, operands o, double *total) {
    const double *magnitude = o.first, *lower = o.second, *upper = o.third;
    for (int64_t i = 0; i < o.n; i++)
        if (lower[i] < upper[i])
            total[0] += fmin(1, a->unit * magnitude[i] / (upper[i] - lower[i]));
}

static void measure_unrounded(const mfcma_measure_unrounded *a, operands o, double *total) {
    const double *magnitude = o.first, *is_integer = o.second;
    for (int64_t i = 0; i < o.n; i++)
        if (is_integer[i] == 0 || magnitude[i] > a->hidden / a->unit)
            total[0] = fmax(total[0], a->unit * magnitude[i]);
}

static void measure_diagonal(const mfcma_measure_diagonal *a, operands o, double *total) {
    const double *g = o.first, *path = o.second;
    total[MFCMA_SUM_G] = dot(g, NULL, o.n);
    total[MFCMA_SUM_GG] = dot(g, g, o.n);
    total[MFCMA_SUM_PATH_G] = dot(path, g, o.n);
    total[MFCMA_SUM_PATH_PATH] = dot(path, path, o.n);
}

static void adapt_diagonal(const mfcma_adapt_diagonal *a, operands o, double *total) {
    double *path = o.second, *diagonal = o.third;
    for (int64_t i = 0; i < o.n; i++) {
        const double centred = o.first[i] - a->mean_g;
        const double rate = fabs(path[i]) <= sqrt(a->by_chance) ? a->rate : a->outlier_rate;
        path[i] = a->path_keep * path[i] + a->path_gain * centred;
        if (diagonal[i] == 0)
            continue;
        diagonal[i] *= exp(fmax(-0.5, fmin(rate * centred, 0.5)));
        diagonal[i] = fmax(1 / MFCMA_DIAGONAL_RANGE, fmin(diagonal[i], MFCMA_DIAGONAL_RANGE));
    }
}

static void measure_path(const mfcma_measure_path *a, operands o, double *total) {
    for (int64_t i = 0; i < o.n; i++)
        if (o.first[i] > 0)
            total[0] += pow(o.evolution_path[i] / o.first[i], 2);
}

static void stretch_axes(const mfcma_stretch_axes *a, operands o, double *total) {
    double *diagonal = o.first;
    for (int64_t i = 0; i < o.n; i++) {
        const double length = diagonal[i] > 0 ? pow(o.evolution_path[i] / diagonal[i], 2) : 0;
        if (length > a->by_chance && o.second[i] > a->floor)
            diagonal[i] =
                fmin(diagonal[i] * exp(fmin(1, length / a->by_chance - 1)), MFCMA_DIAGONAL_RANGE);
    }
}

#define RUN_PASS(name, sums, maxima, positions)                                                    \
    case mfcma_##name##_pass:                                                                      \
        name(&pass->with.name, o, pass->total);                                                    \
        break;

void mfcma_reference_pass(mfcma_pass *pass, double *const *vector, const double *evolution_path,
                          int64_t n) {
    const operands o = {vector[pass->operand[0]], vector[pass->operand[1]],
                        vector[pass->operand[2]], vector[pass->operand[3]],
                        evolution_path,           n};
    memset(pass->total, 0, sizeof pass->total);
    switch (pass->kind) { MFCMA_FOR_EACH_PASS(RUN_PASS) }
}

/* Reflects x into the interval that reaches `margin` past each bound, and then bends the ends. */
double mfcma_reference_fold(double x, double lower, double upper, double margin) {
    const double low = lower - margin, high = upper + margin;
    if (lower == upper)
        return lower;
    if (x < low)
        x = low + (low - x);
    if (x > high)
        x = high - fmod(x - high, 2 * (high - low));
    if (x < low)
        x = low + (low - x);
    if (x < lower + margin)
        return lower + pow((x - low) / 2 / sqrt(margin), 2);
    if (x > upper - margin)
        return upper - pow((high - x) / 2 / sqrt(margin), 2);
    return x;
}

double mfcma_reference_map(const mfcma_point_map *map, double *const *vector, int64_t i, double x,
                           int hop) {
    if (!map->active)
        return x;
    const double lower = vector[map->operand[MFCMA_MAP_LOWER]][i],
                 upper = vector[map->operand[MFCMA_MAP_UPPER]][i];
    const double folded =
        mfcma_reference_fold(x, lower, upper, vector[map->operand[MFCMA_MAP_MARGIN]][i]);
    if (!map->rounds || vector[map->operand[MFCMA_MAP_IS_INTEGER]][i] == 0)
        return folded;
    double whole = folded - remainder(folded, 1);
    whole += (whole < lower) - (whole > upper);
    return whole + (whole + hop >= lower && whole + hop <= upper ? hop : 0);
}

/* From a block's directions to its points; part of sample.c. */
#ifndef MFCMA_BACKENDS_CPU_PLACING_H
#define MFCMA_BACKENDS_CPU_PLACING_H

#include "backends/cpu/block.h"

/* x = map(base + step·offset) in double. */
static __attribute__((noinline)) void place_exactly(const block *b, mfcma_array base,
                                                    const double *offset, double step,
                                                    real *restrict x) {
    const mfcma_point_map *map = &b->cpu->base.shape.map;
    const int64_t first = b->first_row, rows = b->rows;
    const double *mean = (const double *)b->cpu->vector[base] + first, *operand[MFCMA_MAP_OPERANDS];
    if (!map->active) {
        for (int64_t i = 0; i < rows; i++)
            x[i] = (real)(mean[i] + step * offset[i]);
        return;
    }
    UNROLLED_FOR (int k = 0; k < MFCMA_MAP_IS_INTEGER; k++)
        operand[k] = (const double *)b->cpu->vector[map->operand[k]] + first;
    for (int64_t i = 0; i < rows; i++)
        x[i] =
            (real)mfcma_map_coordinate(mfcma_load_map_row(operand, i), mean[i] + step * offset[i]);
}

static void place_extra(const block *b, const mfcma_extra_point *extra, real *x) {
    _Alignas(64) double widened[MFCMA_TILE_ROWS];
    const void *vector = b->cpu->vector[extra->vector];
    const int precision = mfcma_precision_of(&b->cpu->base.shape, extra->vector);
    for (int64_t i = 0; i < b->rows; i++)
        widened[i] = mfcma_element(vector, precision, b->first_row + i);
    place_exactly(b, extra->base, widened, extra->step, x);
}

static void place_mapped_direction(const block *b, int64_t direction, double step, real *x) {
    _Alignas(64) double y[MFCMA_TILE_ROWS];
    for (int64_t row = 0; row < b->rows; row += PANEL_ROWS) {
        const real *panel = direction_at(b, row, direction);
        for (int64_t i = 0; i < PANEL_ROWS; i++)
            y[row + i] = panel[i];
    }
    place_exactly(b, MFCMA_MEAN, y, step, x);
}

/* a·b + c, fused wherever the instruction set can: left to the compiler, two copies of a loop may
 * differ. */
INLINE reals multiply_add(real a, reals b, reals c) {
#if defined(__FMA__) && MFCMA_BITS == 32
    return INTRINSIC(fmadd_ps)(a - (reals){0}, b, c);
#elif defined(__FMA__)
    return INTRINSIC(fmadd_pd)(a - (reals){0}, b, c);
#else
    return a * b + c;
#endif
}

INLINE longs point_at(const block *b, int64_t i, real step, reals y) {
    const reals mean = ((const reals *)b->mean)[i];
    if (MFCMA_BITS == 64)
        return (longs)multiply_add(step, y, mean);
    return (longs)(mean + multiply_add(step, y, ((const reals *)b->mean_rest)[i]));
}

INLINE void place_from_panels(const block *b, int64_t direction, real step, reals *out,
                              bool streaming) {
    /* Vector stores may alias the block, so what the loop needs of it is read first. */
    const reals *y = (const reals *)direction_at(b, 0, direction);
    const int64_t columns =
        b->cpu->directions ? b->cpu->base.shape.most_directions : MFCMA_GROUP_DIRECTIONS;
    const int64_t vectors = mfcma_divide_up(b->rows, LANES);
    for (int64_t i = 0; i < vectors; i += PANEL_VECTORS, y += columns * PANEL_VECTORS) {
        UNROLLED_FOR (int64_t v = 0; v < PANEL_VECTORS; v++)
            store_vector(out + i + v, point_at(b, i + v, step, y[v]), streaming);
    }
}

INLINE void place_shallow(const block *b, int64_t direction, real step, reals *out, bool streaming,
                          mfcma_draws draws) {
    const int64_t depth = b->cpu->base.sampling.filled, strips = mfcma_divide_up(b->rows, 32);
    const real *weights = weights_at(b, direction);
    const real first = depth > 0 ? weights[0] : 0, second = depth > 1 ? weights[1] : 0;
    /* A column that isn't there has the weight 0, on any finite numbers. */
    const reals *scales = (const reals *)b->scales,
                *first_column = depth > 0 ? (const reals *)b->columns[0] : scales,
                *second_column = depth > 1 ? (const reals *)b->columns[1] : scales;
    const void *source = b->draws[direction - b->group.first];
    for (int64_t strip = 0; strip < strips; strip++) {
        UNROLLED_FOR (int64_t v = 0; v < VECTORS_PER_STRIP; v++) {
            const int64_t i = strip * VECTORS_PER_STRIP + v;
            reals y = scales[i] * draws_at(draws, source, 32 * strip, v);
            y = multiply_add(second, second_column[i], multiply_add(first, first_column[i], y));
            store_vector(out + i, point_at(b, i, step, y), streaming);
        }
    }
}

INLINE void place_in_any_way(const block *b, int64_t direction, real step, reals *out,
                             bool streaming) {
    if (!b->is_shallow)
        place_from_panels(b, direction, step, out, streaming);
    else if (b->cpu->base.shape.draws == MFCMA_COARSE_DRAWS)
        place_shallow(b, direction, step, out, streaming, MFCMA_COARSE_DRAWS);
    else if (b->cpu->base.shape.draws == MFCMA_SIGN_DRAWS)
        place_shallow(b, direction, step, out, streaming, MFCMA_SIGN_DRAWS);
    else
        place_shallow(b, direction, step, out, streaming, MFCMA_NORMAL_DRAWS);
}

/* The best point must round as it did when it was first made, which multiply_add sees to. It writes
 * whole multiples of MFCMA_ROW_UNIT, at most. */
static void place_direction(const block *b, int64_t direction, real step, reals *out,
                            bool streaming) {
    if (streaming)
        place_in_any_way(b, direction, step, out, true);
    else
        place_in_any_way(b, direction, step, out, false);
}

/* Only whole cache lines bypass the cache. */
static void copy_out(real *to, const real *from, int64_t rows, bool streaming) {
    enum { LINE = 64 / sizeof(real) };
    const int64_t head =
        streaming ? mfcma_min(rows, (int64_t)(-(uintptr_t)to % 64 / sizeof(real))) : rows;
    const int64_t tail = head + (rows - head) / LINE * LINE;
    memcpy(to, from, (size_t)head * sizeof(real));
    for (int64_t i = head; i < tail; i += LANES) {
        longs values;
        memcpy(&values, from + i, sizeof values);
        store_vector(to + i, values, true);
    }
    memcpy(to + tail, from + tail, (size_t)(rows - tail) * sizeof(real));
}

/* The points have no padding, so one whose tile isn't made of whole vectors goes by a buffer. */
static void place_plain_direction(const block *b, int64_t direction, real step, real *x) {
    _Alignas(64) real buffer[MFCMA_TILE_ROWS];
    const bool streaming = b->cpu->exceeds_cache;
    if ((uintptr_t)x % VECTOR_BYTES == 0 && b->rows % MFCMA_ROW_UNIT == 0) {
        place_direction(b, direction, step, (reals *)x, streaming);
    } else {
        place_direction(b, direction, step, (reals *)buffer, false);
        copy_out(x, buffer, b->rows, streaming);
    }
}

static void round_and_hop(const block *b, int64_t point, real *whole) {
    const mfcma_backend *base = &b->cpu->base;
    const int *operand = base->shape.map.operand;
    const double *lower = b->cpu->vector[operand[MFCMA_MAP_LOWER]],
                 *upper = b->cpu->vector[operand[MFCMA_MAP_UPPER]],
                 *is_integer = b->cpu->vector[operand[MFCMA_MAP_IS_INTEGER]];
    const int64_t hop = mfcma_hop_at(base->sampling.hops, point), end = b->first_row + b->rows;
    const double hopping = mfcma_integer_of_hop(hop);
    for (int64_t i = b->first_row; i < end; i++) {
        const real nearest = (real)mfcma_nearest_integer(whole[i], lower[i], upper[i]);
        whole[i] = is_integer[i] != 0 ? nearest : whole[i];
    }
    for (int64_t i = b->first_row; i < end && hop >= 0; i++)
        if (is_integer[i] == hopping)
            whole[i] = (real)mfcma_nearest_integer((double)whole[i] + mfcma_hop_length(hop),
                                                   lower[i], upper[i]);
}

static void place_point(const block *b, int64_t point, real *whole) {
    const mfcma_sampling *sampling = &b->cpu->base.sampling;
    const int64_t extra = point - mfcma_candidates(sampling->layout);
    const int64_t direction = mfcma_direction_of(sampling->layout, point);
    const double step = mfcma_step_of(sampling, point);
    real *x = whole + b->first_row;
    if (extra >= 0)
        place_extra(b, &sampling->extra[extra], x);
    else if (b->cpu->base.shape.map.active)
        place_mapped_direction(b, direction, step, x);
    else
        place_plain_direction(b, direction, (real)step, x);
    if (b->cpu->base.shape.map.rounds)
        round_and_hop(b, point, whole);
}

static void place_points(const block *b, int64_t first, int64_t end) {
    const mfcma_cpu *cpu = b->cpu;
    const mfcma_range points = cpu->base.points;
    for (int64_t point = mfcma_max(first, points.first); point < mfcma_min(end, points.end);
         point++)
        place_point(b, point, (real *)cpu->points + (point - points.first) * cpu->base.shape.n);
}

#endif

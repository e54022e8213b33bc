/* From the fill to the points, for one instruction set and the precision MFCMA_BITS. */
#include "backends/cpu/packed.h"
#include "backends/cpu/panel_gemm.h"

enum {
    DEPTH = 16384 / (PANEL_VECTORS *
                     VECTOR_BYTES), /* this much of a panel stays in the first-level cache */
    SHALLOW = 2, /* up to this many columns, a point is made in one loop with no GEMM */
    SHALLOW_GROUP = 4
};

/* One task: some directions on one tile of rows, a group of them at a time. */
typedef struct block {
    mfcma_cpu *cpu;
    mfcma_cpu_scratch *scratch;
    int64_t index, first_row, rows;
    mfcma_range directions, group;
    bool is_shallow;
    double clock;
    const void *draws[SHALLOW_GROUP]; /* the group's Z, as it was drawn */
    _Alignas(64) uint32_t words[SHALLOW_GROUP][TILE_WORDS];
    /* The mean as a sum of two reals: x is then rounded once, without arithmetic in double. */
    _Alignas(64) real mean[MFCMA_TILE_ROWS], mean_rest[MFCMA_TILE_ROWS], scales[MFCMA_TILE_ROWS];
    _Alignas(64) real columns[SHALLOW][MFCMA_TILE_ROWS];
} block;

INLINE real *direction_at(const block *b, int64_t row, int64_t direction) {
    return b->cpu->directions ? kept_direction_at(b->cpu, b->first_row + row, direction)
                              : in_panels(b->scratch->directions, MFCMA_GROUP_DIRECTIONS, row,
                                          direction - b->group.first);
}

INLINE float *normals_at(const block *b, int64_t direction) {
    return b->scratch->normals + (direction - b->group.first) * b->cpu->tile_rows;
}

INLINE real *weights_at(const block *b, int64_t direction) {
    return (real *)b->scratch->weights + (direction - b->directions.first) * MFCMA_WEIGHT_STRIDE;
}

INLINE void end_stage(block *b, mfcma_stage stage) {
    if (b->cpu->base.timed) {
        const double now = mfcma_now();
        b->scratch->stage_seconds[stage] += now - b->clock;
        b->clock = now;
    }
}

static void begin_task(block *b, mfcma_cpu *cpu, int share) {
    b->cpu = cpu;
    b->scratch = &cpu->scratch[share];
    b->scratch->weights_of_block = -1;
    b->is_shallow =
        !cpu->directions && !cpu->base.shape.map.active && cpu->base.sampling.filled <= SHALLOW;
    b->clock = cpu->base.timed ? mfcma_now() : 0;
}

static void load_tile(block *b, int64_t tile) {
    const mfcma_cpu *cpu = b->cpu;
    b->first_row = tile * cpu->tile_rows;
    b->rows = mfcma_rows_in_tile(cpu, tile);
    const double *mean = (const double *)cpu->vector[MFCMA_MEAN] + b->first_row;
    const int64_t rows = cpu->tile_rows;
    load_scales(cpu, b->first_row, b->scales);
    for (int64_t i = 0; i < rows; i++)
        b->mean[i] = (real)mean[i];
    for (int64_t i = 0; i < rows && MFCMA_BITS == 32; i++)
        b->mean_rest[i] = (real)(mean[i] - b->mean[i]);
    for (int64_t k = 0; b->is_shallow && k < cpu->base.sampling.filled; k++)
        for (int64_t row = 0; row < rows; row += PANEL_ROWS)
            memcpy(b->columns[k] + row, archive_at(cpu, b->first_row + row, k),
                   PANEL_ROWS * sizeof(real));
}

/* The points' stores fill the memory's queues, so a load that waited for them would wait long. */
static void prefetch_tile(const mfcma_cpu *cpu, int64_t first_row) {
    for (int64_t row = first_row; row < first_row + cpu->tile_rows; row += 64 / sizeof(double))
        __builtin_prefetch((const double *)cpu->vector[MFCMA_MEAN] + row, 0, 2);
    for (int64_t row = first_row; row < first_row + cpu->tile_rows; row += PANEL_ROWS) {
        __builtin_prefetch((const real *)cpu->vector[MFCMA_DIAGONAL] + row, 0, 2);
        __builtin_prefetch(archive_at(cpu, row, 0), 0, 2);
    }
}

static void draw_isotropic_term(block *b) {
    const mfcma_cpu *cpu = b->cpu;
    const mfcma_draws draws = cpu->base.shape.draws;
    for (int64_t j = b->group.first; j < b->group.end; j++) {
        const int64_t place = b->is_shallow ? j - b->group.first : 0;
        if (draws == MFCMA_NORMAL_DRAWS) {
            draw_normals(cpu, j, b->first_row, b->rows, normals_at(b, j));
            b->draws[place] = normals_at(b, j);
            continue;
        }
        b->draws[place] = draw_words(cpu, b->scratch, j, b->first_row, b->words[place]);
        if (!b->is_shallow && draws == MFCMA_COARSE_DRAWS)
            unpack(MFCMA_COARSE_DRAWS, b->draws[0], cpu->tile_rows, normals_at(b, j));
        else if (!b->is_shallow)
            unpack(MFCMA_SIGN_DRAWS, b->draws[0], cpu->tile_rows, normals_at(b, j));
    }
}

static void keep_normals(const block *b) {
    const floats *from = (const floats *)b->scratch->normals;
    floats *to = (floats *)kept_normals_at(b->cpu, b->first_row, b->group.first);
    const bool streaming = b->cpu->exceeds_cache;
    for (int64_t i = 0, end = mfcma_length(b->group) * b->cpu->tile_rows / FLOAT_LANES; i < end;
         i++)
        store_vector(to + i, (longs)from[i], streaming);
}

/* Rows [first, first + count) of c∘W. Each thread draws its own: that is cheaper than waiting. */
static void draw_weights(const block *b, int64_t first, int64_t count) {
    const mfcma_backend *base = &b->cpu->base;
    if (b->scratch->weights_of_block == b->index || count == 0)
        return;
    _Alignas(64) float unkept[MFCMA_WEIGHT_CHUNK];
    const bool keeps = b->cpu->normals && b->first_row == 0; /* so only one thread writes it */
    const double *restrict column_weights = base->sampling.column_weights + first;
    for (int64_t j = b->directions.first; j < b->directions.end; j++) {
        real *restrict weights = weights_at(b, j);
        float *normals = keeps ? mfcma_kept_weights_at(b->cpu, first, j) : unkept;
        MFCMA_FOR_THIS_ISA(mfcma_fill_normals)
        (base->shape.seed, stream_position(b->cpu, j, first),
         mfcma_round_up(count, MFCMA_NORMALS_ALIGNMENT), normals);
        for (int64_t k = 0; k < count; k++)
            weights[k] = (real)column_weights[k] * normals[k];
    }
    b->scratch->weights_of_block = count == base->sampling.filled ? b->index : -1;
}

/* Adds archive columns [first, first + count) to Y, which column 0 starts as s·D∘Z. */
static void multiply_chunk(const block *b, int64_t first, int64_t count) {
    for (int64_t row = 0; row < b->rows; row += PANEL_ROWS)
        for (int64_t k = 0; k == 0 || k < count; k += DEPTH) {
            const panel_product product = {
                .archive = archive_at(b->cpu, b->first_row + row, first + k),
                .weights = weights_at(b, b->group.first) + k,
                .scales = b->scales + row,
                .normals = first + k == 0 ? b->scratch->normals + row : NULL,
                .y = direction_at(b, row, b->group.first),
                .depth = mfcma_min(DEPTH, count - k),
                .normal_stride = b->cpu->tile_rows};
            multiply_panel(product, b->rows - row, mfcma_length(b->group));
        }
}

INLINE void draw_group(block *b, bool multiply_only) {
    const int64_t filled = b->cpu->base.sampling.filled;
    if (!multiply_only)
        draw_isotropic_term(b);
    for (int64_t k = 0; k == 0 || k < filled; k += MFCMA_WEIGHT_CHUNK) {
        const int64_t count = mfcma_min(MFCMA_WEIGHT_CHUNK, filled - k);
        if (!multiply_only)
            draw_weights(b, k, count);
        end_stage(b, MFCMA_STAGE_FILL);
        if (b->is_shallow)
            return;
        multiply_chunk(b, k, count);
        end_stage(b, MFCMA_STAGE_GEMM);
    }
}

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
            reals y = scales[i] * draws_at(draws, source, strip, v);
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

INLINE void run_block(block *b, bool multiply_only) {
    const mfcma_cpu *cpu = b->cpu;
    const mfcma_layout layout = cpu->base.sampling.layout;
    const int64_t size = cpu->directions ? MFCMA_BLOCK_DIRECTIONS
                         : b->is_shallow ? SHALLOW_GROUP
                                         : MFCMA_GROUP_DIRECTIONS;
    for (int64_t first = b->directions.first; first < b->directions.end; first += size) {
        b->group = (mfcma_range){first, mfcma_min(first + size, b->directions.end)};
        draw_group(b, multiply_only);
        if (multiply_only)
            continue;
        if (cpu->normals)
            keep_normals(b);
        place_points(b, mfcma_first_point_of(layout, first),
                     mfcma_first_point_of(layout, b->group.end));
        end_stage(b, MFCMA_STAGE_PLACE);
    }
    if (b->index == cpu->blocks - 1 && !multiply_only)
        place_points(b, mfcma_candidates(layout), mfcma_points(layout));
    end_stage(b, MFCMA_STAGE_PLACE);
}

INLINE void run_blocks(mfcma_cpu *cpu, int64_t first, int64_t end, int share, bool multiply_only) {
    const unsigned control = begin_kernel();
    block b;
    begin_task(&b, cpu, share);
    for (int64_t item = first; item < end; item++) {
        b.index = item % cpu->blocks;
        b.directions.first = cpu->base.directions.first + b.index * cpu->block_directions;
        b.directions.end =
            mfcma_min(b.directions.first + cpu->block_directions, cpu->base.directions.end);
        load_tile(&b, item / cpu->blocks);
        if (b.is_shallow && item / cpu->blocks + 1 < cpu->tiles)
            prefetch_tile(cpu, b.first_row + cpu->tile_rows);
        run_block(&b, multiply_only);
    }
    end_kernel(control);
}

void KERNEL(sample)(void *context, int64_t first, int64_t end, int share) {
    run_blocks(context, first, end, share, false);
}

void KERNEL(multiply)(void *context, int64_t first, int64_t end, int share) {
    run_blocks(context, first, end, share, true);
}

void KERNEL(keep_best)(void *context, int64_t first, int64_t end, int share) {
    const unsigned control = begin_kernel();
    mfcma_cpu *cpu = context;
    const int64_t point = cpu->argument.point;
    block b;
    begin_task(&b, cpu, share);
    b.index = 0;
    b.directions = b.group =
        mfcma_needed_directions(cpu->base.sampling.layout, (mfcma_range){point, point + 1});
    for (int64_t tile = first; tile < end; tile++) {
        load_tile(&b, tile);
        if (!cpu->directions && mfcma_length(b.group) > 0)
            draw_group(&b, false);
        place_point(&b, point, cpu->best);
    }
    end_kernel(control);
}

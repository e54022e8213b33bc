/* The passes over the population, for one instruction set and the precision MFCMA_BITS. */
#include "backends/cpu/panel_gemm.h"

#define fill_normals MFCMA_FOR_THIS_ISA(mfcma_fill_normals)

/* This much of a panel stays in the first-level cache. */
enum { DEPTH = 16384 / (PANEL_VECTORS * VECTOR_BYTES) };

/* One task: some directions on one tile of rows. */
typedef struct block {
    mfcma_cpu *cpu;
    mfcma_cpu_scratch *scratch;
    int64_t index, first_row, rows, first_direction, directions;
    double clock;
    /* The mean as a sum of two reals: x is then rounded once, without arithmetic in double. */
    _Alignas(64) real mean[MFCMA_TILE_ROWS], mean_rest[MFCMA_TILE_ROWS], scales[MFCMA_TILE_ROWS];
} block;

INLINE real *in_panels(void *panels, int64_t columns, int64_t row, int64_t column) {
    return (real *)panels + row * columns + column * PANEL_ROWS;
}

INLINE real *direction_at(const mfcma_cpu *cpu, int64_t row, int64_t direction) {
    return in_panels(cpu->directions, cpu->base.shape.most_directions, row,
                     direction - cpu->base.directions.first);
}

INLINE float *normals_at(const mfcma_cpu *cpu, int64_t first_row, int64_t direction) {
    return cpu->normals + first_row * cpu->base.shape.most_directions +
           (direction - cpu->base.directions.first) * cpu->tile_rows;
}

INLINE void end_stage(block *b, mfcma_stage stage) {
    if (b->cpu->base.timed) {
        const double now = mfcma_now();
        b->scratch->stage_seconds[stage] += now - b->clock;
        b->clock = now;
    }
}

static void load_tile(block *b, int64_t tile) {
    const mfcma_cpu *cpu = b->cpu;
    b->first_row = tile * cpu->tile_rows;
    b->rows = mfcma_rows_in_tile(cpu, tile);
    const double *mean = cpu->vector[MFCMA_MEAN] + b->first_row,
                 *diagonal = cpu->vector[MFCMA_DIAGONAL] + b->first_row;
    const double isotropic_scale = cpu->base.sampling.isotropic_scale;
    const int64_t rows = cpu->tile_rows;
    for (int64_t i = 0; i < rows; i++) {
        b->mean[i] = (real)mean[i];
        b->scales[i] = (real)(isotropic_scale * diagonal[i]);
    }
    for (int64_t i = 0; i < rows && MFCMA_BITS == 32; i++)
        b->mean_rest[i] = (real)(mean[i] - b->mean[i]);
}

static void load_block(block *b, int64_t item) {
    const mfcma_cpu *cpu = b->cpu;
    b->index = item % cpu->blocks;
    b->first_direction = cpu->base.directions.first + b->index * cpu->block_directions;
    b->directions = mfcma_min(cpu->block_directions, cpu->base.directions.end - b->first_direction);
    load_tile(b, item / cpu->blocks);
}

INLINE uint64_t stream_position(const block *b, int64_t j, int64_t skipped) {
    const mfcma_backend *base = &b->cpu->base;
    return mfcma_stream_position(&base->shape, base->sampling.stream_offset,
                                 b->first_direction + j) +
           (uint64_t)skipped;
}

static void draw_isotropic_normals(const block *b) {
    const mfcma_shape *shape = &b->cpu->base.shape;
    for (int64_t j = 0; j < b->directions; j++)
        fill_normals(shape->seed, stream_position(b, j, mfcma_weight_rows(shape) + b->first_row),
                     mfcma_round_up(b->rows, MFCMA_NORMALS_ALIGNMENT),
                     normals_at(b->cpu, b->first_row, b->first_direction + j));
}

/* Rows [first, first + count) of c∘W. Each thread draws its own: that is cheaper than waiting. */
static void draw_weights(const block *b, int64_t first, int64_t count) {
    const mfcma_backend *base = &b->cpu->base;
    if (b->scratch->weights_of_block == b->index || count == 0)
        return;
    _Alignas(64) float normals[MFCMA_WEIGHT_CHUNK];
    const double *restrict column_weights = base->sampling.column_weights + first;
    for (int64_t j = 0; j < b->directions; j++) {
        real *restrict weights = (real *)b->scratch->weights + j * MFCMA_WEIGHT_STRIDE;
        fill_normals(base->shape.seed, stream_position(b, j, first),
                     mfcma_round_up(count, MFCMA_NORMALS_ALIGNMENT), normals);
        for (int64_t k = 0; k < count; k++)
            weights[k] = (real)column_weights[k] * normals[k];
    }
    b->scratch->weights_of_block = count == base->sampling.filled ? b->index : -1;
}

/* Adds archive columns [first, first + count) to Y, which column 0 starts as s·D∘Z. */
static void multiply_chunk(const block *b, int64_t first, int64_t count) {
    const mfcma_cpu *cpu = b->cpu;
    for (int64_t row = 0; row < b->rows; row += PANEL_ROWS)
        for (int64_t k = 0; k == 0 || k < count; k += DEPTH) {
            const panel_product product = {
                .archive =
                    in_panels(cpu->archive, cpu->base.shape.columns, b->first_row + row, first + k),
                .weights = (const real *)b->scratch->weights + k,
                .scales = b->scales + row,
                .normals =
                    first + k == 0 ? normals_at(cpu, b->first_row, b->first_direction) + row : NULL,
                .y = direction_at(cpu, b->first_row + row, b->first_direction),
                .depth = mfcma_min(DEPTH, count - k),
                .normal_stride = cpu->tile_rows};
            multiply_panel(product, b->rows - row, b->directions);
        }
}

/* x = map(base + step·offset) in double. */
static __attribute__((noinline)) void place_exactly(const block *b, mfcma_array base,
                                                    const double *offset, double step,
                                                    real *restrict x) {
    const mfcma_point_map *map = &b->cpu->base.shape.map;
    const int64_t first = b->first_row, rows = b->rows;
    const double *mean = b->cpu->vector[base] + first, *operand[MFCMA_MAP_OPERANDS];
    if (!map->active) {
        for (int64_t i = 0; i < rows; i++)
            x[first + i] = (real)(mean[i] + step * offset[i]);
        return;
    }
    UNROLLED_FOR (int k = 0; k < MFCMA_MAP_OPERANDS; k++)
        operand[k] = b->cpu->vector[map->operand[k]] + first;
    for (int64_t i = 0; i < rows; i++)
        x[first + i] =
            (real)mfcma_map_coordinate(mfcma_load_map_row(operand, i), mean[i] + step * offset[i]);
}

static void place_mapped_direction(const block *b, int64_t direction, double step, real *x) {
    _Alignas(64) double y[MFCMA_TILE_ROWS];
    for (int64_t row = 0; row < b->rows; row += PANEL_ROWS) {
        const real *panel = direction_at(b->cpu, b->first_row + row, direction);
        for (int64_t i = 0; i < PANEL_ROWS; i++)
            y[row + i] = panel[i];
    }
    place_exactly(b, MFCMA_MEAN, y, step, x);
}

/* Never inlined: the best point must come from the very instructions that made it first. */
static __attribute__((noinline)) void place_direction(const block *b, int64_t direction, real step,
                                                      real *x) {
    const bool streaming = b->cpu->exceeds_cache;
    const reals *mean = (const reals *)b->mean;
    const reals *y = (const reals *)direction_at(b->cpu, b->first_row, direction);
    const int64_t vectors = mfcma_divide_up(b->rows, LANES),
                  panel_stride = b->cpu->base.shape.most_directions * PANEL_VECTORS;
    reals *out = (reals *)(x + b->first_row);
    for (int64_t first = 0; first < vectors; first += PANEL_VECTORS, y += panel_stride) {
        UNROLLED_FOR (int64_t v = 0; v < PANEL_VECTORS; v++) {
            const int64_t i = first + v;
            if (i < vectors)
                store_vector(out + i,
                             (longs)(mean[i] + (MFCMA_BITS == 32
                                                    ? ((const reals *)b->mean_rest)[i] + step * y[v]
                                                    : step * y[v])),
                             streaming);
        }
    }
}

static void place_point(const block *b, int64_t point, real *x) {
    const mfcma_sampling *sampling = &b->cpu->base.sampling;
    const int64_t extra = point - mfcma_candidates(sampling->layout);
    const int64_t direction = mfcma_direction_of(sampling->layout, point);
    const double step =
        mfcma_is_mirror_image(sampling->layout, point) ? -sampling->sigma : sampling->sigma;
    if (extra >= 0)
        place_exactly(b, sampling->extra[extra].base,
                      b->cpu->vector[sampling->extra[extra].vector] + b->first_row,
                      sampling->extra[extra].step, x);
    else if (b->cpu->base.shape.map.active)
        place_mapped_direction(b, direction, step, x);
    else
        place_direction(b, direction, (real)step, x);
}

/* The last block has the extra points too. */
static void place_block(const block *b) {
    const mfcma_cpu *cpu = b->cpu;
    const mfcma_layout layout = cpu->base.sampling.layout;
    const mfcma_range points = cpu->base.points;
    const int64_t first = mfcma_max(points.first, mfcma_first_point_of(layout, b->first_direction));
    const int64_t end = b->index == cpu->blocks - 1
                            ? points.end
                            : mfcma_first_point_of(layout, b->first_direction + b->directions);
    for (int64_t point = first; point < end; point++)
        place_point(b, point, (real *)cpu->points + (point - points.first) * cpu->point_stride);
}

INLINE void run_blocks(mfcma_cpu *cpu, int64_t first, int64_t end, int share, bool multiply_only) {
    const unsigned control = begin_kernel();
    const int64_t filled = cpu->base.sampling.filled;
    block b;
    b.cpu = cpu;
    b.scratch = &cpu->scratch[share];
    b.scratch->weights_of_block = -1;
    b.clock = cpu->base.timed ? mfcma_now() : 0;
    for (int64_t item = first; item < end; item++) {
        load_block(&b, item);
        if (!multiply_only)
            draw_isotropic_normals(&b);
        for (int64_t k = 0; k == 0 || k < filled; k += MFCMA_WEIGHT_CHUNK) {
            const int64_t count = mfcma_min(MFCMA_WEIGHT_CHUNK, filled - k);
            if (!multiply_only)
                draw_weights(&b, k, count);
            end_stage(&b, MFCMA_STAGE_FILL);
            multiply_chunk(&b, k, count);
            end_stage(&b, MFCMA_STAGE_GEMM);
        }
        if (!multiply_only)
            place_block(&b);
        end_stage(&b, MFCMA_STAGE_PLACE);
    }
    end_kernel(control);
}

static void sample(void *context, int64_t first, int64_t end, int share) {
    run_blocks(context, first, end, share, false);
}

static void multiply(void *context, int64_t first, int64_t end, int share) {
    run_blocks(context, first, end, share, true);
}

static void keep_best(void *context, int64_t first, int64_t end, int share) {
    const unsigned control = begin_kernel();
    block b;
    b.cpu = context;
    for (int64_t tile = first; tile < end; tile++) {
        load_tile(&b, tile);
        place_point(&b, b.cpu->argument.point, b.cpu->best);
    }
    end_kernel(control);
}

INLINE void widen_panel(const reals *panel, double *out) {
    for (int64_t i = 0; i < PANEL_ROWS; i++)
        out[i] = ((const real *)panel)[i];
}

INLINE void sum_panel(const mfcma_cpu *cpu, int64_t row, mfcma_range owned, bool has_second) {
    const double *u = cpu->argument.weights->of[MFCMA_MEAN_SHIFT],
                 *v = cpu->argument.weights->of[MFCMA_SECOND_SUM];
    const reals *y = (const reals *)direction_at(cpu, row, owned.first);
    reals shift[PANEL_VECTORS] = {{0}}, magnitude[PANEL_VECTORS] = {{0}},
          second[PANEL_VECTORS] = {{0}};
    for (int64_t j = owned.first; j < owned.end; j++, y += PANEL_VECTORS) {
        UNROLLED_FOR (int64_t i = 0; i < PANEL_VECTORS; i++) {
            __builtin_prefetch((const char *)(y + i) + 2048, 0, 2);
            shift[i] += (real)u[j] * y[i];
            magnitude[i] += (reals)((reals_bits)y[i] & MAGNITUDE_MASK);
            if (has_second)
                second[i] += (real)v[j] * y[i];
        }
    }
    widen_panel(shift, cpu->vector[MFCMA_MEAN_SHIFT] + row);
    if (cpu->vector[MFCMA_MAGNITUDE])
        widen_panel(magnitude, cpu->vector[MFCMA_MAGNITUDE] + row);
    if (has_second)
        widen_panel(second, cpu->vector[MFCMA_SECOND_SUM] + row);
}

/* (Z∘Z)·v, in float like Z itself. */
static void sum_squared_normals(const mfcma_cpu *cpu, int64_t first_row, mfcma_range owned) {
    const int64_t vectors = cpu->tile_rows / FLOAT_LANES;
    floats sums[MFCMA_TILE_ROWS / FLOAT_LANES] = {{0}};
    for (int64_t j = owned.first; j < owned.end; j++) {
        const floats *z = (const floats *)normals_at(cpu, first_row, j);
        const float weight = (float)cpu->argument.weights->of[MFCMA_SQUARE_SUM][j];
        for (int64_t i = 0; i < vectors; i++) {
            __builtin_prefetch((const char *)(z + i) + 2048, 0, 2);
            sums[i] += weight * z[i] * z[i];
        }
    }
    double *g = cpu->vector[MFCMA_SQUARE_SUM] + first_row;
    const int64_t rows = mfcma_rows_in_tile(cpu, first_row / cpu->tile_rows);
    for (int64_t i = 0; i < rows; i++)
        g[i] = ((const float *)sums)[i];
}

static void accumulate(void *context, int64_t first, int64_t end, int share) {
    const unsigned control = begin_kernel();
    const mfcma_cpu *cpu = context;
    const mfcma_range owned = mfcma_owned_directions(cpu->base.sampling.layout, cpu->base.points);
    for (int64_t tile = first; tile < end; tile++) {
        const int64_t first_row = tile * cpu->tile_rows,
                      end_row = first_row + mfcma_rows_in_tile(cpu, tile);
        for (int64_t row = first_row; row < end_row; row += PANEL_ROWS)
            if (cpu->argument.weights->of[MFCMA_SECOND_SUM])
                sum_panel(cpu, row, owned, true);
            else
                sum_panel(cpu, row, owned, false);
        if (cpu->argument.weights->of[MFCMA_SQUARE_SUM])
            sum_squared_normals(cpu, first_row, owned);
    }
    end_kernel(control);
}

static void copy_columns(void *context, int64_t first, int64_t end, int share) {
    const mfcma_cpu *cpu = context;
    const mfcma_column_copy copy = cpu->argument.copy;
    const int64_t n = cpu->base.shape.n, end_row = mfcma_min(n, end * cpu->tile_rows);
    for (int64_t row = first * cpu->tile_rows; row < end_row; row += PANEL_ROWS)
        for (int64_t j = 0; j < copy.count; j++) {
            real *restrict panel =
                in_panels(copy.panels, copy.panel_columns, row, copy.first_column + j);
            const int64_t rows = mfcma_min(PANEL_ROWS, n - row), packed = j * n + row;
            if (copy.from)
                for (int64_t i = 0; i < rows; i++)
                    panel[i] = (real)copy.from[packed + i];
            else
                for (int64_t i = 0; i < rows; i++)
                    copy.to[packed + i] = panel[i];
        }
}

const mfcma_cpu_kernels MFCMA_FOR_THIS_ISA(MFCMA_JOIN(mfcma_cpu_kernels, MFCMA_BITS)) = {
    .panel_rows = PANEL_ROWS,
    .sample = sample,
    .multiply = multiply,
    .keep_best = keep_best,
    .accumulate = accumulate,
    .copy_columns = copy_columns,
};

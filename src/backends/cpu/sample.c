/* From the fill to the points, for one instruction set and the precision MFCMA_BITS. */
#include "backends/cpu/placing.h"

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

/* To time the GEMM alone, whatever the scratch holds stands in for Z. */
static void draw_isotropic_term(block *b, bool multiply_only) {
    const mfcma_cpu *cpu = b->cpu;
    for (int64_t j = b->group.first; j < b->group.end; j++) {
        void *room = room_for_draws(b, j);
        const void **draws = &b->draws[j - b->group.first];
        *draws = room;
        if (multiply_only)
            continue;
        if (cpu->base.shape.draws == MFCMA_NORMAL_DRAWS)
            draw_normals(cpu, j, b->first_row, b->rows, room);
        else
            *draws = draw_words(cpu, b->scratch, j, b->first_row, room);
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
            const panel_product product = {.archive =
                                               archive_at(b->cpu, b->first_row + row, first + k),
                                           .weights = weights_at(b, b->group.first) + k,
                                           .scales = b->scales,
                                           .z = first + k == 0 ? b->draws : NULL,
                                           .draws = b->cpu->base.shape.draws,
                                           .y = direction_at(b, row, b->group.first),
                                           .depth = mfcma_min(DEPTH, count - k),
                                           .panel = row / PANEL_ROWS};
            multiply_panel(product, b->rows - row, mfcma_length(b->group));
        }
}

INLINE void draw_group(block *b, bool multiply_only) {
    const int64_t filled = b->cpu->base.sampling.filled;
    draw_isotropic_term(b, multiply_only);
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

void KERNEL(keep)(void *context, int64_t first, int64_t end, int share) {
    const unsigned control = begin_kernel();
    mfcma_cpu *cpu = context;
    const int64_t point = cpu->argument.keep.point;
    block b;
    begin_task(&b, cpu, share);
    b.index = 0;
    b.directions = b.group =
        mfcma_needed_directions(cpu->base.sampling.layout, (mfcma_range){point, point + 1});
    for (int64_t tile = first; tile < end; tile++) {
        load_tile(&b, tile);
        if (!cpu->directions && mfcma_length(b.group) > 0)
            draw_group(&b, false);
        place_point(&b, point, cpu->argument.keep.to);
    }
    end_kernel(control);
}

/* The tuned CPU back end: storage, and handing the kernels to the threads. */
#include "backends/cpu/cpu.h"

#include <string.h>

#include "support/error.h"

/* Beyond this the points are evicted before they are read, so they bypass the cache. */
static const double cache_bytes = 12e6;

mfcma_fill_function *mfcma_fill_for(mfcma_simd simd) {
    static mfcma_fill_function *const fills[] = MFCMA_PER_ISA(mfcma_fill_normals);
    return fills[simd];
}

static size_t element_size(const mfcma_shape *shape) {
    return (size_t)shape->precision / 8;
}

/* The tiles depend on n alone, since the sums do on them. */
static mfcma_cpu plan_storage(const mfcma_shape *shape) {
    static const mfcma_cpu_kernels *const single[] = MFCMA_PER_ISA(mfcma_cpu_kernels_32);
    static const mfcma_cpu_kernels *const twice[] = MFCMA_PER_ISA(mfcma_cpu_kernels_64);
    mfcma_cpu cpu = {.base = {.ops = &mfcma_cpu_backend, .shape = *shape}};
    cpu.kernels = (shape->precision == 32 ? single : twice)[shape->simd];
    const int64_t even_tiles = mfcma_round_up(mfcma_divide_up(shape->n, MFCMA_TILE_ROWS), 2);
    const int64_t rows =
        shape->n <= MFCMA_TILE_ROWS / 2 ? shape->n : mfcma_divide_up(shape->n, even_tiles);
    cpu.tile_rows = mfcma_round_up(rows, MFCMA_ROW_UNIT);
    cpu.tiles = mfcma_divide_up(shape->n, cpu.tile_rows);
    const int64_t blocks_for_threads = mfcma_divide_up(mfcma_pool_threads(shape->pool), cpu.tiles);
    const int64_t directions = mfcma_max(1, shape->directions); /* none is refused later */
    const int64_t blocks =
        mfcma_round_up(mfcma_divide_up(directions, MFCMA_BLOCK_DIRECTIONS), blocks_for_threads);
    cpu.block_directions = mfcma_divide_up(directions, blocks);
    cpu.blocks = mfcma_divide_up(directions, cpu.block_directions);
    cpu.point_stride = mfcma_round_up(shape->n, 64 / (int64_t)element_size(shape));
    cpu.exceeds_cache =
        (double)shape->n * (double)mfcma_sampled_points(shape) * (double)element_size(shape) >
        cache_bytes;
    return cpu;
}

static mfcma_footprint footprint(const mfcma_shape *shape) {
    const mfcma_cpu cpu = plan_storage(shape);
    const double size = (double)element_size(shape), rows = (double)(cpu.tiles * cpu.tile_rows);
    const double row_bytes = size * (double)(shape->columns + shape->directions + 1) +
                             4.0 * (double)shape->directions + 8.0 * mfcma_vectors_in_use(shape);
    const double points = (double)(mfcma_sampled_points(shape) + MFCMA_MAX_EXTRAS);
    return (mfcma_footprint){.host = rows * row_bytes + size * points * (double)cpu.point_stride};
}

static void destroy(mfcma_backend *backend) {
    mfcma_arena_free(&((mfcma_cpu *)backend)->arena);
}

static mfcma_status create(const mfcma_shape *shape, mfcma_backend **backend, mfcma_error *error) {
    mfcma_cpu cpu = plan_storage(shape);
    mfcma_arena *arena = &cpu.arena;
    const int64_t rows = cpu.tiles * cpu.tile_rows;
    const size_t size = element_size(shape);
    for (int array = 0; array < mfcma_vectors_in_use(shape); array++)
        cpu.vector[array] = mfcma_arena_take(arena, rows, sizeof(double));
    cpu.archive = mfcma_arena_take(arena, rows * shape->columns, size);
    cpu.directions = mfcma_arena_take(arena, rows * shape->directions, size);
    cpu.normals = mfcma_arena_take(arena, rows * shape->directions, sizeof(float));
    cpu.points = mfcma_arena_take(
        arena, cpu.point_stride * (mfcma_sampled_points(shape) + MFCMA_MAX_EXTRAS), size);
    cpu.best = mfcma_arena_take(arena, rows, size);
    cpu.surveys = mfcma_arena_take(arena, cpu.tiles, sizeof *cpu.surveys);
    cpu.scratch = mfcma_arena_take(arena, mfcma_pool_threads(shape->pool), sizeof *cpu.scratch);
    for (int share = 0; cpu.scratch && share < mfcma_pool_threads(shape->pool); share++)
        cpu.scratch[share].weights =
            mfcma_arena_take(arena, cpu.block_directions * MFCMA_WEIGHT_STRIDE, size);
    mfcma_cpu *self = mfcma_arena_take(arena, 1, sizeof *self);
    if (!self) {
        mfcma_arena_free(arena);
        return MFCMA_NO_MEMORY(error, "the archive and the population");
    }
    *self = cpu;
    *backend = &self->base;
    return MFCMA_OK;
}

static void run_on_tiles(mfcma_cpu *cpu, mfcma_task *task, double nanoseconds_per_row) {
    mfcma_pool_run(cpu->base.shape.pool, task, cpu, cpu->tiles,
                   nanoseconds_per_row * (double)cpu->base.shape.n);
}

/* Shares the wall time out as the threads spent theirs. */
static void collect_stage_times(mfcma_cpu *cpu, double wall_seconds) {
    double seconds[MFCMA_STAGE_COUNT] = {0}, total = 0;
    for (int share = 0; share < mfcma_pool_threads(cpu->base.shape.pool); share++)
        for (int stage = 0; stage < MFCMA_STAGE_COUNT; stage++) {
            seconds[stage] += cpu->scratch[share].stage_seconds[stage];
            total += cpu->scratch[share].stage_seconds[stage];
            cpu->scratch[share].stage_seconds[stage] = 0;
        }
    for (int stage = 0; stage < MFCMA_STAGE_COUNT && total > 0; stage++)
        cpu->base.stage_seconds[stage] += wall_seconds * seconds[stage] / total;
}

static mfcma_status sample(mfcma_backend *backend, const mfcma_sampling *sampling,
                           mfcma_error *error) {
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    const mfcma_shape *shape = &backend->shape;
    const double n = (double)shape->n, k = (double)sampling->filled,
                 start = backend->timed ? mfcma_now() : 0;
    backend->sampling = *sampling;
    mfcma_pool_run(shape->pool, cpu->kernels->sample, cpu, cpu->tiles * cpu->blocks,
                   (double)shape->directions * (n + k + 0.03 * n * k));
    if (backend->timed)
        collect_stage_times(cpu, mfcma_now() - start);
    return MFCMA_OK;
}

static mfcma_status view(mfcma_backend *backend, bool on_device, mfcma_batch *batch,
                         mfcma_error *error) {
    batch->x = ((mfcma_cpu *)backend)->points;
    batch->count = mfcma_sampled_points(&backend->shape) + backend->sampling.extras;
    batch->stride = ((mfcma_cpu *)backend)->point_stride;
    return MFCMA_OK;
}

static mfcma_status keep_best(mfcma_backend *backend, int64_t point, mfcma_error *error) {
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    cpu->argument.point = point;
    run_on_tiles(cpu, cpu->kernels->keep_best, 2);
    return MFCMA_OK;
}

static mfcma_status sum(mfcma_backend *backend, const double *u, const double *v,
                        mfcma_error *error) {
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    cpu->argument.weights.u = u;
    cpu->argument.weights.v = v;
    run_on_tiles(cpu, cpu->kernels->sum, 3 + 0.3 * (double)backend->shape.directions);
    return MFCMA_OK;
}

static mfcma_status advance(mfcma_backend *backend, const mfcma_advance *step, mfcma_survey *survey,
                            const double **mean_shift, mfcma_error *error) {
    static mfcma_task *const tasks[] = MFCMA_PER_ISA(mfcma_cpu_advance);
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    cpu->argument.advance = step;
    run_on_tiles(cpu, tasks[backend->shape.simd], 6);
    *survey = mfcma_empty_survey();
    for (int64_t tile = 0; tile < cpu->tiles; tile++)
        mfcma_survey_add(survey, &cpu->surveys[tile]);
    *mean_shift = cpu->vector[MFCMA_MEAN_SHIFT];
    return MFCMA_OK;
}

static mfcma_status adapt_diagonal(mfcma_backend *backend, const mfcma_diagonal_update *update,
                                   mfcma_error *error) {
    static mfcma_task *const tasks[] = MFCMA_PER_ISA(mfcma_cpu_adapt_diagonal);
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    cpu->argument.diagonal = update;
    run_on_tiles(cpu, tasks[backend->shape.simd], 6);
    return MFCMA_OK;
}

static mfcma_status store(mfcma_backend *backend, const int64_t *directions, int64_t count,
                          int64_t first_column, mfcma_error *error) {
    const mfcma_cpu *cpu = (mfcma_cpu *)backend;
    const mfcma_shape *shape = &backend->shape;
    const int64_t bytes = cpu->kernels->panel_rows * (int64_t)element_size(shape);
    for (int64_t panel = 0; panel * cpu->kernels->panel_rows < shape->n; panel++)
        for (int64_t j = 0; j < count; j++)
            memcpy((char *)cpu->archive + (panel * shape->columns + first_column + j) * bytes,
                   (const char *)cpu->directions +
                       (panel * shape->directions + directions[j]) * bytes,
                   (size_t)bytes);
    return MFCMA_OK;
}

static mfcma_status scale_archive(mfcma_backend *backend, double factor, mfcma_error *error) {
    const mfcma_cpu *cpu = (mfcma_cpu *)backend;
    const int precision = backend->shape.precision;
    for (int64_t i = 0; i < cpu->tiles * cpu->tile_rows * backend->shape.columns; i++)
        mfcma_set_element(cpu->archive, precision, i,
                          factor * mfcma_element(cpu->archive, precision, i));
    return MFCMA_OK;
}

static void copy_vector(void *context, int64_t first, int64_t end, int share) {
    const mfcma_column_copy *copy = context;
    memcpy(copy->to + first, copy->from + first, (size_t)(end - first) * sizeof(double));
}

static void copy_array(mfcma_cpu *cpu, mfcma_array array, mfcma_column_copy copy) {
    const mfcma_shape *shape = &cpu->base.shape;
    if (array < MFCMA_VECTOR_COUNT) {
        copy.to = copy.to ? copy.to : cpu->vector[array];
        copy.from = copy.from ? copy.from : cpu->vector[array];
        mfcma_pool_run(shape->pool, copy_vector, &copy, shape->n, (double)shape->n);
        return;
    }
    /* A single column in panels is a plain vector. */
    copy.panels = array == MFCMA_BEST      ? cpu->best
                  : array == MFCMA_ARCHIVE ? cpu->archive
                                           : cpu->directions;
    copy.panel_columns = array == MFCMA_BEST      ? 1
                         : array == MFCMA_ARCHIVE ? shape->columns
                                                  : shape->directions;
    cpu->argument.copy = copy;
    run_on_tiles(cpu, cpu->kernels->copy_columns, 2 * (double)copy.count);
}

static mfcma_status read_columns(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                                 int64_t count, double *values, mfcma_error *error) {
    copy_array((mfcma_cpu *)backend, array,
               (mfcma_column_copy){.first_column = first_column, .count = count, .to = values});
    return MFCMA_OK;
}

static mfcma_status write_columns(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                                  int64_t count, const double *values, mfcma_error *error) {
    copy_array((mfcma_cpu *)backend, array,
               (mfcma_column_copy){.first_column = first_column, .count = count, .from = values});
    return MFCMA_OK;
}

const mfcma_backend_ops mfcma_cpu_backend = {
    .name = "cpu",
    .footprint = footprint,
    .create = create,
    .destroy = destroy,
    .sample = sample,
    .view = view,
    .keep_best = keep_best,
    .sum = sum,
    .advance = advance,
    .adapt_diagonal = adapt_diagonal,
    .store = store,
    .scale_archive = scale_archive,
    .read = read_columns,
    .write = write_columns,
};

/* The tuned CPU back end: storage, and handing the kernels to the threads. */
#include "backends/cpu/cpu.h"

#include <string.h>

#include "support/error.h"

/* Beyond this the points are evicted before they are read, so they bypass the cache. */
static const double cache_bytes = 12e6;

/* Reading Z back is quicker than drawing it again, but not worth more memory than this. */
static const double most_kept_normal_bytes = 2e9;

static size_t element_size(const mfcma_shape *shape) {
    return (size_t)shape->precision / 8;
}

static const mfcma_cpu_kernels *kernels_for(int precision, mfcma_simd simd) {
    static const mfcma_cpu_kernels *const single[] = MFCMA_PER_ISA(mfcma_cpu_kernels_32);
    static const mfcma_cpu_kernels *const twice[] = MFCMA_PER_ISA(mfcma_cpu_kernels_64);
    return (precision == 32 ? single : twice)[simd];
}

/* The tiles depend on n alone, since the sums do on them. */
static mfcma_cpu plan_storage(const mfcma_shape *shape) {
    mfcma_cpu cpu = {.base = {.ops = &mfcma_cpu_backend, .shape = *shape}};
    cpu.kernels = kernels_for(shape->precision, shape->hardware.simd);
    const int64_t even_tiles = mfcma_round_up(mfcma_divide_up(shape->n, MFCMA_TILE_ROWS), 2);
    const int64_t rows =
        shape->n <= MFCMA_TILE_ROWS / 2 ? shape->n : mfcma_divide_up(shape->n, even_tiles);
    cpu.tile_rows = mfcma_round_up(rows, MFCMA_ROW_UNIT);
    cpu.tiles = mfcma_divide_up(shape->n, cpu.tile_rows);
    cpu.exceeds_cache =
        (double)shape->n * (double)shape->most_points * (double)element_size(shape) > cache_bytes;
    return cpu;
}

static int64_t kept_normal_columns(const mfcma_shape *shape) {
    const bool is_kept =
        !shape->keeps_directions && shape->draws == MFCMA_NORMAL_DRAWS &&
        shape->most_points >= shape->share_points &&
        4 * (double)shape->n * (double)shape->most_directions <= most_kept_normal_bytes;
    return is_kept ? shape->most_directions : 0;
}

static mfcma_footprint footprint(const mfcma_shape *shape) {
    const mfcma_cpu cpu = plan_storage(shape);
    const int64_t columns = shape->first_columns + MFCMA_KEPT_POINTS + shape->most_points +
                            (shape->keeps_directions ? shape->most_directions : 0);
    const double row_bytes = (double)element_size(shape) * (double)columns +
                             4.0 * (double)kept_normal_columns(shape) +
                             mfcma_all_vectors_bytes(shape);
    const double weight_bytes =
        4.0 * (double)mfcma_weight_rows(shape) * (double)kept_normal_columns(shape);
    return (mfcma_footprint){.host = weight_bytes +
                                     (double)cpu.tiles *
                                         ((double)cpu.tile_rows * row_bytes + sizeof *cpu.totals)};
}

static void destroy(mfcma_backend *backend) {
    mfcma_free(((mfcma_cpu *)backend)->archive);
    mfcma_arena_free(&((mfcma_cpu *)backend)->arena);
}

static mfcma_status reserve(mfcma_backend *backend, int64_t columns, mfcma_error *error) {
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    if (columns <= backend->reserved)
        return MFCMA_OK;
    const int64_t grown = mfcma_grown_columns(backend, columns),
                  panels = cpu->tiles * cpu->tile_rows / cpu->kernels->panel_rows;
    const int64_t bytes = cpu->kernels->panel_rows * (int64_t)element_size(&backend->shape);
    char *archive = mfcma_allocate(panels * grown, (size_t)bytes);
    if (!archive)
        return MFCMA_NO_MEMORY(error, "the archive's next columns");
    for (int64_t panel = 0; panel < panels && cpu->archive; panel++)
        memcpy(archive + panel * grown * bytes,
               (char *)cpu->archive + panel * backend->reserved * bytes,
               (size_t)(backend->reserved * bytes));
    mfcma_free(cpu->archive);
    cpu->archive = archive;
    backend->reserved = grown;
    return MFCMA_OK;
}

static void take_scratch(mfcma_cpu *cpu) {
    const mfcma_shape *shape = &cpu->base.shape;
    const int threads = mfcma_pool_threads(shape->hardware.pool);
    const int64_t block = mfcma_min(shape->most_directions, MFCMA_BLOCK_DIRECTIONS);
    const int64_t group = shape->keeps_directions ? block : MFCMA_GROUP_DIRECTIONS;
    cpu->scratch = mfcma_arena_take(&cpu->arena, threads, sizeof *cpu->scratch);
    for (int share = 0; cpu->scratch && share < threads; share++) {
        mfcma_cpu_scratch *scratch = &cpu->scratch[share];
        scratch->weights =
            mfcma_arena_take(&cpu->arena, block * MFCMA_WEIGHT_STRIDE, element_size(shape));
        scratch->normals = mfcma_arena_take(&cpu->arena, group * cpu->tile_rows, sizeof(float));
        if (shape->draws != MFCMA_NORMAL_DRAWS && cpu->tile_rows == MFCMA_TILE_ROWS &&
            cpu->tiles >= MFCMA_WAITING_WORDS / 16 &&
            shape->share_points <= MFCMA_MOST_WAITING_DIRECTIONS)
            scratch->waiting =
                mfcma_arena_take(&cpu->arena, shape->share_points, sizeof *scratch->waiting);
        if (!shape->keeps_directions)
            scratch->directions =
                mfcma_arena_take(&cpu->arena, group * cpu->tile_rows, element_size(shape));
    }
}

static mfcma_status create(const mfcma_shape *shape, mfcma_backend **backend, mfcma_error *error) {
    mfcma_cpu cpu = plan_storage(shape);
    mfcma_arena *arena = &cpu.arena;
    const int64_t rows = cpu.tiles * cpu.tile_rows;
    const size_t size = element_size(shape);
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT; vector++)
        if (mfcma_holds(shape, vector))
            cpu.vector[vector] =
                mfcma_arena_take(arena, rows, (size_t)mfcma_vector_bytes(shape, vector));
    if (shape->keeps_directions)
        cpu.directions = mfcma_arena_take(arena, rows * shape->most_directions, size);
    for (int sum = 0; sum < MFCMA_COUNT_OF(cpu.archive_weights) && !shape->keeps_directions; sum++)
        cpu.archive_weights[sum] = mfcma_arena_take(arena, shape->columns, sizeof(double));
    if (kept_normal_columns(shape) > 0) {
        cpu.normals = mfcma_arena_take(arena, rows * kept_normal_columns(shape), sizeof(float));
        cpu.weight_normals = mfcma_arena_take(
            arena, mfcma_weight_rows(shape) * kept_normal_columns(shape), sizeof(float));
    }
    cpu.points = mfcma_arena_take(arena, shape->n * shape->most_points, size);
    for (int place = 0; place < MFCMA_KEPT_POINTS; place++)
        cpu.kept[place] = mfcma_arena_take(arena, rows, size);
    cpu.totals = mfcma_arena_take(arena, cpu.tiles, sizeof *cpu.totals);
    take_scratch(&cpu);
    mfcma_cpu *self = mfcma_arena_take(arena, 1, sizeof *self);
    if (!self || reserve(&cpu.base, shape->first_columns, NULL) != MFCMA_OK) {
        mfcma_arena_free(arena);
        return MFCMA_NO_MEMORY(error, "the archive and the population");
    }
    *self = cpu;
    *backend = &self->base;
    return MFCMA_OK;
}

static void run_on_tiles(mfcma_cpu *cpu, mfcma_task *task, double nanoseconds_per_row) {
    mfcma_pool_run(cpu->base.shape.hardware.pool, task, cpu, cpu->tiles,
                   nanoseconds_per_row * (double)cpu->base.shape.n);
}

/* Shares the wall time out as the threads spent theirs. */
static void collect_stage_times(mfcma_cpu *cpu, double wall_seconds) {
    double seconds[MFCMA_STAGE_COUNT] = {0}, total = 0;
    for (int share = 0; share < mfcma_pool_threads(cpu->base.shape.hardware.pool); share++)
        for (int stage = 0; stage < MFCMA_STAGE_COUNT; stage++) {
            seconds[stage] += cpu->scratch[share].stage_seconds[stage];
            total += cpu->scratch[share].stage_seconds[stage];
            cpu->scratch[share].stage_seconds[stage] = 0;
        }
    for (int stage = 0; stage < MFCMA_STAGE_COUNT && total > 0; stage++)
        cpu->base.stage_seconds[stage] += wall_seconds * seconds[stage] / total;
}

/* Enough blocks for every thread. Extra points alone still make one. */
static void cut_into_blocks(mfcma_cpu *cpu) {
    const int64_t directions = mfcma_max(1, mfcma_length(cpu->base.directions));
    const int64_t for_threads =
        mfcma_divide_up(mfcma_pool_threads(cpu->base.shape.hardware.pool), cpu->tiles);
    /* A W that comes in chunks is drawn again for every group. */
    const bool one_group = !cpu->directions && cpu->base.sampling.filled > MFCMA_WEIGHT_CHUNK;
    const int64_t most = one_group ? MFCMA_GROUP_DIRECTIONS : MFCMA_BLOCK_DIRECTIONS;
    const int64_t blocks = mfcma_round_up(mfcma_divide_up(directions, most), for_threads);
    cpu->block_directions = mfcma_divide_up(directions, blocks);
    cpu->blocks = mfcma_divide_up(directions, cpu->block_directions);
}

static mfcma_status sample(mfcma_backend *backend, const mfcma_sampling *sampling,
                           mfcma_range points, mfcma_error *error) {
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    const mfcma_shape *shape = &backend->shape;
    const double n = (double)shape->n, k = (double)sampling->filled,
                 start = backend->timed ? mfcma_now() : 0;
    mfcma_note_sample(backend, sampling, points);
    cpu->first_direction = mfcma_needed_directions(sampling->layout, sampling->share).first;
    cut_into_blocks(cpu);
    mfcma_pool_run(shape->hardware.pool, cpu->kernels->sample, cpu, cpu->tiles * cpu->blocks,
                   (double)mfcma_max(1, mfcma_length(backend->directions)) *
                       (n + k + 0.03 * n * k));
    if (backend->timed)
        collect_stage_times(cpu, mfcma_now() - start);
    return MFCMA_OK;
}

static mfcma_status view(mfcma_backend *backend, mfcma_range points,
                         const mfcma_stand_in *stand_ins, bool on_device, mfcma_batch *batch,
                         mfcma_error *error) {
    const mfcma_cpu *cpu = (mfcma_cpu *)backend;
    const size_t bytes = (size_t)backend->shape.n * element_size(&backend->shape);
    char *x = (char *)cpu->points + (size_t)(points.first - backend->points.first) * bytes;
    batch->x = x;
    for (int64_t k = 0; stand_ins && k < mfcma_length(points); k++, x += bytes) {
        if (stand_ins[k].place < 0)
            continue;
        memcpy(x, cpu->kept[stand_ins[k].place], bytes);
        if (stand_ins[k].variable >= 0)
            mfcma_set_element(x, backend->shape.precision, stand_ins[k].variable,
                              stand_ins[k].value);
    }
    return MFCMA_OK;
}

static mfcma_status keep(mfcma_backend *backend, int64_t point, int place, mfcma_error *error) {
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    if (point < 0)
        return MFCMA_OK;
    cpu->argument.keep.point = point;
    cpu->argument.keep.to = cpu->kept[place];
    const bool timed = backend->timed; /* its time is the update's */
    backend->timed = false;
    run_on_tiles(cpu, cpu->kernels->keep, 3);
    backend->timed = timed;
    return MFCMA_OK;
}

/* c∘W·u, over the owned directions. */
static void weigh_archive(const mfcma_cpu *cpu, mfcma_range owned, const double *u, double *sums) {
    const mfcma_backend *backend = &cpu->base;
    const mfcma_sampling *sampling = &backend->sampling;
    mfcma_fill_function *fill = mfcma_fill_for(backend->shape.hardware.simd);
    _Alignas(64) float drawn[MFCMA_WEIGHT_CHUNK];
    memset(sums, 0, (size_t)sampling->filled * sizeof *sums);
    for (int64_t first = 0; first < sampling->filled; first += MFCMA_WEIGHT_CHUNK)
        for (int64_t j = owned.first; j < owned.end; j++) {
            const int64_t count = mfcma_min(MFCMA_WEIGHT_CHUNK, sampling->filled - first);
            const double weight = u[j];
            const float *normals = cpu->normals ? mfcma_kept_weights_at(cpu, first, j) : drawn;
            if (!cpu->normals)
                fill(backend->shape.seed,
                     mfcma_stream_position(&backend->shape, sampling->stream_offset, j) +
                         (uint64_t)first,
                     mfcma_round_up(count, MFCMA_NORMALS_ALIGNMENT), drawn);
            for (int64_t k = 0; k < count; k++)
                sums[first + k] += weight * normals[k];
        }
    for (int64_t k = 0; k < sampling->filled; k++)
        sums[k] *= sampling->column_weights[k];
}

static mfcma_status accumulate(mfcma_backend *backend, const mfcma_sum_weights *weights,
                               mfcma_error *error) {
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    const mfcma_range owned =
        mfcma_owned_directions(backend->sampling.layout, backend->sampling.share);
    for (int sum = 0; sum < MFCMA_COUNT_OF(cpu->archive_weights); sum++)
        if (weights->of[sum] && cpu->archive_weights[sum])
            weigh_archive(cpu, owned, weights->of[sum], cpu->archive_weights[sum]);
    cpu->argument.weights = weights;
    run_on_tiles(cpu, cpu->kernels->accumulate, 3 + 0.3 * (double)mfcma_length(owned));
    return MFCMA_OK;
}

static mfcma_status run_passes(mfcma_backend *backend, const mfcma_pass_list *passes,
                               mfcma_error *error) {
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    cpu->argument.passes = passes;
    run_on_tiles(cpu, cpu->kernels->run_passes, 6);
    for (int i = 0; i < passes->count; i++) {
        mfcma_pass *pass = passes->pass[i];
        const int sums = mfcma_sums_of(pass->kind), totals = mfcma_totals_of(pass->kind);
        memcpy(pass->total, cpu->totals[0][i], sizeof pass->total);
        for (int64_t tile = 1; tile < cpu->tiles && totals > 0; tile++)
            for (int k = 0; k < totals; k++)
                pass->total[k] =
                    mfcma_combine_totals(k < sums, pass->total[k], cpu->totals[tile][i][k]);
    }
    return MFCMA_OK;
}

static mfcma_status cumulate(mfcma_backend *backend, const mfcma_cumulation *cumulation,
                             mfcma_range next_directions, mfcma_error *error) {
    mfcma_cpu *cpu = (mfcma_cpu *)backend;
    cpu->argument.cumulation = cumulation;
    run_on_tiles(cpu, cpu->kernels->cumulate, 2);
    return MFCMA_OK;
}

static mfcma_status store(mfcma_backend *backend, const int64_t *directions, int64_t count,
                          int64_t first_column, mfcma_error *error) {
    const mfcma_cpu *cpu = (mfcma_cpu *)backend;
    const mfcma_shape *shape = &backend->shape;
    const int64_t bytes = cpu->kernels->panel_rows * (int64_t)element_size(shape);
    for (int64_t panel = 0; panel * cpu->kernels->panel_rows < shape->n; panel++)
        for (int64_t j = 0; j < count; j++)
            memcpy((char *)cpu->archive + (panel * backend->reserved + first_column + j) * bytes,
                   (const char *)cpu->directions + (panel * shape->most_directions + directions[j] -
                                                    backend->directions.first) *
                                                       bytes,
                   (size_t)bytes);
    return MFCMA_OK;
}

static mfcma_status scale_archive(mfcma_backend *backend, double factor, mfcma_error *error) {
    const mfcma_cpu *cpu = (mfcma_cpu *)backend;
    const int precision = backend->shape.precision;
    for (int64_t i = 0; i < cpu->tiles * cpu->tile_rows * backend->reserved; i++)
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
    if (array < MFCMA_VECTOR_COUNT && mfcma_precision_of(shape, array) == 64) {
        copy.to = copy.to ? copy.to : cpu->vector[array];
        copy.from = copy.from ? copy.from : cpu->vector[array];
        mfcma_pool_run(shape->hardware.pool, copy_vector, &copy, shape->n, (double)shape->n);
        return;
    }
    /* A single column in panels is a plain vector. */
    copy.panels = array < MFCMA_VECTOR_COUNT ? cpu->vector[array]
                  : array == MFCMA_KEPT      ? cpu->kept[copy.first_column]
                  : array == MFCMA_ARCHIVE   ? cpu->archive
                                             : cpu->directions;
    copy.panel_columns = array <= MFCMA_KEPT      ? 1
                         : array == MFCMA_ARCHIVE ? cpu->base.reserved
                                                  : shape->most_directions;
    copy.first_column = array == MFCMA_KEPT ? 0 : copy.first_column;
    if (array == MFCMA_DIRECTIONS)
        copy.first_column -= cpu->base.directions.first;
    cpu->argument.copy = copy;
    run_on_tiles(cpu, cpu->kernels->copy_columns, 2 * (double)copy.count);
}

/* Each kept point is an array of its own. */
static mfcma_status copy_columns(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                                 int64_t count, const double *from, double *to) {
    const int64_t at_once = array == MFCMA_KEPT ? 1 : count, n = backend->shape.n;
    for (int64_t j = 0; j < count; j += at_once)
        copy_array((mfcma_cpu *)backend, array,
                   (mfcma_column_copy){NULL, 0, first_column + j, at_once,
                                       from ? from + j * n : NULL, to ? to + j * n : NULL});
    return MFCMA_OK;
}

static mfcma_status read_columns(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                                 int64_t count, double *values, mfcma_error *error) {
    return copy_columns(backend, array, first_column, count, NULL, values);
}

static mfcma_status write_columns(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                                  int64_t count, const double *values, mfcma_error *error) {
    return copy_columns(backend, array, first_column, count, values, NULL);
}

static mfcma_status walk(const mfcma_hardware *hardware, const mfcma_walk *w, mfcma_error *error) {
    const int64_t tiles =
        mfcma_divide_up(w->rows.end, MFCMA_WALK_ROWS) - w->rows.first / MFCMA_WALK_ROWS;
    mfcma_pool_run(hardware->pool, kernels_for(w->precision, hardware->simd)->walk, (void *)w,
                   tiles, (0.4 + 0.1 * w->count) * (double)mfcma_length(w->rows));
    return MFCMA_OK;
}

static const mfcma_walker walker = {walk};

const mfcma_backend_ops mfcma_cpu_backend = {
    .name = "cpu",
    .walker = &walker,
    .footprint = footprint,
    .create = create,
    .destroy = destroy,
    .sample = sample,
    .view = view,
    .keep = keep,
    .accumulate = accumulate,
    .reserve = reserve,
    .run = run_passes,
    .cumulate = cumulate,
    .store = store,
    .scale_archive = scale_archive,
    .read = read_columns,
    .write = write_columns,
};

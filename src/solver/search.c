/* Making and starting a search. */
#include "solver/search.h"

#include <stdatomic.h>
#include <stddef.h>
#include <string.h>

#include "backends/sharded/sharded.h"
#include "support/error.h"

struct mfcma_hold {
    atomic_int holders;
    mfcma_backend *backend;
};

mfcma_hold *mfcma_search_hold(mfcma_search *search) {
    atomic_fetch_add(&search->hold->holders, 1);
    return search->hold;
}

void mfcma_release(mfcma_hold *hold) {
    if (!hold || atomic_fetch_sub(&hold->holders, 1) > 1)
        return;
    if (hold->backend)
        hold->backend->ops->destroy(hold->backend);
    mfcma_free(hold);
}

/* Works out every size, and allocates nothing. */
static mfcma_search plan(const mfcma_settings *settings, int64_t population) {
    const mfcma_method *method = settings->method;
    mfcma_search search = {.settings = settings, .population_size = population};
    search.shape = (mfcma_shape){.n = settings->n,
                                 .all_directions = method->mirrored ? population / 2 : population,
                                 .mirrored = method->mirrored,
                                 .bounded = settings->bounded,
                                 .precision = settings->precision,
                                 .seed = settings->seed,
                                 .pool = settings->pool,
                                 .simd = settings->simd,
                                 .device = settings->device,
                                 .tf32 = settings->tf32,
                                 .has_stream = settings->has_stream,
                                 .stream = settings->stream};
    mfcma_slice_shape(settings->group, &search.shape);
    method->plan(&search);
    return search;
}

mfcma_footprint mfcma_search_footprint(const mfcma_settings *settings, int64_t population) {
    const mfcma_search search = plan(settings, population);
    const double exchanged =
        settings->group->size > 1 ? (double)(3 + search.constants.stored_directions) : 0;
    mfcma_footprint footprint = settings->backend->footprint(&search.shape);
    footprint.host +=
        sizeof(double) * ((1 + exchanged) * (double)settings->n + 7.0 * (double)population +
                          (double)search.shape.columns + (double)search.constants.state_size);
    return footprint;
}

static mfcma_status allocate(mfcma_search *search, mfcma_error *error) {
    const mfcma_settings *settings = search->settings;
    const int64_t population = search->population_size;
    mfcma_arena *arena = &search->arena;
    search->evolution_path =
        mfcma_arena_take(arena, mfcma_round_up(settings->n, MFCMA_PATH_PADDING), sizeof(double));
    search->method_state = mfcma_arena_take(arena, search->constants.state_size, sizeof(double));
    search->rank_weights = mfcma_arena_take(arena, population, sizeof(double));
    search->fitness = mfcma_arena_take(arena, population + MFCMA_MAX_EXTRAS, sizeof(double));
    search->own_fitness = mfcma_arena_take(arena, population + MFCMA_MAX_EXTRAS, sizeof(double));
    search->ranking = mfcma_arena_take(arena, population, sizeof(int64_t));
    search->sort_scratch = mfcma_arena_take(arena, population, sizeof(int64_t));
    search->column_weights = mfcma_arena_take(arena, search->shape.columns, sizeof(double));
    search->shift_weights = mfcma_arena_take(arena, population, sizeof(double));
    search->second_weights = mfcma_arena_take(arena, population, sizeof(double));
    search->hold = mfcma_allocate(1, sizeof *search->hold);
    if (search->hold)
        atomic_store(&search->hold->holders, 1);
    if (arena->failed || !search->hold)
        return MFCMA_NO_MEMORY(error, "the search's state");
    MFCMA_TRY(settings->backend->create(&search->shape, &search->hold->backend, error));
    search->backend = search->local = search->hold->backend;
    if (settings->group->size == 1)
        return MFCMA_OK;
    return mfcma_shard(settings->group, search->local, search->constants.stored_directions,
                       &search->backend, error);
}

/* Gathers one member of every coordinate's mfcma_start into p_c, which is idle as yet. */
static double *gather_start(mfcma_search *search, const mfcma_domain *domain, int64_t restart,
                            size_t member) {
    for (int64_t i = 0; i < search->settings->n; i++) {
        const mfcma_start start = mfcma_start_at(domain, search->settings, restart, i);
        memcpy(&search->evolution_path[i], (const char *)&start + member, sizeof(double));
    }
    return search->evolution_path;
}

static double largest_magnitude(const double *values, int64_t count) {
    double largest = 0;
    for (int64_t i = 0; i < count; i++)
        largest = mfcma_greater(fabs(values[i]), largest);
    return largest;
}

static mfcma_status start(mfcma_search *search, const mfcma_domain *domain, int64_t restart,
                          mfcma_error *error) {
    static const size_t box_members[] = {offsetof(mfcma_start, lower), offsetof(mfcma_start, upper),
                                         offsetof(mfcma_start, margin)};
    mfcma_backend *local = search->local;
    const int64_t n = search->settings->n;
    for (int i = 0; i < MFCMA_COUNT_OF(box_members) && search->shape.bounded; i++)
        MFCMA_TRY(local->ops->write(local, MFCMA_LOWER + i, 0, 1,
                                    gather_start(search, domain, restart, box_members[i]), error));
    const double *mean = gather_start(search, domain, restart, offsetof(mfcma_start, mean));
    const double extent = largest_magnitude(mean, n);
    MFCMA_TRY(local->ops->write(local, MFCMA_MEAN, 0, 1, mean, error));

    /* σ is the largest step size, and D the others' share of it. */
    double *diagonal = gather_start(search, domain, restart, offsetof(mfcma_start, sigma));
    search->sigma = search->settings->free_variables > 0 ? largest_magnitude(diagonal, n) : 1;
    for (int64_t i = 0; i < n; i++)
        diagonal[i] = diagonal[i] > 0
                          ? mfcma_greater(diagonal[i] / search->sigma, 1 / MFCMA_DIAGONAL_RANGE)
                          : 0;
    MFCMA_TRY(local->ops->write(local, MFCMA_DIAGONAL, 0, 1, diagonal, error));
    search->settings->method->start(search, diagonal);

    memset(search->evolution_path, 0, (size_t)n * sizeof(double));
    search->step = mfcma_first_step_state();
    search->history = (mfcma_history){.initial_extent = fmax(extent, search->sigma),
                                      .record_best = INFINITY,
                                      .record_median = INFINITY};
    search->min_scale = search->max_scale = 1;
    return MFCMA_OK;
}

mfcma_status mfcma_search_create(const mfcma_settings *settings, const mfcma_domain *domain,
                                 int64_t population, int64_t restart, mfcma_search **created,
                                 mfcma_error *error) {
    mfcma_search *search = mfcma_allocate(1, sizeof *search);
    if (!search)
        return MFCMA_NO_MEMORY(error, "the search");
    *search = plan(settings, population);
    mfcma_status status = allocate(search, error);
    if (status == MFCMA_OK)
        status = start(search, domain, restart, error);
    if (status == MFCMA_OK)
        *created = search;
    else
        mfcma_search_destroy(search);
    return status;
}

void mfcma_search_destroy(mfcma_search *search) {
    if (!search)
        return;
    if (search->backend != search->local)
        search->backend->ops->destroy(search->backend);
    mfcma_release(search->hold);
    mfcma_arena_free(&search->arena);
    mfcma_free(search);
}

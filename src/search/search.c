/* Making and starting a search. */
#include "search/state.h"

#include "backends/sharded/sharded.h"

typedef struct declarations {
    mfcma_shape shape;
    mfcma_method_needs needs;
    mfcma_layout layout;
} declarations;

static int64_t batch_room(const mfcma_plan *plan, const mfcma_shape *shape) {
    return shape->keeps_directions || plan->batch_size == 0
               ? shape->share_points
               : mfcma_min(shape->share_points, plan->batch_size);
}

/* Asks every part what it needs, and allocates nothing. */
static declarations declare(const mfcma_plan *plan) {
    const mfcma_setup *setup = &plan->setup;
    declarations all = {.shape = {.n = setup->n,
                                  .precision = setup->precision,
                                  .seed = setup->seed,
                                  .draws = setup->draws,
                                  .vector[MFCMA_MEAN] = {"mean", true, true},
                                  .vector[MFCMA_DIAGONAL] = {"diagonal", true},
                                  .hardware = plan->hardware,
                                  .walker = plan->backend->walker,
                                  .group = plan->group,
                                  .has_no_batch = plan->has_no_batch,
                                  .start_varies = plan->start_varies,
                                  .start_is_narrow = plan->start_is_narrow}};
    mfcma_shape *shape = &all.shape;
    mfcma_declare_sum(shape, MFCMA_MEAN_SHIFT);
    all.needs = plan->method->declare(setup, shape);
    shape->first_columns = shape->first_columns > 0 ? shape->first_columns : shape->columns;
    if (shape->keeps_directions)
        mfcma_declare_sum(shape, MFCMA_MAGNITUDE);
    if (plan->step_rule->declare)
        plan->step_rule->declare(setup, shape);
    for (int i = 0; plan->layers[i]; i++)
        if (plan->layers[i]->declare)
            plan->layers[i]->declare(setup, shape);

    if (all.needs.path_stride > 1)
        shape->vector[mfcma_declare_vector(shape, MFCMA_WAITING_STEPS_NAME, true)].since_version =
            4;

    all.layout = (mfcma_layout){setup->population, 0, MFCMA_MAX_EXTRAS};
    shape->generation_points = mfcma_points(all.layout);
    shape->share_points = mfcma_divide_up(mfcma_points(all.layout), plan->group->size);
    const bool draws_singly =
        plan->has_no_batch && !shape->keeps_directions && !mfcma_backend_of(plan)->rows;
    shape->most_points = draws_singly ? 1 : batch_room(plan, shape);
    shape->most_directions = mfcma_min(setup->population, shape->most_points);
    return all;
}

static int path_precision(const declarations *all) {
    return all->needs.narrow_path ? all->shape.precision : 64;
}

/* Of p_c, the scratch, and the columns that ranks exchange. */
static int64_t host_rows(const mfcma_plan *plan) {
    return mfcma_backend_of(plan)->rows ? 0 : plan->setup.n;
}

mfcma_footprint mfcma_search_footprint(const mfcma_plan *plan) {
    const declarations all = declare(plan);
    const int64_t exchanged =
        plan->group->size > 1 ? mfcma_exchanged_columns(all.needs.stored_directions) : 0;
    const double host_vectors = path_precision(&all) / 64.0 + 1; /* p_c and the scratch */
    const double points = (double)mfcma_points(all.layout),
                 batch = (double)batch_room(plan, &all.shape),
                 width = (double)mfcma_row_width(&plan->setup);
    mfcma_footprint footprint = mfcma_backend_of(plan)->footprint(&all.shape);
    footprint.host +=
        sizeof(double) * ((host_vectors + (double)exchanged) * (double)host_rows(plan) +
                          (11 + width) * points + (1 + width) * batch + all.needs.host_doubles +
                          MFCMA_KEPT_POINTS * (double)plan->setup.residuals) +
        mfcma_steering_bytes(plan);
    for (int i = 0; plan->layers[i]; i++)
        footprint.host +=
            plan->layers[i]->host_bytes ? plan->layers[i]->host_bytes(&plan->setup) : 0;
    if (plan->backend->widen_fitness) { /* on the device, and pinned */
        footprint.host += sizeof(double) * width * batch;
        footprint.device += sizeof(double) * width * batch;
    }
    return footprint;
}

static mfcma_status widen_device_values(mfcma_search *search, const mfcma_setup *setup,
                                        mfcma_error *error) {
    mfcma_backend *local = search->local;
    const int64_t width = mfcma_row_width(setup);
    return width > 0 && local->ops->widen_fitness
               ? local->ops->widen_fitness(local, 1 + width, error)
               : MFCMA_OK;
}

static mfcma_status allocate(mfcma_search *search, mfcma_error *error) {
    const mfcma_plan *plan = &search->plan;
    const declarations all = declare(plan);
    if (all.shape.is_overfull)
        return MFCMA_FAIL(error, MFCMA_ERROR_STATE, "the search's parts declare too many vectors");
    mfcma_arena *arena = &search->arena;
    search->path.precision = path_precision(&all);
    search->path.stride = all.needs.path_stride;
    search->path.values =
        mfcma_arena_take(arena, host_rows(plan), (size_t)search->path.precision / 8);
    search->fitness = mfcma_arena_take(arena, mfcma_points(all.layout), sizeof(double));
    search->ranking = mfcma_arena_take(arena, plan->setup.population, sizeof(int64_t));
    search->sort_scratch = mfcma_arena_take(arena, plan->setup.population, sizeof(int64_t));
    if (arena->failed)
        return MFCMA_NO_MEMORY(error, "the search's state");
    MFCMA_TRY(mfcma_create_held_backend(search, &all.shape, error));
    search->now = (mfcma_generation){.setup = &plan->setup,
                                     .shape = &search->local->shape,
                                     .step = plan->step_rule->traits,
                                     .run.generations_left = plan->generations_left,
                                     .evolution_path = search->path.values,
                                     .sampling = {plan->stream_offset, all.layout},
                                     .fitness = search->fitness,
                                     .ranking = search->ranking};
    MFCMA_TRY(widen_device_values(search, &plan->setup, error));
    if (plan->group->size == 1 || search->local->ops->rows)
        return MFCMA_OK;
    return mfcma_shard(plan->group, search->local, all.needs.stored_directions, &search->backend,
                       error);
}

/* Every search keeps the run's start, and a later one may begin elsewhere. */
static mfcma_status start_mean(mfcma_search *search, double *x, mfcma_error *error) {
    const int64_t n = search->plan.setup.n;
    for (int64_t i = 0; i < n; i++) {
        const mfcma_start first = search->starts.at(search->starts.context, 0, i);
        x[i] =
            first.is_integer ? mfcma_nearest_integer(first.x, first.lower, first.upper) : first.x;
    }
    MFCMA_TRY(mfcma_write_kept(search, MFCMA_START, x, error));
    for (int64_t i = 0; i < n; i++) {
        x[i] = mfcma_start_of(&search->starts, i).x;
        search->history.initial_extent = mfcma_greater(fabs(x[i]), search->history.initial_extent);
    }
    return mfcma_put_mean_at(search, x, error);
}

/* σ is the largest step size, and D the others' share of it. */
static mfcma_status start_diagonal(mfcma_search *search, double *diagonal, mfcma_error *error) {
    const int64_t n = search->plan.setup.n;
    double sigma = search->plan.setup.free_variables > 0 ? 0 : 1;
    for (int64_t i = 0; i < n; i++) {
        diagonal[i] = mfcma_start_of(&search->starts, i).sigma;
        sigma = mfcma_greater(diagonal[i], sigma);
    }
    for (int64_t i = 0; i < n; i++)
        diagonal[i] =
            diagonal[i] > 0 ? mfcma_greater(diagonal[i] / sigma, 1 / MFCMA_DIAGONAL_RANGE) : 0;
    /* From a start with equal coordinates, 16 levels alone would leave many equal: particles would
     * coincide, and keys would tie. */
    for (int64_t i = 0; i < n && search->plan.setup.draws == MFCMA_COARSE_DRAWS; i++)
        diagonal[i] *= 1 - 0.01 * 0x1p-32 * ((uint32_t)i * 2654435769U);
    search->now.sigma = sigma;
    search->history.initial_extent = fmax(search->history.initial_extent, sigma);
    return mfcma_write_column(search->local, MFCMA_DIAGONAL, 0, diagonal, error);
}

static mfcma_status start_distribution(mfcma_search *search, double *scratch, mfcma_error *error) {
    mfcma_backend *local = search->local;
    if (local->ops->start)
        return search->plan.is_restored
                   ? MFCMA_OK
                   : local->ops->start(local, &search->starts, &search->now.sigma,
                                       &search->history.initial_extent, error);
    MFCMA_TRY(start_mean(search, scratch, error));
    return start_diagonal(search, scratch, error);
}

static mfcma_status start(mfcma_search *search, double *scratch, mfcma_error *error) {
    const mfcma_plan *plan = &search->plan;
    const mfcma_workshop workshop = {&plan->setup, &search->starts, search->local, &search->arena,
                                     scratch};
    mfcma_rates rates = {0};
    mfcma_forget_records(search);
    search->min_scale = search->max_scale = 1;
    MFCMA_TRY(start_distribution(search, scratch, error));
    search->method_state = plan->method->create(&workshop, &rates);
    search->now.effective_parents = rates.effective_parents;
    search->now.path_rate = rates.path_rate;
    if (!search->method_state)
        return MFCMA_NO_MEMORY(error, "the method's state");
    if (plan->step_rule->create)
        MFCMA_TRY(plan->step_rule->create(&workshop, &search->step_state, error));
    if (plan->step_rule->first_sigma)
        search->now.sigma = plan->step_rule->first_sigma(search->step_state, &search->now);
    for (int i = 0; plan->layers[i]; i++)
        MFCMA_TRY(plan->layers[i]->create(&workshop, &search->layer_state[i], error));
    return mfcma_make_steering(plan, &search->starts, &search->steering, error);
}

mfcma_status mfcma_search_create(const mfcma_plan *plan, mfcma_starts starts,
                                 mfcma_search **created, mfcma_error *error) {
    mfcma_search *search = mfcma_allocate(1, sizeof *search);
    double *scratch = mfcma_allocate(host_rows(plan), sizeof(double));
    mfcma_status status = search && scratch ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the search");
    if (status == MFCMA_OK) {
        *search = (mfcma_search){.plan = *plan, .starts = starts};
        status = allocate(search, error);
    }
    if (status == MFCMA_OK)
        status = start(search, scratch, error);
    mfcma_free(scratch);
    if (status == MFCMA_OK)
        *created = search;
    else
        mfcma_search_destroy(search);
    return status;
}

mfcma_status mfcma_widen_search(mfcma_search *search, const mfcma_plan *plan, mfcma_error *error) {
    const mfcma_workshop workshop = {&plan->setup, &search->starts, search->local, &search->arena,
                                     NULL};
    const int added = mfcma_count_layers(&search->plan);
    search->arena.failed = false;
    MFCMA_TRY(widen_device_values(search, &plan->setup, error));
    if (plan->layers[added])
        MFCMA_TRY(plan->layers[added]->create(&workshop, &search->layer_state[added], error));
    mfcma_steering steering;
    MFCMA_TRY(mfcma_make_steering(plan, &search->starts, &steering, error));
    mfcma_arena_free(&search->steering.arena);
    search->steering = steering;
    search->plan.layers[added] = plan->layers[added];
    search->plan.setup = plan->setup;
    return MFCMA_OK;
}

void mfcma_search_destroy(mfcma_search *search) {
    if (!search)
        return;
    if (search->backend != search->local)
        search->backend->ops->destroy(search->backend);
    mfcma_release(search->hold);
    mfcma_arena_free(&search->steering.arena);
    mfcma_arena_free(&search->arena);
    mfcma_free(search);
}

mfcma_gauges mfcma_gauges_of(const mfcma_search *search) {
    const mfcma_step_rule *rule = search->plan.step_rule;
    const mfcma_generation *now = &search->now;
    return (mfcma_gauges){now->shape->generation_points,
                          batch_room(&search->plan, now->shape),
                          search->local->device_fitness,
                          now->sampling.stream_offset,
                          now->number,
                          rule->traits.keeps_sigma ? ldexp(now->sigma, (int)now->scale_exponent)
                                                   : now->sigma,
                          now->sigma * search->min_scale,
                          now->sigma * search->max_scale,
                          mfcma_is_held(search),
                          rule->is_held_back && rule->is_held_back(search->step_state),
                          search->history.first,
                          search->steering.model != NULL,
                          search->report,
                          search->local->notice};
}

void mfcma_take_first_spread(mfcma_search *search, mfcma_spread first) {
    search->history.first = first;
}

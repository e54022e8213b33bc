/* A generation's way to the objective and back, a batch at a time. */
#include "search/search.h"

mfcma_layout mfcma_layout_of(const mfcma_search *search, int64_t number) {
    const mfcma_method *method = search->plan.method;
    const mfcma_head_count count = mfcma_count_points(search, number);
    const bool mirrored = method->mirrors && method->mirrors(search->method_state);
    const int64_t pairs = mirrored ? count.candidates / 2 : 0;
    return (mfcma_layout){count.candidates - pairs, pairs, count.extras};
}

static int64_t batch_size(const mfcma_search *search) {
    return search->plan.batch_size > 0 ? search->plan.batch_size
                                       : search->local->shape.share_points;
}

static mfcma_range part_of(mfcma_range share, int64_t skipped, int64_t count) {
    return (mfcma_range){mfcma_min(share.first + skipped, share.end),
                         mfcma_min(share.first + skipped + count, share.end)};
}

mfcma_range mfcma_next_directions(const mfcma_search *search) {
    const mfcma_layout next = mfcma_layout_of(search, search->now.number + 1);
    const mfcma_range share = mfcma_own_share(search->plan.group, mfcma_points(next));
    return mfcma_needed_directions(next, part_of(share, 0, search->local->shape.most_points));
}

/* The archive grows here, where a failure loses nothing. */
static mfcma_status prepare(mfcma_search *search, mfcma_error *error) {
    const mfcma_plan *plan = &search->plan;
    mfcma_sampling *sampling = &search->now.sampling;
    const int64_t columns =
        plan->method->columns_in_use(search->method_state, search->now.number + 1);
    MFCMA_TRY(mfcma_group_agree(plan->group,
                                search->local->ops->reserve(search->local, columns, error), error));
    sampling->sigma = search->now.sigma;
    sampling->layout = mfcma_layout_of(search, search->now.number);
    sampling->share = mfcma_own_share(plan->group, mfcma_points(sampling->layout));
    sampling->mean_waits = plan->step_rule->repeats_mean &&
                           plan->step_rule->repeats_mean(search->step_state, &search->now);
    if (sampling->layout.extras > 0 && plan->step_rule->place_extras)
        plan->step_rule->place_extras(search->step_state, &search->now, sampling->extra);
    for (int i = 0; plan->layers[i]; i++)
        if (plan->layers[i]->aim)
            plan->layers[i]->aim(search->layer_state[i], &search->now, sampling);
    return plan->method->weigh_archive(search->method_state, &search->now, search->backend,
                                       sampling, error);
}

mfcma_status mfcma_sample_batch(mfcma_search *search, mfcma_error *error) {
    mfcma_backend *local = search->local;
    const mfcma_sampling *sampling = &search->now.sampling;
    const bool at_once = local->shape.most_points >= local->shape.share_points;
    if (!search->is_drawn)
        MFCMA_TRY(prepare(search, error));
    search->batch = part_of(sampling->share, search->told, batch_size(search));
    /* Ranks with unequal memory differ in whether they must draw, but all must agree. */
    const mfcma_status status =
        at_once && search->is_drawn
            ? MFCMA_OK
            : local->ops->sample(local, sampling, at_once ? sampling->share : search->batch, error);
    MFCMA_TRY(mfcma_group_agree(search->plan.group, status, error));
    search->is_drawn = true;
    return MFCMA_OK;
}

static void keep_rows(double *all, int64_t width, mfcma_range points, const double *rows) {
    memcpy(all + points.first * width, rows, (size_t)(mfcma_length(points) * width) * sizeof *rows);
}

/* Each rank adds its own rows to the others' zeros. */
static mfcma_status share_rows(const mfcma_search *search, double *all, int64_t width,
                               mfcma_error *error) {
    const int64_t points = mfcma_points(search->now.sampling.layout);
    for (int64_t point = 0; point < points; point++)
        if (!mfcma_contains(search->now.sampling.share, point))
            memset(all + point * width, 0, (size_t)width * sizeof *all);
    return width > 0 ? mfcma_group_sum(search->plan.group, all, points * width, error) : MFCMA_OK;
}

mfcma_status mfcma_receive_values(mfcma_search *search, mfcma_error *error) {
    const int64_t points = mfcma_points(search->now.sampling.layout),
                  width = mfcma_constraint_count(&search->plan.setup);
    keep_rows(search->objective, 1, search->batch, search->arriving);
    keep_rows(search->constraints, width, search->batch, mfcma_arriving_constraints(search));
    search->told += batch_size(search);
    if (search->told < mfcma_divide_up(points, search->plan.group->size) &&
        search->plan.setup.free_variables > 0)
        return MFCMA_OK;
    search->told = 0;
    mfcma_forget_early_values(search);
    search->is_drawn = false;
    search->evaluated = true;
    MFCMA_TRY(share_rows(search, search->objective, 1, error));
    MFCMA_TRY(share_rows(search, search->constraints, width, error));
    for (int64_t point = 0; point < points; point++)
        search->violation[point] =
            mfcma_violation(&search->plan.setup, search->constraints + point * width);
    return MFCMA_OK;
}

/* A generation's way to the objective and back, a batch at a time. */
#include "search/state.h"

static mfcma_head_count usual_count(const mfcma_search *search, int64_t number) {
    const mfcma_step_rule *rule = search->plan.step_rule;
    const mfcma_head_count usual = {search->plan.setup.population,
                                    number > 0 ? rule->most_extras : 0};
    return rule->count_points ? rule->count_points(search->step_state, &search->plan.setup, number)
                              : usual;
}

/* The rule's probes give way unless all fit. A rule with a pace keeps its batches' size, so what is
 * requested takes the candidates' places, and a place that is left over shows the centre. */
static mfcma_head_count count_for_ranking(const mfcma_search *search, mfcma_request request) {
    mfcma_head_count count = usual_count(search, search->now.number);
    const int64_t needed = request.trials + request.centre;
    const bool has_pace = search->plan.step_rule->has_pace;
    if (needed == 0)
        return count;
    const bool probes_stay =
        !has_pace && !request.centre && count.extras + needed <= MFCMA_MAX_EXTRAS;
    const int64_t extras =
        probes_stay ? count.extras + needed : mfcma_max(needed, has_pace ? count.extras : 0);
    return (mfcma_head_count){count.candidates - (has_pace ? extras - count.extras : 0), extras,
                              probes_stay ? 0 : extras - request.trials, request.trials};
}

/* A model has no use for probes, but its step must be tried, once. */
static mfcma_head_count count_for_model(const mfcma_search *search, mfcma_request request) {
    const int64_t population = search->plan.setup.population,
                  points = search->plan.step_rule->has_pace
                               ? mfcma_heads(count_for_ranking(search, request))
                               : population + mfcma_max(1, request.trials + request.centre),
                  extras = mfcma_max(points - population,
                                     mfcma_min(request.trials + 1, MFCMA_MAX_EXTRAS));
    return (mfcma_head_count){points - extras, extras, extras - request.trials, request.trials};
}

mfcma_head_count mfcma_count_points(const mfcma_search *search, mfcma_request request) {
    return (mfcma_is_steering(&search->steering) ? count_for_model : count_for_ranking)(search,
                                                                                        request);
}

static mfcma_layout layout_of(const mfcma_search *search, mfcma_head_count count) {
    const mfcma_method *method = search->plan.method;
    const bool mirrored = !mfcma_is_steering(&search->steering) && method->mirrors &&
                          method->mirrors(search->method_state);
    const int64_t pairs = mirrored ? count.candidates / 2 : 0;
    return (mfcma_layout){count.candidates - pairs, pairs, count.extras};
}

static mfcma_range part_of(mfcma_range share, int64_t skipped, int64_t count) {
    return (mfcma_range){mfcma_min(share.first + skipped, share.end),
                         mfcma_min(share.first + skipped + count, share.end)};
}

mfcma_range mfcma_next_directions(const mfcma_search *search) {
    const mfcma_layout next = layout_of(search, usual_count(search, search->now.number + 1));
    const mfcma_range share = mfcma_own_share(search->plan.group, mfcma_points(next));
    return mfcma_needed_directions(next, part_of(share, 0, search->local->shape.most_points));
}

/* The archive grows here, where a failure loses nothing. */
static mfcma_status prepare(mfcma_search *search, mfcma_head_count count, mfcma_error *error) {
    const mfcma_plan *plan = &search->plan;
    mfcma_generation *now = &search->now;
    mfcma_sampling *sampling = &now->sampling;
    const int64_t columns = plan->method->columns_in_use(search->method_state, now->number + 1);
    MFCMA_TRY(mfcma_group_agree(plan->group,
                                search->local->ops->reserve(search->local, columns, error), error));
    /* Until a run's first step, the start is the centre. */
    now->centred = now->number == 0 && plan->stream_offset == 0 && !search->starts.restart
                       ? count.extras
                       : count.centred;
    now->probes = now->centred > 0 ? 0 : count.extras - count.trials;
    sampling->sigma = now->sigma;
    sampling->layout = layout_of(search, count);
    sampling->share = mfcma_own_share(plan->group, mfcma_points(sampling->layout));
    sampling->mean_waits = plan->step_rule->traits.waits_at_first && now->number == 1;
    for (int k = 0; k < MFCMA_MAX_EXTRAS; k++)
        sampling->extra[k] = (mfcma_extra_point){mfcma_recommended(search), 0, MFCMA_MEAN_SHIFT};
    if (now->probes > 0)
        plan->step_rule->place_probes(search->step_state, now, sampling->extra);
    sampling->hops = (mfcma_hops){0};
    for (int i = 0; plan->layers[i] && !mfcma_is_steering(&search->steering); i++)
        if (plan->layers[i]->aim)
            plan->layers[i]->aim(search->layer_state[i], now, sampling);
    return plan->method->weigh_archive(search->method_state, now, search->backend, sampling, error);
}

mfcma_status mfcma_draw_batch(mfcma_search *search, mfcma_head_count count, int64_t told,
                              int64_t batch_size, mfcma_range *points, mfcma_error *error) {
    mfcma_backend *local = search->local;
    const mfcma_sampling *sampling = &search->now.sampling;
    const bool at_once = local->shape.most_points >= local->shape.share_points;
    if (!search->is_drawn)
        MFCMA_TRY(prepare(search, count, error));
    *points = part_of(sampling->share, told, batch_size);
    const mfcma_range held = part_of(*points, 0, local->shape.most_points);
    /* Ranks with unequal memory differ in whether they must draw, but all must agree. */
    const mfcma_status status =
        at_once && search->is_drawn
            ? MFCMA_OK
            : local->ops->sample(local, sampling, at_once ? sampling->share : held, error);
    MFCMA_TRY(mfcma_group_agree(search->plan.group, status, error));
    search->is_drawn = true;
    return MFCMA_OK;
}

void mfcma_discard_batches(mfcma_search *search) {
    search->is_drawn = false;
}

mfcma_status mfcma_show_points(mfcma_search *search, mfcma_range points,
                               const mfcma_stand_in *stand_ins, bool on_device, mfcma_batch *batch,
                               mfcma_error *error) {
    if (mfcma_length(points) > search->local->shape.most_points)
        return MFCMA_OK;
    return search->local->ops->view(search->local, points, stand_ins, on_device, batch, error);
}

mfcma_status mfcma_show_point(mfcma_search *search, int64_t point, const mfcma_stand_in *stand_in,
                              bool on_device, mfcma_batch *batch, mfcma_error *error) {
    mfcma_backend *local = search->local;
    const mfcma_range one = {point, point + 1};
    if (!mfcma_contains(local->points, point))
        MFCMA_TRY(local->ops->sample(local, &search->now.sampling, one, error));
    return local->ops->view(local, one, stand_in, on_device, batch, error);
}

mfcma_status mfcma_keep_drawn(mfcma_search *search, int64_t point, int place, mfcma_error *error) {
    return search->backend->ops->keep(search->backend, point, place, error);
}

mfcma_status mfcma_fetch_values(mfcma_search *search, const void *on_device, int precision,
                                int64_t count, double *values, mfcma_error *error) {
    if (mfcma_gauges_of(search).batch_room > search->local->shape.most_points)
        return MFCMA_BAD_INPUT(error, "a module's values must be ones that can come to the host");
    return search->local->ops->fetch_fitness(search->local, on_device, precision, count, values,
                                             error);
}

mfcma_status mfcma_order_search_streams(mfcma_search *search, void *first, void *then,
                                        mfcma_error *error) {
    return search->local->ops->order_streams(search->local, first, then, error);
}

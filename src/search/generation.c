/* One generation, for every method, step rule, layer and back end. `learn_from_ranks` is the
 * paper's second figure. */
#include "search/state.h"
#include "support/ranking.h"

static void rank_candidates(mfcma_search *search) {
    const mfcma_plan *plan = &search->plan;
    memcpy(search->fitness, search->now.objective,
           (size_t)mfcma_points(search->now.sampling.layout) * sizeof(double));
    for (int i = mfcma_count_layers(plan) - 1; i >= 0; i--)
        if (plan->layers[i]->adjust)
            plan->layers[i]->adjust(search->layer_state[i], &search->now, search->fitness);
    mfcma_rank(search->fitness, mfcma_ranked(&search->now), search->ranking, search->sort_scratch);
    search->now.is_rankable = !mfcma_is_unrankable(&search->now);
}

/* The weights w, and whatever else each part makes of the ranking. */
static mfcma_update select_parents(mfcma_search *search) {
    const mfcma_plan *plan = &search->plan;
    mfcma_update update = {.move.step = search->now.sigma,
                           .passes = {.evolution_path = search->path.values, .path_column = -1},
                           .new_path_column = -1,
                           .patience = 1};
    mfcma_add_pass(&update.passes, &search->move);
    plan->method->weigh_directions(search->method_state, &search->now, &update);
    if (plan->step_rule->judge)
        plan->step_rule->judge(search->step_state, &search->now, &update);
    for (int i = 0; plan->layers[i]; i++)
        if (plan->layers[i]->measure)
            plan->layers[i]->measure(search->layer_state[i], &search->now, &update);
    return update;
}

static mfcma_status recombine(mfcma_search *search, mfcma_update *update, mfcma_error *error) {
    return search->backend->ops->accumulate(search->backend, &update->weights, error);
}

/* The parts' passes run in the same sweep. */
static mfcma_status move_mean(mfcma_search *search, mfcma_update *update, mfcma_error *error) {
    const mfcma_method *method = search->plan.method;
    const int precision = search->plan.setup.precision;
    search->move = (mfcma_pass){.kind = mfcma_move_mean_pass,
                                .operand = {MFCMA_MEAN, MFCMA_MEAN_SHIFT},
                                .with.move_mean = update->move};
    search->spread = (mfcma_pass){
        .kind = mfcma_measure_spread_pass,
        .operand = {MFCMA_MEAN, mfcma_deviation_vector(search->now.shape), MFCMA_DIAGONAL},
        .with.measure_spread = {mfcma_deviation_unit(&search->now), mfcma_epsilon(precision) / 4,
                                mfcma_least_deviation(precision)}};
    mfcma_add_pass(&update->passes, &search->spread);
    mfcma_plan_path(&search->path, &search->now, update);
    if (update->passes.is_overfull)
        return MFCMA_FAIL(error, MFCMA_ERROR_STATE, "the search's parts ask for over %d passes",
                          MFCMA_MOST_PASSES);
    search->passes = update->passes;
    MFCMA_TRY(search->backend->ops->run(search->backend, &update->passes, error));
    return method->observe
               ? method->observe(search->method_state, &search->now, search->backend, update, error)
               : MFCMA_OK;
}

static mfcma_status update_path(mfcma_search *search, const mfcma_update *update,
                                mfcma_error *error) {
    return mfcma_update_path(&search->path, &search->now, update, search->backend,
                             mfcma_next_directions(search), error);
}

static mfcma_status update_archive(mfcma_search *search, const mfcma_update *update,
                                   mfcma_error *error) {
    mfcma_generation *now = &search->now;
    mfcma_scales scales = {-search->spread.total[MFCMA_NEGATED_MIN_DEVIATION] / now->sigma,
                           search->spread.total[MFCMA_MAX_DEVIATION] / now->sigma, 1};
    MFCMA_TRY(search->plan.method->learn(search->method_state, now, search->backend, update,
                                         &scales, error));
    search->min_scale = scales.least;
    search->max_scale = scales.most;
    for (int64_t i = 0; scales.rescaled != 1 && i < now->setup->n; i++)
        mfcma_set_element(search->path.values, search->path.precision, i,
                          scales.rescaled *
                              mfcma_element(search->path.values, search->path.precision, i));
    now->sigma /= scales.rescaled;
    now->scale_exponent += ilogb(scales.rescaled);
    return MFCMA_OK;
}

static void scale_sigma(mfcma_search *search, double factor) {
    search->now.sigma *= factor;
    if (search->plan.step_rule->note_factor)
        search->plan.step_rule->note_factor(search->step_state, &search->now, factor);
}

static void adapt_sigma(mfcma_search *search, const mfcma_update *update) {
    const mfcma_plan *plan = &search->plan;
    double factor = plan->step_rule->factor(search->step_state, &search->now, update);
    for (int i = 0; plan->layers[i]; i++)
        if (plan->layers[i]->limit_factor)
            factor = plan->layers[i]->limit_factor(search->layer_state[i], &search->now, factor);
    /* For a search that goes on past the end of its precision: never on to underflow. */
    scale_sigma(search, search->spread.total[MFCMA_RESOLVED] == 0 ? fmax(factor, 2) : factor);
}

static void move_stream_on(mfcma_search *search) {
    mfcma_sampling *sampling = &search->now.sampling;
    sampling->stream_offset = mfcma_stream_position(search->now.shape, sampling->stream_offset,
                                                    sampling->layout.directions);
}

static mfcma_status finish_generation(mfcma_search *search, const mfcma_update *update,
                                      mfcma_error *error) {
    const mfcma_plan *plan = &search->plan;
    for (int i = 0; plan->layers[i]; i++)
        if (plan->layers[i]->correct)
            MFCMA_TRY(
                mfcma_group_agree(plan->group,
                                  plan->layers[i]->correct(search->layer_state[i], &search->now,
                                                           search->local, error),
                                  error));
    search->now.number++;
    mfcma_watch_generation(search, update);
    move_stream_on(search);
    return MFCMA_OK;
}

/* Nothing is learned, and the next population is drawn with another σ. */
static mfcma_status skip_generation(mfcma_search *search) {
    scale_sigma(search, mfcma_watch_unrankable_generation(search));
    move_stream_on(search);
    return MFCMA_OK;
}

static void take_values(mfcma_generation *now, const mfcma_ledger *ledger, mfcma_outlook outlook) {
    now->run = outlook;
    now->objective = ledger->f;
    now->constraints = ledger->rows;
    now->violation = ledger->violation;
}

/* clang-format off */
static mfcma_status learn_from_ranks(mfcma_search *search, mfcma_error *error) {
    rank_candidates(search);                           /* sort by f(x_i), where x_i = m + σ·d_i */
    if (!search->now.is_rankable)
        return skip_generation(search);
    mfcma_update update = select_parents(search);      /* w_i */
    MFCMA_TRY(recombine(search, &update, error));      /* Δ ← Σ w_i·d_i */
    MFCMA_TRY(move_mean(search, &update, error));      /* m ← m + σ·Δ */
    MFCMA_TRY(update_path(search, &update, error));    /* p_c ← (1 − c_c)·p_c + √(μ_eff·c_c·(2 − c_c))·Δ */
    MFCMA_TRY(update_archive(search, &update, error)); /* d_1 … d_μ and p_c join the archive */
    adapt_sigma(search, &update);                      /* σ ← the step rule's */
    return finish_generation(search, &update, error);  /* t ← t + 1 */
}
/* clang-format on */

static mfcma_status learn_from_rows(mfcma_search *search, const mfcma_ledger *ledger,
                                    mfcma_error *error) {
    MFCMA_TRY(mfcma_show_generation(search, ledger, error));
    mfcma_watch_steered_generation(search);
    move_stream_on(search);
    return MFCMA_OK;
}

mfcma_status mfcma_learn(mfcma_search *search, const mfcma_ledger *ledger, mfcma_outlook outlook,
                         mfcma_error *error) {
    take_values(&search->now, ledger, outlook);
    MFCMA_TRY(mfcma_is_steering(&search->steering) ? learn_from_rows(search, ledger, error)
                                                   : learn_from_ranks(search, error));
    return mfcma_steer(search, error);
}

/* Previous Population Midpoint Fitness: the paper's last algorithm figure. */
#include "steps/step_rule.h"
#include "support/ranking.h"

typedef struct ppmf {
    mfcma_pass aim;           /* P: from the mean to the previous population's midpoint */
    double *midpoint_weights; /* v, so that ȳ = Y·v */
} ppmf;

static void declare(const mfcma_setup *setup, mfcma_shape *shape) {
    mfcma_declare_sum(shape, MFCMA_SECOND_SUM);
    mfcma_declare_position(shape, MFCMA_PROBE_NAME, true);
}

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    const mfcma_array probe = mfcma_vector_named(&workshop->backend->shape, MFCMA_PROBE_NAME);
    const ppmf made = {
        {.kind = mfcma_combine_pass, .operand = {probe, MFCMA_MEAN_SHIFT, MFCMA_SECOND_SUM}},
        mfcma_arena_take(workshop->arena, workshop->setup->population, sizeof(double))};
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

static void place_midpoint(const void *state, const mfcma_generation *now,
                           mfcma_extra_point *extra) {
    extra[0] = (mfcma_extra_point){MFCMA_MEAN, 1, ((const ppmf *)state)->aim.operand[0]};
}

/* P ← σ·(ȳ − Δ − β·p_c). A mirrored pair adds nothing to ȳ. */
static void judge(void *state, const mfcma_generation *now, mfcma_update *update) {
    ppmf *self = state;
    const mfcma_layout layout = now->sampling.layout;
    for (int64_t j = 0; j < layout.directions; j++)
        self->midpoint_weights[j] = j < layout.pairs ? 0 : 1 / (double)now->setup->population;
    update->weights.of[MFCMA_SECOND_SUM] = self->midpoint_weights;
    self->aim.with.combine = (mfcma_combine){
        .second = -now->sigma, .third = now->sigma, .path = -now->sigma * update->move.momentum};
    mfcma_add_pass(&update->passes, &self->aim);
}

/* p: the share of this population that is strictly better than the previous one's midpoint. */
static double share_of_successes(const mfcma_generation *now) {
    if (now->probes == 0) /* a duel in its place leaves σ as it is */
        return now->number == 0 ? 1 : now->setup->ppmf_threshold;
    const int64_t population = now->setup->population;
    int64_t successes = 0;
    for (int64_t i = 0; i < population; i++)
        successes += mfcma_is_better(now->fitness[i], now->fitness[population]);
    return (double)successes / (double)population;
}

/* σ ← σ·exp((p − θ)/((1 − θ)·d_σ)) */
static double factor(void *state, const mfcma_generation *now, const mfcma_update *update) {
    const double threshold = now->setup->ppmf_threshold, largest_exponent = 10;
    const double exponent =
        (share_of_successes(now) - threshold) / ((1 - threshold) * now->setup->ppmf_damping);
    return exp(mfcma_clamp(exponent, -largest_exponent, largest_exponent));
}

const mfcma_step_rule mfcma_ppmf_rule = {.name = "ppmf",
                                         .traits.misled_by_folds = true,
                                         .most_extras = 1,
                                         .declare = declare,
                                         .create = create,
                                         .place_probes = place_midpoint,
                                         .judge = judge,
                                         .factor = factor};

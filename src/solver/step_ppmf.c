/* Previous Population Midpoint Fitness: the paper's last algorithm figure. */
#include "solver/ranking.h"
#include "solver/search.h"

static void place_midpoint(const mfcma_search *search, double *steps) {
    steps[0] = 1;
}

/* p: the share of this population that is strictly better than the previous one's midpoint. */
static double share_of_successes(const mfcma_search *search) {
    if (search->generation == 0)
        return 1;
    const double midpoint_fitness = search->fitness[search->population_size];
    int64_t successes = 0;
    for (int64_t i = 0; i < search->population_size; i++)
        successes += mfcma_is_better(search->fitness[i], midpoint_fitness);
    return (double)successes / (double)search->population_size;
}

static void judge(mfcma_search *search, mfcma_advance *advance) {
    search->step.signal = share_of_successes(search);
    /* From the new mean to this population's midpoint: σ·(ȳ − Δ − β·p_c). Pairs have ȳ = 0. */
    advance->probe_shift = -search->sigma;
    advance->probe_path = -search->sigma * advance->momentum;
    advance->probe_second = search->shape.mirrored ? 0 : search->sigma;
}

/* σ ← σ·exp((p − θ)/((1 − θ)·d_σ)) */
static double factor(mfcma_search *search) {
    const double threshold = search->settings->ppmf_threshold, largest_exponent = 10;
    const double exponent =
        (search->step.signal - threshold) / ((1 - threshold) * search->settings->ppmf_damping);
    return exp(mfcma_clamp(exponent, -largest_exponent, largest_exponent));
}

const mfcma_step_rule mfcma_ppmf_rule = {.name = "ppmf",
                                         .misled_by_folds = true,
                                         .extras = 1,
                                         .place_extras = place_midpoint,
                                         .judge = judge,
                                         .factor = factor};

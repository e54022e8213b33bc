/* Two-point adaptation: two probes m ± σΔ along the last step say whether it was too short. */
#include "solver/ranking.h"
#include "solver/search.h"

static void place_probes(const mfcma_search *search, double *steps) {
    steps[0] = search->step.probe_scale;
    steps[1] = -search->step.probe_scale;
}

/* α */
static double amplitude(const mfcma_search *search) {
    return fmin(1, 0.25 + (double)search->population_size / (double)search->settings->n);
}

static void judge(mfcma_search *search, mfcma_advance *advance) {
    mfcma_step_state *step = &search->step;
    if (search->generation > 0) {
        const double ahead = search->fitness[search->population_size],
                     behind = search->fitness[search->population_size + 1];
        const int sign = mfcma_is_better(ahead, behind) - mfcma_is_better(behind, ahead);
        step->signal += 0.3 * (amplitude(search) * sign - step->signal);
    }
    search->path_stalled = step->signal >= 0.8 * amplitude(search);
    advance->probe_shift = search->sigma;
    step->probe_scale = 1;
}

static double factor(mfcma_search *search) {
    return exp(search->step.signal / 4);
}

const mfcma_step_rule mfcma_tpa_rule = {
    .name = "tpa", .extras = 2, .place_extras = place_probes, .judge = judge, .factor = factor};

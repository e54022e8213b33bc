/* Two-point adaptation: two probes m ± σΔ along the last step say whether it was too short.
 * docs/methods.md explains the two additions, for noise and for asymmetric functions. */
#include "solver/ranking.h"
#include "solver/search.h"

enum { GENERATIONS_TO_SUSPECT_NOISE = 4, GENERATIONS_TO_STALL = 20 };
static const double twin_distance = 1e-4, tolerated_noise = 0.03, most_caution = 1e9;

static int64_t generations_without_record(const mfcma_search *search) {
    return search->generation - search->history.record_generation;
}

/* Where there may be noise, every third pair of probes is twins: two all but equal points. */
static bool probes_are_twins(const mfcma_search *search) {
    return search->generation % 3 == 2 &&
           (search->step.caution > 1 ||
            generations_without_record(search) >= GENERATIONS_TO_SUSPECT_NOISE);
}

static void place_probes(const mfcma_search *search, double *steps) {
    steps[0] = search->step.probe_scale * (probes_are_twins(search) ? twin_distance : 1);
    steps[1] = -steps[0];
}

/* α */
static double amplitude(const mfcma_search *search) {
    return fmin(1, 0.25 + (double)search->population_size / (double)search->settings->n);
}

/* Only noise can rank candidates between twins. Then σ must grow until it rises above the noise,
 * while the mean's step stays as it is. */
static void measure_noise(mfcma_search *search, const double *twins) {
    int64_t between = 0;
    for (int64_t i = 0; i < search->population_size; i++)
        between += mfcma_is_better(search->fitness[i], twins[0]) !=
                   mfcma_is_better(search->fitness[i], twins[1]);
    const double share = (double)between / (double)search->population_size;
    const double caution =
        mfcma_clamp(search->step.caution * exp((share - tolerated_noise) / 2), 1, most_caution);
    search->step.caution_change = caution / search->step.caution;
    search->step.caution = caution;
}

/* On an asymmetric function a large population settles at an offset proportional to σ, where the
 * probes balance and nothing moves. From the first such stall on, they lean towards shrinking. */
static double leaning(mfcma_search *search) {
    const double least_population = 1.5 * (5 + 3 * log((double)search->settings->n));
    if (search->step.caution > 1)
        return 0;
    search->step.stalled |= generations_without_record(search) > GENERATIONS_TO_STALL;
    return search->step.stalled
               ? 0.45 * fmax(0, 1 - least_population / (double)search->population_size)
               : 0;
}

/* q ← q + 0.3·(α·sign(f(m − σΔ) − f(m + σΔ)) − q) */
static void compare_probes(mfcma_search *search, const double *probes) {
    const int sign = mfcma_is_better(probes[0], probes[1]) - mfcma_is_better(probes[1], probes[0]);
    search->step.signal +=
        0.3 * (amplitude(search) * (sign - leaning(search)) - search->step.signal);
}

static void judge(mfcma_search *search, mfcma_advance *advance) {
    mfcma_step_state *step = &search->step;
    step->caution_change = 1;
    if (search->generation > 0)
        (probes_are_twins(search) ? measure_noise : compare_probes)(
            search, search->fitness + search->population_size);
    search->path_stalled = step->signal >= 0.8 * amplitude(search);
    /* P sums the last `caution` steps: without noise, the last one. */
    advance->mean_step = advance->probe_shift =
        search->sigma * step->caution_change / step->caution;
    advance->probe_keep = 1 - 1 / step->caution;
    step->probe_scale = 1 / step->caution_change;
}

/* σ ← σ·exp(q/4) */
static double factor(mfcma_search *search) {
    return search->step.caution_change *
           exp(search->step.signal / 4 / pow(search->step.caution, 0.75));
}

const mfcma_step_rule mfcma_tpa_rule = {
    .name = "tpa", .extras = 2, .place_extras = place_probes, .judge = judge, .factor = factor};

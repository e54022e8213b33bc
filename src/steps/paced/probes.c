/* The two extra points of a generation of `paced`. */
#include "steps/paced/paced.h"

typedef enum probes { NO_PROBES, MEAN_AND_START, ANCHOR_TWICE, ALONG_STEP } probes;

enum { LEAST_LOSSES_TO_GO_BACK = 4, CHECK_INTERVAL = 16 };

/* Noise may show only later, and small noise comes to matter as the search converges. */
bool mfcma_begins_check(const mfcma_paced *self, int64_t generation) {
    if (self->evidence.noise == MFCMA_NOISE_ABSENT || generation < CHECK_INTERVAL)
        return false;
    return self->evidence.noise == MFCMA_NOISE_SEEN ? generation % CHECK_INTERVAL == 0
                                                    : (generation & (generation - 1)) == 0;
}

static probes probes_of(const mfcma_paced *self, const mfcma_generation *now) {
    const int64_t t = now->number;
    const bool noisy = mfcma_noise_matters(self), sparing = now->setup->has_matrix;
    if (!self->opening.over)
        return t == 0 || (noisy && t % 3 == 0) ? ANCHOR_TWICE : MEAN_AND_START;
    if (noisy)
        return sparing && t % 3 != 0 ? NO_PROBES : ANCHOR_TWICE;
    if (mfcma_begins_check(self, t) || mfcma_begins_check(self, t - 1))
        return ANCHOR_TWICE;
    return sparing ? NO_PROBES : ALONG_STEP;
}

/* The probes take the places of candidates, so that every batch has the same size and a compiled
 * objective compiles once. Only a tiny population that needs them always has them added. */
mfcma_head_count mfcma_count_probes(const void *state, const mfcma_generation *now) {
    const int64_t population = now->setup->population;
    const int64_t extras = probes_of(state, now) == NO_PROBES ? 0 : 2;
    const bool added = !now->setup->has_matrix && population < 8;
    return (mfcma_head_count){added ? population : population - extras, extras};
}

void mfcma_place_probes(const void *state, const mfcma_generation *now, mfcma_extra_point *extra) {
    const mfcma_paced *self = state;
    const probes kind = probes_of(self, now);
    const double step = kind == ALONG_STEP ? now->sigma : 0;
    extra[0] = (mfcma_extra_point){kind == ANCHOR_TWICE ? self->anchor : MFCMA_MEAN, step,
                                   MFCMA_MEAN_SHIFT};
    extra[1] = (mfcma_extra_point){kind == ALONG_STEP ? MFCMA_MEAN : self->anchor, -step,
                                   MFCMA_MEAN_SHIFT};
}

/* The layers may adjust the fitness differently in each generation, so f's own values are what is
 * compared over time, and estimated. */
static const double *own_values(const mfcma_generation *now) {
    return now->objective + mfcma_ranked(now);
}

static void read_twins(mfcma_paced *self, const mfcma_generation *now, const double *twins) {
    mfcma_evidence *evidence = &self->evidence;
    const double difference = fmin(fabs(twins[0] - twins[1]), MFCMA_LARGEST_FINITE);
    evidence->twin_difference +=
        fmax(0.2, 1 / (1 + (double)now->number)) * (difference - evidence->twin_difference);
    for (int twin = 0; twin < 2; twin++) {
        mfcma_note_anchor_value(evidence, now, own_values(now)[twin]);
        mfcma_add_to_estimate(&evidence->f, own_values(now)[twin], mfcma_twins_noise(evidence));
    }
    const double progress = self->opening.over ? self->opening.start_f - evidence->f.value : 0;
    if (mfcma_noise_matters(self))
        self->radius_factor = mfcma_radius_factor(now, twins, fmax(0, progress));
}

/* A mean that stays worse than the start has been taking steps far too long. Under noise the way to
 * better points may lead through worse ones for a while. */
static bool should_go_back(const mfcma_paced *self, const mfcma_generation *now) {
    const double budget = fmin((double)now->number + now->generations_left, 100 * mfcma_sweep(now));
    const double patience = mfcma_noise_matters(self) ? 0.03 * budget : 0;
    return (double)self->opening.clear_losses >= fmax(LEAST_LOSSES_TO_GO_BACK, patience);
}

static void read_trial(mfcma_paced *self, const mfcma_generation *now, const double *values) {
    mfcma_note_anchor_value(&self->evidence, now, own_values(now)[1]);
    mfcma_add_to_estimate(&self->evidence.f, own_values(now)[1], 0);
    mfcma_add_to_estimate(&self->opening.mean_f, own_values(now)[0],
                          mfcma_twins_noise(&self->evidence));
    mfcma_note_trial(&self->opening, &self->evidence, values[0], values[1]);
    /* A matrix method shrinks σ quickly by itself, and may be looking for a better basin. */
    self->going_back = !now->setup->has_matrix && should_go_back(self, now);
    self->opening.over |= now->setup->has_matrix && !mfcma_noise_matters(self) && now->number >= 3;
    self->opening.start_f = self->evidence.f.value;
    if (self->going_back)
        self->opening = (mfcma_opening){0};
    if (self->opening.over)
        self->evidence.f = self->opening.mean_f;
}

/* In the opening it is the start, until the mean leads. */
static int recommended_probe(const mfcma_paced *self, probes kind, bool was_opening) {
    const bool is_mean = was_opening && (self->opening.over || mfcma_mean_leads(&self->opening));
    if (kind == MEAN_AND_START)
        return is_mean ? 0 : 1;
    return is_mean ? -1 : 0;
}

void mfcma_read_probes(mfcma_paced *self, const mfcma_generation *now) {
    const probes kind = probes_of(self, now);
    const double *values = now->fitness + mfcma_ranked(now);
    self->recommended = -1;
    if (kind == NO_PROBES)
        return;
    const double *own = own_values(now);
    const bool was_opening = !self->opening.over;
    const bool failed[2] = {mfcma_is_failure(now, values[0]) || !isfinite(own[0]),
                            mfcma_is_failure(now, values[1]) || !isfinite(own[1])};
    /* A probe may fail for having gone too far, so that counts against it. */
    if (kind == ALONG_STEP)
        mfcma_compare_probes(&self->pace, now, values);
    if (failed[0] || failed[1])
        self->opening.over |=
            now->number >= 8 && self->opening.trials < now->number / 4 && failed[1];
    else if (kind == ANCHOR_TWICE)
        read_twins(self, now, values);
    else if (kind == MEAN_AND_START)
        read_trial(self, now, values);
    else
        self->evidence.f = (mfcma_estimate){own[0], .variance = 1, .count = 1};
    if (!failed[0] && !failed[1])
        self->recommended = recommended_probe(self, kind, was_opening);
}

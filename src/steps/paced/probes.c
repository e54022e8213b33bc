/* The two extra points of a generation of `paced`. */
#include "steps/paced/numbers.h"
#include "steps/paced/paced.h"

/* Noise may show only later, and small noise comes to matter as the search converges. */
bool mfcma_begins_check(const mfcma_paced *self, int64_t generation) {
    if (self->evidence.noise == MFCMA_NOISE_ABSENT || generation < CHECK_INTERVAL)
        return false;
    return self->evidence.noise == MFCMA_NOISE_SEEN ? generation % CHECK_INTERVAL == 0
                                                    : (generation & (generation - 1)) == 0;
}

mfcma_probes mfcma_needed_probes(const mfcma_paced *self, const mfcma_generation *now) {
    const int64_t t = now->number;
    if (mfcma_noise_matters(self) ? t % TWIN_INTERVAL == 0 : t == 0)
        return MFCMA_ANCHOR_TWICE;
    if (!self->opening.over)
        return MFCMA_MEAN_AND_START;
    const bool checks = mfcma_begins_check(self, t) || mfcma_begins_check(self, t - 1);
    return checks && !mfcma_noise_matters(self) ? MFCMA_ANCHOR_TWICE : MFCMA_NO_PROBES;
}

void mfcma_place_probes(const void *state, const mfcma_generation *now, mfcma_extra_point *extra) {
    const mfcma_paced *self = state;
    const mfcma_probes kind = self->probes_of(self, now);
    const double step = kind == MFCMA_ALONG_STEP ? now->sigma : 0;
    extra[0] = (mfcma_extra_point){
        kind == MFCMA_MEAN_AND_START || kind == MFCMA_ALONG_STEP ? MFCMA_MEAN : self->anchor, step,
        MFCMA_MEAN_SHIFT};
    extra[1] = (mfcma_extra_point){kind == MFCMA_ALONG_STEP ? MFCMA_MEAN : self->anchor, -step,
                                   MFCMA_MEAN_SHIFT};
}

static void note_anchor_value(mfcma_evidence *evidence, const mfcma_generation *now, double value,
                              double noise) {
    evidence->noise = mfcma_noise_after(evidence->noise, now, evidence->anchor_value, value);
    evidence->anchor_value = value;
    mfcma_add_to_estimate(&evidence->f, value, noise);
}

static void read_twins(mfcma_paced *self, const mfcma_generation *now, const double *twins,
                       const double *own) {
    mfcma_evidence *evidence = &self->evidence;
    const double difference = fmin(fabs(twins[0] - twins[1]), MFCMA_LARGEST_FINITE);
    evidence->twin_difference += fmax(2 * smoothing, 1 / (1 + (double)now->number)) *
                                 (difference - evidence->twin_difference);
    for (int twin = 0; twin < 2; twin++)
        note_anchor_value(evidence, now, own[twin], mfcma_noise_of(evidence->twin_difference));
    self->radius_factor = mfcma_radius_factor(self, now, twins);
}

static void read_trial(mfcma_paced *self, const mfcma_generation *now, const double *own) {
    note_anchor_value(&self->evidence, now, own[1], 0);
    mfcma_add_to_estimate(&self->opening.mean_f, own[0],
                          mfcma_noise_of(self->evidence.twin_difference));
    mfcma_note_trial(&self->opening, &self->evidence, now);
}

/* The layers may adjust the fitness differently in each generation, so f's own values are what is
 * compared over time, and estimated. */
void mfcma_read_probes(mfcma_paced *self, const mfcma_generation *now) {
    const double *values = now->fitness + mfcma_ranked(now),
                 *own = now->objective + mfcma_ranked(now);
    self->probes = self->probes_of(self, now);
    self->was_opening = !self->opening.over;
    self->noise_mattered = mfcma_noise_matters(self);
    self->radius_factor = 1;
    if (self->noise_mattered && !self->was_opening)
        self->evidence.f.value += now->foreseen_change;
    for (int k = mfcma_count_of(self->probes) - 1; k >= 0; k--)
        if (mfcma_is_failure(now, values[k]) || !isfinite(own[k])) {
            self->probes = MFCMA_NO_PROBES;
            /* A start that keeps failing can't be compared with. */
            self->opening.over |=
                k == 1 && now->number >= 8 && self->opening.trials < now->number / 4;
        }
    if (self->probes == MFCMA_ANCHOR_ONCE)
        note_anchor_value(&self->evidence, now, own[0], 0);
    else if (self->probes == MFCMA_ANCHOR_TWICE)
        read_twins(self, now, values, own);
    else if (self->probes == MFCMA_MEAN_AND_START)
        read_trial(self, now, own);
    else if (self->probes == MFCMA_ALONG_STEP)
        self->evidence.f = (mfcma_estimate){own[0], .variance = 1, .count = 1};
}

/* What the rules named `paced` share: their anchor, their verdict and their checkpoint. */
#include "steps/paced/paced.h"

#include "steps/paced/numbers.h"

void mfcma_declare_paced(const mfcma_setup *setup, mfcma_shape *shape) {
    mfcma_declare_position(shape, "anchor", true);
    mfcma_declare_vector(shape, MFCMA_TRAIL_NAME, true);
    shape->vector[MFCMA_MEAN_SHIFT].saved = true; /* the probes lie along it */
}

mfcma_status mfcma_create_paced(const mfcma_workshop *workshop, mfcma_paced made, void **state,
                                mfcma_error *error) {
    mfcma_backend *backend = workshop->backend;
    made.anchor = mfcma_vector_named(&backend->shape, "anchor");
    made.evidence = (mfcma_evidence){.noise = workshop->setup->noise, .anchor_value = NAN};
    made.pace.radius = 1;
    made.move_anchor = (mfcma_pass){.kind = mfcma_blend_pass, .operand = {made.anchor, MFCMA_MEAN}};
    MFCMA_TRY(mfcma_read_column(backend, MFCMA_MEAN, 0, workshop->scratch, error));
    MFCMA_TRY(mfcma_write_column(backend, made.anchor, 0, workshop->scratch, error));
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

/* An average is disturbed less than the mean by the steps' own noise. */
static void move_anchor(mfcma_paced *self, const mfcma_generation *now, double averaged,
                        mfcma_update *update) {
    const bool jumps = self->was_opening || mfcma_noise_matters(self) != self->noise_mattered;
    const bool averages = mfcma_noise_matters(self) && !jumps;
    if (!averages && !jumps && !mfcma_begins_check(self, now->number + 1))
        return;
    self->evidence.anchor_value = NAN;
    self->move_anchor.with.blend.keep = averages ? 1 - 1 / fmax(1, averaged) : 0;
    mfcma_add_pass(&update->passes, &self->move_anchor);
}

void mfcma_judge_paced(mfcma_paced *self, const mfcma_generation *now, double averaged,
                       mfcma_update *update) {
    mfcma_evidence *evidence = &self->evidence;
    const double rate = self->was_opening ? 1 : fmin(1, past_rate / (1 + (double)now->number));
    evidence->past_f = (1 - rate) * evidence->past_f + rate * evidence->f.value;
    if (self->was_opening && self->opening.over && self->probes == MFCMA_MEAN_AND_START)
        evidence->f = self->opening.mean_f;
    update->samples_widely = mfcma_noise_matters(self);
    update->finds_no_signal =
        mfcma_noise_matters(self) && mfcma_finds_no_signal(&self->opening, now);
    if (self->opening.over)
        move_anchor(self, now, averaged, update);
}

/* Where the search has tried other σ before anything could be ranked, the first was no guide. */
void mfcma_note_first_factor(void *state, const mfcma_generation *now, double applied) {
    if (now->number == 0 && !now->is_rankable)
        ((mfcma_paced *)state)->pace.unit *= applied;
}

/* In the opening it is the start, until the mean leads. */
static int recommended_probe(const mfcma_paced *self) {
    const bool is_mean =
        self->was_opening && (self->opening.over || mfcma_mean_leads(&self->opening));
    if (self->probes == MFCMA_MEAN_AND_START)
        return is_mean ? 0 : 1;
    return is_mean || self->probes == MFCMA_NO_PROBES ? -1 : 0;
}

mfcma_verdict mfcma_paced_verdict(const void *state) {
    const mfcma_paced *self = state;
    const bool opening = !self->opening.over;
    const bool is_mean = opening ? mfcma_mean_leads(&self->opening) : !mfcma_noise_matters(self);
    mfcma_verdict verdict =
        mfcma_verdict_from(opening && is_mean ? &self->opening.mean_f : &self->evidence.f,
                           mfcma_noise_of(self->evidence.twin_difference));
    verdict.noisy = self->evidence.noise >= MFCMA_NOISE_SEEN;
    verdict.vector = is_mean ? MFCMA_MEAN : self->anchor;
    verdict.extra = recommended_probe(self);
    return verdict;
}

void mfcma_forget_paced_values(void *state) {
    mfcma_paced *self = state;
    self->evidence.anchor_value = NAN;
    self->evidence.f = self->opening.mean_f = (mfcma_estimate){0};
}

/* In version 3, the past f is the start's. */
void mfcma_transfer_paced(void *state, mfcma_stream *stream) {
    mfcma_paced *self = state;
    int64_t noise = self->evidence.noise;
    mfcma_stream_flag(stream, &self->opening.over);
    mfcma_stream_integer(stream, &self->opening.trials, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &self->opening.lead, -MFCMA_LARGEST_COUNT, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &self->opening.clear_losses, 0, MFCMA_LARGEST_COUNT);
    if (stream->version >= 4)
        mfcma_stream_finite(stream, &self->opening.standing, 1, 64);
    mfcma_transfer_estimate(&self->opening.mean_f, stream);
    mfcma_stream_finite(stream, &self->evidence.past_f, 1, 64);
    mfcma_stream_integer(stream, &noise, MFCMA_NOISE_UNKNOWN, MFCMA_NOISE_MATTERS);
    self->evidence.noise = (mfcma_noise)noise;
    mfcma_stream_bytes(stream, &self->evidence.anchor_value, sizeof(double));
    mfcma_stream_real(stream, &self->evidence.twin_difference, 0, INFINITY);
    mfcma_transfer_estimate(&self->evidence.f, stream);
    mfcma_stream_real(stream, &self->pace.unit, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &self->pace.walked, 0, INFINITY);
    mfcma_stream_real(stream, &self->pace.distance, 0, INFINITY);
    mfcma_stream_real(stream, &self->pace.radius, 1e-3, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &self->pace.signal, -2, 2);
    mfcma_stream_flag(stream, &self->pace.has_stalled);
}

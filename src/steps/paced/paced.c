/* What the rules named `paced` share: their centre, and their checkpoint. */
#include "steps/paced/paced.h"

#include "steps/paced/numbers.h"

void mfcma_declare_paced(const mfcma_setup *setup, mfcma_shape *shape) {
    mfcma_declare_position(shape, "anchor", true);
    mfcma_declare_vector(shape, "trail", true);
    shape->vector[MFCMA_MEAN_SHIFT].saved = true; /* the probes lie along it */
}

mfcma_status mfcma_create_paced(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    mfcma_backend *backend = workshop->backend;
    const mfcma_array anchor = mfcma_vector_named(&backend->shape, "anchor"),
                      trail = mfcma_vector_named(&backend->shape, "trail");
    mfcma_paced made = {
        workshop->setup->noise == MFCMA_NOISE_MATTERS, .pace.radius = 1,
        .extend_trail = {.kind = mfcma_extend_trail_pass,
                         .operand = {trail, MFCMA_MEAN_SHIFT, MFCMA_DIAGONAL}},
        .measure_turn = {.kind = mfcma_measure_turn_pass,
                         .operand = {MFCMA_MEAN, MFCMA_MEAN_SHIFT, MFCMA_DIAGONAL, anchor}},
        .move_anchor = {.kind = mfcma_blend_pass, .operand = {anchor, MFCMA_MEAN}}};
    MFCMA_TRY(mfcma_apply(backend, &made.move_anchor, error));
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

mfcma_head_count mfcma_count_with_two_probes(const mfcma_setup *setup, bool at_centre) {
    return (mfcma_head_count){setup->population < 8 ? setup->population : setup->population - 2, 2,
                              at_centre ? 2 : 0};
}

mfcma_array mfcma_paced_centre(const void *state) {
    const mfcma_paced *self = state;
    return self->is_noisy ? self->move_anchor.operand[0] : MFCMA_MEAN;
}

double mfcma_centre_of(const mfcma_generation *now, const double *values) {
    double mean = now->centred > 0 ? 0 : NAN;
    for (int64_t point = mfcma_ranked(now); point < mfcma_ranked(now) + now->centred; point++)
        mean +=
            now->objective[point] < now->run.failure ? values[point] / (double)now->centred : NAN;
    return isfinite(mean) ? mean : NAN;
}

/* The layers may adjust the fitness differently in each generation, so it is f that is followed. A
 * change far beyond the noise is the point's own, and is followed at once. */
void mfcma_read_centre(mfcma_paced *self, const mfcma_generation *now, mfcma_noise matters) {
    const double f = mfcma_centre_of(now, now->objective);
    self->was_noisy = self->is_noisy;
    self->is_noisy |= now->run.noise.level >= matters;
    self->radius_factor = now->centred == 2 && !isnan(f) ? mfcma_radius_factor(self, now) : 1;
    if (!isnan(f)) {
        const double jump =
            1 - mfcma_square(clear_difference * now->run.noise.total / (f - self->level));
        const double rate = fmax(fmax(smoothing, 1 / (double)++self->levels), jump);
        self->level = (1 - rate) * self->level + rate * f;
    }
    const double rate = self->levels > 1 ? fmin(1, past_rate / (1 + (double)now->number)) : 1;
    self->past_f = (1 - rate) * self->past_f + rate * self->level;
}

/* An average is disturbed less than the mean by the steps' own noise. */
void mfcma_average_mean(mfcma_paced *self, double generations, mfcma_update *update) {
    update->samples_widely = self->is_noisy;
    self->move_anchor.with.blend.keep = self->was_noisy ? 1 - 1 / fmax(1, generations) : 0;
    if (self->is_noisy)
        mfcma_add_pass(&update->passes, &self->move_anchor);
}

/* Where the search has tried other σ before anything could be ranked, the first was no guide. */
void mfcma_note_first_factor(void *state, const mfcma_generation *now, double applied) {
    if (now->number == 0 && !now->is_rankable)
        ((mfcma_paced *)state)->pace.unit *= applied;
}

mfcma_status mfcma_take_paced_back(void *state, mfcma_backend *backend, double factor,
                                   bool is_retreat, mfcma_error *error) {
    mfcma_paced *self = state;
    self->levels = 0;
    self->move_anchor.with.blend.keep = 0;
    MFCMA_TRY(mfcma_apply(backend, &self->move_anchor, error));
    if (!is_retreat)
        return MFCMA_OK;
    self->pace = (mfcma_pace){.unit = self->pace.unit * factor, .radius = self->pace.radius};
    self->extend_trail.with.extend_trail = (mfcma_extend_trail){0};
    return mfcma_apply(backend, &self->extend_trail, error);
}

/* Versions 3 and 4 had an opening and an estimate of their own. In the opening, the anchor was the
 * start, and the mean was recommended once it had won enough of its trials. */
static void read_older_evidence(mfcma_paced *self, mfcma_stream *stream) {
    const int added = stream->version - 3 > 0;
    bool has_opened = false;
    int64_t trials = 0, lead = 0, noise = 0;
    mfcma_stream_flag(stream, &has_opened);
    mfcma_stream_integer(stream, &trials, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &lead, -MFCMA_LARGEST_COUNT, MFCMA_LARGEST_COUNT);
    mfcma_stream_skip(stream, 5 + 2 * added);
    mfcma_stream_finite(stream, &self->past_f, 1, 64);
    mfcma_stream_integer(stream, &noise, MFCMA_NOISE_UNKNOWN, MFCMA_NOISE_MATTERS);
    mfcma_stream_skip(stream, 2);
    mfcma_stream_finite(stream, &self->level, 1, 64);
    mfcma_stream_skip(stream, 2);
    mfcma_stream_integer(stream, &self->levels, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_skip(stream, added);
    const bool mean_leads =
        trials > 0 && (double)lead >= fmin((double)trials, 2 * sqrt((double)trials));
    self->is_noisy = noise == MFCMA_NOISE_MATTERS && (has_opened || !mean_leads);
}

void mfcma_transfer_paced(void *state, mfcma_stream *stream) {
    mfcma_paced *self = state;
    if (stream->version < 5) {
        read_older_evidence(self, stream);
    } else {
        mfcma_stream_flag(stream, &self->is_noisy);
        mfcma_stream_finite(stream, &self->level, 1, 64);
        mfcma_stream_finite(stream, &self->past_f, 1, 64);
        mfcma_stream_integer(stream, &self->levels, 0, MFCMA_LARGEST_COUNT);
    }
    mfcma_stream_real(stream, &self->pace.unit, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &self->pace.walked, 0, INFINITY);
    mfcma_stream_real(stream, &self->pace.distance, 0, INFINITY);
    mfcma_stream_real(stream, &self->pace.radius, 1e-3, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &self->pace.signal, -2, 2);
    mfcma_stream_flag(stream, &self->pace.has_stalled);
}

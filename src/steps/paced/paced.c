/* The default step rule. It finds out whether f is noisy, and paces the mean to the budget. */
#include "steps/paced/paced.h"

enum { TRAIL_SWEEPS = 10, AVERAGE_SWEEPS = 2, SWEEPS_TO_FIND_A_SIGNAL = 20 };
static const char anchor_name[] = "anchor", trail_name[] = "trail";
static const double going_back_factor = 1.0 / 3;

static void declare(const mfcma_setup *setup, mfcma_shape *shape) {
    mfcma_declare_position(shape, anchor_name, true);
    mfcma_declare_vector(shape, trail_name, true);
    shape->vector[MFCMA_MEAN_SHIFT].saved = true; /* the probes lie along it */
}

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    mfcma_backend *backend = workshop->backend;
    const mfcma_array anchor = mfcma_vector_named(&backend->shape, anchor_name),
                      trail = mfcma_vector_named(&backend->shape, trail_name);
    const mfcma_paced made = {
        .anchor = anchor,
        .evidence = {.noise = workshop->setup->noise, .anchor_value = NAN},
        .pace.radius = 1,
        .recommended = -1,
        .extend_trail = {.kind = mfcma_extend_trail_pass,
                         .operand = {trail, MFCMA_MEAN_SHIFT, MFCMA_DIAGONAL}},
        .measure_turn = {.kind = mfcma_measure_turn_pass,
                         .operand = {MFCMA_MEAN, MFCMA_MEAN_SHIFT, MFCMA_DIAGONAL, anchor}},
        .move_anchor = {.kind = mfcma_blend_pass, .operand = {anchor, MFCMA_MEAN}},
        .go_back = {.kind = mfcma_blend_pass, .operand = {MFCMA_MEAN, anchor}}};
    MFCMA_TRY(mfcma_read_column(backend, MFCMA_MEAN, 0, workshop->scratch, error));
    MFCMA_TRY(mfcma_write_column(backend, anchor, 0, workshop->scratch, error));
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

/* A matrix method has few variables, so its steps are far from random. They need a bound only
 * while they may be following nothing but noise. */
static double step_bound(const mfcma_paced *self, const mfcma_generation *now) {
    const bool noisy = mfcma_noise_matters(self);
    const double bound = !now->setup->has_matrix || now->setup->reach > 0
                             ? mfcma_step_bound(&self->pace, now, noisy)
                         : noisy && !self->opening.over ? self->pace.unit
                                                        : INFINITY;
    return ldexp(bound, -(int)now->scale_exponent);
}

static double first_sigma(void *state, const mfcma_generation *now) {
    mfcma_paced *self = state;
    self->pace.unit = now->sigma;
    return fmin(now->sigma, step_bound(self, now));
}

static void add_measurements(mfcma_paced *self, const mfcma_generation *now, mfcma_update *update) {
    if (now->setup->has_matrix)
        return;
    const double step = update->move.step / self->pace.unit;
    const mfcma_extend_trail extended = {1 - 1 / (TRAIL_SWEEPS * mfcma_sweep(now)), step};
    self->extend_trail.with.extend_trail = self->going_back ? (mfcma_extend_trail){0} : extended;
    mfcma_add_pass(&update->passes, &self->extend_trail);
    self->measure_turn.with.measure_turn =
        (mfcma_measure_turn){update->move.step, update->move.momentum};
    if (mfcma_noise_matters(self))
        mfcma_add_pass(&update->passes, &self->measure_turn);
}

/* An average is disturbed less than the mean by the steps' own noise. As the budget ends, the steps
 * have cooled, and it closes in on the mean. */
static void move_anchor(mfcma_paced *self, const mfcma_generation *now, bool opening_ended,
                        mfcma_update *update) {
    const double averaged = fmin(fmin((double)now->number / 4, now->generations_left / 2),
                                 AVERAGE_SWEEPS * mfcma_sweep(now));
    const bool averaging = mfcma_noise_matters(self) && !opening_ended && !self->noise_is_news;
    if (!averaging && !opening_ended && !self->noise_is_news &&
        !mfcma_begins_check(self, now->number + 1))
        return;
    self->evidence.anchor_value = NAN;
    self->move_anchor.with.blend.keep = averaging ? 1 - 1 / fmax(1, averaged) : 0;
    mfcma_add_pass(&update->passes, &self->move_anchor);
}

static bool finds_no_signal(const mfcma_paced *self, const mfcma_generation *now) {
    const mfcma_estimate *mean_f = &self->opening.mean_f;
    const double doubt = mfcma_doubt_of(mean_f, mfcma_noise_in(mean_f, &self->evidence));
    const bool looks_better = mean_f->value + doubt < self->evidence.f.value;
    return !self->opening.over && !mfcma_mean_leads(&self->opening) && !looks_better &&
           (double)now->number > 200 + SWEEPS_TO_FIND_A_SIGNAL * mfcma_sweep(now);
}

static void judge(void *state, const mfcma_generation *now, mfcma_update *update) {
    mfcma_paced *self = state;
    const bool was_opening = !self->opening.over, noise_mattered = mfcma_noise_matters(self);
    self->going_back = false;
    self->radius_factor = 1;
    mfcma_read_probes(self, now);
    self->noise_is_news = mfcma_noise_matters(self) && !noise_mattered;

    if (mfcma_is_last(now)) /* it lingers on purpose */
        update->patience = INFINITY;
    if (mfcma_noise_matters(self)) {
        update->move.step *= mfcma_cooling(now) / self->pace.radius;
        update->patience = now->setup->has_matrix ? 3 : 10;
        update->finds_no_signal = finds_no_signal(self, now);
    }
    const bool may_shorten = now->number == 0 && !mfcma_noise_matters(self);
    self->first_step_share =
        may_shorten ? mfcma_first_step_share(now, now->fitness[mfcma_ranked(now)]) : 1;
    update->move.step *= self->first_step_share;
    self->pace.unit *= self->first_step_share;
    add_measurements(self, now, update);
    update->path_forgotten = self->going_back;
    if (self->going_back)
        mfcma_add_pass(&update->passes, &self->go_back);
    if (self->opening.over)
        move_anchor(self, now, was_opening, update);
}

/* Before the bound. Two probes see what is best for one step, which under noise is far too little.
 */
static double wanted_step(const mfcma_paced *self, const mfcma_generation *now,
                          const mfcma_update *update) {
    const double step = now->sigma / self->pace.radius;
    if (now->setup->has_matrix)
        return step * mfcma_csa_factor(now, update);
    if (!mfcma_noise_matters(self))
        return step * exp(self->pace.signal / 4);
    return self->noise_is_news && !self->opening.over
               ? INFINITY
               : step * mfcma_turn_factor(now, &self->measure_turn);
}

static double factor(void *state, const mfcma_generation *now, const mfcma_update *update) {
    mfcma_paced *self = state;
    mfcma_pace *pace = &self->pace;
    if (self->going_back) {
        *pace = (mfcma_pace){.unit = pace->unit * going_back_factor, .radius = pace->radius};
        return going_back_factor;
    }
    if (!now->setup->has_matrix)
        mfcma_note_trail(pace, now, &self->extend_trail);
    const double wanted = self->first_step_share * wanted_step(self, now, update);
    const double step = fmin(fmax(wanted, mfcma_step_floor(pace, now)), step_bound(self, now));
    if (mfcma_noise_matters(self))
        pace->radius = mfcma_limit_radius(pace, now, step, pace->radius * self->radius_factor);
    return step * pace->radius / now->sigma;
}

/* Where the search has tried other σ before anything could be ranked, the first was no guide. */
static void note_factor(void *state, const mfcma_generation *now, double applied) {
    if (now->number == 0 && !now->is_rankable)
        ((mfcma_paced *)state)->pace.unit *= applied;
}

static mfcma_verdict verdict(const void *state) {
    const mfcma_paced *self = state;
    const bool opening = !self->opening.over;
    const bool is_mean = opening ? mfcma_mean_leads(&self->opening) : !mfcma_noise_matters(self);
    const mfcma_estimate *f = opening && is_mean ? &self->opening.mean_f : &self->evidence.f;
    const double noise = mfcma_noise_in(f, &self->evidence);
    return (mfcma_verdict){self->evidence.noise >= MFCMA_NOISE_SEEN,
                           is_mean ? MFCMA_MEAN : self->anchor,
                           self->recommended,
                           f->count > 0 ? f->value : INFINITY,
                           noise,
                           mfcma_doubt_of(f, noise)};
}

static void forget_values(void *state) {
    mfcma_paced *self = state;
    self->evidence.anchor_value = NAN;
    self->evidence.f = self->opening.mean_f = (mfcma_estimate){0};
}

static void transfer_estimate(mfcma_estimate *estimate, mfcma_stream *stream) {
    mfcma_stream_finite(stream, &estimate->value, 1, 64);
    mfcma_stream_finite(stream, &estimate->bias, 1, 64);
    mfcma_stream_real(stream, &estimate->scatter, 0, INFINITY);
    mfcma_stream_integer(stream, &estimate->count, 0, MFCMA_LARGEST_COUNT);
    if (stream->version >= 4)
        mfcma_stream_real(stream, &estimate->variance, 0, 1);
    else
        estimate->variance = fmax(0.1, 1 / fmax(1, (double)estimate->count));
}

static void transfer(void *state, mfcma_stream *stream) {
    mfcma_paced *self = state;
    int64_t noise = self->evidence.noise;
    mfcma_stream_flag(stream, &self->opening.over);
    mfcma_stream_integer(stream, &self->opening.trials, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &self->opening.lead, -MFCMA_LARGEST_COUNT, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &self->opening.clear_losses, 0, MFCMA_LARGEST_COUNT);
    transfer_estimate(&self->opening.mean_f, stream);
    mfcma_stream_finite(stream, &self->opening.start_f, 1, 64);
    mfcma_stream_integer(stream, &noise, MFCMA_NOISE_UNKNOWN, MFCMA_NOISE_MATTERS);
    self->evidence.noise = (mfcma_noise)noise;
    mfcma_stream_bytes(stream, &self->evidence.anchor_value, sizeof(double));
    mfcma_stream_real(stream, &self->evidence.twin_difference, 0, INFINITY);
    transfer_estimate(&self->evidence.f, stream);
    mfcma_stream_real(stream, &self->pace.unit, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &self->pace.walked, 0, INFINITY);
    mfcma_stream_real(stream, &self->pace.distance, 0, INFINITY);
    mfcma_stream_real(stream, &self->pace.radius, 1, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &self->pace.signal, -2, 2);
    mfcma_stream_flag(stream, &self->pace.has_stalled);
}

const mfcma_step_rule mfcma_paced_rule = {.name = "paced",
                                          .has_pace = true,
                                          .most_extras = 2,
                                          .declare = declare,
                                          .create = create,
                                          .count_points = mfcma_count_probes,
                                          .first_sigma = first_sigma,
                                          .place_extras = mfcma_place_probes,
                                          .judge = judge,
                                          .factor = factor,
                                          .note_factor = note_factor,
                                          .verdict = verdict,
                                          .forget_values = forget_values,
                                          .transfer = transfer};

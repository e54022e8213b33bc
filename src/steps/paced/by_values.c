/* `paced` for method lean. The steps are planned to add up to a walk of about the first σ. A
 * generation's values show the best single step: their deviation is the slope, and their height
 * above the mean's is the curvature. The plan gives way where it is longer than that, or far
 * shorter. */
#include "steps/paced/numbers.h"
#include "steps/paced/paced.h"

typedef struct by_values {
    double unit;            /* the first σ */
    double pace, top_pace;  /* the step over the planned one, and its limit */
    double bend;            /* the height over the deviation and the radius, smoothed */
    int64_t measured, held; /* generations that showed the mean; and with a step far too short */
    bool is_disturbed; /* its next step is as long as its radius, or it would narrow where it is */
    double factor;     /* on σ, in the generation under way */
} by_values;

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    const by_values made = {.pace = 1, .top_pace = most_lift};
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

static mfcma_head_count count_points(const void *state, const mfcma_setup *setup, int64_t number) {
    return mfcma_count_with_two_probes(setup, true);
}

static double first_sigma(void *state, const mfcma_generation *now) {
    ((by_values *)state)->unit = now->sigma;
    return lean_radius * now->sigma;
}

static double planned_step(const by_values *self, const mfcma_generation *now) {
    const double budget = (double)now->number + now->run.generations_left;
    const double walk = now->setup->reach > 0 ? now->setup->reach : lean_walk;
    return self->unit * walk / sqrt(isfinite(budget) ? budget : lean_horizon);
}

/* The radius at which the height equals the deviation. Beyond it, curvature blurs the slope. */
static double clear_radius(by_values *self, const mfcma_generation *now, mfcma_bulk bulk,
                           double centre) {
    const double bend = (bulk.median - centre) / bulk.deviation / now->sigma;
    const double least_rate =
        now->run.noise.level == MFCMA_NOISE_MATTERS ? smoothing : exact_bend_rate;
    if (isfinite(bend))
        self->bend += fmax(least_rate, 1 / (double)++self->measured) * (bend - self->bend);
    return self->bend > 0 ? 1 / self->bend : INFINITY;
}

/* A step of s radii gains s·deviation·√λ, and loses s²·height·(1 + λ/n). Noise is no slope, and
 * where a generation shares it, most of its slope is chance's. */
static void judge(void *state, const mfcma_generation *now, mfcma_update *update) {
    by_values *self = state;
    const double planned = planned_step(self, now), centre = mfcma_centre_of(now, now->fitness);
    const bool is_disturbed = self->is_disturbed;
    self->is_disturbed = false;
    update->move.step = is_disturbed ? now->sigma : self->pace * planned;
    update->samples_widely = now->run.noise.level == MFCMA_NOISE_MATTERS;
    self->factor = 1;
    if (isnan(centre) || is_disturbed)
        return;
    const mfcma_bulk bulk = mfcma_bulk_of(now);
    const double clear = clear_radius(self, now, bulk, centre);
    const double ranked = (double)mfcma_ranked(now);
    const double best_pace =
        clear * sqrt(ranked) / (2 + 2 * ranked / (double)now->setup->free_variables) / planned;
    const bool has_slope = bulk.deviation >= 2 * now->run.noise.own;
    const double room = now->run.noise.level == MFCMA_NOISE_MATTERS ? noisy_room : exact_room;
    const double lifted =
        has_slope && now->number > 0 && now->setup->reach == 0 ? best_pace / room : 0;
    update->move.step = fmin(self->pace, best_pace) * planned;
    self->held += lifted > self->pace;
    self->pace =
        fmin(fmax(fmin(best_pace, 1), lifted), fmin(fastest_lift * self->pace, self->top_pace));
    const double radius = fmin(lean_radius * self->unit * self->pace, has_slope ? clear : INFINITY);
    self->factor = fmin(radius / now->sigma, fastest_lift);
}

static double factor(void *state, const mfcma_generation *now, const mfcma_update *update) {
    return ((const by_values *)state)->factor;
}

/* Where the search has tried other σ before anything could be ranked, the first was no guide. */
static void note_factor(void *state, const mfcma_generation *now, double applied) {
    if (now->number == 0 && !now->is_rankable)
        ((by_values *)state)->unit *= applied;
}

static mfcma_status go_back(void *state, mfcma_backend *backend, double factor, bool is_retreat,
                            mfcma_error *error) {
    by_values *self = state;
    self->pace = fmin(self->pace * factor, self->top_pace);
    self->top_pace = is_retreat ? self->pace : self->top_pace;
    self->measured = self->held = 0;
    self->is_disturbed = factor > 1;
    return MFCMA_OK;
}

static bool is_held_back(const void *state) {
    const by_values *self = state;
    return self->top_pace == most_lift && self->measured > 2 &&
           (double)self->held >= held_share * (double)self->measured;
}

/* Version 4 had its own evidence of noise, with a count of two for each generation. */
static void transfer(void *state, mfcma_stream *stream) {
    by_values *self = state;
    const bool is_older = stream->version < 5;
    mfcma_stream_real(stream, &self->unit, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &self->pace, 0, most_lift);
    mfcma_stream_real(stream, &self->top_pace, 0, most_lift);
    mfcma_stream_finite(stream, &self->bend, 1, 64);
    mfcma_stream_skip(stream, is_older ? 7 : 0);
    mfcma_stream_integer(stream, &self->measured, 0, MFCMA_LARGEST_COUNT);
    self->measured /= 1 + is_older;
    mfcma_stream_skip(stream, is_older ? 4 : 0);
    mfcma_stream_integer(stream, &self->held, 0, MFCMA_LARGEST_COUNT);
    if (!is_older)
        mfcma_stream_flag(stream, &self->is_disturbed);
}

const mfcma_step_rule mfcma_paced_by_values = {.name = "paced",
                                               .has_pace = true,
                                               .traits.waits_at_first = true,
                                               .create = create,
                                               .count_points = count_points,
                                               .first_sigma = first_sigma,
                                               .judge = judge,
                                               .factor = factor,
                                               .note_factor = note_factor,
                                               .go_back = go_back,
                                               .is_held_back = is_held_back,
                                               .transfer = transfer};

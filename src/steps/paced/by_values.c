/* `paced` for method lean. The steps are planned to add up to a walk of about the first σ. A
 * generation's values show the best single step: their deviation is the slope, and their height
 * above the mean's is the curvature. The plan gives way where it is longer than that, or far
 * shorter. */
#include "steps/paced/evidence.h"
#include "steps/paced/numbers.h"

typedef struct by_values {
    double unit;           /* the first σ */
    double pace, top_pace; /* the step over the planned one, and its limit */
    double bend;           /* the height over the deviation and the radius, smoothed */
    mfcma_noise noise;
    double last_value; /* at the mean */
    double twin_difference,
        change; /* between its values in a generation, and from one to the next */
    mfcma_estimate f;
    double first_f, least_f;
    int64_t losses;
    int64_t held_generations; /* in which the step was far shorter than the best */

    /* Of the generation under way. */
    bool has_values;
    double factor;
    mfcma_pass go_back;
} by_values;

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    const by_values made = {
        .pace = 1,
        .top_pace = most_lift,
        .noise = workshop->setup->noise,
        .last_value = NAN,
        .go_back = {.kind = mfcma_blend_pass, .operand = {MFCMA_MEAN, MFCMA_KEPT}}};
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

static double first_sigma(void *state, const mfcma_generation *now) {
    ((by_values *)state)->unit = now->sigma;
    return lean_radius * now->sigma;
}

static void add_to_mean_size(double *mean, int64_t count, double difference) {
    *mean +=
        fmax(smoothing, 1 / (double)count) * (fmin(fabs(difference), MFCMA_LARGEST_FINITE) - *mean);
}

/* Both lie at the mean. */
static void read_probes(by_values *self, const mfcma_generation *now) {
    const double *twins = now->fitness + mfcma_ranked(now),
                 *own = now->objective + mfcma_ranked(now);
    const double before = self->last_value;
    const int64_t generations = self->f.count / 2;
    self->last_value = now->sampling.mean_waits ? before : NAN;
    self->has_values = true;
    for (int k = 0; k < 2; k++)
        self->has_values &= !mfcma_is_failure(now, twins[k]) && isfinite(own[k]);
    if (!self->has_values)
        return;
    add_to_mean_size(&self->twin_difference, generations + 1, twins[0] - twins[1]);
    if (generations > 0 && isfinite(before))
        add_to_mean_size(&self->change, generations, own[0] - before);
    for (int k = 0; k < 2; k++) {
        self->noise = mfcma_noise_after(self->noise, now, self->last_value, own[k]);
        self->last_value = own[k];
        mfcma_add_to_estimate(&self->f, own[k], mfcma_noise_of(self->twin_difference));
    }
}

static double planned_step(const by_values *self, const mfcma_generation *now) {
    const double budget = (double)now->number + now->generations_left;
    const double walk = now->setup->reach > 0 ? now->setup->reach : lean_walk;
    return self->unit * walk / sqrt(isfinite(budget) ? budget : lean_horizon);
}

/* An exact f is held to its least, beyond what a random step changes; a noisy one to its first,
 * beyond its change in a generation. Under constraints, f may rightly rise. */
static bool is_lost(by_values *self, const mfcma_generation *now, double random_change) {
    if (self->f.count <= 4) /* the two generations at the first mean */
        self->least_f = self->first_f = self->f.value;
    self->least_f = fmin(self->least_f, self->last_value);
    const bool has_lost = self->noise < MFCMA_NOISE_SEEN
                              ? self->last_value - self->least_f > clear_difference * random_change
                              : self->last_value - self->first_f > clear_difference * self->change;
    self->losses = has_lost && mfcma_constraint_count(now->setup) == 0 ? self->losses + 1 : 0;
    return self->losses >= 2;
}

/* That shows any noise which a generation shares. A loss may be such noise, too. */
static bool repeats_mean(const void *state, const mfcma_generation *now) {
    const by_values *self = state;
    return now->number % CHECK_INTERVAL == 1 ||
           (self->losses > 0 && self->noise < MFCMA_NOISE_SEEN);
}

static void forget_values(void *state) {
    by_values *self = state;
    self->last_value = NAN;
    self->f = (mfcma_estimate){0};
    self->losses = self->held_generations = 0;
}

static void go_back(by_values *self, mfcma_update *update) {
    self->factor = 1 / retreat;
    self->top_pace = self->pace /= retreat;
    self->has_values = false;
    forget_values(self);
    mfcma_add_pass(&update->passes, &self->go_back);
}

/* The radius at which the height equals the deviation. Beyond it, curvature blurs the slope. */
static double clear_radius(by_values *self, const mfcma_generation *now, mfcma_bulk bulk) {
    const double *twins = now->fitness + mfcma_ranked(now);
    const double bend = (bulk.median - (twins[0] / 2 + twins[1] / 2)) / bulk.deviation / now->sigma;
    const double least_rate = self->noise == MFCMA_NOISE_MATTERS ? smoothing : exact_bend_rate;
    if (isfinite(bend))
        self->bend += fmax(least_rate, 2 / (double)self->f.count) * (bend - self->bend);
    return self->bend > 0 ? 1 / self->bend : INFINITY;
}

/* A step of s radii gains s·deviation·√λ, and loses s²·height. Noise is no slope, and where a
 * generation shares it, most of its slope is chance's. */
static void judge(void *state, const mfcma_generation *now, mfcma_update *update) {
    by_values *self = state;
    read_probes(self, now);
    const double planned = planned_step(self, now);
    update->move.step = self->pace * planned;
    update->samples_widely = self->noise == MFCMA_NOISE_MATTERS;
    self->factor = 1;
    if (!self->has_values)
        return;
    const mfcma_bulk bulk = mfcma_bulk_of(now);
    const double clear = clear_radius(self, now, bulk);
    const double best_pace = clear * sqrt((double)mfcma_ranked(now)) / 2 / planned;
    const bool has_slope = bulk.deviation >= 2 * mfcma_noise_of(self->twin_difference);
    const double room = self->noise == MFCMA_NOISE_MATTERS ? noisy_room : exact_room;
    const double lifted =
        has_slope && now->number > 0 && now->setup->reach == 0 ? best_pace / room : 0;
    update->move.step = fmin(self->pace, best_pace) * planned;
    self->held_generations += lifted > self->pace;
    self->pace =
        fmin(fmax(fmin(best_pace, 1), lifted), fmin(fastest_lift * self->pace, self->top_pace));
    const double radius = fmin(lean_radius * self->unit * self->pace, has_slope ? clear : INFINITY);
    self->factor = fmin(radius / now->sigma, fastest_lift);
    if (is_lost(self, now, update->move.step / now->sigma * bulk.deviation))
        go_back(self, update);
}

static double factor(void *state, const mfcma_generation *now, const mfcma_update *update) {
    return ((const by_values *)state)->factor;
}

/* Where the search has tried other σ before anything could be ranked, the first was no guide. */
static void note_factor(void *state, const mfcma_generation *now, double applied) {
    if (now->number == 0 && !now->is_rankable)
        ((by_values *)state)->unit *= applied;
}

static mfcma_verdict verdict(const void *state) {
    const by_values *self = state;
    mfcma_verdict made = mfcma_verdict_from(&self->f, mfcma_noise_of(self->twin_difference));
    const int64_t generations = self->f.count / 2;
    made.noisy = self->noise >= MFCMA_NOISE_SEEN;
    made.vector = MFCMA_MEAN;
    made.extra = self->has_values ? 0 : -1;
    made.was_held_back = self->top_pace == most_lift && generations > 2 &&
                         (double)self->held_generations >= held_share * (double)generations &&
                         self->f.value + self->change < self->first_f;
    return made;
}

static void transfer(void *state, mfcma_stream *stream) {
    by_values *self = state;
    int64_t noise = self->noise;
    mfcma_stream_real(stream, &self->unit, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &self->pace, 0, most_lift);
    mfcma_stream_real(stream, &self->top_pace, 0, most_lift);
    mfcma_stream_finite(stream, &self->bend, 1, 64);
    mfcma_stream_integer(stream, &noise, MFCMA_NOISE_UNKNOWN, MFCMA_NOISE_MATTERS);
    self->noise = (mfcma_noise)noise;
    mfcma_stream_bytes(stream, &self->last_value, sizeof(double));
    mfcma_stream_real(stream, &self->twin_difference, 0, INFINITY);
    mfcma_stream_real(stream, &self->change, 0, INFINITY);
    mfcma_transfer_estimate(&self->f, stream);
    mfcma_stream_finite(stream, &self->first_f, 1, 64);
    mfcma_stream_finite(stream, &self->least_f, 1, 64);
    mfcma_stream_integer(stream, &self->losses, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &self->held_generations, 0, MFCMA_LARGEST_COUNT);
}

const mfcma_step_rule mfcma_paced_by_values = {.name = "paced",
                                               .has_pace = true,
                                               .most_extras = 2,
                                               .create = create,
                                               .count_points = mfcma_count_with_two_probes,
                                               .first_sigma = first_sigma,
                                               .repeats_mean = repeats_mean,
                                               .judge = judge,
                                               .factor = factor,
                                               .note_factor = note_factor,
                                               .verdict = verdict,
                                               .forget_values = forget_values,
                                               .transfer = transfer};

/* Who leads, the model or the ranking, and at what radius. */
#include <float.h>

#include "layers/model/numbers.h"
#include "layers/model/state.h"
#include "support/limits.h"

bool mfcma_model_leads(const mfcma_model *self) {
    return self->turns.rest == 0;
}

/* The radius below which rounding would drown the slopes. */
static double least_radius(const mfcma_model *self) {
    const mfcma_model_vectors *v = &self->vectors;
    double size = self->turns.ranking_radius;
    for (int64_t i = 0; i < self->shape.n; i++)
        size = v->scale[i] > 0 ? fmax(size, fabs(v->mean[i]) / v->scale[i]) : size;
    return finest_radius * sqrt(self->shape.precision == 32 ? FLT_EPSILON : DBL_EPSILON) * size;
}

/* A small share of a step whose entries have that size, so that the responses are linear. */
static double radius_for_step(const mfcma_model *self, double size) {
    const int64_t choice = self->turns.jams % MFCMA_COUNT_OF(radius_shares);
    return fmax(radius_shares[choice] * size, least_radius(self));
}

/* But it is wide enough for them to stand out of the noise. */
static double next_radius(const mfcma_model *self, const mfcma_model_news *news) {
    const double for_step = radius_for_step(self, self->trust.length / sqrt((double)self->shape.n));
    const double for_noise =
        news->radius * pow(self->objective.noise_share / wanted_noise_share, 0.25);
    return fmax(for_step, fmin(for_noise, self->turns.ranking_radius));
}

static double begin_turn(mfcma_model *self, const mfcma_model_news *news) {
    mfcma_turns *turns = &self->turns;
    turns->age = turns->rest = 0;
    turns->ranking_radius = news->radius;
    turns->is_noisy = news->noise > 0;
    return turns->is_noisy ? news->radius : radius_for_step(self, news->radius);
}

double mfcma_start_model(mfcma_model *self, const mfcma_model_news *news) {
    self->turns = (mfcma_turns){
        .rest_share = first_rest_share, .start_f = INFINITY, .last_turn_merit = INFINITY};
    return begin_turn(self, news);
}

/* The turn's first generation lies about the ranking's mean. The model starts from there, unless it
 * was only slow, and is still ahead. */
static void take_over(mfcma_model *self, double noise) {
    mfcma_turns *turns = &self->turns;
    const bool is_first = turns->last_end == MFCMA_TURN_GOES_ON;
    const bool is_ahead = mfcma_base_merit(self) <
                          mfcma_merit(self, self->objective.centre, self->constraints.centre);
    if (!is_first)
        turns->rest_share =
            fmin(turns->rest_share * (is_ahead ? rest_growth : winner_growth), most_rest_share);
    turns->was_behind = !is_first && !is_ahead;
    turns->jams += turns->last_end == MFCMA_TURN_JAMMED && !is_ahead;
    if (!is_ahead || turns->last_end != MFCMA_TURN_SLOWED)
        mfcma_start_afresh(self, noise);
}

static void note_progress(mfcma_model *self) {
    self->turns.past_merit = mfcma_base_merit(self);
    self->turns.past_length = self->trust.length;
}

/* A fit's f has a natural zero, and a design's has none. Steps that shrink fast will soon end. */
static bool is_slow(const mfcma_model *self) {
    const mfcma_turns *turns = &self->turns;
    const double merit = mfcma_base_merit(self);
    const double measure = self->shape.residuals > 0 ? merit : fabs(turns->start_f - merit);
    return fabs(turns->past_merit - merit) <= slow_gain * measure &&
           self->trust.length > fast_shrinking * turns->past_length;
}

/* Looks each time that the turn's age has doubled. */
static bool has_slowed(mfcma_model *self, const mfcma_model_news *news) {
    const int64_t unit = (int64_t)fmax(least_review, review_sweeps / mfcma_freshness(self));
    const int64_t units = self->turns.age / unit;
    if (self->turns.age % unit != 0 || (units & (units - 1)) != 0)
        return false;
    const bool was_slow = is_slow(self);
    note_progress(self);
    return was_slow && news->generations_left > 2 * last_generations;
}

static void note_start(mfcma_model *self) {
    mfcma_turns *turns = &self->turns;
    note_progress(self);
    turns->first_merit = turns->past_merit;
    if (!isfinite(turns->start_f))
        turns->start_f = mfcma_objective_of(self, self->objective.values);
}

static mfcma_turn_end lead(mfcma_model *self, const mfcma_model_news *news) {
    const mfcma_trust *trust = &self->trust;
    if (!mfcma_plan_step(self, news))
        return MFCMA_TURN_JAMMED;
    if (self->turns.age == 1)
        note_start(self);
    if (trust->length < least_radius(self))
        return MFCMA_TURN_CONVERGED;
    if (trust->damping > jam * trust->first_damping)
        return MFCMA_TURN_JAMMED;
    return has_slowed(self, news) ? MFCMA_TURN_SLOWED : MFCMA_TURN_GOES_ON;
}

/* Two turns have come to the same merit, though the ranking searched widely between them. */
static bool has_settled(const mfcma_model *self) {
    const double merit = mfcma_base_merit(self), gain = self->turns.first_merit - merit;
    return fabs(merit - self->turns.last_turn_merit) < same_merit * gain && isfinite(gain);
}

static void rest(mfcma_turns *turns, mfcma_turn_end end) {
    const double generations = turns->rest_share * fmax((double)turns->age, least_review);
    turns->rest = (int64_t)fmin(ceil(generations), (double)MFCMA_LARGEST_COUNT);
    turns->last_end = end;
}

static mfcma_model_advice hand_over(mfcma_model *self, mfcma_turn_end end) {
    const mfcma_model_vectors *v = &self->vectors;
    const bool is_settled = has_settled(self);
    for (int64_t i = 0; i < self->shape.n; i++)
        v->mean[i] =
            v->scale[i] > 0 ? mfcma_clamp(self->base[i], v->lower[i], v->upper[i]) : v->mean[i];
    self->turns.last_turn_merit = mfcma_base_merit(self);
    if (is_settled)
        self->turns.rest_share = most_rest_share;
    rest(&self->turns, end);
    return (mfcma_model_advice){true, is_settled ? least_radius(self) : self->turns.ranking_radius,
                                end == MFCMA_TURN_JAMMED &&
                                    mfcma_base_merit(self) > self->turns.first_merit};
}

/* A model that is ahead has the budget's end, to bring the mean back to its base. So has one that
 * has solved a fit, since the ranking may have moved integers since. */
static mfcma_model_advice follow_ranking(mfcma_model *self, const mfcma_model_news *news) {
    mfcma_turns *turns = &self->turns;
    const bool is_due =
        news->generations_left <= last_generations &&
        (turns->last_end == MFCMA_TURN_SLOWED
             ? !turns->was_behind
             : turns->last_end == MFCMA_TURN_CONVERGED && self->shape.residuals > 0 &&
                   turns->rest_share < most_rest_share &&
                   news->generations_left > last_generations - 1);
    turns->rest--;
    return (mfcma_model_advice){false, turns->rest == 0 || is_due ? begin_turn(self, news) : 0};
}

/* Slopes that were measured before the noise was known are worthless. */
static mfcma_model_advice begin_again(mfcma_model *self, mfcma_model_news news) {
    news.radius = self->turns.ranking_radius;
    self->turns.last_end = MFCMA_TURN_GOES_ON;
    return (mfcma_model_advice){false, begin_turn(self, &news)};
}

static mfcma_model_advice advise(mfcma_model *self, const mfcma_model_news *news) {
    mfcma_turns *turns = &self->turns;
    if (!mfcma_model_leads(self))
        return follow_ranking(self, news);
    if (news->noise > 0 && !turns->is_noisy)
        return begin_again(self, *news);
    if (turns->age == 0 && self->count < 2) {
        rest(turns, MFCMA_TURN_GOES_ON);
        return (mfcma_model_advice){false, turns->ranking_radius};
    }
    if (self->count >= 2)
        mfcma_centre_generation(self);
    if (turns->age++ == 0)
        take_over(self, news->noise);
    else
        mfcma_judge_step(self, news->noise);
    self->trust.outside =
        self->has_feasible || self->constraints.outputs == 0 ? 0 : self->trust.outside + 1;
    const mfcma_turn_end end = lead(self, news);
    return end == MFCMA_TURN_GOES_ON ? (mfcma_model_advice){true, next_radius(self, news)}
                                     : hand_over(self, end);
}

mfcma_model_advice mfcma_advance_model(mfcma_model *self, const mfcma_model_news *news) {
    const mfcma_model_advice advice = advise(self, news);
    self->count = 0;
    self->has_feasible = false;
    return advice;
}

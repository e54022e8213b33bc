/* What a point's second value tells: that f is noisy, and how much; or that it has changed since a
 * checkpoint. */
#include "referee/parts.h"

double mfcma_least_failure(const mfcma_referee *self, const mfcma_ledger *ledger) {
    const double scale = fmax(mfcma_failure_scale(&ledger->bulk), self->failure_scale);
    return scale > 0 && isfinite(ledger->bulk.lower) ? ledger->bulk.lower + scale : INFINITY;
}

double mfcma_beyond_luck(const mfcma_referee *self) {
    return (most_luck + few_differences / mfcma_square(fmax(1, self->differences))) *
           fmax(self->noise.total, self->jump * sqrt(MFCMA_PI) / 2);
}

/* The value that chose a point is partly luck. So the point stays only if luck can't explain its
 * lead, and then it is measured. */
static void turn_noisy(mfcma_referee *self) {
    const int place = self->incumbent;
    const mfcma_finding *start = &self->kept[MFCMA_START];
    self->duel.is_safe = place != MFCMA_START &&
                         (start->violation > self->kept[place].violation ||
                          mfcma_estimate_of(self, MFCMA_START) - mfcma_estimate_of(self, place) >
                              mfcma_beyond_luck(self));
    if (!self->duel.is_safe && !self->is_earlier)
        mfcma_crown(self, MFCMA_START);
    self->duel.is_measuring = true;
    self->duel.ends = self->age + 1;
    self->challenger = MFCMA_NOWHERE;
    self->losses = 0;
}

/* A parallel sum may round differently on every call. That is no noise, while the population's
 * values differ by far more. */
static mfcma_noise noise_after(const mfcma_referee *self, double difference, double size) {
    const mfcma_noise known = self->noise.level;
    if (known == MFCMA_NOISE_ABSENT || known == MFCMA_NOISE_MATTERS ||
        !(difference > double_rounding * size))
        return known;
    return difference > noise_that_matters * self->range ? MFCMA_NOISE_MATTERS
           : difference > float_rounding * size          ? MFCMA_NOISE_SEEN
                                                         : known;
}

/* Twins are two values in one generation, so they miss the noise that it shares. */
static void hear(mfcma_referee *self, double before, double value, bool are_twins) {
    mfcma_noise_size *noise = &self->noise;
    const double difference = fmin(fabs(value - before), MFCMA_LARGEST_FINITE),
                 deviation = difference * sqrt(MFCMA_PI) / 2;
    noise->level = noise_after(self, difference, fabs(value));
    if (!mfcma_is_noisy(self)) {
        self->checks.agreements += !are_twins;
        return;
    }
    const double rate = fmax(noise_rate, 1 / ++self->differences);
    self->jump = difference > 0 ? difference : self->jump;
    double *size = are_twins ? &noise->own : &noise->total;
    *size += (*size > 0 ? rate : 1) * (deviation - *size);
    noise->total = fmax(noise->total, noise->own);
}

static bool differs(double now, double before, int precision, double allowance) {
    const double rounding = precision == 32 ? float_rounding : double_rounding;
    return now != before &&
           !(fabs(now - before) <= rounding * fmin(fabs(now), fabs(before)) + allowance);
}

/* The incumbent keeps its place only until it has a new value to be compared by. */
static void void_values(mfcma_referee *self, int place, mfcma_finding anew) {
    mfcma_referee fresh = mfcma_new_referee(self->noise.level, self->is_silent);
    fresh.age = self->age;
    fresh.search_age = mfcma_max(1, self->search_age);
    fresh.has_lost_start = self->has_lost_start;
    fresh.has_restarted = self->has_restarted;
    fresh.has_seen_a_slope = self->has_seen_a_slope;
    fresh.noise = self->noise;
    fresh.jump = self->jump;
    fresh.report.width = self->report.width;
    fresh.report.ending = self->report.ending == MFCMA_ALL_FIXED ? MFCMA_ALL_FIXED : MFCMA_GOES_ON;
    fresh.incumbent = place;
    fresh.moved = place == self->incumbent ? self->moved : fresh.moved;
    fresh.kept[place] = anew;
    fresh.kept[place].last = isfinite(anew.seen) ? anew.seen : NAN;
    fresh.move = MFCMA_REOPEN;
    *self = fresh;
}

/* Returns whether the inherited point's values are no longer what they were. */
static bool has_changed(mfcma_referee *self, int place, double f, double violation, int precision,
                        mfcma_ruling *ruling) {
    mfcma_finding *point = &self->kept[place];
    const double before = mfcma_estimate_of(self, place);
    point->is_inherited = false;
    if (!differs(f, before, precision, mfcma_is_noisy(self) ? mfcma_beyond_luck(self) : 0) &&
        !differs(violation, point->violation, precision, 0))
        return false;
    ruling->has_changed = true;
    ruling->before = mfcma_finding_of(before, point->violation);
    ruling->after = mfcma_finding_of(f, violation);
    return true;
}

mfcma_ruling mfcma_take_recheck(mfcma_referee *self, double f, double violation, int precision) {
    mfcma_ruling ruling = {.keep = {-1, -1, -1}};
    if (has_changed(self, self->incumbent, f, violation, precision, &ruling))
        void_values(self, self->incumbent,
                    isfinite(f) ? ruling.after : mfcma_finding_of(INFINITY, INFINITY));
    return ruling;
}

static int place_of(const mfcma_ledger *ledger, int64_t point) {
    const mfcma_stand_in *stand_in = &ledger->stand_in[point];
    const mfcma_range centred = {ledger->count.candidates,
                                 ledger->count.candidates + ledger->count.centred};
    return stand_in->place >= 0 ? (stand_in->variable < 0 ? stand_in->place : MFCMA_NOWHERE)
           : mfcma_contains(centred, point) ? MFCMA_CENTRE
                                            : MFCMA_NOWHERE;
}

static int64_t first_trial(const mfcma_ledger *ledger) {
    return ledger->is_paused ? 0 : ledger->count.candidates;
}

/* Until f has proved exact, a difference after a resume is more likely noise. */
static void read_kept_value(mfcma_referee *self, mfcma_reading *reading, int place, int64_t point) {
    const double f = reading->ledger->f[point], violation = reading->ledger->violation[point];
    mfcma_finding *kept = &self->kept[place];
    const bool is_settled =
        self->noise.level != MFCMA_NOISE_UNKNOWN || self->checks.agreements >= TRUSTING_REPEATS;
    /* The noise's size is known only at the answer; and no other point's change voids that. */
    const bool is_answer = place == self->incumbent;
    if (kept->is_inherited && is_settled && (is_answer || !mfcma_is_noisy(self)) &&
        has_changed(self, place, f, violation, reading->brief->setup->precision,
                    &reading->ruling)) {
        if (is_answer || self->kept[self->incumbent].is_inherited)
            void_values(self, place, reading->ruling.after);
        else
            *kept = reading->ruling.after;
    }
    /* Far from where the search now is, the noise may have another size. */
    if (!isnan(kept->last) && isfinite(kept->seen) && !(place == MFCMA_START && self->duel.is_safe))
        hear(self, kept->last, f, reading->values[place].count > 0);
    self->checks.has_agreed_away |= place != MFCMA_START && !mfcma_is_noisy(self);
    if (!isfinite(kept->seen))
        *kept = mfcma_finding_of(f, violation);
    kept->last = f;
    kept->is_inherited = false;
}

/* If all of a point's values agree where there is noise, they share it, and count as one. */
static mfcma_sample distinct(const mfcma_referee *self, mfcma_sample values) {
    values.count =
        self->noise.own == 0 && values.within == 0 ? fmin(1, values.count) : values.count;
    return values;
}

void mfcma_read_repeats(mfcma_referee *self, mfcma_reading *reading) {
    const mfcma_ledger *ledger = reading->ledger;
    const bool was_noisy = mfcma_is_noisy(self);
    for (int64_t point = first_trial(ledger); point < mfcma_heads(ledger->count); point++) {
        const int place = place_of(ledger, point);
        /* The values on record are then the moved point's. */
        const bool is_unmoved = place == self->incumbent && self->moved.variable >= 0;
        if (place == MFCMA_NOWHERE || is_unmoved ||
            mfcma_is_failure(self, ledger, ledger->f[point]))
            continue;
        if (place != MFCMA_CENTRE)
            read_kept_value(self, reading, place, point);
        else if (reading->values[place].count > 0)
            hear(self, ledger->f[point - 1], ledger->f[point], true);
        mfcma_add_value(&reading->values[place], ledger->f[point]);
    }
    for (int place = 0; place <= MFCMA_CENTRE; place++) {
        reading->values[place] = distinct(self, reading->values[place]);
        if (place < MFCMA_CENTRE && (!was_noisy || self->duel.is_measuring))
            mfcma_add_generation(&self->kept[place].f, reading->values[place]);
    }
    if (!was_noisy && mfcma_is_noisy(self))
        turn_noisy(self);
}

mfcma_sample mfcma_pairs_of(const mfcma_referee *self, const mfcma_ledger *ledger, int first,
                            int second) {
    mfcma_sample pairs = {0};
    const double *f = ledger->f;
    for (int64_t point = first_trial(ledger) + 1; point < mfcma_heads(ledger->count); point++)
        if (place_of(ledger, point - 1) == first && place_of(ledger, point) == second &&
            !mfcma_is_failure(self, ledger, f[point - 1]) &&
            !mfcma_is_failure(self, ledger, f[point]) && isfinite(f[point] - f[point - 1]))
            mfcma_add_value(&pairs, f[point] - f[point - 1]);
    return distinct(self, pairs);
}

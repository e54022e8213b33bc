/* Under noise, two things take turns. In a duel, the point that the search recommends meets an
 * opponent in the same generations, so that any noise which they share cancels. Then the winner is
 * kept still and measured, by values that played no part in choosing it. The last of each take
 * whole generations, at the end of the budget or of the search. */
#include "referee/parts.h"

bool mfcma_is_clear(const mfcma_referee *self, const mfcma_sample *gain, double z) {
    const bool is_constant = gain->within == 0 && gain->between == 0;
    const double jump = is_constant ? gain->mean : self->noise.own > 0 ? self->jump : 0;
    return gain->count > 0 &&
           gain->mean > fmin(mfcma_margin(gain, z, fabs(jump)), mfcma_beyond_luck(self));
}

static bool is_clearly_lost(const mfcma_referee *self, mfcma_sample gain, double z) {
    gain.mean = -gain.mean;
    return mfcma_is_clear(self, &gain, z);
}

bool mfcma_is_surely_below(const mfcma_referee *self, int place, double target) {
    const mfcma_sample *f = &self->kept[place].f;
    return self->kept[place].violation == 0 && f->generations >= LEAST_PAIRS &&
           f->mean + mfcma_margin(f, clear_z, self->jump) <= target;
}

/* Until the gain is safe, every challenger must beat the start itself. */
static int opponent_of(const mfcma_referee *self) {
    return self->duel.is_safe || self->is_earlier ||
                   self->kept[MFCMA_START].violation > self->kept[self->incumbent].violation
               ? self->incumbent
               : MFCMA_START;
}

/* An average of the mean gets better by far less than any duel could show. So once a search has
 * safely gained, its later point wins a tie with its earlier one. */
static bool later_wins_ties(const mfcma_referee *self) {
    return opponent_of(self) != MFCMA_START && !self->is_earlier;
}

static bool is_out_of_reach(const mfcma_referee *self) {
    return self->is_earlier && self->kept[self->incumbent].violation == 0 &&
           !(self->duel.latest - mfcma_estimate_of(self, self->incumbent) <=
             mfcma_beyond_luck(self));
}

static int subject_of(const mfcma_referee *self) {
    return self->challenger != MFCMA_NOWHERE ? self->challenger : self->incumbent;
}

/* A faint gain takes long to show, so what spoke for the search against the start still counts. */
void mfcma_begin_duel(mfcma_referee *self) {
    const double share = later_wins_ties(self) ? short_duel : long_duel;
    self->duel.is_measuring = false;
    mfcma_fade(&self->duel.lead, opponent_of(self) == MFCMA_START &&
                                         fmax(self->duel.lead.mean, self->duel.lead.signs) > 0
                                     ? past_duels
                                     : 0);
    self->duel.ends = self->age + (int64_t)(share * (double)self->search_age);
}

/* A few pairs can't show their own noise, so what is known of it counts too. */
static bool is_worse_than_tied(const mfcma_referee *self) {
    const mfcma_sample *lead = &self->duel.lead;
    const double noise = fmax(self->noise.total, self->jump / 2);
    return is_clearly_lost(self, *lead, tie_z) ||
           (lead->count > 0 && -lead->mean > tie_z * noise * sqrt(2 / lead->generations));
}

/* Rare spikes can hide any gain from a mean for very long, but not from a count of wins. */
static bool wins_nearly_always(const mfcma_referee *self) {
    const mfcma_sample *lead = &self->duel.lead;
    return lead->signs > clear_z * sqrt(lead->generations) && !is_clearly_lost(self, *lead, tie_z);
}

static void end_duel(mfcma_referee *self, double z) {
    mfcma_duel *duel = &self->duel;
    const bool wins = later_wins_ties(self)
                          ? !is_worse_than_tied(self)
                          : mfcma_is_clear(self, &duel->lead, z) || wins_nearly_always(self);
    duel->is_proven = duel->is_safe || mfcma_is_clear(self, &duel->lead, safe_z);
    self->challenger = wins ? self->challenger : MFCMA_NOWHERE;
    duel->is_measuring = true;
    duel->ends = self->age + (int64_t)(measurement * (double)self->search_age);
}

/* Its measurement can only show a winner to be safe, or give the answer back to the start. */
static void crown_winner(mfcma_referee *self) {
    mfcma_duel *duel = &self->duel;
    if (self->challenger != MFCMA_NOWHERE && self->kept[self->challenger].f.count > 0) {
        mfcma_crown(self, self->challenger);
        duel->is_safe = duel->is_proven;
    }
    const mfcma_finding *best = &self->kept[self->incumbent];
    if (self->incumbent == MFCMA_START || self->kept[MFCMA_START].violation > best->violation)
        return;
    duel->is_safe =
        (duel->is_safe && best->gain.mean >= 0) || mfcma_is_clear(self, &best->gain, safe_z);
    if (is_clearly_lost(self, best->gain, tie_z))
        mfcma_crown(self, MFCMA_START);
}

static void order_pair(mfcma_referee *self, mfcma_order *order, bool pauses) {
    const int subject = subject_of(self);
    const bool is_far_ahead =
        mfcma_estimate_of(self, MFCMA_START) - mfcma_estimate_of(self, subject) >
            mfcma_beyond_luck(self) &&
        self->kept[MFCMA_START].f.count > 0;
    if (self->duel.is_measuring || pauses) {
        order->request.trials = pauses ? 0 : 2;
        order->place[0] = subject;
        order->place[1] = !self->duel.is_measuring  ? opponent_of(self)
                          : is_far_ahead && !pauses ? subject
                                                    : MFCMA_START;
    } else {
        order->request = (mfcma_request){.trials = !is_out_of_reach(self), .centre = true};
        order->place[0] = opponent_of(self);
    }
    order->period = !pauses ? 0 : self->duel.is_measuring && is_far_ahead ? 4 : 2;
}

/* The step rule has one generation in three to itself, and most once the gain is safe. */
static bool is_our_turn(const mfcma_referee *self, const mfcma_brief *brief) {
    const bool is_near_target =
        self->duel.is_measuring && mfcma_estimate_of(self, subject_of(self)) <= brief->target;
    const int64_t age = self->search_age,
                  interval = age < YOUTH ? TURN_INTERVAL / 2 : TURN_INTERVAL;
    return is_near_target || opponent_of(self) == MFCMA_START ? age % 3 != 0 : age % interval == 1;
}

static bool is_decided(const mfcma_referee *self) {
    return mfcma_is_clear(self, &self->duel.lead, clear_z) ||
           is_clearly_lost(self, self->duel.lead, clear_z);
}

static void order_in_passing(mfcma_referee *self, const mfcma_brief *brief, mfcma_order *order) {
    const mfcma_duel *duel = &self->duel;
    const bool is_over = self->age >= duel->ends &&
                         duel->lead.generations >= (later_wins_ties(self) ? 1 : LEAST_PAIRS);
    if (!duel->is_measuring && (is_over || mfcma_is_clear(self, &duel->lead, clear_z)))
        end_duel(self, duel_z);
    if (is_our_turn(self, brief))
        order_pair(self, order, false);
}

/* If f depends on x at all, the widened population soon differs from the start. If not, the start's
 * rank is uniform, with a variance of a third. */
static bool finds_no_signal(const mfcma_referee *self, const mfcma_brief *brief) {
    const double pairs = (double)self->duel.start_pairs;
    return !self->duel.is_safe && !mfcma_is_clear(self, &self->duel.lead, tie_z) &&
           pairs > pairs_for_signal + sweeps_for_signal * mfcma_sweep_in(brief) &&
           fabs(self->duel.standing) < safe_z * sqrt(pairs / 3);
}

/* The generations that the last duel and the last measurement take, of so many in all. */
typedef struct closing {
    double duel, measurement;
} closing;

static double share_of(double total, double share, double least) {
    return fmin(fmax(round(share * total), fmin(least, floor(total / 4))), most_last_generations);
}

static closing closing_for(const mfcma_referee *self, double total) {
    return later_wins_ties(self)
               ? (closing){share_of(total, easy_duel, 0), share_of(total, easy_measurement, 2)}
               : (closing){share_of(total, last_duel, 1), share_of(total, last_measurement, 2)};
}

/* Returns the generations left for the answer of a search that has ended; until then it goes on. */
static double await_answer(mfcma_referee *self, const mfcma_brief *brief, mfcma_order *order) {
    mfcma_duel *duel = &self->duel;
    if (order->ending == MFCMA_GOES_ON && finds_no_signal(self, brief)) {
        order->ending = MFCMA_FOUND_NO_SIGNAL;
        mfcma_crown(self, MFCMA_START);
    }
    const bool is_wanted =
        order->ending != MFCMA_GOES_ON &&
        (brief->would_stop || brief->would_restart || order->ending == MFCMA_FOUND_NO_SIGNAL);
    if (duel->deadline == 0 && is_wanted && !is_out_of_reach(self)) {
        const closing last = closing_for(self, (double)self->search_age);
        duel->deadline =
            self->age + (last.measurement > 0) + (int64_t)(last.duel + last.measurement);
        duel->ending = order->ending;
    }
    if (self->age > duel->deadline ||
        duel->deadline == 0) { /* there is none, or its user has gone on */
        duel->deadline = order->ending == MFCMA_GOES_ON ? 0 : duel->deadline;
        return INFINITY;
    }
    order->ending = self->age < duel->deadline ? MFCMA_GOES_ON : duel->ending;
    return self->age < duel->deadline ? (double)(duel->deadline - self->age) : INFINITY;
}

void mfcma_order_duel(mfcma_referee *self, const mfcma_brief *brief, mfcma_order *order) {
    mfcma_duel *duel = &self->duel;
    const double left = fmin(brief->generations_left, await_answer(self, brief, order)),
                 total = (double)self->search_age + left;
    const closing last = closing_for(self, total);
    const bool was_closing = duel->is_closing;
    duel->is_closing =
        left <= last.duel + last.measurement + 1 && last.measurement > 0 && !is_out_of_reach(self);
    if (!duel->is_closing) {
        order_in_passing(self, brief, order);
    } else if (!was_closing && left > 1) { /* one more generation shows the search's last point */
        if (duel->is_measuring) {
            crown_winner(self);
            mfcma_begin_duel(self);
        }
        order_pair(self, order, false);
    } else {
        if (self->age < duel->deadline && duel->ending == MFCMA_FOUND_NO_SIGNAL)
            self->challenger = MFCMA_NOWHERE;
        if (!duel->is_measuring &&
            (left <= last.measurement || is_decided(self) || self->challenger == MFCMA_NOWHERE))
            end_duel(self, last_duel_z);
        order_pair(self, order, true);
    }
}

/* Less violation comes before less f, and needs no duel. The point isn't chosen by its value, so
 * that is its first measure. */
static void take_less_violation(mfcma_referee *self, mfcma_reading *reading) {
    const mfcma_ledger *ledger = reading->ledger;
    const int place =
        self->incumbent == MFCMA_START ? mfcma_place_beside(self->challenger) : self->incumbent;
    for (int64_t point = mfcma_heads(ledger->count) - 1; point >= 0; point--) {
        const mfcma_finding *best = &self->kept[self->incumbent];
        if (ledger->stand_in[point].place >= 0 ||
            mfcma_is_failure(self, ledger, ledger->f[point]) ||
            (isfinite(best->seen) && ledger->violation[point] >= best->violation))
            continue;
        mfcma_keep_point(self, reading, point, place);
        mfcma_crown(self, place);
        mfcma_add_generation(&self->kept[place].f, (mfcma_sample){1, .mean = ledger->f[point]});
        self->challenger = MFCMA_NOWHERE;
        self->duel.is_safe = false;
    }
}

static void read_measurement(mfcma_referee *self, const mfcma_reading *reading) {
    const int place = subject_of(self);
    mfcma_finding *subject = &self->kept[place];
    if (reading->values[place].count == 0 && self->age < 2 * self->duel.ends + LEAST_PAIRS)
        return;
    if (place != MFCMA_START) {
        mfcma_add_generation(&subject->start, reading->values[MFCMA_START]);
        mfcma_add_generation(&subject->gain,
                             mfcma_pairs_of(self, reading->ledger, place, MFCMA_START));
    }
    const double target = reading->brief->target;
    const bool may_meet_target =
        subject->f.mean <= target &&
        subject->f.generations < 4 * LEAST_PAIRS + long_duel * (double)self->search_age;
    const bool is_over = (self->age >= self->duel.ends && !may_meet_target) ||
                         mfcma_is_surely_below(self, place, target);
    if (is_over || reading->ledger->is_paused)
        crown_winner(self);
    if (is_over && !self->duel.is_closing) {
        self->challenger = MFCMA_NOWHERE;
        mfcma_begin_duel(self);
    }
}

static void note_standing(mfcma_duel *duel, const mfcma_ledger *ledger, double start) {
    const int64_t count = ledger->count.candidates;
    duel->start_pairs++;
    for (int64_t i = 0; i < count; i++)
        duel->standing += ((ledger->f[i] < start) - (ledger->f[i] > start)) / (double)count;
}

static void read_duel(mfcma_referee *self, mfcma_reading *reading) {
    const mfcma_ledger *ledger = reading->ledger;
    const int opponent = opponent_of(self);
    const int64_t centre = ledger->count.candidates;
    const bool is_eligible = reading->values[MFCMA_CENTRE].count > 0 &&
                             isfinite(ledger->f[centre]) &&
                             ledger->violation[centre] <= self->kept[self->incumbent].violation;
    const mfcma_sample lead =
        mfcma_pairs_of(self, ledger, ledger->is_paused ? self->challenger : MFCMA_CENTRE, opponent);
    if (is_eligible) {
        self->challenger = mfcma_place_beside(self->incumbent);
        mfcma_keep_point(self, reading, centre, self->challenger);
    }
    if (is_eligible || ledger->is_paused)
        mfcma_add_generation(&self->duel.lead, lead);
    if (ledger->is_paused || lead.count == 0)
        return;
    if (opponent == MFCMA_START)
        note_standing(&self->duel, ledger, reading->values[MFCMA_START].mean);
    const double budget = fmin((double)self->age + reading->brief->generations_left,
                               patient_sweeps * mfcma_sweep_in(reading->brief)),
                 patience = fmax(losses_to_go_back, patient_share * budget);
    /* A search that has gained much may rightly lose a little, as to a margin inside the
     * constraints. */
    const double allowed =
        (mfcma_estimate_of(self, MFCMA_START) - mfcma_estimate_of(self, opponent)) / 2;
    const bool is_lost = self->duel.lead.generations >= patience &&
                         -self->duel.lead.mean > allowed &&
                         is_clearly_lost(self, self->duel.lead, clear_z);
    if (!self->duel.is_closing && !self->is_earlier && !self->has_restarted &&
        self->kept[MFCMA_START].violation == 0)
        mfcma_note_loss(self, is_lost || -lead.mean > allowed + clear_z * self->noise.own,
                        is_lost ? 1 : patience);
}

void mfcma_read_noisy(mfcma_referee *self, mfcma_reading *reading) {
    if (reading->values[MFCMA_CENTRE].count > 0)
        self->duel.latest = reading->values[MFCMA_CENTRE].mean;
    if (self->duel.is_measuring && is_out_of_reach(self))
        mfcma_begin_duel(self);
    else if (self->duel.is_measuring)
        read_measurement(self, reading);
    else
        read_duel(self, reading);
    take_less_violation(self, reading);
}

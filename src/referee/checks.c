/* While f seems exact, the least value seen is the answer, and a few repeats look for noise: at
 * doubling intervals, and for any value that stands out. */
#include "referee/parts.h"

bool mfcma_is_believed(const mfcma_referee *self) {
    const mfcma_finding *best = &self->kept[self->incumbent];
    return self->is_silent || self->noise.level == MFCMA_NOISE_ABSENT ||
           self->report.ending == MFCMA_ALL_FIXED ||
           best->f.generations > (self->incumbent == MFCMA_START) ||
           (self->checks.has_agreed_away && !best->is_suspect);
}

static bool claims_target(const mfcma_referee *self, const mfcma_brief *brief) {
    return self->kept[self->incumbent].seen <= brief->target && !mfcma_is_believed(self);
}

/* The start's checks show most noise, and whether f has changed. But noise may begin further on, so
 * the incumbent has every other; unless it is an earlier search's, and has had its own. */
static int place_to_check(const mfcma_referee *self, const mfcma_brief *brief) {
    const int64_t age = self->search_age;
    const mfcma_finding *start = &self->kept[MFCMA_START];
    const bool is_routine = (age & (age - 1)) == 0 &&
                            (self->noise.level != MFCMA_NOISE_ABSENT || !isfinite(start->seen));
    const bool can_afford = brief->setup->population >= LEAST_ROOMY_POPULATION ||
                            age >= FIRST_CHECK_AWAY || self->report.width < disturbance;
    const bool is_own_turn =
        is_routine && can_afford && ilogb((double)age) % 2 == 1 && !self->is_earlier;
    if (self->checks.is_due || claims_target(self, brief))
        return self->incumbent;
    return self->challenger != MFCMA_NOWHERE           ? self->challenger
           : is_own_turn                               ? self->incumbent
           : is_routine || self->checks.watches_centre ? MFCMA_START
                                                       : MFCMA_NOWHERE;
}

void mfcma_order_checks(mfcma_referee *self, const mfcma_brief *brief, mfcma_order *order) {
    self->checks.watches_centre |=
        self->age == 1 || order->move == MFCMA_RETREAT || order->move == MFCMA_REOPEN;
    order->place[0] = place_to_check(self, brief);
    order->request.trials = order->place[0] != MFCMA_NOWHERE;
    /* Among few values, as of pass and fail, a repeat may agree by chance; a generation's don't. */
    if (claims_target(self, brief) && order->move == MFCMA_STAY &&
        (self->incumbent == MFCMA_START || self->kept[self->incumbent].is_suspect))
        *order = (mfcma_order){order->ending, .place = {self->incumbent}, .period = 1};
}

/* Less violation comes before less f. */
static bool beats(double f, double violation, const mfcma_finding *other) {
    return isfinite(f) &&
           (!isfinite(other->seen) ||
            (violation != other->violation ? violation < other->violation : f < other->seen));
}

static void take_least(mfcma_referee *self, mfcma_reading *reading) {
    const mfcma_ledger *ledger = reading->ledger;
    const mfcma_quartiles *bulk = &ledger->bulk;
    const mfcma_finding *start = &self->kept[MFCMA_START];
    if (beats(start->seen, start->violation, &self->kept[self->incumbent]))
        mfcma_crown(self, MFCMA_START);
    const int place = self->incumbent == MFCMA_START ? 1 : self->incumbent;
    for (int64_t point = 0; point < mfcma_heads(ledger->count); point++) {
        if (ledger->stand_in[point].place >= 0 ||
            !beats(ledger->f[point], ledger->violation[point], &self->kept[self->incumbent]))
            continue;
        mfcma_keep_point(self, reading, point, place);
        mfcma_crown(self, place);
        self->kept[place].is_suspect =
            ledger->count.candidates > 4 &&
            (bulk->lower == ledger->f[point] ||
             bulk->lower - ledger->f[point] > standing_out * (bulk->upper - bulk->lower));
    }
}

/* Some exact functions have such values all the time, so each suspicion waits longer than the last.
 */
static void follow_suspicions(mfcma_referee *self, mfcma_reading *reading) {
    const mfcma_ledger *ledger = reading->ledger;
    const mfcma_quartiles *bulk = &ledger->bulk;
    mfcma_checks *checks = &self->checks;
    mfcma_finding *best = &self->kept[self->incumbent];
    if (!best->was_doubted && !self->is_earlier && self->report.width < disturbance &&
        bulk->best - best->seen > standing_out * self->range)
        checks->is_due = best->was_doubted = true;
    if (self->noise.level == MFCMA_NOISE_ABSENT || self->search_age < checks->resume ||
        checks->is_due)
        return;
    if (best->is_suspect && best->f.count == 0 && !self->is_earlier) {
        checks->is_due = true;
    } else if (bulk->worst - bulk->upper > standing_out * (bulk->upper - bulk->best) &&
               !mfcma_is_failure(self, ledger, bulk->worst)) {
        self->challenger = mfcma_place_beside(self->incumbent);
        mfcma_keep_point(self, reading, ledger->worst_point, self->challenger);
    } else {
        return;
    }
    checks->suspicions++;
    checks->resume = self->search_age + checks->suspicions * checks->suspicions;
}

/* Some step rules show their mean beside a trial, and some always do. While it is behind the start,
 * or the search is new, the trials go on. Beside constraints, only the search's ranking can
 * compare. */
void mfcma_watch_centre(mfcma_referee *self, const mfcma_ledger *ledger, bool ranks_behind_trial) {
    const bool is_shown = ledger->count.centred > 0 && !self->has_restarted && !self->is_silent;
    const bool is_behind_start =
        is_shown && ranks_behind_trial && self->test.stage == MFCMA_UNTESTED &&
        ledger->stand_in[mfcma_heads(ledger->count) - 1].place == MFCMA_START;
    const bool is_behind_best =
        is_shown && ledger->width == 0 &&
        ledger->f[ledger->count.candidates] > self->kept[self->incumbent].seen + self->range;
    mfcma_note_loss(self, is_behind_start || is_behind_best, losses_to_go_back);
    self->checks.watches_centre =
        is_behind_start || (is_shown && self->age < (int64_t)losses_to_go_back);
}

void mfcma_read_exact(mfcma_referee *self, mfcma_reading *reading) {
    self->challenger = MFCMA_NOWHERE;
    self->checks.is_due = false;
    take_least(self, reading);
    if (!self->is_silent)
        follow_suspicions(self, reading);
}

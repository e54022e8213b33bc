/* A search also narrows where f still falls: along a ridge, in a steep penalty's valley, or beside
 * a variable whose steps are too small to show. So it has converged only if it is disturbed and
 * comes back to the same f; and if no variable, moved alone until f responds, lowers f. */
#include "referee/parts.h"

static void conclude(mfcma_test *test, mfcma_ending ending, bool has_passed) {
    test->stage = MFCMA_TESTED;
    test->before.ending = ending;
    test->has_passed = has_passed;
}

/* Under noise the population's own level is the better measure: it has narrowed within the noise.
 */
static double least_f(const mfcma_referee *self, const mfcma_report *report) {
    return mfcma_is_noisy(self) ? report->level
                                : fmin(report->level, self->kept[self->incumbent].seen);
}

static void disturb(mfcma_referee *self, mfcma_report before, double width) {
    self->test = (mfcma_test){MFCMA_RETURNING,        before,
                              least_f(self, &before), .width = width,
                              .last_look = width,     .rounds = self->test.rounds + 1};
    self->move = MFCMA_DISTURB;
}

/* They may take half as many evaluations as the run has had. */
static void begin_moves(mfcma_referee *self, mfcma_ending ending, const mfcma_brief *brief) {
    mfcma_test *test = &self->test;
    test->stage = MFCMA_MOVING;
    test->before.ending = ending;
    test->f = least_f(self, &self->report);
    test->most_moves = brief->evaluations / 2 + RUNGS * brief->population;
}

static double tolerance_of(const mfcma_referee *self, const mfcma_brief *brief) {
    const double ranges = same_f_ranges * sqrt((double)brief->setup->free_variables);
    return fmin(ranges * fmax(self->report.resolution, self->test.before.resolution) +
                    self->report.leeway + double_rounding * fabs(self->test.f),
                MFCMA_LARGEST_FINITE);
}

static double width_after(const mfcma_report *report) {
    return report->width > 0
               ? fmin(1, mfcma_clamp(disturbance, report->width, most_widening * report->width))
               : disturbance;
}

/* It is the answer that is tested, whichever search found it. Under noise, its last duel comes
 * first. */
void mfcma_order_test(mfcma_referee *self, const mfcma_brief *brief, mfcma_order *order) {
    mfcma_test *test = &self->test;
    const mfcma_report *home = self->is_earlier ? &self->home : &self->report;
    const bool is_ready = !mfcma_is_noisy(self) ||
                          (home->values_agree && (self->is_earlier || self->duel.deadline > 0) &&
                           self->age >= self->duel.deadline);
    const bool is_due =
        test->stage == MFCMA_UNTESTED && order->ending != MFCMA_GOES_ON && brief->would_stop;
    if (is_due && mfcma_is_convergence(home->ending) && is_ready) {
        disturb(self, *home, width_after(home));
    } else if (is_due && order->ending == MFCMA_STALLED && !mfcma_is_noisy(self)) {
        test->before = self->report;
        begin_moves(self, MFCMA_STALLED, brief);
        test->tolerance = tolerance_of(self, brief);
    }
    if (test->stage == MFCMA_UNTESTED)
        return;
    order->ending = test->stage == MFCMA_TESTED ? test->before.ending : MFCMA_GOES_ON;
    if (test->stage == MFCMA_MOVING)
        *order = (mfcma_order){.place = {self->incumbent, self->incumbent}, .period = 1};
}

/* If f has fallen, the search goes on from there. If it stays higher, that may be chance; unless
 * the search had ended at that same height, and the incumbent lies elsewhere. */
static void judge_other_end(mfcma_referee *self, bool has_fallen, const mfcma_brief *brief) {
    mfcma_test *test = &self->test;
    const mfcma_report *report = &self->report;
    if (report->ending == MFCMA_DIVERGED || (has_fallen && !mfcma_is_convergence(report->ending)))
        conclude(test, report->ending, false);
    else if (!has_fallen && fabs(report->level - test->before.level) <= test->tolerance)
        conclude(test, test->before.ending, false);
    else if (test->rounds >= (has_fallen ? MOST_DISTURBANCES : 2))
        begin_moves(self, MFCMA_NEVER_RETURNED, brief);
    else
        disturb(self, has_fallen ? *report : test->before,
                has_fallen ? width_after(report) : test->width);
    test->f = test->stage == MFCMA_TESTED ? least_f(self, report) : test->f;
}

static double reach_in(const mfcma_brief *brief) {
    return least_reach + reach_per_root * sqrt((double)brief->setup->free_variables);
}

bool mfcma_wants_distance(const mfcma_referee *self, mfcma_report report,
                          const mfcma_brief *brief) {
    const mfcma_test *test = &self->test;
    return test->stage == MFCMA_RETURNING && !mfcma_is_tolerance(test->before.ending) &&
           report.width * reach_in(brief) * least_narrowing <= test->width &&
           report.width < test->last_look / 2;
}

/* A search that has narrowed about the same x, and found no better, needn't go on to its end. One
 * that hasn't may be on a level floor, or on a slope that only its finest range can show. */
void mfcma_watch_return(mfcma_referee *self, double distance, const mfcma_brief *brief) {
    mfcma_test *test = &self->test;
    const mfcma_report *report = &self->report;
    const double least = least_f(self, report);
    if (test->stage == MFCMA_TESTED && report->level < test->f - test->tolerance &&
        !mfcma_is_noisy(self))
        *test = (mfcma_test){0}; /* its user went on past the stop */
    if (test->stage != MFCMA_RETURNING)
        return;
    test->last_look = isfinite(distance) ? report->width : test->last_look;
    test->tolerance = tolerance_of(self, brief);
    const bool has_ended = report->ending != MFCMA_GOES_ON,
               has_fallen = least < test->f - test->tolerance;
    if ((has_ended || distance <= reach_in(brief)) && !has_fallen &&
        report->level <= test->f + test->tolerance)
        begin_moves(self, test->before.ending, brief);
    else if (has_ended)
        judge_other_end(self, has_fallen, brief);
}

/* The variables that f hasn't responded to come first, and then new ones. */
static mfcma_rung rung_at(const mfcma_test *test, int64_t point) {
    return point < test->silent_count
               ? test->silent[point]
               : (mfcma_rung){test->next_variable + point - test->silent_count};
}

void mfcma_place_moves(const mfcma_referee *self, const mfcma_brief *brief, mfcma_ledger *ledger) {
    for (int64_t point = 0; point < mfcma_heads(ledger->count); point++) {
        const mfcma_rung rung = rung_at(&self->test, point);
        const double step = disturbance * pow(rung_factor, floor((double)rung.number / 2));
        if (rung.variable < brief->setup->n)
            ledger->stand_in[point] = (mfcma_stand_in){self->incumbent, rung.variable,
                                                       rung.number % 2 == 0 ? step : -step};
    }
}

/* Where f rises one way by more than its rounding could, the variable's scale is found, and one
 * more size is tried the other way: far points may break an objective. A rise at the first rung is
 * enough: the disturbance was as wide. */
static void note_move(mfcma_test *test, mfcma_rung tried, bool has_risen) {
    const bool is_one_way = tried.last > 0;
    const mfcma_rung next = {tried.variable, tried.number + 1 + is_one_way,
                             has_risen ? tried.number + (tried.number % 2 == 0 ? 3 : 1)
                                       : tried.last};
    if ((has_risen && (is_one_way || tried.number == 0)) ||
        (is_one_way && tried.number >= tried.last))
        return;
    if (next.number < RUNGS)
        test->silent[test->silent_count++] = next;
    else if (next.last == 0 && test->unused_count++ == 0)
        test->named = tried.variable;
}

/* Where the search never converged, a small move that gains is no news. */
static void take_lower_point(mfcma_referee *self, const mfcma_reading *reading, int64_t point,
                             mfcma_rung tried) {
    const mfcma_ledger *ledger = reading->ledger;
    if (self->test.stage == MFCMA_MOVING &&
        (tried.number > 1 || mfcma_is_convergence(self->test.before.ending))) {
        self->test.named = tried.variable;
        conclude(&self->test, MFCMA_ONE_VARIABLE_FALLS, false);
    }
    if (mfcma_is_noisy(self) || !reading->brief->may_move || self->incumbent == MFCMA_START ||
        ledger->f[point] >= self->kept[self->incumbent].seen)
        return;
    self->kept[self->incumbent] = mfcma_finding_of(ledger->f[point], 0);
    self->moved = ledger->stand_in[point];
}

/* Under noise the search may have converged at a point that could not be shown to beat the start.
 */
static bool is_at_level(const mfcma_referee *self) {
    return self->incumbent != MFCMA_START ||
           self->kept[MFCMA_START].seen <= self->test.f + self->test.tolerance;
}

void mfcma_read_moves(mfcma_referee *self, const mfcma_reading *reading) {
    const mfcma_ledger *ledger = reading->ledger;
    mfcma_test *test = &self->test;
    const mfcma_test before = *test;
    const int64_t points = mfcma_heads(ledger->count), n = reading->brief->setup->n;
    const double least_change = test->before.range + double_rounding * fabs(test->f);
    test->silent_count = mfcma_max(0, before.silent_count - points);
    memcpy(test->silent, before.silent + (before.silent_count - test->silent_count),
           (size_t)test->silent_count * sizeof *test->silent);
    for (int64_t point = 0; point < points; point++) {
        const mfcma_rung tried = rung_at(&before, point);
        const double change = ledger->violation[point] > 0 ? INFINITY : ledger->f[point] - test->f;
        if (tried.variable >= n || test->silent_count == MFCMA_MOST_SILENT)
            break;
        test->next_variable = mfcma_max(test->next_variable, tried.variable + 1);
        const bool is_far = tried.number > 1 && !mfcma_is_noisy(self);
        if (isfinite(change) &&
            -change > (is_far ? least_change + test->before.leeway : test->tolerance))
            take_lower_point(self, reading, point, tried);
        else if (ledger->stand_in[point].variable >= 0 &&
                 test->stage == MFCMA_MOVING) /* else it is fixed */
            note_move(test, tried,
                      !(change <= least_change + rounding_steps * self->report.resolution));
    }
    test->most_moves -= points;
    if (test->stage == MFCMA_MOVING &&
        (test->most_moves <= 0 || (test->next_variable == n && test->silent_count == 0)))
        conclude(test, test->before.ending,
                 mfcma_is_convergence(test->before.ending) && is_at_level(self));
}

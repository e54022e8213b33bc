/* A generation's way through the referee's parts. */
#include "referee/parts.h"

static const mfcma_report no_report = {MFCMA_GOES_ON, INFINITY, .width = 1};

mfcma_referee mfcma_new_referee(mfcma_noise noise, bool is_silent) {
    mfcma_referee made = {.is_silent = is_silent,
                          .incumbent = MFCMA_START,
                          .challenger = MFCMA_NOWHERE,
                          .moved = {.variable = -1},
                          .report = no_report,
                          .noise.level = noise,
                          .duel = {.is_measuring = true, .latest = INFINITY}};
    for (int place = 0; place < MFCMA_KEPT_POINTS; place++)
        made.kept[place] = mfcma_finding_of(INFINITY, INFINITY);
    return made;
}

void mfcma_keep_point(mfcma_referee *self, mfcma_reading *reading, int64_t point, int place) {
    const mfcma_ledger *ledger = reading->ledger;
    self->kept[place] = mfcma_finding_of(ledger->f[point], ledger->violation[point]);
    self->kept[place].last = ledger->f[point];
    self->kept[place].is_inherited = ledger->is_inherited;
    reading->ruling.keep[place] = point;
}

void mfcma_crown(mfcma_referee *self, int place) {
    self->challenger = self->challenger == place ? MFCMA_NOWHERE : self->challenger;
    self->incumbent = place;
    self->moved.variable = -1;
    self->is_earlier = false;
    self->test.last_look = 0; /* the point that was disturbed is gone */
}

void mfcma_note_loss(mfcma_referee *self, bool has_lost, double patience) {
    self->losses = has_lost ? self->losses + 1 : 0;
    if ((double)self->losses >= patience)
        self->move = MFCMA_RETREAT;
}

static void leave_search(mfcma_referee *self) {
    self->home = self->is_earlier ? self->home : self->report;
    self->is_earlier = self->incumbent != MFCMA_START;
    self->report.ending = MFCMA_GOES_ON;
    self->challenger = MFCMA_NOWHERE;
    self->moved.variable = -1; /* the next search keeps the point as it was moved */
    self->duel =
        (mfcma_duel){.is_safe = self->duel.is_safe, .is_measuring = true, .latest = INFINITY};
}

static void order_move(mfcma_referee *self, mfcma_order *order) {
    const double width = self->report.width;
    if (self->move == MFCMA_DISTURB)
        leave_search(self);
    order->move = self->move;
    order->width = self->move == MFCMA_RETREAT   ? width / retreat
                   : self->move == MFCMA_DISTURB ? self->test.width
                                                 : fmax(width, reopening);
    order->factor = self->move == MFCMA_RETREAT ? 1 / retreat
                    : width > 0                 ? order->width / width
                                                : 1;
    self->report.width = order->width;
    self->move = MFCMA_STAY;
    self->losses = 0;
    self->challenger = MFCMA_NOWHERE;
    self->duel.lead = (mfcma_sample){0};
    if (!self->duel.is_measuring)
        mfcma_begin_duel(self);
}

mfcma_order mfcma_give_order(mfcma_referee *self, const mfcma_brief *brief) {
    mfcma_order order = {self->report.ending};
    if (brief->setup->free_variables == 0) /* the start is all there is */
        return (mfcma_order){order.ending, .period = 1};
    if (mfcma_is_final(order.ending))
        return order;
    mfcma_order_test(self, brief, &order);
    if (self->move != MFCMA_STAY)
        order_move(self, &order);
    if (order.period > 0 || (self->is_silent && !mfcma_is_noisy(self)))
        return order;
    if (self->search_age == 0)
        order.request.trials = self->noise.level == MFCMA_NOISE_ABSENT ? 1 : 2; /* of the start */
    else
        (mfcma_is_noisy(self) ? mfcma_order_duel : mfcma_order_checks)(self, brief, &order);
    return order;
}

void mfcma_place_trials(const mfcma_referee *self, const mfcma_order *order,
                        const mfcma_brief *brief, mfcma_ledger *ledger) {
    const int64_t points = mfcma_heads(ledger->count), trials = ledger->count.trials;
    ledger->is_paused = order->period > 0;
    for (int64_t k = 0; k < trials; k++)
        ledger->stand_in[points - trials + k].place = order->place[k];
    for (int64_t point = 0; point < points && ledger->is_paused; point++)
        ledger->stand_in[point].place = order->place[point % order->period == 1];
    if (self->test.stage == MFCMA_MOVING)
        mfcma_place_moves(self, brief, ledger);
}

static void survey_population(mfcma_referee *self, const mfcma_ledger *ledger) {
    const mfcma_quartiles *bulk = &ledger->bulk;
    if (ledger->is_paused || !isfinite(bulk->best))
        return;
    self->range = fmin(bulk->median - bulk->best, MFCMA_LARGEST_FINITE);
    self->has_seen_a_slope |= bulk->worst > bulk->best;
    if (self->failure_scale == 0)
        self->failure_scale = mfcma_failure_scale(bulk);
}

mfcma_ruling mfcma_read_ledger(mfcma_referee *self, const mfcma_ledger *ledger,
                               const mfcma_brief *brief) {
    mfcma_reading reading = {ledger, brief, .ruling.keep = {-1, -1, -1}};
    survey_population(self, ledger);
    mfcma_read_repeats(self, &reading);
    self->age++;
    self->search_age++;
    if (self->test.stage == MFCMA_MOVING)
        mfcma_read_moves(self, &reading);
    else
        (mfcma_is_noisy(self) ? mfcma_read_noisy : mfcma_read_exact)(self, &reading);
    if (brief->setup->free_variables == 0)
        self->report.ending = MFCMA_ALL_FIXED;
    return reading.ruling;
}

/* A search that is about to be moved hasn't ended. */
void mfcma_watch_search(mfcma_referee *self, const mfcma_ledger *ledger, mfcma_report report,
                        double distance, const mfcma_brief *brief) {
    if (report.is_steered)
        self->checks.watches_centre = false;
    else if (!mfcma_is_noisy(self) && self->move == MFCMA_STAY)
        mfcma_watch_centre(self, ledger, report.ranks_behind_trial);
    report.resolution = report.range > 0 ? report.range : self->report.resolution;
    if (self->move != MFCMA_STAY && !mfcma_is_final(report.ending))
        report.ending = MFCMA_GOES_ON;
    self->report = report;
    mfcma_watch_return(self, distance, brief);
}

void mfcma_note_restart(mfcma_referee *self) {
    leave_search(self);
    self->has_restarted = true;
    self->search_age = 0;
    self->report = no_report;
    self->kept[MFCMA_START].last = NAN;
    self->checks.suspicions = self->checks.resume = 0;
    self->test = (mfcma_test){0};
}

void mfcma_lift_ending(mfcma_referee *self, mfcma_ending ending) {
    if (self->report.ending == ending)
        self->report.ending = MFCMA_GOES_ON;
    if (self->duel.ending == ending)
        self->duel.deadline = 0;
    if (self->test.stage == MFCMA_TESTED && self->test.before.ending == ending) {
        self->test = (mfcma_test){0};
        self->report.ending = MFCMA_GOES_ON;
    }
}

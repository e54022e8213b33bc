/* The referee in a checkpoint. */
#include "referee/parts.h"

static void transfer_count(int64_t *count, mfcma_stream *stream) {
    mfcma_stream_integer(stream, count, 0, MFCMA_LARGEST_COUNT);
}

static void transfer_size(double *size, mfcma_stream *stream) {
    mfcma_stream_real(stream, size, 0, INFINITY);
}

static void transfer_finding(mfcma_finding *point, mfcma_stream *stream) {
    mfcma_stream_real(stream, &point->seen, -INFINITY, INFINITY);
    transfer_size(&point->violation, stream);
    mfcma_stream_bytes(stream, &point->last, sizeof(double));
    mfcma_transfer_sample(&point->f, stream);
    mfcma_transfer_sample(&point->start, stream);
    mfcma_transfer_sample(&point->gain, stream);
    mfcma_stream_flag(stream, &point->is_suspect);
    mfcma_stream_flag(stream, &point->was_doubted);
}

static void transfer_report(mfcma_report *report, mfcma_stream *stream) {
    MFCMA_STREAM_NUMBER(stream, report->ending, 0, MFCMA_ENDING_COUNT - 1);
    mfcma_stream_real(stream, &report->level, -INFINITY, INFINITY);
    transfer_size(&report->range, stream);
    transfer_size(&report->resolution, stream);
    transfer_size(&report->leeway, stream);
    transfer_size(&report->width, stream);
    mfcma_stream_flag(stream, &report->values_agree);
}

static void transfer_duel(mfcma_duel *duel, mfcma_stream *stream) {
    mfcma_stream_flag(stream, &duel->is_measuring);
    mfcma_stream_flag(stream, &duel->is_closing);
    mfcma_stream_flag(stream, &duel->is_safe);
    mfcma_stream_flag(stream, &duel->is_proven);
    transfer_count(&duel->ends, stream);
    transfer_count(&duel->deadline, stream);
    MFCMA_STREAM_NUMBER(stream, duel->ending, 0, MFCMA_ENDING_COUNT - 1);
    mfcma_transfer_sample(&duel->lead, stream);
    mfcma_stream_real(stream, &duel->latest, -INFINITY, INFINITY);
    mfcma_stream_finite(stream, &duel->standing, 1, 64);
    transfer_count(&duel->start_pairs, stream);
}

static void transfer_test(mfcma_test *test, int64_t n, mfcma_stream *stream) {
    MFCMA_STREAM_NUMBER(stream, test->stage, 0, MFCMA_TESTED);
    transfer_report(&test->before, stream);
    mfcma_stream_real(stream, &test->f, -INFINITY, INFINITY);
    transfer_size(&test->tolerance, stream);
    transfer_size(&test->width, stream);
    transfer_size(&test->last_look, stream);
    transfer_count(&test->rounds, stream);
    mfcma_stream_flag(stream, &test->has_passed);
    mfcma_stream_integer(stream, &test->next_variable, 0, n);
    mfcma_stream_integer(stream, &test->most_moves, -MFCMA_LARGEST_COUNT, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &test->silent_count, 0, MFCMA_MOST_SILENT);
    for (mfcma_rung *rung = test->silent; rung < test->silent + test->silent_count; rung++) {
        mfcma_stream_integer(stream, &rung->variable, 0, n - 1);
        mfcma_stream_integer(stream, &rung->number, 0, RUNGS - 1);
        mfcma_stream_integer(stream, &rung->last, 0, RUNGS + 2);
    }
    transfer_count(&test->unused_count, stream);
    mfcma_stream_integer(stream, &test->named, 0, n - 1);
}

void mfcma_mark_inherited(mfcma_referee *self, bool is_inherited) {
    for (int place = 0; place < MFCMA_KEPT_POINTS; place++)
        self->kept[place].is_inherited = is_inherited && isfinite(self->kept[place].seen);
}

void mfcma_transfer_referee(mfcma_referee *self, int64_t n, mfcma_stream *stream) {
    int64_t *const counts[] = {&self->age,
                               &self->search_age,
                               &self->losses,
                               &self->checks.agreements,
                               &self->checks.suspicions,
                               &self->checks.resume};
    double *const sizes[] = {&self->noise.own,   &self->noise.total, &self->jump,
                             &self->differences, &self->range,       &self->failure_scale};
    bool *const flags[] = {&self->is_silent,
                           &self->is_earlier,
                           &self->has_restarted,
                           &self->has_lost_start,
                           &self->has_seen_a_slope,
                           &self->checks.is_due,
                           &self->checks.has_agreed_away,
                           &self->checks.watches_centre};
    for (int k = 0; k < MFCMA_COUNT_OF(counts); k++)
        transfer_count(counts[k], stream);
    for (int k = 0; k < MFCMA_COUNT_OF(sizes); k++)
        transfer_size(sizes[k], stream);
    for (int k = 0; k < MFCMA_COUNT_OF(flags); k++)
        mfcma_stream_flag(stream, flags[k]);
    for (int place = 0; place < MFCMA_KEPT_POINTS; place++)
        transfer_finding(&self->kept[place], stream);
    if (stream->reading)
        mfcma_mark_inherited(self, true);
    MFCMA_STREAM_NUMBER(stream, self->incumbent, 0, MFCMA_KEPT_POINTS - 1);
    MFCMA_STREAM_NUMBER(stream, self->challenger, MFCMA_NOWHERE, MFCMA_KEPT_POINTS - 1);
    MFCMA_STREAM_NUMBER(stream, self->noise.level, 0, MFCMA_NOISE_MATTERS);
    MFCMA_STREAM_NUMBER(stream, self->move, 0, MFCMA_DISTURB);
    mfcma_transfer_stand_in(&self->moved, n, stream);
    transfer_report(&self->report, stream);
    transfer_report(&self->home, stream);
    transfer_duel(&self->duel, stream);
    transfer_test(&self->test, n, stream);
}

/* An estimate becomes a sample with the same mean and doubt. An ending stands as it was judged. */
void mfcma_inherit(mfcma_referee *self, mfcma_older_answer older, mfcma_report report, int64_t age,
                   bool has_restarted) {
    const double count =
        older.doubt > 0 ? mfcma_clamp(mfcma_square(older.noise / older.doubt), LEAST_PAIRS, 1e6)
                        : LEAST_PAIRS;
    report.level = older.f;
    report.values_agree = true;
    self->age = age;
    self->has_restarted = has_restarted;
    self->has_seen_a_slope = report.ending != MFCMA_FOUND_NO_SLOPE && age > 0;
    self->report = self->home = report;
    self->checks = (mfcma_checks){TRUSTING_REPEATS, .has_agreed_away = true};
    if (!isfinite(older.f))
        return;
    mfcma_crown(self, 1);
    self->is_earlier = older.is_earlier;
    self->home.ending = older.has_converged ? MFCMA_NARROWED : MFCMA_GOES_ON;
    self->kept[1] = (mfcma_finding){older.f, older.violation, older.is_noisy ? NAN : older.f,
                                    .is_inherited = true};
    if (report.ending != MFCMA_GOES_ON && (older.has_converged || !has_restarted))
        self->test = (mfcma_test){MFCMA_TESTED, report, older.f, .has_passed = older.has_converged};
    if (!older.is_noisy)
        return;
    self->noise = (mfcma_noise_size){self->noise.level == MFCMA_NOISE_MATTERS ? MFCMA_NOISE_MATTERS
                                                                              : MFCMA_NOISE_SEEN,
                                     older.noise, older.noise};
    self->kept[1].f = (mfcma_sample){
        count,   count, count,
        older.f, 0,     fmin(older.doubt * sqrt(count * (count - 1)), MFCMA_LARGEST_FINITE)};
    self->duel.deadline = report.ending != MFCMA_GOES_ON ? age : 0;
    self->duel.ending = report.ending;
}

/* Each counted evaluation's row in the record. */
#include <errno.h>

#include "run/solver.h"

/* A failure in doubt may yet be dropped, so its row waits. */
struct mfcma_held_row {
    double seconds;
    mfcma_error cause;
    double x[];
};

mfcma_record_shape mfcma_record_shape_of(const mfcma_solver *solver) {
    const mfcma_setup *setup = &solver->settings.setup;
    return (mfcma_record_shape){setup->inequalities, setup->equalities, setup->residuals, setup->n};
}

void mfcma_warn_of_huge_record(mfcma_solver *solver) {
    enum { SPREADSHEET_COLUMNS = 16384, FIRST_COLUMNS = 7, BYTES_A_NUMBER = 20 };
    const double huge_bytes = 1e9, n = (double)solver->settings.setup.n,
                 budget = solver->settings.limits.evaluations,
                 evaluations = isfinite(budget) ? budget : 100 * n, row = BYTES_A_NUMBER * n;
    const bool is_wide = n + FIRST_COLUMNS > SPREADSHEET_COLUMNS;
    if (row * evaluations >= huge_bytes || is_wide)
        mfcma_notify(&solver->settings,
                     "the record will be huge: with %.0f variables a row takes about %.3g MB, so "
                     "%.0f evaluations take %.3g GB%s; the log has only a short row a generation",
                     n, row / 1e6, evaluations, row * evaluations / 1e9,
                     is_wide ? ", in more columns than a spreadsheet has" : "");
}

mfcma_status mfcma_read_shown_point(mfcma_solver *solver, int64_t place, double *x,
                                    mfcma_error *error) {
    mfcma_batch *host = &solver->recording.on_host, one = solver->batch;
    const mfcma_stand_in *stand_ins = solver->ledger.stand_in + solver->shown.first;
    const int64_t n = one.n, point = solver->shown.first + place;
    if (solver->settings.has_no_batch && mfcma_is_lean(&solver->settings))
        return mfcma_search_rows(solver->search, MFCMA_POINTS, point, (mfcma_range){0, n}, 64, x,
                                 NULL, error);
    if (solver->settings.has_no_batch) {
        MFCMA_TRY(mfcma_show_point(solver->search, point, stand_ins + place, false, &one, error));
        place = 0;
    } else if (one.device >= 0) {
        if (!host->x) {
            *host = one;
            MFCMA_TRY(
                mfcma_show_points(solver->search, solver->shown, stand_ins, false, host, error));
        }
        one = *host;
    }
    for (int64_t i = 0; i < n; i++)
        x[i] = mfcma_element(one.x, one.precision, place * one.stride + i);
    return MFCMA_OK;
}

static void write_row(mfcma_solver *solver, int64_t point, mfcma_held_row *held) {
    const mfcma_ledger *ledger = &solver->ledger;
    const mfcma_record_row row = {solver->progress.evaluations + point,
                                  solver->progress.generations,
                                  mfcma_purpose_of(ledger, point),
                                  held->cause.message,
                                  held->seconds,
                                  mfcma_signed(&solver->settings, ledger->f[point]),
                                  ledger->rows + point * ledger->width,
                                  ledger->residuals + point * ledger->residual_count,
                                  held->x};
    mfcma_append_row(&solver->recording.record, mfcma_record_shape_of(solver), &row);
    mfcma_free(held);
}

static bool make_room_to_hold(mfcma_recording *recording, int64_t points) {
    const int64_t had = recording->room;
    mfcma_held_row **held =
        mfcma_with_room(recording->held, sizeof(mfcma_held_row *), points, &recording->room);
    for (int64_t point = had; held && point < recording->room; point++)
        held[point] = NULL;
    recording->held = held ? held : recording->held;
    return held != NULL;
}

void mfcma_record_value(mfcma_solver *solver, int64_t place, mfcma_call call) {
    mfcma_recording *recording = &solver->recording;
    const int64_t point = solver->shown.first + place;
    const bool waits = solver->ledger.is_doubted[point];
    if (!recording->record.file)
        return;
    mfcma_held_row *held = mfcma_allocate(1, sizeof *held + solver->batch.n * sizeof(double));
    if (!held || (waits && !make_room_to_hold(recording, point + 1)) ||
        mfcma_read_shown_point(solver, place, held->x, NULL) != MFCMA_OK) {
        recording->record.failure = ENOMEM;
        mfcma_free(held);
        return;
    }
    held->seconds = call.seconds;
    if (!isfinite(solver->ledger.f[point]))
        mfcma_explain(&held->cause, "%s", call.cause);
    if (waits)
        recording->held[point] = held;
    else
        write_row(solver, point, held);
}

void mfcma_release_row(mfcma_solver *solver, int64_t point, bool stands) {
    mfcma_recording *recording = &solver->recording;
    mfcma_held_row *held = point < recording->room ? recording->held[point] : NULL;
    if (!held)
        return;
    recording->held[point] = NULL;
    if (stands)
        write_row(solver, point, held);
    else
        mfcma_free(held);
}

mfcma_status mfcma_unrecord_generation(mfcma_solver *solver, const char *why, mfcma_error *error) {
    mfcma_record *record = &solver->recording.record;
    mfcma_error kept = {{0}};
    MFCMA_TRY(mfcma_cut_record(record, solver->recording.generation_start, kept.message,
                               sizeof kept.message, error));
    if (*kept.message)
        mfcma_notify(&solver->settings,
                     "the record's rows from generation %lld on %s; they are kept as %s, and will "
                     "be evaluated again",
                     (long long)solver->progress.generations, why, kept.message);
    return MFCMA_OK;
}

mfcma_status mfcma_check_record(mfcma_solver *solver, mfcma_error *error) {
    if (!solver->recording.record.file)
        return MFCMA_OK;
    const mfcma_status status = mfcma_group_agree(
        &solver->group, mfcma_report_record(&solver->recording.record, error), error);
    if (status != MFCMA_OK)
        mfcma_keep_checkpoint(solver, NULL);
    return status;
}

mfcma_status mfcma_finish_value(mfcma_solver *solver, mfcma_error *error) {
    if (solver->group.size > 1)
        return MFCMA_OK;
    MFCMA_TRY(mfcma_check_record(solver, error));
    return mfcma_keep_checkpoint_if_due(solver, error);
}

void mfcma_end_recording(mfcma_solver *solver) {
    for (int64_t point = 0; point < solver->recording.room; point++)
        mfcma_release_row(solver, point, false);
    mfcma_free(solver->recording.held);
    mfcma_close_record(&solver->recording.record);
}

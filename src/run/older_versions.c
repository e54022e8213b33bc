/* Format versions 1 to 4 had an answer in place of a referee, and never kept the start's value.
 * Version 4 had one for the search and one for those before it. Versions 1 to 3 had one best point,
 * and left a noisy run's answer in the step rule's vectors, with its f in the progress. */
#include "run/checkpoint.h"

static mfcma_older_answer read_finding(mfcma_stream *stream) {
    mfcma_older_answer finding = {0};
    mfcma_stream_skip(stream, 1);
    mfcma_stream_real(stream, &finding.f, -INFINITY, INFINITY);
    mfcma_stream_real(stream, &finding.violation, 0, INFINITY);
    mfcma_stream_real(stream, &finding.noise, 0, INFINITY);
    mfcma_stream_real(stream, &finding.doubt, 0, INFINITY);
    mfcma_stream_skip(stream, 1);
    mfcma_stream_flag(stream, &finding.has_converged);
    return finding;
}

static bool is_better(mfcma_older_answer a, mfcma_older_answer b) {
    return isfinite(a.f) &&
           (!isfinite(b.f) || (a.violation != b.violation ? a.violation < b.violation
                                                          : a.f + 3 * a.doubt < b.f + 3 * b.doubt));
}

mfcma_older_answer mfcma_read_answer_of_version_4(mfcma_stream *stream) {
    const mfcma_older_answer current = read_finding(stream), earlier = read_finding(stream);
    const bool is_earlier =
        isfinite(earlier.f) && !is_better(current, earlier) &&
        (is_better(earlier, current) || !current.has_converged || earlier.has_converged);
    mfcma_older_answer answer = is_earlier ? earlier : current;
    answer.is_earlier = is_earlier;
    mfcma_stream_flag(stream, &answer.is_noisy);
    return answer;
}

/* They kept no earlier search's mean, and didn't check that a search had settled inside its
 * constraints. */
static mfcma_status migrate_to_version_4(mfcma_solver *solver, mfcma_older_answer *older,
                                         mfcma_error *error) {
    const mfcma_gauges gauges = mfcma_gauges_of(solver->search);
    const double f = mfcma_signed(&solver->settings, solver->progress.best_f);
    mfcma_schedule *schedule = &solver->schedule;
    solver->has_met_constraints = mfcma_constraint_count(&solver->settings.setup) > 0;
    older->has_converged = mfcma_is_convergence(gauges.report.ending) && schedule->restarts == 0 &&
                           !solver->has_met_constraints;
    const mfcma_terms terms = mfcma_terms_of(solver);
    const mfcma_tally tally = {solver->progress.evaluations, solver->progress.generations,
                               solver->progress.seconds};
    schedule->began_at = (int64_t)fmax(
        0, (double)tally.evaluations - (double)gauges.updates * (double)schedule->population);
    schedule->phase = mfcma_phase_under(schedule, &terms, &tally);
    if (f == older->f)
        return MFCMA_OK;
    *older = (mfcma_older_answer){f, .is_noisy = true, .has_converged = older->has_converged};
    MFCMA_TRY(mfcma_hold_earlier_points(solver, error));
    return mfcma_keep_recommended(solver->search, solver->earlier_best, error);
}

mfcma_status mfcma_migrate_run(mfcma_solver *solver, mfcma_older_answer older, int64_t version,
                               mfcma_error *error) {
    if (version < 4)
        MFCMA_TRY(migrate_to_version_4(solver, &older, error));
    if (older.is_earlier)
        MFCMA_TRY(mfcma_write_kept(solver->search, 1, solver->earlier_best, error));
    solver->referee =
        mfcma_new_referee(solver->settings.setup.noise, solver->settings.method->is_verbatim);
    mfcma_inherit(&solver->referee, older, mfcma_gauges_of(solver->search).report,
                  solver->progress.generations, solver->schedule.restarts > 0);
    solver->referee.has_lost_start = solver->settings.method->starts_once && isfinite(older.f);
    return MFCMA_OK;
}

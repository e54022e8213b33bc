/* What a run tells its user as it goes. */
#include <stdarg.h>

#include "run/solver.h"
#include "support/numbers.h"

void mfcma_announce(mfcma_solver *solver, const char *format, ...) {
    char text[sizeof(mfcma_error)];
    va_list arguments;
    va_start(arguments, format);
    mfcma_format_list(text, sizeof text, format, arguments);
    va_end(arguments);
    mfcma_error line;
    mfcma_explain(&line, "%s", text);
    if (solver->listener)
        solver->listener(line.message, solver->listener_user);
    else
        mfcma_notify(&solver->settings, "%s", line.message);
}

void mfcma_detail_set_listener(mfcma_solver *solver, mfcma_listener listener, void *user) {
    if (solver) {
        solver->listener = listener;
        solver->listener_user = user;
    }
}

/* A rule with a pace keeps its generations' size. Under another, trials and probes come and go. */
static int64_t most_points(const mfcma_solver *solver) {
    return solver->search && solver->settings.step_rule->has_pace
               ? mfcma_heads(mfcma_count_points(solver->search, (mfcma_request){0}))
               : solver->ledger.room;
}

void mfcma_warn_of_idle_workers(mfcma_solver *solver, long long workers) {
    const long long ranks = solver->group.size, batch = solver->settings.batch_size,
                    points = most_points(solver), extras = points - solver->schedule.population;
    if (batch > 0 && batch < workers && batch * ranks < points)
        mfcma_announce(solver,
                       "a batch has %lld points, so %lld of the %lld workers will be idle; raise "
                       "batch-size",
                       batch, workers - batch, workers);
    if (workers * ranks > points && workers > 1)
        mfcma_announce(solver,
                       "a generation has at most %lld points, so %lld of the %lld workers will be "
                       "idle; population %lld would fill them",
                       points, workers * ranks - points, workers * ranks, workers * ranks - extras);
}

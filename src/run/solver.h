/* A run: its configuration, schedule, ledger and referee, and the search under way. The files that
 * share this struct stand below in the order of their calls: each calls only those before it. */
#ifndef MFCMA_RUN_SOLVER_H
#define MFCMA_RUN_SOLVER_H

#include <stdatomic.h>

#include "config/domain.h"
#include "referee/referee.h"
#include "run/log.h"
#include "run/schedule.h"

/* A change to what a checkpoint holds needs a new version, a branch that reads the old one, and a
 * sample file in tests/checkpoints. */
enum { MFCMA_FORMAT_VERSION = 5 };

/* A call may fail by chance, and that mustn't cost the answer. */
enum { MFCMA_MOST_RECHECKS = 4 };

/* A batch that shows only the answer, which came from a checkpoint. It isn't counted. */
typedef struct mfcma_recheck_batch {
    bool is_wanted, is_whole; /* else it has one point */
    int failures;
    bool tries_start;    /* once they are too many, to tell a broken program from a changed one */
    mfcma_ledger ledger; /* its own, so that an open generation's values stay */
} mfcma_recheck_batch;

struct mfcma_solver {
    mfcma_settings settings;
    mfcma_domain domain;
    mfcma_group group;
    mfcma_schedule schedule;
    mfcma_ledger ledger;
    mfcma_referee referee;
    bool has_met_constraints; /* some point has violated one; until then they change nothing */
    double *earlier_best, *earlier_mean,
        *earlier_deviation; /* from the last search that ended, or NULL */
    double *kept_residuals; /* a row for each kept point, from its latest evaluation; or NULL */
    mfcma_search *search;   /* NULL if a restart has failed, until one succeeds */
    mfcma_progress progress;
    mfcma_error advice;

    mfcma_batch batch;
    mfcma_range shown; /* the batch's places among the points drawn */
    mfcma_recheck_batch recheck;
    bool asked;
    bool broken; /* an update failed half way, so the state must be neither used nor saved */

    atomic_bool interrupted;
    mfcma_monitor monitor;
    void *monitor_user;

    double clock_origin;    /* mfcma_now() less the run's seconds */
    mfcma_progress opening; /* after this process's first generation, to estimate the time left */
    char *checkpoint_path;
    double checkpoint_seconds, next_checkpoint; /* the first is NaN by default */
    mfcma_log log;
};

/* answer.c: sets the progress's success, shortfall and advice, for a run that ends so. */
void mfcma_describe_outcome(mfcma_solver *solver, mfcma_ending ending);

/* progress.c */
mfcma_status mfcma_check_usable(const mfcma_solver *solver, mfcma_error *error);
mfcma_terms mfcma_terms_of(const mfcma_solver *solver);
mfcma_brief mfcma_brief_of(const mfcma_solver *solver);
/* What the referee's next order would make of it. */
mfcma_tally mfcma_tally_of(const mfcma_solver *solver);
mfcma_decision mfcma_decision_of(const mfcma_solver *solver);
/* Refreshes the parts of the progress that mirror the settings, the referee and the search. */
void mfcma_update_progress(mfcma_solver *solver);
/* The one place that sets the progress's stop, and success and advice with it. The run's own stop
 * comes before the caller's, which is MFCMA_RUNNING for none. */
void mfcma_set_stop(mfcma_solver *solver, mfcma_stop callers);
/* Takes the options' limits into a run that has its search. */
void mfcma_apply_limits(mfcma_solver *solver, const mfcma_options *options);

/* points.c */
mfcma_status mfcma_hold_earlier_points(mfcma_solver *solver, mfcma_error *error);
/* Copies the answer to the host; and if this search found it, its mean and deviation too. */
mfcma_status mfcma_keep_points_of_search(mfcma_solver *solver, mfcma_error *error);

/* Puts x0 back into the domain, from a lean search. */
mfcma_status mfcma_recover_start(mfcma_solver *solver, mfcma_error *error);

/* residuals.c */
/* Makes room for `count` residuals of each kept point. */
mfcma_status mfcma_hold_residuals(mfcma_solver *solver, int64_t count, mfcma_error *error);
/* From a complete generation that the referee has read. `keep` is as in a ruling, or NULL. */
void mfcma_keep_residuals(mfcma_solver *solver, const mfcma_ledger *ledger, const int64_t *keep);

/* searches.c */
/* Makes the search that the schedule names, on this rank alone; as in mfcma_plan. */
mfcma_status mfcma_make_first_search(mfcma_solver *solver, bool is_restored, mfcma_error *error);
/* The rest are collective. Each rank has fitted its batches to its own memory; all take the least.
 */
mfcma_status mfcma_agree_on_batch_size(mfcma_solver *solver, mfcma_error *error);
/* Makes up for a restart that has failed. */
mfcma_status mfcma_need_search(mfcma_solver *solver, mfcma_error *error);
/* Between generations: makes the search that the schedule or the problem now calls for. */
mfcma_status mfcma_renew_search(mfcma_solver *solver, mfcma_error *error);
mfcma_status mfcma_move_search(mfcma_solver *solver, const mfcma_order *order, mfcma_error *error);
/* Fails unless the run is on the device, or backend auto can move it there. */
mfcma_status mfcma_need_device(mfcma_solver *solver, mfcma_error *error);

/* checkpoint.c has its own header. */

/* run_control.c; collective. */
void mfcma_plan_first_checkpoint(mfcma_solver *solver);
/* Writes the checkpoint, if the run has one. */
mfcma_status mfcma_keep_checkpoint(mfcma_solver *solver, mfcma_error *error);
/* The same, if its time has come. Ranks would save nothing new in mid-generation, so they don't. */
mfcma_status mfcma_keep_checkpoint_if_due(mfcma_solver *solver, mfcma_error *error);
/* In mid-generation, only an interrupt stops a run. Writes any checkpoint due. */
mfcma_status mfcma_finish_batch(mfcma_solver *solver, mfcma_error *error);
/* Decides whether to stop, calls the monitor, and writes the log and any checkpoint due. */
mfcma_status mfcma_finish_generation(mfcma_solver *solver, mfcma_error *error);

/* generations.c; collective. */
/* Opens a generation if none is open, and draws its next batch. */
mfcma_status mfcma_next_batch(mfcma_solver *solver, mfcma_error *error);
/* Enters the batch's arriving values. After the last, the referee and then the search read them. */
mfcma_status mfcma_take_batch(mfcma_solver *solver, mfcma_error *error);

/* ask_tell.c */
/* Points the batch at its room for the constraints' and residuals' values. */
void mfcma_place_rows(mfcma_solver *solver);

/* The ledger of the waiting batch. */
static inline mfcma_ledger *mfcma_ledger_of(mfcma_solver *solver) {
    return solver->recheck.is_wanted ? &solver->recheck.ledger : &solver->ledger;
}

/* Takes the values that an objective has written into the batch's own room. */
mfcma_status mfcma_tell_in_place(mfcma_solver *solver, mfcma_error *error);

/* minimize.c */
mfcma_status mfcma_run(mfcma_solver *solver, const mfcma_evaluator *evaluator, mfcma_error *error);

#endif

/* A run: its configuration, schedule and answer, and the search under way. The files that share
 * this struct stand below in the order of their calls: each calls only those before it. */
#ifndef MFCMA_RUN_SOLVER_H
#define MFCMA_RUN_SOLVER_H

#include <stdatomic.h>

#include "config/domain.h"
#include "run/answer.h"
#include "run/log.h"
#include "run/schedule.h"

/* A change to what a checkpoint holds needs a new version, a branch that reads the old one, and a
 * sample file in tests/checkpoints. */
enum { MFCMA_FORMAT_VERSION = 5 };

/* How the answer's point, inherited from a checkpoint, comes to be evaluated again. */
typedef enum mfcma_recheck_mode {
    MFCMA_NO_RECHECK,
    MFCMA_RECHECK_ALONE, /* in a batch of its own */
    MFCMA_RECHECK_BESIDE /* after the points of a batch that has room */
} mfcma_recheck_mode;

struct mfcma_solver {
    mfcma_settings settings;
    mfcma_domain domain;
    mfcma_group group;
    mfcma_schedule schedule;
    mfcma_answer answer;
    bool has_met_constraints; /* some point has violated one; until then they change nothing */
    double *earlier_best, *earlier_mean,
        *earlier_deviation; /* of the answer's earlier search, or NULL */
    mfcma_search *search;   /* NULL if a restart has failed, until one succeeds */
    mfcma_progress progress;

    mfcma_batch batch;
    mfcma_range shown; /* the batch's places among the points drawn */
    mfcma_recheck_mode wanted_recheck, shown_recheck;
    int undefined_rechecks;    /* that gave no finite f */
    bool recheck_failed;       /* it gave no value at all, which says nothing of f */
    bool has_inherited_values; /* the generation under way was begun before a checkpoint */
    bool asked;
    bool broken; /* an update failed half way, so the state must be neither used nor saved */

    atomic_bool interrupted;
    mfcma_monitor monitor;
    void *monitor_user;

    double clock_origin;    /* mfcma_now() less the run's seconds */
    mfcma_progress opening; /* after this process's first generation, to estimate the time left */
    char *checkpoint_path;
    double checkpoint_seconds, next_checkpoint;
    mfcma_log log;
};

/* progress.c */
mfcma_status mfcma_check_usable(const mfcma_solver *solver, mfcma_error *error);
mfcma_terms mfcma_terms_of(const mfcma_solver *solver);
mfcma_tally mfcma_tally_of(const mfcma_solver *solver);
mfcma_decision mfcma_decision_of(const mfcma_solver *solver);
/* Refreshes the parts of the progress that mirror the settings, the answer and the search. */
void mfcma_update_progress(mfcma_solver *solver);
/* The one place that sets the progress's stop, and success with it. */
void mfcma_set_stop(mfcma_solver *solver, mfcma_stop stop);
/* Takes the options' limits into a run that has its search. */
void mfcma_apply_limits(mfcma_solver *solver, const mfcma_options *options);

/* points.c */
/* The search's witness; collective. Shows the answer a generation, and keeps the point it names. */
mfcma_status mfcma_witness_generation(void *solver, mfcma_error *error);
mfcma_status mfcma_hold_earlier_points(mfcma_solver *solver, mfcma_error *error);
/* Copies the search's best point, mean and deviation to the host, in place of the earlier ones. */
mfcma_status mfcma_keep_points_of_search(mfcma_solver *solver, mfcma_error *error);

/* searches.c */
/* Makes the search that the schedule names, on this rank alone; as in mfcma_plan. */
mfcma_status mfcma_make_first_search(mfcma_solver *solver, bool is_restored, mfcma_error *error);
/* The rest are collective. Each rank has fitted its batches to its own memory; all take the least.
 */
mfcma_status mfcma_agree_on_batch_size(mfcma_solver *solver, mfcma_error *error);
/* Makes up for a restart that has failed. */
mfcma_status mfcma_need_search(mfcma_solver *solver, mfcma_error *error);
mfcma_status mfcma_restart_if_due(mfcma_solver *solver, mfcma_error *error);
/* Fails unless the run is on the device, or backend auto can move it there. */
mfcma_status mfcma_need_device(mfcma_solver *solver, mfcma_error *error);

/* checkpoint.c has its own header. */

/* run_control.c; collective. */
/* Writes the checkpoint, if the run has one. */
mfcma_status mfcma_keep_checkpoint(mfcma_solver *solver, mfcma_error *error);
/* In mid-generation, only an interrupt stops a run. Writes any checkpoint due. */
mfcma_status mfcma_finish_batch(mfcma_solver *solver, mfcma_error *error);
/* Decides whether to stop, calls the monitor, and writes the log and any checkpoint due. */
mfcma_status mfcma_finish_generation(mfcma_solver *solver, mfcma_error *error);

/* early_values.c; for one place in the waiting batch, whose values are among the arriving ones. */
/* Also writes any checkpoint due. */
mfcma_status mfcma_keep_early_value(mfcma_solver *solver, int64_t place, mfcma_error *error);
/* Puts them back, if they were kept. */
bool mfcma_recall_early_value(mfcma_solver *solver, int64_t place);

/* recheck.c */
/* For a batch that has been drawn: whether the answer's point joins it, and so what is shown. */
void mfcma_plan_recheck(mfcma_solver *solver);
/* Fills in the batch, with that point in place of its last. */
mfcma_status mfcma_show_batch(mfcma_solver *solver, bool on_device, mfcma_error *error);
/* Collective. Takes its values, which are the batch's last. */
mfcma_status mfcma_finish_recheck(mfcma_solver *solver, mfcma_error *error);
/* After a generation: wants a recheck if its values cast doubt on the answer's. */
void mfcma_doubt_inherited_answer(mfcma_solver *solver);

/* ask_tell.c: points the batch at its room for the constraints' values. */
void mfcma_place_constraints(mfcma_solver *solver);

/* minimize.c */
mfcma_status mfcma_run(mfcma_solver *solver, const mfcma_evaluator *evaluator, mfcma_error *error);

#endif

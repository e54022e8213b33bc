/* A run: its configuration, schedule, ledger and referee, and the search under way. The files that
 * share this struct stand below in the order of their calls: each calls only those before it. */
#ifndef MFCMA_RUN_SOLVER_H
#define MFCMA_RUN_SOLVER_H

#include <stdatomic.h>

#include "config/domain.h"
#include "files/record.h"
#include "mfcma/detail/watch.h"
#include "referee/referee.h"
#include "run/log.h"
#include "run/schedule.h"

/* A change to what a checkpoint holds needs a new version, a branch that reads the old one, and a
 * sample file in tests/checkpoints. */
enum { MFCMA_FORMAT_VERSION = 5 };

/* A call may fail by chance, and that mustn't cost the answer. */
enum { MFCMA_MOST_RECHECKS = 4 };

/* A batch that shows only a kept point, and isn't counted. It is the answer, which came from a
 * checkpoint; or a check for an outage. */
typedef struct mfcma_recheck_batch {
    bool is_wanted, is_check, is_whole; /* else it has one point */
    int failures;
    bool tries_start; /* before the last try, to tell an outage from an f that has changed */
    bool has_start_failed;
    mfcma_ledger ledger; /* its own, so that an open generation's values stay */
} mfcma_recheck_batch;

/* outage.c: kept while one of our own loops drives the run. */
typedef struct mfcma_watch {
    int caller;      /* as in mfcma_detail_begin_watch; 0 for none */
    int64_t workers; /* 0 if unknown */
    /* Of the generation. */
    mfcma_range streak; /* this rank's suspect failures; or while sampling, the sample */
    bool is_sampling, has_all_failed;
    double doubts; /* on all ranks, when it last ended */
    int idle_rounds;
    /* Of the wait. */
    int64_t failed_checks;
    double began, waited, pause;
    bool is_announced, has_given_up;
    mfcma_error cause; /* of the last failure */
} mfcma_watch;

typedef struct mfcma_held_row mfcma_held_row;

typedef struct mfcma_recording {
    mfcma_record record;
    int64_t generation_start; /* where the open generation's rows begin */
    bool wants_checkpoint;    /* a new record is of no use to a resume without one */
    mfcma_held_row **held;    /* by point */
    int64_t room;
    mfcma_batch on_host; /* a copy of a batch that is on the device, once x isn't NULL */
} mfcma_recording;

/* What only the caller knows of an evaluation. */
typedef struct mfcma_call {
    double seconds;
    const char *cause; /* of a failure, to follow "the call"; or NULL */
} mfcma_call;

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
    double asked_at;
    bool broken; /* an update failed half way, so the state must be neither used nor saved */

    atomic_bool interrupted;
    mfcma_monitor monitor;
    void *monitor_user;
    mfcma_listener listener;
    void *listener_user;
    mfcma_watch watch;
    double outage_seconds; /* NaN by default */

    double clock_origin;    /* mfcma_now() less the run's seconds */
    mfcma_progress opening; /* after this process's first generation, to estimate the time left */
    char *checkpoint_path;
    double checkpoint_seconds, next_checkpoint; /* the first is NaN by default */
    mfcma_log log;
    mfcma_recording recording;
    bool is_resumed;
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

/* recording.c; with no record, these do nothing. */
mfcma_record_shape mfcma_record_shape_of(const mfcma_solver *solver);
void mfcma_warn_of_huge_record(mfcma_solver *solver);
/* Writes the row of a value that the ledger has just taken, or holds it if that is in doubt. */
void mfcma_record_value(mfcma_solver *solver, int64_t place, mfcma_call call);
/* A row that is held is written or dropped. */
void mfcma_release_row(mfcma_solver *solver, int64_t point, bool stands);
/* Moves the open generation's rows into another file, with a notice that says `why`. */
mfcma_status mfcma_unrecord_generation(mfcma_solver *solver, const char *why, mfcma_error *error);
/* Collective. If a row couldn't be written, writes the checkpoint and fails. */
mfcma_status mfcma_check_record(mfcma_solver *solver, mfcma_error *error);
/* In mid-batch: the same, and any checkpoint due. Ranks leave both until the batch's end. */
mfcma_status mfcma_finish_value(mfcma_solver *solver, mfcma_error *error);
void mfcma_end_recording(mfcma_solver *solver);
/* Copies a point of the waiting batch, wherever that is. */
mfcma_status mfcma_read_shown_point(mfcma_solver *solver, int64_t place, double *x,
                                    mfcma_error *error);

/* failures.c */
bool mfcma_has_failed(const mfcma_ledger *ledger, int64_t point);
bool mfcma_has_good_answer(const mfcma_solver *solver);
/* Failures show no count of constraints or residuals, so those may be declared after them. */
bool mfcma_has_only_failed(const mfcma_solver *solver);
/* This rank's points in the open generation. */
mfcma_range mfcma_share_of(const mfcma_solver *solver);
/* The one way in: from a waiting point's place among the arriving values, to ledger and record. */
void mfcma_enter_value(mfcma_solver *solver, int64_t place, mfcma_call call);
/* The same for every point of the batch that is still waiting. */
void mfcma_enter_batch(mfcma_solver *solver);
/* Those in doubt now count, or else are pending again. */
void mfcma_settle_failures(mfcma_solver *solver, mfcma_range points, bool stand);
/* In a share that has all its values: the longest that chance doesn't explain; or none. */
mfcma_range mfcma_suspect_streak(const mfcma_solver *solver);

/* outage.c; those that return a status are collective. */
/* A notice in mid-run. */
__attribute__((format(printf, 2, 3))) void mfcma_announce(mfcma_solver *solver, const char *format,
                                                          ...);
/* Once every point has a value. Unless its failures stand, the generation has more batches. */
mfcma_status mfcma_judge_failures(mfcma_solver *solver, bool *stand, mfcma_error *error);
/* The point that a check shows, and the end of that batch. */
mfcma_stand_in mfcma_good_point(const mfcma_solver *solver);
mfcma_status mfcma_take_check(mfcma_solver *solver, mfcma_error *error);
/* After a check has failed: plans a pause, or gives up. And after one has passed. */
mfcma_status mfcma_wait_out(mfcma_solver *solver, mfcma_error *error);
void mfcma_end_wait(mfcma_solver *solver);
const char *mfcma_cause_of_outage(const mfcma_solver *solver);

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

/* replay.c; collective. */
mfcma_status mfcma_replay_record(mfcma_solver *solver, mfcma_error *error);

/* run_files.c: before the run is made, and once nothing else can refuse it. */
mfcma_status mfcma_check_files(mfcma_solver *solver, const mfcma_options *options,
                               mfcma_error *error);
mfcma_status mfcma_open_files(mfcma_solver *solver, const mfcma_options *options,
                              const char *resumed, mfcma_error *error);

/* minimize.c */
mfcma_status mfcma_run(mfcma_solver *solver, const mfcma_evaluator *evaluator, mfcma_error *error);

#endif

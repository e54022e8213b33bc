/* A run: searches one after another, the best point, the limits and the files. */
#ifndef MFCMA_RUN_SOLVER_H
#define MFCMA_RUN_SOLVER_H

#include <stdatomic.h>

#include "run/domain.h"
#include "run/log.h"

/* A change to what a checkpoint holds needs a new version, a branch that reads the old one, and a
 * sample file in tests/checkpoints. */
enum { MFCMA_FORMAT_VERSION = 3 };

struct mfcma_solver {
    mfcma_settings settings;
    mfcma_domain domain;
    mfcma_group group;
    mfcma_search *search;
    mfcma_progress progress;
    /* With the search's sign, of the point in MFCMA_BEST. Under noise and without constraints, that
     * is an earlier search's answer. */
    double kept_f;

    mfcma_batch batch;
    double *own_fitness; /* the batch's values, on their way in: f's, then the constraints' */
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

static inline bool mfcma_is_tolerance(mfcma_stop stop) {
    return stop == MFCMA_STOP_FTOL || stop == MFCMA_STOP_XTOL;
}

/* restarts.c */
bool mfcma_restart_is_due(const mfcma_solver *solver);
/* Of a restart made now, if memory allows. */
int64_t mfcma_next_population(const mfcma_solver *solver);
/* It follows from the limits and the counts, so a checkpoint needn't hold it. */
mfcma_role mfcma_role_of_search(const mfcma_solver *solver);
/* After an update: ends a last search that has fallen hopelessly behind an earlier one. */
void mfcma_end_if_outdone(mfcma_solver *solver);
mfcma_status mfcma_restart_if_due(mfcma_solver *solver, mfcma_error *error);

/* run_control.c */
/* The stop that the state and the limits imply. */
mfcma_stop mfcma_current_stop(const mfcma_solver *solver);
/* Collective. In mid-generation, only an interrupt stops a run. Writes any checkpoint due. */
mfcma_status mfcma_finish_batch(mfcma_solver *solver, mfcma_error *error);
/* Decides whether to stop, calls the monitor, and writes the log and any checkpoint due. */
mfcma_status mfcma_finish_generation(mfcma_solver *solver, mfcma_error *error);
/* Collective. Writes the checkpoint, if the run has one. */
mfcma_status mfcma_keep_checkpoint(mfcma_solver *solver, mfcma_error *error);

/* The generations that the limits leave a search with batches of this size, as far as it may know.
 */
double mfcma_generations_left(const mfcma_solver *solver, int64_t points);

/* limits.c: takes the options' limits into a run that has its search. */
void mfcma_apply_limits(mfcma_solver *solver, const mfcma_options *options);

/* answer.c */
/* Takes a generation's values, before the update. */
mfcma_status mfcma_keep_best(mfcma_solver *solver, int64_t count, mfcma_error *error);
/* After the update: brings best_f and `noisy` up to date. */
void mfcma_update_answer(mfcma_solver *solver);

/* solver.c */
mfcma_status mfcma_make_values(const mfcma_search *search, const mfcma_setup *setup,
                               double **own_fitness, mfcma_error *error);
/* Makes a search, and a buffer for its batches' values. The caller owns both, even on failure. */
mfcma_status mfcma_make_search(mfcma_solver *solver, int64_t population, int64_t restart,
                               mfcma_origin origin, mfcma_search **search, double **own_fitness,
                               mfcma_error *error);
/* Collective. If every rank has made them, they replace the solver's; else they are freed. */
mfcma_status mfcma_replace_search(mfcma_solver *solver, mfcma_status made, mfcma_search *search,
                                  double *own_fitness, mfcma_error *error);
/* Refreshes the parts of the progress that mirror the settings and the search. */
void mfcma_update_progress(mfcma_solver *solver);
mfcma_status mfcma_check_usable(const mfcma_solver *solver, mfcma_error *error);

/* relocation.c; collective. A failure leaves the run as it was. */
mfcma_status mfcma_move_to_device(mfcma_solver *solver, mfcma_error *error);

/* ask_tell.c. Fails unless the run is on the device, or backend auto can move it there. */
mfcma_status mfcma_need_device(mfcma_solver *solver, mfcma_error *error);

/* Points the batch at its room for the constraints' values. */
void mfcma_place_constraints(mfcma_solver *solver);

/* minimize.c */
mfcma_status mfcma_run(mfcma_solver *solver, const mfcma_evaluator *evaluator, mfcma_error *error);

#endif

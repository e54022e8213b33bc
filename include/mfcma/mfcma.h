/* mfcma: matrix-free CMA-ES for black-box problems with up to a billion variables.
 *
 * The library never prints, exits or aborts, and has no global state. A handle belongs to one
 * thread at a time; different handles are independent. Structures that the library hands out by
 * pointer may gain fields at their end.
 *
 * These hold for every function, unless its own comment says otherwise:
 * - Arguments stay the caller's, and are not used after the call. Text and structures that are
 *   returned stay the library's.
 * - A failure returns its status, writes one line into `error`, which may be NULL, and leaves every
 *   handle as it was. A NULL where an object is needed is such a failure.
 * - Only a failure in the midst of an update leaves a solver *broken*. Then its progress and its
 *   points can still be read, and it can be destroyed; other calls give MFCMA_ERROR_STATE. */
#ifndef MFCMA_MFCMA_H
#define MFCMA_MFCMA_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MFCMA_API __attribute__((visibility("default")))

/* Such as "0.4.0"; static text. */
MFCMA_API const char *mfcma_version(void);

/* ---- Errors and stop reasons. The numbers are fixed. ---- */

typedef enum mfcma_status {
    MFCMA_OK = 0,
    MFCMA_ERROR_INPUT = 1,       /* a bad option, argument, file or checkpoint */
    MFCMA_ERROR_TOO_LARGE = 2,   /* refused before allocating */
    MFCMA_ERROR_UNAVAILABLE = 3, /* the chosen back end or a library it needs is missing */
    MFCMA_ERROR_MEMORY = 4,      /* an allocation failed */
    MFCMA_ERROR_STATE = 5,       /* a call out of order */
    MFCMA_ERROR_OBJECTIVE = 6,   /* the objective reported a failure */
    MFCMA_ERROR_IO = 7,          /* a write failed */
    MFCMA_ERROR_BACKEND = 8      /* a CUDA, LAPACK or MPI call failed */
} mfcma_status;

typedef struct mfcma_error {
    char message[512]; /* one line: the cause and the way out */
} mfcma_error;

typedef enum mfcma_stop {
    MFCMA_RUNNING = 0,
    MFCMA_STOP_TARGET = 1,
    MFCMA_STOP_MAX_EVALS = 2,
    MFCMA_STOP_MAX_GENERATIONS = 3,
    MFCMA_STOP_MAX_SECONDS = 4,
    MFCMA_STOP_CALLBACK = 5,
    MFCMA_STOP_INTERRUPTED = 6,
    MFCMA_STOP_NO_PROGRESS = 7,
    MFCMA_STOP_PRECISION = 8,
    MFCMA_STOP_FLAT = 9,
    MFCMA_STOP_DIVERGENCE = 10,
    MFCMA_STOP_NO_FINITE_VALUE = 11,
    MFCMA_STOP_ALL_FIXED = 12,
    MFCMA_STOP_NO_SIGNAL = 13,
    MFCMA_STOP_FTOL = 14,
    MFCMA_STOP_XTOL = 15,
    MFCMA_STOP_CONVERGED = 16,
    MFCMA_STOP_INFEASIBLE = 17
} mfcma_stop;

/* Static text, such as "max-evals"; "unknown" for a number that is no stop. */
MFCMA_API const char *mfcma_stop_name(mfcma_stop stop);
/* The same as a sentence for people. */
MFCMA_API const char *mfcma_stop_message(mfcma_stop stop);

/* ---- Options, set by name. '-' and '_' in a name are the same. ---- */

typedef struct mfcma_options mfcma_options;

typedef struct mfcma_option_info {
    const char *name;
    const char *type;     /* "integer", "real", "choice", "flag", "vector" or "path" */
    const char *section;  /* a heading for help texts */
    const char *choices;  /* "a|b|c" for a choice, else NULL */
    const char *fallback; /* the default, in words */
    const char *help;
    double minimum, maximum; /* for an integer or a real */
} mfcma_option_info;

/* The static table's row `index`, from 0, or NULL past its end. */
MFCMA_API const mfcma_option_info *mfcma_option_at(int index);

/* A set with no option given, for the caller to destroy. NULL when memory has run out; the setters
 * report that. */
MFCMA_API mfcma_options *mfcma_options_create(void);
/* Frees it; NULL is allowed. Solvers made from it live on. */
MFCMA_API void mfcma_options_destroy(mfcma_options *options);

/* Any option, from text. A vector's text is a number for every coordinate, or the path of a
 * file that mfcma_create will read. An unknown name or a bad value is refused, and the old value
 * stays. */
MFCMA_API mfcma_status mfcma_options_set(mfcma_options *options, const char *name, const char *text,
                                         mfcma_error *error);
/* The same from a number; 0 and 1 for a flag. */
MFCMA_API mfcma_status mfcma_options_set_number(mfcma_options *options, const char *name,
                                                double value, mfcma_error *error);
/* The same for a vector, whose `count` values it copies. mfcma_create checks them. */
MFCMA_API mfcma_status mfcma_options_set_vector(mfcma_options *options, const char *name,
                                                const double *values, int64_t count,
                                                mfcma_error *error);
/* Sets *n to the dimension that the checkpoint to resume has, or else a vector; 0 if nothing shows
 * it. It reads those files; after a failure, *n means nothing. */
MFCMA_API mfcma_status mfcma_options_dimension(const mfcma_options *options, int64_t *n,
                                               mfcma_error *error);
/* The cuda back end works on this cudaStream_t, which stays the caller's and must outlive the
 * solver. It makes backend auto take cuda. NULL options are ignored. */
MFCMA_API void mfcma_options_set_stream(mfcma_options *options, void *stream);

/* ---- The solver ---- */

typedef struct mfcma_solver mfcma_solver;

/* Makes a solver of n variables, for the caller to destroy. `options` may be NULL. With the option
 * `resume`, n = 0 takes the dimension from the checkpoint. After a failure *solver is NULL, and a
 * run that was refused has left the user's files alone. */
MFCMA_API mfcma_status mfcma_create(int64_t n, const mfcma_options *options, mfcma_solver **solver,
                                    mfcma_error *error);
/* Closes the log and frees the solver with its progress and its batch, but for holds. It writes no
 * checkpoint. NULL is allowed. */
MFCMA_API void mfcma_destroy(mfcma_solver *solver);

/* Takes the stopping options that are set, as resuming does: a limit that has ended the run lapses
 * when a new one is given. Other options are ignored. The progress's stop is brought up to date. */
MFCMA_API mfcma_status mfcma_set_limits(mfcma_solver *solver, const mfcma_options *options,
                                        mfcma_error *error);
/* Before the first value that hasn't failed. From then on each point has, besides f, a row of
 * values: first the inequalities', g(x) ≤ 0, and then the equalities', h(x) = 0. Repeating the call
 * changes nothing; other counts are refused, and so are more than the memory holds. */
MFCMA_API mfcma_status mfcma_set_constraints(mfcma_solver *solver, int64_t inequalities,
                                             int64_t equalities, mfcma_error *error);
/* Before the first value that hasn't failed. From then on each point has `count` residuals in place
 * of f, which is the sum of their squares. A NaN among them is a failed evaluation. Repeating the
 * call changes nothing; another count is refused, and so is the option `maximize`. */
MFCMA_API mfcma_status mfcma_set_residuals(mfcma_solver *solver, int64_t count, mfcma_error *error);

/* Values of f have the user's sign, also with the option `maximize`. */
typedef struct mfcma_progress {
    int64_t n, population, generations, evaluations, non_finite_evaluations, restarts;
    double best_f; /* infinite until a finite value is seen; if `noisy`, an estimate of f at the
                      best point */
    double generation_best_f, median_f; /* of the last population */
    double sigma, min_scale, max_scale; /* the scales are standard deviations, σ included */
    double seconds, seconds_left;       /* seconds_left is NaN when unknown */
    uint64_t seed;
    const char *method, *step_rule, *backend;
    int32_t precision, threads;
    mfcma_stop stop;
    int32_t noisy;              /* f gives another value for the same point */
    const char *backend_reason; /* why backend auto stayed on the CPU; else "" */
    const char *notices;        /* what the user should be told once, a line each; else "" */
    int64_t inequalities, equalities;
    double violation; /* the most that the best point misses a constraint by; 0 if it is feasible */
    int32_t has_target, maximize;
    /* The target was met; or with none, the run ended of itself, and a search converged at the best
     * point. */
    int32_t success;
    const char *shortfall;     /* why it is no success, where the stop doesn't tell; else "" */
    const char *method_reason; /* why method auto took lean; else "" */
    const char *advice;        /* what would give a better result next time; else "" */
    const char *comparison;    /* whether the best point's gain on the start is real; or "" */
    double start_f;            /* f at the start, measured as best_f is; NaN if it has no value */
    int64_t residuals;         /* their count; 0 if the objective gives f */
} mfcma_progress;

/* Valid, and kept up to date, until the solver is destroyed. NULL for a NULL solver. */
MFCMA_API const mfcma_progress *mfcma_get_progress(const mfcma_solver *solver);
/* These three write n doubles, within the bounds and with whole integers. After a failure x means
 * nothing, and the solver is unchanged.
 *
 * The best point is the mean until a finite value is seen, and then the one with the least, which
 * is `best_f`. If f is noisy, the least value is luck, so it is the point that we recommend. With
 * constraints, less violation comes before less f. */
MFCMA_API mfcma_status mfcma_get_best(mfcma_solver *solver, double *x, mfcma_error *error);
/* The mean of the search that found the best point. */
MFCMA_API mfcma_status mfcma_get_mean(mfcma_solver *solver, double *x, mfcma_error *error);
/* The mean of the search under way, which after a restart may be another. */
MFCMA_API mfcma_status mfcma_get_centre(mfcma_solver *solver, double *x, mfcma_error *error);
/* Writes n doubles: each variable's standard deviation in the search that found the best point, as
 * that search now stands or ended. A fixed variable has 0. */
MFCMA_API mfcma_status mfcma_get_deviation(mfcma_solver *solver, double *deviation,
                                           mfcma_error *error);
/* Writes the residuals of the best point's latest evaluation; NaN until it has had one. A run with
 * no residuals is refused. */
MFCMA_API mfcma_status mfcma_get_residuals(mfcma_solver *solver, double *residuals,
                                           mfcma_error *error);

/* Writes a checkpoint, which the option `resume` reads; also between an ask and its tell. After a
 * failure, a file that was at `path` is whole. */
MFCMA_API mfcma_status mfcma_save(mfcma_solver *solver, const char *path, mfcma_error *error);
/* For those who ask and tell; the mfcma_minimize calls do it themselves. If the best point is from
 * a checkpoint and hasn't been evaluated since, it returns 1, and the next batch is that point
 * alone, even if the run has stopped; one that was waiting is asked for again after it. Its value
 * isn't counted. If it has changed, earlier values are dropped, the notices say so, and the stop
 * may lapse. Otherwise it returns 0 and does nothing. A NaN counts only the fourth time, so call
 * it in a loop. */
MFCMA_API int mfcma_recheck(mfcma_solver *solver);

/* ---- Ask and tell ---- */

/* One generation's points, or at most `batch-size` of them. Point j starts at element j·stride of
 * x. */
typedef struct mfcma_batch {
    const void *x;
    int64_t n, count, stride;
    int64_t generation; /* from 0: seed shared noise with it */
    int32_t precision;  /* 32: x holds float; 64: double */
    int32_t device;     /* the CUDA device that holds x, or -1 for host memory */
    void *stream;       /* on a device: the cudaStream_t on which x becomes ready */
    double *scratch;    /* on a device: scratch_count doubles for the objective's reductions */
    int64_t scratch_count;
    double *constraints; /* room, beside x, for constraint_count values a point, row after row */
    int64_t constraint_count;
    double *residuals; /* the same for residual_count residuals a point */
    int64_t residual_count;
    /* Point j is the run's evaluation first_number + j, from 0. Those that the run doesn't count,
     * as after mfcma_recheck, have negative numbers. */
    int64_t first_number;
    int64_t waiting; /* the points with no value yet; a resumed run may have some already */
} mfcma_batch;

/* Points *batch at the next points, in host memory. They are the solver's, to be read, and valid
 * until the next tell; asking again before that gives the same. It goes on past a stop, unless that
 * is divergence or all-fixed. After a failure, such as a restart that finds no memory, the best
 * point stands, and asking again tries again. */
MFCMA_API mfcma_status mfcma_ask(mfcma_solver *solver, const mfcma_batch **batch,
                                 mfcma_error *error);
/* Takes f for each of the batch's `count` points, in their order; NaN is a failed evaluation. After
 * a generation's last batch it updates the search and the progress, calls the monitor, and writes
 * the log and any checkpoint due. After MFCMA_ERROR_INPUT the batch still waits for its values.
 * After MFCMA_ERROR_IO they have been taken, and only a file is behind. Another failure of the
 * update leaves the solver broken. */
MFCMA_API mfcma_status mfcma_tell(mfcma_solver *solver, const double *fitness, int64_t count,
                                  mfcma_error *error);
/* Takes the values of one point of the batch, by its number. They may come in any order, and the
 * run is the same. The last one ends the batch, as mfcma_tell does. `residuals` and `constraints`
 * are the point's rows; each is NULL if the run has none, and may be NULL if f is NaN. With
 * residuals, f is ignored. mfcma_tell may end a batch instead, and keeps the values that have come;
 * only it can end one in which no point is waiting. */
MFCMA_API mfcma_status mfcma_tell_one(mfcma_solver *solver, int64_t number, double f,
                                      const double *residuals, const double *constraints,
                                      mfcma_error *error);
/* 1 if the batch that was asked for has this evaluation, and its value hasn't come; else 0. */
MFCMA_API int mfcma_is_waiting(const mfcma_solver *solver, int64_t number);

/* For a run under backend auto whose objective turns out to be on a GPU: moves it to that CUDA
 * device, or with −1 to the default one, whatever its size. A batch that was waiting must be asked
 * for again. A run that is on a device already stays there. After a failure it goes on where it
 * was. */
MFCMA_API mfcma_status mfcma_use_device(mfcma_solver *solver, int32_t device, mfcma_error *error);
/* As mfcma_ask, but the points stay in device memory. It needs backend cuda, or an auto that can
 * move there. Either tell may follow either ask. */
MFCMA_API mfcma_status mfcma_ask_device(mfcma_solver *solver, const mfcma_batch **batch,
                                        mfcma_error *error);
/* As mfcma_tell, from device memory that holds values of `precision` 32 or 64. They are read in the
 * order of the batch's stream, and before the call returns. */
MFCMA_API mfcma_status mfcma_tell_device(mfcma_solver *solver, const void *fitness,
                                         int32_t precision, int64_t count, mfcma_error *error);
/* As mfcma_tell, for a run with constraints. `constraints` has `count` rows of `constraint_count`
 * values, and may be the batch's own room. NaN is violated. */
MFCMA_API mfcma_status mfcma_tell_constrained(mfcma_solver *solver, const double *fitness,
                                              const double *constraints, int64_t count,
                                              int64_t constraint_count, mfcma_error *error);
/* As mfcma_tell_constrained, for a run with residuals: `count` rows of `residual_count` values,
 * which may be the batch's own room. With no constraints, pass NULL and 0 for them. */
MFCMA_API mfcma_status mfcma_tell_residuals(mfcma_solver *solver, const double *residuals,
                                            const double *constraints, int64_t count,
                                            int64_t residual_count, int64_t constraint_count,
                                            mfcma_error *error);
/* As mfcma_tell_constrained, from device memory, where both arrays have the given precision. */
MFCMA_API mfcma_status mfcma_tell_constrained_device(mfcma_solver *solver, const void *fitness,
                                                     const void *constraints, int32_t precision,
                                                     int64_t count, int64_t constraint_count,
                                                     mfcma_error *error);
/* Makes work queued on `then` from now on wait for what is already queued on `first`. Both are
 * cudaStream_t of the solver's device. The host doesn't wait. After a failure nothing is ordered.
 */
MFCMA_API mfcma_status mfcma_order_streams(mfcma_solver *solver, void *first, void *then,
                                           mfcma_error *error);

typedef struct mfcma_hold mfcma_hold;
/* For bindings, after an ask: keeps the batch's memory allocated, though not unchanged, past
 * restarts and past mfcma_destroy, until the caller releases the hold. NULL if there is no batch to
 * hold. */
MFCMA_API mfcma_hold *mfcma_hold_batch(mfcma_solver *solver);
/* The same for a new copy of the waiting batch's points, at *x on the device, made in the order of
 * the batch's stream. After a failure there is nothing to release. */
MFCMA_API mfcma_status mfcma_hold_copy(mfcma_solver *solver, const void **x, mfcma_hold **hold,
                                       mfcma_error *error);
/* Once for each hold, from any thread. NULL is allowed. */
MFCMA_API void mfcma_release(mfcma_hold *hold);

/* ---- Minimise: ask, evaluate and tell until a stop ---- */

/* Returns f, or NaN for a failure. x is valid during the call only. */
typedef double (*mfcma_point_function)(const double *x, size_t n, void *user);
/* Also writes the point's row of constraints' values. */
typedef double (*mfcma_constrained_function)(const double *x, size_t n, double *constraints,
                                             void *user);
/* Writes the point's residuals, and its constraints' values; `constraints` is NULL if the run has
 * none. */
typedef void (*mfcma_residual_function)(const double *x, size_t n, double *residuals,
                                        double *constraints, void *user);
/* Writes batch->count values, or in their place batch->residuals if the run has any. It fills
 * batch->constraints if the run has any, and returns 0. Anything else ends the call with
 * MFCMA_ERROR_OBJECTIVE, and the next call evaluates the same batch again.
 */
typedef int (*mfcma_batch_function)(const mfcma_batch *batch, double *fitness, void *user);

/* Runs until a stop, calling `function` with `user` for each point: from this thread, unless the
 * option parallel-objective is set. MFCMA_OK says only that it stopped; the progress tells why, and
 * whether that is success. A resumed run first evaluates its best point again, as mfcma_recheck
 * describes. At a stop, and after a failure that leaves the solver whole, it writes the checkpoint;
 * the best point stands, and another call goes on. If f begins to fail, a point where it has worked
 * is evaluated again, uncounted. If that fails too, the call waits as the option outage-seconds
 * says, and the failures don't count. */
MFCMA_API mfcma_status mfcma_minimize(mfcma_solver *solver, mfcma_point_function function,
                                      void *user, mfcma_error *error);
/* The same after mfcma_set_constraints. */
MFCMA_API mfcma_status mfcma_minimize_constrained(mfcma_solver *solver,
                                                  mfcma_constrained_function function, void *user,
                                                  mfcma_error *error);
/* The same after mfcma_set_residuals, with or without constraints. */
MFCMA_API mfcma_status mfcma_minimize_residuals(mfcma_solver *solver,
                                                mfcma_residual_function function, void *user,
                                                mfcma_error *error);
/* The same with one call for each batch, with or without constraints and residuals. */
MFCMA_API mfcma_status mfcma_minimize_batch(mfcma_solver *solver, mfcma_batch_function function,
                                            void *user, mfcma_error *error);
/* The same, but the points and `fitness` are device memory, as for mfcma_ask_device; queue the work
 * on the batch's stream. */
MFCMA_API mfcma_status mfcma_minimize_device(mfcma_solver *solver, mfcma_batch_function function,
                                             void *user, mfcma_error *error);

/* Called after every generation; a result other than 0 stops the run. */
typedef int (*mfcma_monitor)(const mfcma_progress *progress, void *user);
/* Replaces the monitor; NULL for none. The solver keeps `user`, which stays the caller's. */
MFCMA_API void mfcma_set_monitor(mfcma_solver *solver, mfcma_monitor monitor, void *user);
/* Stops the run at its next point or batch, with nothing lost. Safe from any thread and in a signal
 * handler, while the solver lives. NULL is allowed. */
MFCMA_API void mfcma_interrupt(mfcma_solver *solver);

/* ---- Built-in objectives and plug-ins ---- */

typedef struct mfcma_problem mfcma_problem;

/* `name` is a built-in objective or a shared object's path. The objective's own start and step
 * size go into `options`, which may be NULL, as defaults. The caller closes *problem, which is NULL
 * after a failure. Opening a shared object runs its code. */
MFCMA_API mfcma_status mfcma_problem_open(const char *name, int64_t n, mfcma_options *options,
                                          mfcma_problem **problem, mfcma_error *error);
/* Frees it, and unloads a plug-in. NULL is allowed. */
MFCMA_API void mfcma_problem_close(mfcma_problem *problem);
/* Writes f for `count` points of n doubles each, outside any run. After a failure, `fitness` means
 * nothing. */
MFCMA_API mfcma_status mfcma_problem_evaluate(mfcma_problem *problem, const double *x,
                                              int64_t count, double *fitness, mfcma_error *error);
/* As mfcma_minimize, for a problem of the solver's dimension. It declares a plug-in's constraints
 * and residuals.
 */
MFCMA_API mfcma_status mfcma_minimize_problem(mfcma_solver *solver, mfcma_problem *problem,
                                              mfcma_error *error);
/* A static line of help on built-in objective `index`, or NULL past the last. */
MFCMA_API const char *mfcma_problem_help(int index);

/* ---- Vector files: .npy, .json or text ---- */

/* Writes n values. `source` is a number for every coordinate, or the path of a file with exactly n
 * values. On success, `error` is empty, or names a doubt about how the file was read. After a
 * failure, `values` mean nothing. */
MFCMA_API mfcma_status mfcma_read_vector(const char *source, int64_t n, double *values,
                                         mfcma_error *error);
/* Writes n values, in the form that the path's ending names. With values = NULL, only checks that
 * the path can be written. After a failure, a file that was there is whole. */
MFCMA_API mfcma_status mfcma_write_vector(const char *path, int64_t n, const double *values,
                                          mfcma_error *error);

#ifdef __cplusplus
}
#endif
#endif

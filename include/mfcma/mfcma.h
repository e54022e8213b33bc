/* mfcma: matrix-free CMA-ES for black-box problems with up to a hundred million variables.
 *
 * The library never prints, exits or aborts, and has no global state. A handle belongs to one
 * thread at a time; different handles are independent. Every `error` argument may be NULL.
 * Structures that the library hands out by pointer may gain fields at their end. */
#ifndef MFCMA_MFCMA_H
#define MFCMA_MFCMA_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MFCMA_API __attribute__((visibility("default")))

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
    MFCMA_STOP_CONVERGED = 16
} mfcma_stop;

MFCMA_API const char *mfcma_stop_name(mfcma_stop stop);    /* "max-evals" */
MFCMA_API const char *mfcma_stop_message(mfcma_stop stop); /* a sentence for people */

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

/* The table's row `index`, or NULL past its end. */
MFCMA_API const mfcma_option_info *mfcma_option_at(int index);

/* NULL when memory has run out; the setters report that. */
MFCMA_API mfcma_options *mfcma_options_create(void);
MFCMA_API void mfcma_options_destroy(mfcma_options *options);

/* Any option, from text. A vector's text is a number for every coordinate, or a file's path. */
MFCMA_API mfcma_status mfcma_options_set(mfcma_options *options, const char *name, const char *text,
                                         mfcma_error *error);
MFCMA_API mfcma_status mfcma_options_set_number(mfcma_options *options, const char *name,
                                                double value, mfcma_error *error);
/* Copies the values. */
MFCMA_API mfcma_status mfcma_options_set_vector(mfcma_options *options, const char *name,
                                                const double *values, int64_t count,
                                                mfcma_error *error);
/* The dimension that the checkpoint to resume has, or else a vector; 0 if nothing shows it. */
MFCMA_API mfcma_status mfcma_options_dimension(const mfcma_options *options, int64_t *n,
                                               mfcma_error *error);
/* The cuda back end works on this cudaStream_t, which must outlive the solver. */
MFCMA_API void mfcma_options_set_stream(mfcma_options *options, void *stream);

/* ---- The solver ---- */

typedef struct mfcma_solver mfcma_solver;

/* The solver keeps no pointer into `options`, which may be NULL. With the option `resume`,
 * n = 0 takes the dimension from the checkpoint. */
MFCMA_API mfcma_status mfcma_create(int64_t n, const mfcma_options *options, mfcma_solver **solver,
                                    mfcma_error *error);
MFCMA_API void mfcma_destroy(mfcma_solver *solver);

/* Takes the stopping options that are set, as resuming does: a limit that has ended the run lapses
 * when a new one is given. */
MFCMA_API mfcma_status mfcma_set_limits(mfcma_solver *solver, const mfcma_options *options,
                                        mfcma_error *error);
/* Before the first tell. From then on each point has, besides f, a row of values: first the
 * inequalities', g(x) ≤ 0, and then the equalities', h(x) = 0. Repeating the call changes nothing.
 */
MFCMA_API mfcma_status mfcma_set_constraints(mfcma_solver *solver, int64_t inequalities,
                                             int64_t equalities, mfcma_error *error);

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
} mfcma_progress;

/* Valid, and kept up to date, until the solver is destroyed. */
MFCMA_API const mfcma_progress *mfcma_get_progress(const mfcma_solver *solver);
/* Both write n values. The best point is the start until a finite value is seen, and then the one
 * with the least. If f is noisy, the least value is luck, so it is the point that we recommend.
 * With constraints, less violation comes before less f. */
MFCMA_API mfcma_status mfcma_get_best(mfcma_solver *solver, double *x, mfcma_error *error);
MFCMA_API mfcma_status mfcma_get_mean(mfcma_solver *solver, double *x, mfcma_error *error);

/* Writes a checkpoint atomically. The option `resume` reads it. */
MFCMA_API mfcma_status mfcma_save(mfcma_solver *solver, const char *path, mfcma_error *error);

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
} mfcma_batch;

/* The batch is valid until the next tell. Asking again before that gives the same points. */
MFCMA_API mfcma_status mfcma_ask(mfcma_solver *solver, const mfcma_batch **batch,
                                 mfcma_error *error);
MFCMA_API mfcma_status mfcma_tell(mfcma_solver *solver, const double *fitness, int64_t count,
                                  mfcma_error *error);

/* The same without a copy, on the cuda back end. Either tell may follow either ask. The device's
 * fitness values, of 32 or 64 bits, are read in the order of the batch's stream. */
MFCMA_API mfcma_status mfcma_ask_device(mfcma_solver *solver, const mfcma_batch **batch,
                                        mfcma_error *error);
MFCMA_API mfcma_status mfcma_tell_device(mfcma_solver *solver, const void *fitness,
                                         int32_t precision, int64_t count, mfcma_error *error);
/* For a run with constraints. `constraints` has `count` rows of `constraint_count` values. On the
 * device, both arrays have the given precision. */
MFCMA_API mfcma_status mfcma_tell_constrained(mfcma_solver *solver, const double *fitness,
                                              const double *constraints, int64_t count,
                                              int64_t constraint_count, mfcma_error *error);
MFCMA_API mfcma_status mfcma_tell_constrained_device(mfcma_solver *solver, const void *fitness,
                                                     const void *constraints, int32_t precision,
                                                     int64_t count, int64_t constraint_count,
                                                     mfcma_error *error);
/* Makes work queued on `then` from now on wait for what is already queued on `first`. */
MFCMA_API mfcma_status mfcma_order_streams(mfcma_solver *solver, void *first, void *then,
                                           mfcma_error *error);

/* For bindings: keeps the memory of the last batch allocated, though not unchanged, past restarts
 * and past mfcma_destroy. Any thread may release a hold. */
typedef struct mfcma_hold mfcma_hold;
MFCMA_API mfcma_hold *mfcma_hold_batch(mfcma_solver *solver);
/* The same for a new copy of the points, on the device and in the order of the batch's stream. */
MFCMA_API mfcma_status mfcma_hold_copy(mfcma_solver *solver, const void **x, mfcma_hold **hold,
                                       mfcma_error *error);
MFCMA_API void mfcma_release(mfcma_hold *hold);

/* ---- Minimise: ask, evaluate and tell until a stop ---- */

typedef double (*mfcma_point_function)(const double *x, size_t n, void *user);
/* Also writes the point's row of constraints' values. */
typedef double (*mfcma_constrained_function)(const double *x, size_t n, double *constraints,
                                             void *user);
/* Writes batch->count values, fills batch->constraints if the run has any, and returns 0. Anything
 * else ends the call with MFCMA_ERROR_OBJECTIVE, and the next call evaluates the same batch again.
 */
typedef int (*mfcma_batch_function)(const mfcma_batch *batch, double *fitness, void *user);

MFCMA_API mfcma_status mfcma_minimize(mfcma_solver *solver, mfcma_point_function function,
                                      void *user, mfcma_error *error);
MFCMA_API mfcma_status mfcma_minimize_constrained(mfcma_solver *solver,
                                                  mfcma_constrained_function function, void *user,
                                                  mfcma_error *error);
MFCMA_API mfcma_status mfcma_minimize_batch(mfcma_solver *solver, mfcma_batch_function function,
                                            void *user, mfcma_error *error);
/* Here the points and `fitness` are device memory; queue the work on the batch's stream. */
MFCMA_API mfcma_status mfcma_minimize_device(mfcma_solver *solver, mfcma_batch_function function,
                                             void *user, mfcma_error *error);

/* Called after every generation; a result other than 0 stops the run. */
typedef int (*mfcma_monitor)(const mfcma_progress *progress, void *user);
MFCMA_API void mfcma_set_monitor(mfcma_solver *solver, mfcma_monitor monitor, void *user);
/* Stops the run soon. Safe from any thread and in a signal handler. */
MFCMA_API void mfcma_interrupt(mfcma_solver *solver);

/* ---- Built-in objectives and plug-ins ---- */

typedef struct mfcma_problem mfcma_problem;

/* `name` is a built-in objective or a shared object's path. The objective's own start and step
 * size go into `options` as defaults. */
MFCMA_API mfcma_status mfcma_problem_open(const char *name, int64_t n, mfcma_options *options,
                                          mfcma_problem **problem, mfcma_error *error);
MFCMA_API void mfcma_problem_close(mfcma_problem *problem);
/* Evaluates `count` points of n doubles each, outside any run. */
MFCMA_API mfcma_status mfcma_problem_evaluate(mfcma_problem *problem, const double *x,
                                              int64_t count, double *fitness, mfcma_error *error);
MFCMA_API mfcma_status mfcma_minimize_problem(mfcma_solver *solver, mfcma_problem *problem,
                                              mfcma_error *error);
/* A line of help on built-in objective `index`, or NULL past the last. */
MFCMA_API const char *mfcma_problem_help(int index);

/* ---- Vector files: .npy, .json or text ---- */

/* `source` is a number for every coordinate, or the path of a file with exactly n values. On
 * success, `error` is empty, or names a doubt about how the file was read. */
MFCMA_API mfcma_status mfcma_read_vector(const char *source, int64_t n, double *values,
                                         mfcma_error *error);
/* With values = NULL, only checks that the path can be written. */
MFCMA_API mfcma_status mfcma_write_vector(const char *path, int64_t n, const double *values,
                                          mfcma_error *error);

#ifdef __cplusplus
}
#endif
#endif

/* Ask, evaluate and tell until a stop. */
#include <pthread.h>
#include <time.h>

#include "group/group.h"
#include "run/solver.h"
#include "support/error.h"

/* Stops between batches. The unfinished batch has changed nothing, and is drawn again later. */
static mfcma_status abandon_batch(mfcma_solver *solver, mfcma_error *error) {
    atomic_store(&solver->interrupted, false);
    mfcma_set_stop(solver, MFCMA_STOP_INTERRUPTED);
    return mfcma_keep_checkpoint(solver, error);
}

static double *place_for_values(mfcma_solver *solver, const mfcma_evaluator *evaluator) {
    return evaluator->on_device ? mfcma_gauges_of(solver->search).device_values
                                : mfcma_ledger_of(solver)->arriving;
}

static void sleep_through_pause(const mfcma_solver *solver) {
    const double longest_nap = 0.05, end = mfcma_now() + solver->watch.pause;
    double left = solver->watch.pause;
    while (left > 0 && !atomic_load(&solver->interrupted)) {
        nanosleep(&(struct timespec){0, (long)(1e9 * fmin(left, longest_nap))}, NULL);
        left = end - mfcma_now();
    }
}

static mfcma_status run_batch(mfcma_solver *solver, const mfcma_evaluator *evaluator,
                              mfcma_error *error) {
    const mfcma_batch *batch = NULL;
    sleep_through_pause(solver);
    MFCMA_TRY((evaluator->on_device ? mfcma_ask_device : mfcma_ask)(solver, &batch, error));
    /* A value left unwritten counts as violated, or as failed. */
    for (int64_t i = 0; i < batch->count * batch->residual_count && !evaluator->on_device; i++)
        batch->residuals[i] = NAN;
    for (int64_t i = 0; i < batch->count * batch->constraint_count && !evaluator->on_device; i++)
        batch->constraints[i] = NAN;
    /* A huge batch takes seconds to draw. */
    const bool is_skipped = !evaluator->is_collective && atomic_load(&solver->interrupted);
    const mfcma_status evaluated =
        (batch->waiting > 0 && !is_skipped) || evaluator->is_collective
            ? evaluator->evaluate(evaluator->context, batch, place_for_values(solver, evaluator),
                                  error)
            : MFCMA_OK;
    MFCMA_TRY(mfcma_group_agree(&solver->group, evaluated, error));
    double abandoned =
        is_skipped || (evaluator->was_abandoned && evaluator->was_abandoned(evaluator->context));
    MFCMA_TRY(mfcma_group_sum(&solver->group, &abandoned, 1, error));
    if (abandoned > 0)
        return abandon_batch(solver, error);
    return mfcma_tell_in_place(solver, error);
}

static mfcma_status run_to_stop(mfcma_solver *solver, const mfcma_evaluator *evaluator,
                                mfcma_error *error) {
    mfcma_status status = MFCMA_OK;
    while (status == MFCMA_OK && solver->progress.stop != MFCMA_STOP_INTERRUPTED &&
           mfcma_detail_recheck(solver, evaluator->takes_batches))
        status = run_batch(solver, evaluator, error);
    if (status == MFCMA_OK && solver->progress.stop != MFCMA_RUNNING)
        return mfcma_keep_checkpoint(solver, error);
    while (status == MFCMA_OK && solver->progress.stop == MFCMA_RUNNING)
        status = run_batch(solver, evaluator, error);
    /* The work so far is sound, whatever went wrong after it. */
    if (status != MFCMA_OK && status != MFCMA_ERROR_IO && !solver->broken)
        mfcma_keep_checkpoint(solver, NULL);
    return status;
}

mfcma_status mfcma_run(mfcma_solver *solver, const mfcma_evaluator *evaluator, mfcma_error *error) {
    mfcma_set_stop(solver, MFCMA_RUNNING);
    mfcma_detail_begin_watch(solver,
                             evaluator->workers > 0     ? MFCMA_DETAIL_PROGRAM
                             : evaluator->takes_batches ? MFCMA_DETAIL_BATCHES
                                                        : MFCMA_DETAIL_POINTS,
                             evaluator->workers > 0 ? evaluator->workers
                                                    : !solver->settings.parallel_objective);
    const mfcma_status status = run_to_stop(solver, evaluator, error);
    mfcma_detail_end_watch(solver);
    return status;
}

static mfcma_status check_call(const mfcma_solver *solver, bool has_function, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    return has_function ? MFCMA_OK : MFCMA_BAD_INPUT(error, "the objective function is NULL");
}

typedef struct batch_call {
    mfcma_batch_function function;
    void *user;
} batch_call;

static bool has_f_alone(const mfcma_batch *batch, const double *fitness) {
    bool has_none = isfinite(fitness[0]);
    for (int64_t i = 0; i < batch->residual_count; i++)
        has_none &= isnan(batch->residuals[i]);
    return has_none;
}

static mfcma_status call_on_batch(void *context, const mfcma_batch *batch, double *fitness,
                                  mfcma_error *error) {
    const batch_call *call = context;
    const bool is_fit_on_host = batch->residual_count > 0 && batch->device < 0;
    if (is_fit_on_host)
        fitness[0] = NAN;
    const int result = call->function(batch, fitness, call->user);
    if (result != 0)
        return MFCMA_FAIL(error, MFCMA_ERROR_OBJECTIVE,
                          "the objective failed with code %d in generation %lld", result,
                          (long long)batch->generation + 1);
    if (is_fit_on_host && has_f_alone(batch, fitness))
        return MFCMA_BAD_INPUT(error, "the run has %lld residuals, and this objective wrote only f",
                               (long long)batch->residual_count);
    return MFCMA_OK;
}

static mfcma_status minimize_batches(mfcma_solver *solver, batch_call call, bool on_device,
                                     mfcma_error *error) {
    MFCMA_TRY(check_call(solver, call.function != NULL, error));
    if (on_device)
        MFCMA_TRY(mfcma_need_device(solver, error));
    return mfcma_run(solver,
                     &(mfcma_evaluator){.evaluate = call_on_batch,
                                        .context = &call,
                                        .on_device = on_device,
                                        .takes_batches = true},
                     error);
}

mfcma_status mfcma_minimize_batch(mfcma_solver *solver, mfcma_batch_function function, void *user,
                                  mfcma_error *error) {
    return minimize_batches(solver, (batch_call){function, user}, false, error);
}

mfcma_status mfcma_minimize_device(mfcma_solver *solver, mfcma_batch_function function, void *user,
                                   mfcma_error *error) {
    return minimize_batches(solver, (batch_call){function, user}, true, error);
}

typedef struct point_call {
    mfcma_solver *solver;
    mfcma_point_function function;          /* or */
    mfcma_constrained_function constrained; /* or */
    mfcma_residual_function fit;
    void *user;
    mfcma_pool *pool;
    double *widened; /* a point in double for each thread, in precision 32 */
    const mfcma_batch *batch;
    double *fitness;
    _Atomic int64_t next_point;
    atomic_bool abandoned;
    pthread_mutex_t turn; /* to enter a value */
} point_call;

static const double *point_in_double(const point_call *call, int64_t point, int share) {
    const mfcma_batch *batch = call->batch;
    if (batch->precision == 64)
        return (const double *)batch->x + point * batch->stride;
    const float *narrow = (const float *)batch->x + point * batch->stride;
    double *x = call->widened + share * batch->n;
    for (int64_t i = 0; i < batch->n; i++)
        x[i] = narrow[i];
    mfcma_clamp_to_box(&call->solver->domain, x);
    return x;
}

static void call_on_point(const point_call *call, int64_t point, int share) {
    const mfcma_batch *batch = call->batch;
    const double *x = point_in_double(call, point, share);
    const size_t n = (size_t)batch->n;
    double *constraints =
        batch->constraints ? batch->constraints + point * batch->constraint_count : NULL;
    if (call->fit)
        call->fit(x, n, batch->residuals + point * batch->residual_count, constraints, call->user);
    else
        call->fitness[point] = call->function ? call->function(x, n, call->user)
                                              : call->constrained(x, n, constraints, call->user);
}

static void call_and_record(point_call *call, int64_t point, int share) {
    const double start = mfcma_now();
    call_on_point(call, point, share);
    const double seconds = mfcma_now() - start;
    pthread_mutex_lock(&call->turn);
    mfcma_enter_value(call->solver, point, (mfcma_call){seconds});
    pthread_mutex_unlock(&call->turn);
}

/* Points are handed out one at a time, since they may take very different times. */
static void evaluate_points(void *context, int64_t first, int64_t end, int share) {
    point_call *call = context;
    for (int64_t point = call->next_point++; point < call->batch->count;
         point = call->next_point++) {
        if (atomic_load(&call->solver->interrupted)) {
            atomic_store(&call->abandoned, true);
            return;
        }
        if (!mfcma_is_waiting(call->solver, call->batch->first_number + point))
            continue;
        if (call->solver->recording.record.file)
            call_and_record(call, point, share);
        else
            call_on_point(call, point, share);
    }
}

static mfcma_status call_on_points(void *context, const mfcma_batch *batch, double *fitness,
                                   mfcma_error *error) {
    point_call *call = context;
    call->batch = batch;
    call->fitness = fitness;
    call->next_point = 0;
    mfcma_pool_run(call->pool, evaluate_points, call, batch->count, INFINITY);
    return MFCMA_OK;
}

static bool was_abandoned(void *context) {
    return atomic_exchange(&((point_call *)context)->abandoned, false);
}

static mfcma_status minimize_points(mfcma_solver *solver, point_call call, mfcma_error *error) {
    MFCMA_TRY(check_call(solver, call.function || call.constrained || call.fit, error));
    const mfcma_settings *settings = &solver->settings;
    if ((settings->setup.residuals > 0) != (call.fit != NULL))
        return MFCMA_BAD_INPUT(error, "%s",
                               call.fit ? "the run has no residuals; call mfcma_set_residuals first"
                                        : "the run has residuals, and this objective gives only f");
    if (!call.fit && (mfcma_constraint_count(&settings->setup) > 0) != (call.constrained != NULL))
        return MFCMA_BAD_INPUT(
            error, "%s",
            call.constrained
                ? "the run has no constraints; call mfcma_set_constraints first"
                : "the run has constraints, and this objective gives no values for them");
    call.solver = solver;
    call.turn = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    call.pool = settings->parallel_objective ? settings->hardware.pool : NULL;
    call.widened = mfcma_allocate(
        settings->setup.precision == 32 ? mfcma_pool_threads(call.pool) * settings->setup.n : 0,
        sizeof(double));
    mfcma_status status = mfcma_group_agree(
        &solver->group, call.widened ? MFCMA_OK : MFCMA_NO_MEMORY(error, "a point in double"),
        error);
    if (status == MFCMA_OK)
        status = mfcma_run(solver,
                           &(mfcma_evaluator){.evaluate = call_on_points,
                                              .context = &call,
                                              .was_abandoned = was_abandoned},
                           error);
    mfcma_free(call.widened);
    return status;
}

mfcma_status mfcma_minimize(mfcma_solver *solver, mfcma_point_function function, void *user,
                            mfcma_error *error) {
    return minimize_points(solver, (point_call){.function = function, .user = user}, error);
}

mfcma_status mfcma_minimize_constrained(mfcma_solver *solver, mfcma_constrained_function function,
                                        void *user, mfcma_error *error) {
    return minimize_points(solver, (point_call){.constrained = function, .user = user}, error);
}

mfcma_status mfcma_minimize_residuals(mfcma_solver *solver, mfcma_residual_function function,
                                      void *user, mfcma_error *error) {
    return minimize_points(solver, (point_call){.fit = function, .user = user}, error);
}

/* Running a solver on a plug-in, and evaluating one outside any run. */
#include "run/problem.h"

static double call_point(const double *x, size_t n, void *plugin) {
    return ((mfcma_plugin *)plugin)->point(x, n);
}

static double call_constrained(const double *x, size_t n, double *constraints, void *context) {
    const mfcma_plugin *plugin = context;
    plugin->constraints(x, n, constraints);
    return plugin->point(x, n);
}

static void call_fit(const double *x, size_t n, double *residuals, double *constraints,
                     void *context) {
    const mfcma_plugin *plugin = context;
    if (constraints && plugin->constraints)
        plugin->constraints(x, n, constraints);
    plugin->residuals(x, n, residuals);
}

static mfcma_status refuse_uncounted(mfcma_error *error) {
    return MFCMA_BAD_INPUT(error, "the plug-in gives residuals, but not their count; export "
                                  "mfcma_residual_count, or give a run --residuals M");
}

static int call_batch(const mfcma_batch *batch, double *fitness, void *context) {
    const mfcma_plugin *plugin = context;
    return (batch->device >= 0 ? plugin->cuda : plugin->batch)(batch, fitness);
}

mfcma_status mfcma_minimize_plugin(mfcma_solver *solver, mfcma_plugin *plugin, mfcma_error *error) {
    if (plugin->residuals && solver->settings.setup.residuals > 0)
        return mfcma_minimize_residuals(solver, call_fit, plugin, error);
    /* Nothing would show that device code has left them unwritten. */
    if (plugin->cuda && solver->settings.cuda &&
        solver->settings.setup.residuals != plugin->residual_count)
        return MFCMA_BAD_INPUT(
            error, "the run has residuals, so device code must export mfcma_residual_count");
    if (plugin->cuda && solver->settings.cuda)
        return mfcma_minimize_device(solver, call_batch, plugin, error);
    if (plugin->point && plugin->constraints)
        return mfcma_minimize_constrained(solver, call_constrained, plugin, error);
    if (plugin->batch)
        return mfcma_minimize_batch(solver, call_batch, plugin, error);
    if (plugin->point)
        return mfcma_minimize(solver, call_point, plugin, error);
    if (plugin->residuals)
        return refuse_uncounted(error);
    return MFCMA_BAD_INPUT(error, "the plug-in has device code only, so it needs backend cuda");
}

/* A solver with every variable fixed evaluates that one point, on the device. */
static mfcma_status evaluate_on_device(mfcma_plugin *plugin, const double *x, int64_t n,
                                       double *fitness, mfcma_error *error) {
    mfcma_options options = {.hints.needs_cuda = true};
    options.value[MFCMA_OPTION_LOWER] = options.value[MFCMA_OPTION_UPPER] =
        (mfcma_value){.given = true, .values = (double *)x, .count = n};
    options.value[MFCMA_OPTION_WINDOW] = (mfcma_value){.given = true, .number = 1};
    mfcma_solver *solver = NULL;
    MFCMA_TRY(mfcma_create(n, &options, &solver, error));
    mfcma_status status =
        mfcma_set_constraints(solver, plugin->inequalities, plugin->equalities, error);
    if (status == MFCMA_OK && plugin->residual_count != 0)
        status = mfcma_set_residuals(solver, plugin->residual_count, error);
    if (status == MFCMA_OK)
        status = mfcma_minimize_plugin(solver, plugin, error);
    *fitness = solver->progress.generation_best_f;
    mfcma_destroy(solver);
    return status;
}

/* `batch` has room for the plug-in's rows. */
static mfcma_status evaluate_rows(mfcma_plugin *plugin, const mfcma_batch *batch, double *fitness,
                                  mfcma_error *error) {
    const int64_t m = batch->residual_count;
    const int result = plugin->batch ? plugin->batch(batch, fitness) : 0;
    for (int64_t point = 0; point < batch->count && m > 0; point++) {
        if (plugin->residuals)
            plugin->residuals((const double *)batch->x + point * batch->stride, (size_t)batch->n,
                              batch->residuals + point * m);
        fitness[point] = mfcma_sum_of_squares(batch->residuals + point * m, m);
    }
    return result == 0 ? MFCMA_OK
                       : MFCMA_FAIL(error, MFCMA_ERROR_OBJECTIVE,
                                    "the objective failed with code %d", result);
}

static mfcma_status evaluate_with_room(mfcma_plugin *plugin, mfcma_batch batch, double *fitness,
                                       mfcma_error *error) {
    batch.constraint_count = plugin->inequalities + plugin->equalities;
    batch.constraints = mfcma_allocate(batch.count * batch.constraint_count, sizeof(double));
    batch.residual_count = plugin->residual_count;
    batch.residuals = mfcma_allocate(batch.count * batch.residual_count, sizeof(double));
    const mfcma_status status =
        batch.constraints && batch.residuals
            ? evaluate_rows(plugin, &batch, fitness, error)
            : MFCMA_NO_MEMORY(error, "the constraints' and residuals' values");
    mfcma_free(batch.constraints);
    mfcma_free(batch.residuals);
    return status;
}

mfcma_status mfcma_evaluate_plugin(mfcma_plugin *plugin, const mfcma_batch *batch, double *fitness,
                                   mfcma_error *error) {
    if (plugin->batch || (plugin->residuals && plugin->residual_count > 0))
        return evaluate_with_room(plugin, *batch, fitness, error);
    if (plugin->residuals && !plugin->point)
        return refuse_uncounted(error);
    for (int64_t point = 0; point < batch->count; point++) {
        const double *x = (const double *)batch->x + point * batch->stride;
        if (plugin->point)
            fitness[point] = plugin->point(x, (size_t)batch->n);
        else
            MFCMA_TRY(evaluate_on_device(plugin, x, batch->n, &fitness[point], error));
    }
    return MFCMA_OK;
}

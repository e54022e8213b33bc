/* An objective by name: built in (builtin.c) or a plug-in (plugin.c). */
#ifndef MFCMA_OBJECTIVES_PROBLEM_H
#define MFCMA_OBJECTIVES_PROBLEM_H

#include "objectives/function.h"
#include "solver/solver.h"

typedef struct mfcma_plugin {
    void *library;
    double (*point)(const double *x, size_t n);
    int (*batch)(const mfcma_batch *batch, double *fitness);
    int (*cuda)(const mfcma_batch *batch, double *fitness);
} mfcma_plugin;

struct mfcma_problem {
    mfcma_function function;
    const struct mfcma_builtin *builtin; /* NULL for a plug-in */
    mfcma_plugin plugin;
    mfcma_simd simd;
};

/* A built-in objective with the memory that it needs on one back end. */
typedef struct mfcma_binding {
    mfcma_evaluator evaluator;
    mfcma_problem *problem;
    mfcma_pool *pool;
    double *scratch;
    const mfcma_batch *batch;
    double *fitness;
    const struct mfcma_cuda_module *cuda;
    struct mfcma_device_function *on_device;
} mfcma_binding;

bool mfcma_is_builtin(const char *name);
mfcma_status mfcma_unknown_objective(const char *name, mfcma_error *error);
mfcma_status mfcma_open_builtin(const char *name, mfcma_options *options, mfcma_problem *problem,
                                mfcma_error *error);
/* Without settings, for the calling thread on the CPU. Unbind after a failure too. */
mfcma_status mfcma_bind(mfcma_problem *problem, const mfcma_settings *settings,
                        mfcma_binding *binding, mfcma_error *error);
void mfcma_unbind(mfcma_binding *binding);

mfcma_status mfcma_open_plugin(const char *path, mfcma_plugin *plugin, mfcma_error *error);
void mfcma_close_plugin(mfcma_plugin *plugin);
mfcma_status mfcma_minimize_plugin(mfcma_solver *solver, mfcma_plugin *plugin, mfcma_error *error);
mfcma_status mfcma_evaluate_plugin(mfcma_plugin *plugin, const mfcma_batch *batch, double *fitness,
                                   mfcma_error *error);

#endif

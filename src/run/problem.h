/* An objective by name, built in or a plug-in, and running a solver on it. */
#ifndef MFCMA_RUN_PROBLEM_H
#define MFCMA_RUN_PROBLEM_H

#include "objectives/builtin.h"
#include "objectives/plugin.h"
#include "run/solver.h"

struct mfcma_problem {
    mfcma_builtin_problem builtin; /* a plug-in has only its function's n */
    mfcma_plugin plugin;
};

/* Where the solver's points are. */
mfcma_site mfcma_site_of(const mfcma_solver *solver);

/* plugin_run.c */
mfcma_status mfcma_minimize_plugin(mfcma_solver *solver, mfcma_plugin *plugin, mfcma_error *error);
mfcma_status mfcma_evaluate_plugin(mfcma_plugin *plugin, const mfcma_batch *batch, double *fitness,
                                   mfcma_error *error);

#endif

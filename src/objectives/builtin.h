/* The built-in objectives by name, and the memory that they need to run. */
#ifndef MFCMA_OBJECTIVES_BUILTIN_H
#define MFCMA_OBJECTIVES_BUILTIN_H

#include <stdatomic.h>

#include "objectives/evaluator.h"
#include "objectives/function.h"
#include "support/pool.h"

typedef struct mfcma_builtin_problem {
    mfcma_function function; /* its table is the problem's, to free */
    const struct mfcma_builtin *row;
    mfcma_simd simd;
} mfcma_builtin_problem;

/* Where a built-in objective runs. All zeros is the calling thread. */
typedef struct mfcma_site {
    mfcma_pool *pool;
    const mfcma_device_functions *functions; /* NULL on the host */
    int device;
    int64_t points;                 /* in a typical batch */
    const atomic_bool *interrupted; /* or NULL */
} mfcma_site;

typedef struct mfcma_binding {
    mfcma_evaluator evaluator;
    mfcma_builtin_problem *problem;
    mfcma_site site;
    double *scratch;
    const mfcma_batch *batch;
    double *fitness;
    mfcma_device_function *on_device;
    atomic_bool abandoned;
} mfcma_binding;

bool mfcma_is_builtin(const char *name);
mfcma_status mfcma_unknown_objective(const char *name, mfcma_error *error);
/* The caller has set the function's n and `rotated`, and the instruction set. */
mfcma_status mfcma_open_builtin(const char *name, const char *cec_folder,
                                mfcma_builtin_problem *problem, mfcma_objective_hints *hints,
                                mfcma_error *error);
/* Unbind after a failure too. */
mfcma_status mfcma_bind(mfcma_builtin_problem *problem, mfcma_site site, mfcma_binding *binding,
                        mfcma_error *error);
void mfcma_unbind(mfcma_binding *binding);

#endif

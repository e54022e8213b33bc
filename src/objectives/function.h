/* A built-in objective as plain data, for the CPU and the device alike. */
#ifndef MFCMA_OBJECTIVES_FUNCTION_H
#define MFCMA_OBJECTIVES_FUNCTION_H

#include "mfcma/mfcma.h"
#include "support/basics.h"
#include "support/machine.h"

typedef enum mfcma_function_kind {
    MFCMA_SQUARES,
    MFCMA_ROSENBROCK,
    MFCMA_RASTRIGIN,
    MFCMA_THOMSON,
    MFCMA_CARTPOLE,
    MFCMA_CEC
} mfcma_function_kind;

typedef struct mfcma_function {
    mfcma_function_kind kind;
    int64_t n;
    bool rotated;
    double parameter; /* what follows the colon in the name */
    double *table;    /* the squares' weights or the CEC data; may be NULL */
    int64_t table_size;
} mfcma_function;

/* f at point `point` of a host batch. `scratch` is aligned, and has mfcma_cpu_scratch_size doubles.
 */
typedef double mfcma_cpu_function(const mfcma_function *function, const mfcma_batch *batch,
                                  int64_t point, double *scratch);

static inline int64_t mfcma_cpu_scratch_size(const mfcma_function *function) {
    return function->kind < MFCMA_THOMSON && !function->rotated
               ? 0
               : 2 * mfcma_round_up(function->n, 8) + 128;
}

MFCMA_DECLARE_PER_ISA(mfcma_cpu_function, mfcma_test_function);
MFCMA_DECLARE_PER_ISA(mfcma_cpu_function, mfcma_thomson);
MFCMA_DECLARE_PER_ISA(mfcma_cpu_function, mfcma_cartpole);
MFCMA_DECLARE_PER_ISA(mfcma_cpu_function, mfcma_cec);

/* The same on a device, through the CUDA module. */
typedef struct mfcma_device_function mfcma_device_function;
typedef struct mfcma_device_functions {
    /* `points` is a typical batch's size; a larger one is done in parts. Unload after a failure
     * too. */
    mfcma_status (*load)(const mfcma_function *function, int device, int64_t points,
                         mfcma_device_function **loaded, mfcma_error *error);
    mfcma_status (*evaluate)(mfcma_device_function *function, const mfcma_batch *batch,
                             double *fitness, mfcma_error *error);
    void (*unload)(mfcma_device_function *function);
} mfcma_device_functions;

MFCMA_SHARED double mfcma_batch_at(const mfcma_batch *batch, int64_t point, int64_t i) {
    return mfcma_element(batch->x, batch->precision, point * batch->stride + i);
}

#endif

/* For our own command: a program as the objective. It may change in any release. */
#ifndef MFCMA_DETAIL_PROGRAM_H
#define MFCMA_DETAIL_PROGRAM_H

#include "mfcma/mfcma.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct mfcma_program {
    char *const *words; /* its name and arguments, up to a NULL */
    int workers;
    double timeout; /* seconds, or +∞ */
    /* This rank's failed evaluations, which the run adds to. */
    int64_t crashed, timed_out, unreadable;
} mfcma_program;

/* As mfcma_minimize. The program's first readable line declares the run's inequalities. */
MFCMA_API mfcma_status mfcma_detail_minimize_program(mfcma_solver *solver, mfcma_program *program,
                                                     mfcma_error *error);

#ifdef __cplusplus
}
#endif
#endif

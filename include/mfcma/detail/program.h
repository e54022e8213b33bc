/* For our own command: a program as the objective. It may change in any release. */
#ifndef MFCMA_DETAIL_PROGRAM_H
#define MFCMA_DETAIL_PROGRAM_H

#include "mfcma/mfcma.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { MFCMA_OWN_FILES = 3, MFCMA_LONGEST_PATH = 4096 };

typedef struct mfcma_program {
    char *const *words; /* its name and arguments, up to a NULL */
    int workers;
    double timeout;            /* seconds, or +∞ */
    const char *template_path; /* each evaluation runs in a copy of this folder; or NULL */
    const char *own_files[MFCMA_OWN_FILES]; /* the run's, which aren't copied; each may be NULL */

    /* The run adds to this rank's failed calls, and writes the rest. */
    int64_t crashed, timed_out, unreadable;
    int has_outage;                   /* it gave up waiting for one to end */
    char folders[MFCMA_LONGEST_PATH]; /* the folder that holds those kept; or "" */
    int has_best_folder, failed_folders;
} mfcma_program;

/* As mfcma_minimize. The program's first lines declare the run's inequalities. */
MFCMA_API mfcma_status mfcma_detail_minimize_program(mfcma_solver *solver, mfcma_program *program,
                                                     mfcma_error *error);
/* That call starts the caller's executable again for each evaluation, so `main` must begin with
 * this one. It returns 1 if the process was started so: then its work is done, and it must exit. */
MFCMA_API int mfcma_detail_act_as_keeper(int count, char **words);

#ifdef __cplusplus
}
#endif
#endif

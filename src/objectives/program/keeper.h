/* Each evaluation has a keeper: a process between the run and the program. It makes the folder,
 * starts the program, and reports on a socket how that ended. When the socket closes, even by the
 * run's death, it ends whatever still runs and removes the folder, unless that has been renamed. */
#ifndef MFCMA_OBJECTIVES_PROGRAM_KEEPER_H
#define MFCMA_OBJECTIVES_PROGRAM_KEEPER_H

#include "mfcma/detail/program.h"

#define MFCMA_KEEPER_NAME "(keeper)"

/* Its arguments. With no template, that and the folder are "". */
enum {
    MFCMA_KEEPER_SOCKET = 1,
    MFCMA_KEEPER_TIMEOUT,
    MFCMA_KEEPER_TEMPLATE,
    MFCMA_KEEPER_FOLDER,
    MFCMA_KEEPER_LEFT_OUT,
    MFCMA_KEEPER_WORDS = MFCMA_KEEPER_LEFT_OUT + MFCMA_OWN_FILES
};

typedef enum mfcma_fate {
    MFCMA_ENDED,     /* `code` is its wait status */
    MFCMA_TIMED_OUT, /* these two have been ended */
    MFCMA_WANTED_TERMINAL,
    MFCMA_NEVER_STARTED, /* `code` is the errno */
    MFCMA_LACKED_FOLDER, /* `detail` says why */
    MFCMA_LOST_KEEPER
} mfcma_fate;

typedef struct mfcma_keeper_report {
    mfcma_fate fate;
    int code;
    double seconds;
    mfcma_error detail;
} mfcma_keeper_report;

#endif

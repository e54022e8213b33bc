/* The CSV log: one row a generation. Without a file, every call succeeds and does nothing. */
#ifndef MFCMA_RUN_LOG_H
#define MFCMA_RUN_LOG_H

#include <stdbool.h>
#include <stdio.h>

#include "mfcma/mfcma.h"

typedef struct mfcma_log {
    FILE *file;
    bool header_is_open; /* until the first row shows whether the run has constraints */
    double next_flush;
} mfcma_log;

/* Keeps an existing log's rows up to `last_generation`; if that is negative, starts afresh. */
mfcma_status mfcma_log_open(mfcma_log *log, const char *path, int64_t last_generation,
                            mfcma_error *error);
mfcma_status mfcma_log_write(mfcma_log *log, const mfcma_progress *progress, mfcma_error *error);
mfcma_status mfcma_log_flush(mfcma_log *log, mfcma_error *error);
void mfcma_log_close(mfcma_log *log);

#endif

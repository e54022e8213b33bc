/* One run of a program on one point, without blocking. */
#ifndef MFCMA_OBJECTIVES_PROCESS_H
#define MFCMA_OBJECTIVES_PROCESS_H

#include <stdbool.h>
#include <sys/types.h>

#include "mfcma/mfcma.h"

enum { MFCMA_OUTPUT_PIPE, MFCMA_ERROR_PIPE, MFCMA_PIPES, MFCMA_QUOTED_BYTES = 300 };

typedef struct mfcma_process {
    pid_t pid; /* 0 while there is none; it leads a group, so that its children can be ended too */
    int pipes[MFCMA_PIPES]; /* −1 once closed */
    double started;
    int wait_status;
    bool was_killed;
    char *output; /* from its last line that isn't blank */
    int64_t length, room;
    bool has_overflowed;
    char errors[MFCMA_QUOTED_BYTES + 1]; /* the end of its standard error */
} mfcma_process;

/* Standard input has the n values, in the given precision, one a line. */
mfcma_status mfcma_start_process(mfcma_process *process, char *const *words, const void *x,
                                 int64_t n, int precision, mfcma_error *error);
/* Takes what it has written, and returns whether it has ended. */
bool mfcma_tend_process(mfcma_process *process);
/* With its children. */
void mfcma_kill_process(mfcma_process *process);
void mfcma_free_process(mfcma_process *process);

/* Once it has ended: its last line, and the count of numbers there, or 0 if there is anything else.
 * `values` takes the first `room` of them. */
const char *mfcma_last_line(mfcma_process *process);
int64_t mfcma_parse_line(const char *line, double *values, int64_t room);

#endif

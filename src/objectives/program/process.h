/* One run of a program on one point, without blocking. */
#ifndef MFCMA_OBJECTIVES_PROGRAM_PROCESS_H
#define MFCMA_OBJECTIVES_PROGRAM_PROCESS_H

#include <stdio.h>
#include <sys/types.h>

#include "objectives/program/keeper.h"
#include "objectives/program/screen.h"

enum { MFCMA_OUTPUT_PIPE, MFCMA_ERROR_PIPE, MFCMA_KEEPER_PIPE, MFCMA_PIPES };
enum { MFCMA_QUOTED_BYTES = 300 };

typedef struct mfcma_process {
    pid_t keeper;           /* 0 once it has gone, and its folder with it */
    int pipes[MFCMA_PIPES]; /* −1 once closed */
    bool has_ended;
    mfcma_keeper_report report;
    mfcma_screen output;
    char errors[MFCMA_QUOTED_BYTES + 1]; /* the end of its standard error */
} mfcma_process;

/* What the program reads: one number a line. */
void mfcma_write_input(FILE *file, const double *x, int64_t n);

/* `folder` is where its copy of the template is to be, or "". */
mfcma_status mfcma_start_process(mfcma_process *process, const mfcma_program *program,
                                 const char *folder, const double *x, int64_t n,
                                 mfcma_error *error);
/* Takes what it has written. It returns true once, when the program has ended; then dismiss it. */
bool mfcma_tend_process(mfcma_process *process);
bool mfcma_has_exited_well(const mfcma_process *process);
/* Lets the keeper end the program and remove the folder. Tend it until the keeper has gone. */
void mfcma_dismiss_process(mfcma_process *process);
/* Dismisses it, and waits for that. */
void mfcma_free_process(mfcma_process *process);

/* The error for a program that never started. */
mfcma_status mfcma_refuse_start(const char *name, int cause, mfcma_error *error);

#endif

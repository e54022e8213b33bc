/* A run whose objective is a program. As in solver.h, each file calls only those before it. */
#ifndef MFCMA_RUN_PROGRAM_H
#define MFCMA_RUN_PROGRAM_H

#include <limits.h>

#include "objectives/program/process.h"
#include "run/solver.h"

/* An evaluation that has ended. */
typedef struct mfcma_outcome {
    int64_t place; /* in the batch */
    double seconds;
    char folder[PATH_MAX]; /* or "" */
    bool is_held;          /* the folder is no longer its keeper's to remove */
} mfcma_outcome;

/* program_folders.c; with no template, these do nothing. Only the referee knows the answer, after a
 * generation. Until then the folders of the generation's best point and of the kept points wait. */
enum { MFCMA_WAITING_FOLDERS = 1 + MFCMA_KEPT_POINTS };

typedef struct mfcma_folders {
    mfcma_solver *solver;
    mfcma_program *program;
    double *x;           /* room for a point */
    char home[PATH_MAX]; /* absolute; or "" */
    int lock;
    int64_t made;
    uint64_t best, waiting[MFCMA_WAITING_FOLDERS]; /* fingerprints; 0 for none */
    double f, violation;                           /* to be beaten in this generation */
} mfcma_folders;

mfcma_status mfcma_open_folders(mfcma_folders *folders, mfcma_error *error);
void mfcma_name_folder(mfcma_folders *folders, char name[PATH_MAX]);
void mfcma_hold_folder(const mfcma_folders *folders, mfcma_outcome *outcome);
/* Once the ledger has its value: keeps the folder if it may be wanted. */
void mfcma_sort_folder(mfcma_folders *folders, const mfcma_outcome *outcome, const char *cause);
/* Between generations: returns whether the folder `best` is the answer's, which it leaves in x. */
bool mfcma_choose_best_folder(mfcma_folders *folders);
/* The folder of an evaluation at x becomes `best`. */
void mfcma_crown_folder(mfcma_folders *folders, const char *folder);
void mfcma_close_folders(mfcma_folders *folders);

/* program_lines.c */
typedef struct mfcma_held_line mfcma_held_line;

typedef struct mfcma_lines {
    mfcma_solver *solver;
    mfcma_program *program;
    mfcma_folders *folders;
    bool has_count, is_agreed; /* of numbers on a line; and among the ranks */
    mfcma_held_line *held;     /* until then */
    double *values;            /* room for a line's */
    int64_t room, successes, failures;
    /* Lines that differ from the one before: good ones, and ones that seem to be misprinted. */
    int64_t good_lines, misprints;
    uint64_t last_good, last_misprint;
    mfcma_error first_unreadable; /* is quoted once, when the program has proved to work */
    bool has_quoted;
    int64_t short_count;      /* of the last failure's numbers, if they were too few for a fit */
    mfcma_error last_failure; /* its cause */
} mfcma_lines;

/* The values of a program that has ended go into the ledger, now or once their count is known. */
mfcma_status mfcma_take_output(mfcma_lines *lines, mfcma_process *process, mfcma_outcome outcome,
                               mfcma_error *error);
/* Collective, at a batch's end. It enters all that are held, and refuses a program that doesn't
 * work. */
mfcma_status mfcma_finish_lines(mfcma_lines *lines, mfcma_error *error);
void mfcma_free_lines(mfcma_lines *lines);

#endif

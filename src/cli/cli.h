/* The mfcma command: a client of the public API. */
#ifndef MFCMA_CLI_CLI_H
#define MFCMA_CLI_CLI_H

#include <stdbool.h>
#include <stdio.h>

#include "mfcma/detail/program.h"
#include "mfcma/group.h"

enum { EXIT_BAD_INPUT = 2, EXIT_INTERRUPTED = 130 };

typedef enum flag {
    FLAG_OBJECTIVE,
    FLAG_DIM,
    FLAG_X,
    FLAG_OUTPUT,
    FLAG_DEVIATION,
    FLAG_RESIDUAL_FILE,
    FLAG_RESIDUALS,
    FLAG_WORKERS,
    FLAG_TIMEOUT,
    FLAG_TEMPLATE,
    FLAG_JSON,
    FLAG_CSV,
    FLAG_MPI,
    FLAG_POPULATIONS,
    FLAG_PRECISIONS,
    FLAG_BACKENDS,
    FLAG_SECONDS,
    FLAG_HELP,
    FLAG_COUNT
} flag;

typedef struct flag_info {
    flag which;
    const char *name, *value, *help; /* `value` is NULL for a switch */
} flag_info;

typedef struct invocation {
    const struct command *command;
    const char *flag[FLAG_COUNT]; /* NULL if absent */
    const char *checkpoint, *log, *record,
        *backend;          /* library options that the command needs too */
    mfcma_program program; /* its words follow --, or are NULL */
    mfcma_options *options;
    mfcma_group group;
    mfcma_error error;
    bool has_batch_size, resumes_if_present, interrupted;
} invocation;

typedef struct command {
    const char *name, *summary, *example;
    const flag_info *flags; /* ends with a NULL name */
    const char *options;    /* the library options it takes, each between spaces; NULL for all */
    mfcma_status (*run)(invocation *call);
} command;

extern const command run_command, eval_command, info_command, verify_command, bench_command;

/* arguments.c */
__attribute__((format(printf, 2, 3))) mfcma_status bad_usage(invocation *call, const char *format,
                                                             ...);
mfcma_status parse_arguments(invocation *call, int count, char **words);
bool takes_option(const command *c, const char *name);
mfcma_status parse_dimension(invocation *call, const char *text, int64_t *n);
/* Gives the solver those of --residuals, if that is given. */
mfcma_status declare_residuals(invocation *call, mfcma_solver *solver);
/* From --objective, or the program and its flags, and --dim. A program leaves *problem NULL. */
mfcma_status open_objective(invocation *call, int64_t *n, mfcma_problem **problem);

/* help.c */
void print_overview(FILE *out, const command *const *commands);
void print_help(const command *c);

/* progress.c */
typedef struct progress_line {
    double next_seconds, first_seconds;
    int64_t first_evaluations;
    bool on_terminal, shown; /* only there is the line redrawn, and so must be cleared */
    size_t notices;          /* the bytes of them that have been printed */
} progress_line;

const char *duration(double seconds, char text[32]);
progress_line start_progress(const mfcma_progress *progress);
int show_progress(const mfcma_progress *progress, void *line);
void show_news(const char *news, void *line);

/* report.c */
/* Those past the first `printed` bytes, which it then counts too. */
void print_notices(const mfcma_progress *progress, size_t *printed);
void print_summary(const mfcma_progress *progress, const mfcma_program *program);
void print_json(const mfcma_progress *progress, const mfcma_program *program, int ranks);

/* outputs.c */
mfcma_status check_outputs(invocation *call);
/* `start` is a descriptor of the folder where the command started, or −1. */
mfcma_status write_outputs(invocation *call, mfcma_solver *solver, int start, mfcma_error *error);

/* ranks.c */
mfcma_status join_ranks(invocation *call);
void leave_ranks(void);

#endif

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "cli.h"

static const command *const commands[] = {&run_command,   &eval_command, &verify_command,
                                          &bench_command, &info_command, NULL};

static bool is_one_of(const char *word, const char *a, const char *b, const char *c) {
    return strcmp(word, a) == 0 || strcmp(word, b) == 0 || strcmp(word, c) == 0;
}

static mfcma_status execute(invocation *call, int count, char **words) {
    for (const command *const *c = commands; *c; c++)
        if (strcmp(words[0], (*c)->name) == 0)
            call->command = *c;
    if (!call->command)
        return bad_usage(
            call, "unknown command '%.60s'; the commands are run, eval, verify, bench and info",
            words[0]);
    /* The ranks join first, so that even a mistake in the arguments is reported once. */
    for (int i = 1; i < count && call->command == &run_command && strcmp(words[i], "--") != 0; i++)
        if (strcmp(words[i], "--mpi") == 0 && !call->group.sum && join_ranks(call) != MFCMA_OK)
            return MFCMA_ERROR_UNAVAILABLE;
    const mfcma_status status =
        mfcma_group_agree(&call->group, parse_arguments(call, count - 1, words + 1), &call->error);
    if (status != MFCMA_OK || !call->flag[FLAG_HELP])
        return status != MFCMA_OK ? status : call->command->run(call);
    if (call->group.rank == 0)
        print_help(call->command);
    return MFCMA_OK;
}

static int exit_status(const invocation *call, mfcma_status status) {
    if (status == MFCMA_OK)
        return call->interrupted ? EXIT_INTERRUPTED : EXIT_SUCCESS;
    const bool users_choice = status == MFCMA_ERROR_INPUT || status == MFCMA_ERROR_TOO_LARGE ||
                              status == MFCMA_ERROR_UNAVAILABLE;
    return users_choice ? EXIT_BAD_INPUT : EXIT_FAILURE;
}

int main(int argc, char **argv) {
    if (mfcma_detail_act_as_keeper(argc, argv))
        _Exit(EXIT_SUCCESS);
    if (argc < 2 || is_one_of(argv[1], "help", "--help", "-h")) {
        print_overview(argc < 2 ? stderr : stdout, commands);
        return argc < 2 ? EXIT_BAD_INPUT : EXIT_SUCCESS;
    }
    if (is_one_of(argv[1], "version", "--version", "-V")) {
        printf("mfcma %s\n", mfcma_version());
        return EXIT_SUCCESS;
    }
    /* A file size limit should be an error that we can report, like a full disk. */
    signal(SIGXFSZ, SIG_IGN);
    invocation call = {.options = mfcma_options_create(), .group = {.size = 1, .ranks_in_node = 1}};
    mfcma_status status = execute(&call, argc - 1, argv + 1);
    if (fflush(stdout) != 0 && status == MFCMA_OK) {
        bad_usage(&call, "cannot write to standard output");
        status = MFCMA_ERROR_IO;
    }
    if (status != MFCMA_OK && call.group.rank == 0)
        fprintf(stderr, "mfcma: %s\n", call.error.message);
    mfcma_options_destroy(call.options);
    leave_ranks();
    return exit_status(&call, status);
}

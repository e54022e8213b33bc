#include "cli.h"
#include "mfcma/diagnostics.h"
#include "support/module_path.h"

static void print_line(const char *topic, const char *text, void *user) {
    printf("%-9s%s\n", topic, text);
}

static mfcma_status run(invocation *call) {
    char path[PATH_MAX];
    mfcma_describe(print_line, NULL);
    print_line("mpi", mfcma_find_module("libmfcma_mpi.so", path) ? path : "not built", NULL);
    return MFCMA_OK;
}

static const flag_info flags[] = {{0}};

const command info_command = {
    "info", "describe this build, the CPU and any GPUs", "mfcma info", flags, "", run};

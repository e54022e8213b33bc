#include <string.h>

#include "cli.h"
#include "mfcma/diagnostics.h"

static void print_check(const mfcma_check *check, void *context) {
    const char **backend = context;
    if (*backend)
        printf("%s against reference\n%-22s %9s %9s  %-7s %s\n", *backend, "stage", "deviation",
               "tolerance", "", "largest in");
    *backend = NULL;
    if (check->ran)
        printf("%-22s %9.2g %9.2g  %-7s %s\n", check->stage, check->deviation, check->tolerance,
               check->deviation <= check->tolerance ? "ok" : "FAILED", check->where);
    else
        printf("%-22s %9s %9.2g  %-7s %s\n", check->stage, "-", check->tolerance, "skipped",
               check->where);
}

static mfcma_status verify(invocation *call, const char *backend) {
    const mfcma_status status = mfcma_options_set(call->options, "backend", backend, &call->error);
    return status != MFCMA_OK ? status
                              : mfcma_verify(call->options, print_check, &backend, &call->error);
}

static mfcma_status run(invocation *call) {
    const bool chosen = call->backend && strcmp(call->backend, "auto") != 0;
    mfcma_status status = verify(call, chosen ? call->backend : "cuda");
    if (!chosen && status == MFCMA_ERROR_UNAVAILABLE) {
        printf("not checking cuda (%s)\n", call->error.message);
        status = verify(call, "cpu");
    }
    if (status == MFCMA_OK)
        puts("passed");
    return status;
}

static const flag_info flags[] = {{0}};

const command verify_command = {
    "verify",
    "check a back end against the reference; by default cuda, if there is a device",
    "mfcma verify --backend cuda",
    flags,
    " backend device threads simd tf32 ",
    run};

/* A sphere that fails, sleeps or raises a signal, as TROUBLE says, on the rank TROUBLED_RANK. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "mfcma/mfcma.h"

static int is(const char *variable, const char *value) {
    const char *found = getenv(variable);
    return found && value && strcmp(found, value) == 0;
}

MFCMA_API int mfcma_objective_batch(const mfcma_batch *batch, double *fitness) {
    const int troubled =
        !getenv("TROUBLED_RANK") || is("OMPI_COMM_WORLD_RANK", getenv("TROUBLED_RANK"));
    for (int64_t j = 0; j < batch->count; j++) {
        const double *x = (const double *)batch->x + j * batch->stride;
        fitness[j] = 0;
        for (int64_t i = 0; i < batch->n; i++)
            fitness[j] += (x[i] - 1) * (x[i] - 1);
    }
    if (troubled && is("TROUBLE", "slow"))
        usleep(5000 * (useconds_t)batch->count);
    if (troubled && batch->generation == 5 && (is("TROUBLE", "SIGINT") || is("TROUBLE", "SIGTERM")))
        raise(is("TROUBLE", "SIGINT") ? SIGINT : SIGTERM);
    return troubled && batch->generation == 5 && is("TROUBLE", "error") ? 7 : 0;
}

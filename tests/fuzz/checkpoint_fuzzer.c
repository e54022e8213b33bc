/* Resumes from the input, and runs on if that is accepted. This build skips the checksums. */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "mfcma/mfcma.h"

/* NOLINTNEXTLINE(bugprone-reserved-identifier): the linker's name. It keeps accepted runs small. */
double __wrap_mfcma_available_memory(void) {
    return 1e6;
}

static double sphere(const double *x, size_t n, void *user) {
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += x[i] * x[i];
    return sum;
}

static int after_three(const mfcma_progress *progress, void *count) {
    return ++*(int *)count == 3;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const int file = memfd_create("checkpoint", 0);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    mfcma_options *options = mfcma_options_create();
    mfcma_solver *solver = NULL;
    mfcma_error error;
    int generations = 0;
    mfcma_options_set(options, "resume", path, &error);
    mfcma_options_set(options, "threads", "1", &error);
    mfcma_options_set(options, "backend", "cpu", &error);
    if (write(file, data, size) == (ssize_t)size &&
        mfcma_create(0, options, &solver, &error) == MFCMA_OK) {
        mfcma_set_monitor(solver, after_three, &generations);
        mfcma_minimize(solver, sphere, NULL, &error);
    }
    mfcma_destroy(solver);
    mfcma_options_destroy(options);
    close(file);
    return 0;
}

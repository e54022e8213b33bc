#include "device/module.h"
#include "methods/cma/eigen.h"
#include "mfcma/diagnostics.h"
#include "support/machine.h"
#include "support/module_path.h"
#include "support/numbers.h"

typedef void reporter(const char *topic, const char *text, void *user);

/* Each thing that a GPU run needs has its own line, so that one look shows all that is missing. */
static void describe_module(reporter *report, void *user) {
    const mfcma_cuda_module *cuda = NULL;
    char path[PATH_MAX];
    mfcma_error line;
    const bool is_open = mfcma_open_cuda_module(&cuda, path, &line) == MFCMA_OK;
    report("module", is_open ? path : line.message, user);
    if (is_open)
        report("nvidia",
               cuda->load_libraries(&line) == MFCMA_OK ? "cuBLAS and cuRAND found" : line.message,
               user);
}

static void describe_devices(reporter *report, void *user) {
    const mfcma_cuda_module *cuda = NULL;
    mfcma_error line;
    int devices = 0;
    if (mfcma_load_cuda(&cuda, &devices, &line) != MFCMA_OK) {
        report("cuda", line.message, user);
        return;
    }
    for (int device = 0; device < devices; device++) {
        mfcma_device_info info;
        if (cuda->try_device(device, &line) == MFCMA_OK &&
            cuda->describe(device, &info, &line) == MFCMA_OK)
            mfcma_format(line.message, sizeof line.message, "device %d: %s, %.1f of %.1f GB free",
                         device, info.name, info.free_bytes / 1e9, info.total_bytes / 1e9);
        report("cuda", line.message, user);
    }
}

void mfcma_describe(reporter *report, void *user) {
    char text[PATH_MAX];
    mfcma_error error;
    report("version", mfcma_version(), user);
    mfcma_format(text, sizeof text, "%d cores, %s, %.1f GB available", mfcma_usable_cores(),
                 mfcma_simd_name(mfcma_best_simd()), mfcma_available_memory() / 1e9);
    report("cpu", text, user);
    describe_module(report, user);
    describe_devices(report, user);
    report("lapack", mfcma_load_lapack(NULL, &error) == MFCMA_OK ? "found" : error.message, user);
}

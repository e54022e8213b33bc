/* The one part of the CUDA support that is in the library itself. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#include "device/module.h"
#include "support/error.h"
#include "support/module_path.h"
#include "support/numbers.h"

#define UNAVAILABLE(error, ...) MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE, __VA_ARGS__)

static const char *chosen_module(void) {
    const char *path = secure_getenv("MFCMA_CUDA_MODULE");
    return path && *path ? path : NULL;
}

bool mfcma_has_driver(void) {
    void *driver = chosen_module() ? NULL : dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NODELETE);
    if (driver)
        dlclose(driver);
    return driver || chosen_module();
}

mfcma_status mfcma_open_cuda_module(const mfcma_cuda_module **module, char *path,
                                    mfcma_error *error) {
    if (chosen_module())
        mfcma_format(path, PATH_MAX, "%s", chosen_module());
    else if (!mfcma_find_module("libmfcma_cuda.so", path))
        return UNAVAILABLE(
            error,
            "this build has no CUDA module; install the wheel with pip install 'mfcma[cuda]', or "
            "build again where nvcc is on the PATH, or use backend cpu");
    void *library = dlopen(path, RTLD_NOW | RTLD_NODELETE);
    if (!library)
        return UNAVAILABLE(error, "cannot load the CUDA module: %s", dlerror());
    const mfcma_cuda_module *found = dlsym(library, "mfcma_cuda");
    dlclose(library);
    if (!found || strcmp(found->version, mfcma_version()) != 0)
        return UNAVAILABLE(error, "%s is not the CUDA module of mfcma %s", path, mfcma_version());
    *module = found;
    return MFCMA_OK;
}

mfcma_status mfcma_load_cuda(const mfcma_cuda_module **module, int *devices, mfcma_error *error) {
    char path[PATH_MAX];
    const mfcma_cuda_module *found = NULL;
    MFCMA_TRY(mfcma_open_cuda_module(&found, path, error));
    MFCMA_TRY(found->count_devices(devices, error));
    *module = found;
    return MFCMA_OK;
}

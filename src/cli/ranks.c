/* --mpi. MPI comes in through a module, so that other runs never load it. */
#include <dlfcn.h>

#include "cli.h"
#include "support/module_path.h"

static void (*finalize)(void);

mfcma_status join_ranks(invocation *call) {
    char path[PATH_MAX];
    if (!mfcma_find_module("libmfcma_mpi.so", path))
        return bad_usage(call,
                         "--mpi needs a build with MPI; install libopenmpi-dev and build again");
    /* Open MPI's own plug-ins look its symbols up globally. */
    void *module = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
    if (!module)
        return bad_usage(call, "cannot load the MPI module: %s", dlerror());
    int (*initialize)(mfcma_group *) =
        (int (*)(mfcma_group *))dlsym(module, "mfcma_mpi_initialize");
    if (!initialize || initialize(&call->group) != 0)
        return bad_usage(call, "MPI did not start");
    finalize = (void (*)(void))dlsym(module, "mfcma_mpi_finalize");
    return MFCMA_OK;
}

void leave_ranks(void) {
    if (finalize)
        finalize();
}

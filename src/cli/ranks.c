/* --mpi. MPI comes in through a module, so that other runs never load it. */
#include <dlfcn.h>
#include <stdlib.h>

#include "cli.h"
#include "support/module_path.h"

static void (*finalize)(void);

/* Without MPI's plug-in, srun starts every task as rank 0 of 1, and they would share one card and
 * one checkpoint. mpirun sets a size of its own, which may be any part of the job's. */
static mfcma_status check_against_slurm(invocation *call) {
    const char *tasks = getenv("SLURM_STEP_NUM_TASKS");
    tasks = tasks ? tasks : getenv("SLURM_NTASKS");
    const bool by_mpirun = getenv("OMPI_COMM_WORLD_SIZE") || getenv("MPI_LOCALNRANKS");
    if (!tasks || by_mpirun || strtol(tasks, NULL, 10) == call->group.size)
        return MFCMA_OK;
    return bad_usage(call,
                     "Slurm has %.20s tasks, but MPI sees %d; start them with srun --mpi=pmix",
                     tasks, call->group.size);
}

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
    return check_against_slurm(call);
}

void leave_ranks(void) {
    if (finalize)
        finalize();
}

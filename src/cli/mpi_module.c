/* The only code that links MPI; ranks.c loads it. */
#include "mfcma/mpi.h"

MFCMA_API int mfcma_mpi_initialize(mfcma_group *group) {
    int provided = 0;
    if (MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided) != MPI_SUCCESS)
        return 1;
    *group = mfcma_mpi_group(MPI_COMM_WORLD);
    return 0;
}

/* mpirun kills the rest when one rank exits with a failure, so all wait until rank 0 has spoken. */
MFCMA_API void mfcma_mpi_finalize(void) {
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Finalize();
}

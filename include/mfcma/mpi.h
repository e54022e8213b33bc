/* Spreads a population over the ranks of a communicator. The code is inline, so it uses the MPI
 * that the caller compiles with, and the library itself never links one. */
#ifndef MFCMA_MPI_H
#define MFCMA_MPI_H

#include <mpi.h>

#include "group.h"

/* MPI_Allreduce may round differently on each rank; a reduce and a broadcast cannot. This is a
 * group's `sum`: it returns 0, or else the values mean nothing. */
static inline int mfcma_mpi_sum(void *context, double *values, int64_t count) {
    const int64_t most = (int64_t)1 << 27;
    const intptr_t handle = *(const intptr_t *)context;
    MPI_Comm communicator = MPI_Comm_f2c((MPI_Fint)handle);
    int rank = 0;
    int result = MPI_Comm_rank(communicator, &rank);
    for (int64_t done = 0; done < count && result == MPI_SUCCESS; done += most) {
        const int part = (int)(count - done < most ? count - done : most);
        double *start = values + done;
        result = MPI_Reduce(rank == 0 ? MPI_IN_PLACE : start, start, part, MPI_DOUBLE, MPI_SUM, 0,
                            communicator);
        if (result == MPI_SUCCESS)
            result = MPI_Bcast(start, part, MPI_DOUBLE, 0, communicator);
    }
    return result != MPI_SUCCESS;
}

/* Collective. Describes the communicator, which stays the caller's. Failures go to its error
 * handler. */
static inline mfcma_group mfcma_mpi_group(MPI_Comm communicator) {
    mfcma_group group = {0, 1, 0, 1, mfcma_mpi_sum, (intptr_t)MPI_Comm_c2f(communicator)};
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_rank(communicator, &group.rank);
    MPI_Comm_size(communicator, &group.size);
    MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &group.rank_in_node);
    MPI_Comm_size(node, &group.ranks_in_node);
    MPI_Comm_free(&node);
    return group;
}

/* As mfcma_create_in_group. Collective: every rank passes the same n and options. The communicator
 * must outlive the solver.
 */
static inline mfcma_status mfcma_create_mpi(MPI_Comm communicator, int64_t n,
                                            const mfcma_options *options, mfcma_solver **solver,
                                            mfcma_error *error) {
    const mfcma_group group = mfcma_mpi_group(communicator);
    return mfcma_create_in_group(&group, n, options, solver, error);
}

#endif

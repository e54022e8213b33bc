/* The checkpoint's three sections, in order. Each function writes or reads as the stream does, so
 * the two directions cannot drift apart. docs/files.md describes the format. */
#ifndef MFCMA_SOLVER_CHECKPOINT_H
#define MFCMA_SOLVER_CHECKPOINT_H

#include "files/stream.h"
#include "solver/solver.h"

mfcma_status mfcma_transfer_header(mfcma_solver *solver, mfcma_stream *stream, mfcma_error *error);
mfcma_status mfcma_transfer_domain(mfcma_solver *solver, mfcma_stream *stream, mfcma_error *error);
mfcma_status mfcma_transfer_search(mfcma_solver *solver, mfcma_stream *stream, mfcma_error *error);

/* checkpoint_version_1.c */
int64_t mfcma_period_in_version_1(const mfcma_search *search);
mfcma_status mfcma_migrate_version_1(mfcma_search *search, mfcma_error *error);

#endif

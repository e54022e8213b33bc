/* A checkpoint is a signature, a format version, and three sections that each end with a CRC-64 of
 * all that came before: the settings and the progress; the start and the box; the search
 * (search/transfer.c). Fields are little-endian and of 8 bytes, but for names and float32 arrays.
 *
 * Each function writes or reads as the stream does, so the two directions cannot drift apart. */
#ifndef MFCMA_RUN_CHECKPOINT_H
#define MFCMA_RUN_CHECKPOINT_H

#include "run/solver.h"

mfcma_status mfcma_transfer_header(mfcma_solver *solver, mfcma_stream *stream, mfcma_error *error);
mfcma_status mfcma_transfer_domain(mfcma_solver *solver, mfcma_stream *stream, mfcma_error *error);

#endif

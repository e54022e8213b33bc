/* A checkpoint is a signature, a format version, and sections that each end with a CRC-64 of all
 * that came before: the settings, the progress, the schedule and the answer; the start and the box;
 * after a restart, the answer's earlier points; and the search (search/transfer.c), unless a
 * restart has failed. Fields are little-endian and of 8 bytes, but for names and float32 arrays.
 *
 * Each function writes or reads as the stream does, so the two directions cannot drift apart. */
#ifndef MFCMA_RUN_CHECKPOINT_H
#define MFCMA_RUN_CHECKPOINT_H

#include "run/solver.h"

mfcma_status mfcma_transfer_header(mfcma_solver *solver, bool *has_search, mfcma_stream *stream,
                                   mfcma_error *error);
mfcma_status mfcma_transfer_domain(mfcma_solver *solver, mfcma_stream *stream, mfcma_error *error);
mfcma_status mfcma_transfer_earlier_points(mfcma_solver *solver, mfcma_stream *stream,
                                           mfcma_error *error);

/* older_versions.c: once all is read, makes the schedule and the answer that versions 1 to 3 lack.
 */
mfcma_status mfcma_migrate_run(mfcma_solver *solver, mfcma_error *error);

/* resuming.c: the checkpoint that the run continues from, or NULL. */
const char *mfcma_resumed_path(const mfcma_options *options);

#endif

/* A checkpoint is a signature, a format version, and sections that each end with a CRC-64 of all
 * that came before: the settings, the progress, the schedule and the referee; the start and the
 * box; the points of a search that has ended; and the search (search/transfer.c), unless a restart
 * has failed. Fields are little-endian and of 8 bytes, but for names and float32 arrays.
 *
 * Each function writes or reads as the stream does, so the two directions cannot drift apart. */
#ifndef MFCMA_RUN_CHECKPOINT_H
#define MFCMA_RUN_CHECKPOINT_H

#include "run/solver.h"

/* Those that a checkpoint may lack. */
typedef struct mfcma_sections {
    bool earlier_points, search;
} mfcma_sections;

mfcma_status mfcma_transfer_header(mfcma_solver *solver, mfcma_sections *sections,
                                   mfcma_older_answer *older, mfcma_stream *stream,
                                   mfcma_error *error);
mfcma_status mfcma_transfer_domain(mfcma_solver *solver, mfcma_stream *stream, mfcma_error *error);
mfcma_status mfcma_transfer_earlier_points(mfcma_solver *solver, mfcma_sections sections,
                                           mfcma_stream *stream, mfcma_error *error);

/* older_versions.c */
mfcma_older_answer mfcma_read_answer_of_version_4(mfcma_stream *stream);
/* Once all is read, makes the schedule and the referee that the version lacks. */
mfcma_status mfcma_migrate_run(mfcma_solver *solver, mfcma_older_answer older, int64_t version,
                               mfcma_error *error);

/* resuming.c: the checkpoint that the run continues from, or NULL. */
const char *mfcma_resumed_path(const mfcma_options *options);

#endif

/* The record's file. Each row is handed to the system as it is written, so a killed run loses none.
 * Without a file, every call succeeds and does nothing. */
#ifndef MFCMA_FILES_RECORD_H
#define MFCMA_FILES_RECORD_H

#include "files/record_rows.h"
#include "mfcma/mfcma.h"

typedef struct mfcma_record {
    FILE *file;
    char *path;               /* absolute */
    bool is_plain;            /* else it can't be read back or changed, as a pipe can't */
    mfcma_record_shape shape; /* the header's; n is 0 until there is one */
    int64_t length;           /* of the header and the whole rows */
    int failure;              /* the errno of a write that hasn't been reported; or 0 */
    char *line;               /* the last that was read */
    size_t line_room;
} mfcma_record;

/* Makes the file if there is none. One that is there must be a record, and its header is read. */
mfcma_status mfcma_open_record(mfcma_record *record, const char *path, mfcma_error *error);
void mfcma_close_record(mfcma_record *record);

/* Reads the line at *offset into `line`, and moves the offset past it. False at the end. */
bool mfcma_read_record_line(mfcma_record *record, int64_t *offset);
/* Moves all from the offset on into PATH.old or the like, under a header, and says which in `kept`.
 * A lone row with no end was torn by a kill, and is dropped; then `kept` stays as it is. */
mfcma_status mfcma_cut_record(mfcma_record *record, int64_t offset, char *kept, size_t size,
                              mfcma_error *error);

/* These two leave a failure for mfcma_report_record. The first row brings the header. */
void mfcma_append_row(mfcma_record *record, mfcma_record_shape shape, const mfcma_record_row *row);
/* Gives the rows so far, which have all failed, empty cells for the shape's new columns. */
void mfcma_widen_record(mfcma_record *record, mfcma_record_shape shape);
mfcma_status mfcma_report_record(mfcma_record *record, mfcma_error *error);
/* Makes the rows survive a power cut, as a checkpoint does. */
void mfcma_sync_record(const mfcma_record *record);

#endif

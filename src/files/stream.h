/* A checksummed stream of little-endian fields, in either direction. Failures are remembered, and
 * reported by the next seal. */
#ifndef MFCMA_FILES_STREAM_H
#define MFCMA_FILES_STREAM_H

#include <stdbool.h>
#include <stdio.h>

#include "mfcma/mfcma.h"

typedef struct mfcma_stream {
    FILE *file;
    int64_t size;    /* of a file being read */
    int64_t version; /* of the format, for the caller to keep */
    bool reading, failed, out_of_range;
    int failure; /* errno */
    uint64_t checksum;
    uint64_t table[8][256];
} mfcma_stream;

void mfcma_stream_start(mfcma_stream *stream, FILE *file, bool reading);
/* For reading. The caller closes stream->file. */
mfcma_status mfcma_stream_open(mfcma_stream *stream, const char *path, mfcma_error *error);

void mfcma_stream_bytes(mfcma_stream *stream, void *bytes, size_t count);
/* A value read out of range is replaced by the least, so it is safe to use before the seal. */
void mfcma_stream_integer(mfcma_stream *stream, int64_t *value, int64_t least, int64_t most);
void mfcma_stream_real(mfcma_stream *stream, double *value, double least, double most);
void mfcma_stream_flag(mfcma_stream *stream, bool *value);
/* For an enum or an int. */
#define MFCMA_STREAM_NUMBER(stream, variable, least, most)                                         \
    do {                                                                                           \
        int64_t number = (variable);                                                               \
        mfcma_stream_integer(stream, &number, least, most);                                        \
        (variable) = (__typeof__(variable))number;                                                 \
    } while (0)
/* Reads past fields that an older version has. */
void mfcma_stream_skip(mfcma_stream *stream, int fields);
/* Finite doubles, stored with the given precision. */
void mfcma_stream_finite(mfcma_stream *stream, double *values, int64_t count, int precision);

/* Writes or checks the CRC-64 of everything so far. */
mfcma_status mfcma_stream_seal(mfcma_stream *stream, mfcma_error *error);

#endif

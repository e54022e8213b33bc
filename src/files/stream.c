#include "files/stream.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "support/basics.h"
#include "support/error.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "fields are written as they lie in memory");

/* CRC-64/XZ, eight bytes a step. */
static void make_table(uint64_t table[8][256]) {
    for (unsigned byte = 0; byte < 256; byte++) {
        uint64_t remainder = byte;
        for (int bit = 0; bit < 8; bit++)
            remainder = remainder >> 1 ^ (remainder & 1 ? 0xC96C5795D7870F42U : 0);
        table[0][byte] = remainder;
    }
    for (int shift = 1; shift < 8; shift++)
        for (unsigned byte = 0; byte < 256; byte++)
            table[shift][byte] =
                table[shift - 1][byte] >> 8 ^ table[0][table[shift - 1][byte] & 0xFF];
}

static void add_to_checksum(mfcma_stream *stream, const unsigned char *bytes, size_t count) {
    uint64_t crc = ~stream->checksum;
    for (; count >= 8; bytes += 8, count -= 8) {
        uint64_t word = 0;
        memcpy(&word, bytes, sizeof word);
        word ^= crc;
        crc = 0;
        for (int i = 0; i < 8; i++)
            crc ^= stream->table[7 - i][word >> 8 * i & 0xFF];
    }
    for (; count > 0; bytes++, count--)
        crc = crc >> 8 ^ stream->table[0][(crc ^ *bytes) & 0xFF];
    stream->checksum = ~crc;
}

void mfcma_stream_start(mfcma_stream *stream, FILE *file, bool reading) {
    *stream = (mfcma_stream){.file = file, .reading = reading};
    make_table(stream->table);
}

mfcma_status mfcma_stream_open(mfcma_stream *stream, const char *path, mfcma_error *error) {
    struct stat facts;
    if (stat(path, &facts) != 0)
        return MFCMA_BAD_INPUT(error, "%s", strerror(errno));
    if (!S_ISREG(facts.st_mode))
        return MFCMA_BAD_INPUT(error, "it is not a file");
    FILE *file = fopen(path, "rbe");
    if (!file)
        return MFCMA_BAD_INPUT(error, "%s", strerror(errno));
    mfcma_stream_start(stream, file, true);
    stream->size = facts.st_size;
    return MFCMA_OK;
}

void mfcma_stream_bytes(mfcma_stream *stream, void *bytes, size_t count) {
    if (!stream->failed && (stream->reading ? fread(bytes, 1, count, stream->file)
                                            : fwrite(bytes, 1, count, stream->file)) != count) {
        stream->failed = true;
        stream->failure = errno;
    }
    if (stream->failed && stream->reading)
        memset(bytes, 0, count);
    add_to_checksum(stream, bytes, count);
}

void mfcma_stream_integer(mfcma_stream *stream, int64_t *value, int64_t least, int64_t most) {
    mfcma_stream_bytes(stream, value, sizeof *value);
    if (*value < least || *value > most) {
        stream->out_of_range = true;
        *value = stream->reading ? least : *value;
    }
}

void mfcma_stream_real(mfcma_stream *stream, double *value, double least, double most) {
    mfcma_stream_bytes(stream, value, sizeof *value);
    if (!(*value >= least && *value <= most)) {
        stream->out_of_range = true;
        *value = stream->reading ? least : *value;
    }
}

void mfcma_stream_flag(mfcma_stream *stream, bool *value) {
    int64_t number = *value;
    mfcma_stream_integer(stream, &number, 0, 1);
    *value = number != 0;
}

void mfcma_stream_skip(mfcma_stream *stream, int fields) {
    for (int64_t unused = 0; fields > 0; fields--)
        mfcma_stream_bytes(stream, &unused, sizeof unused);
}

static void transfer_as_floats(mfcma_stream *stream, double *values, int64_t count) {
    float chunk[4096];
    for (int64_t done = 0; done < count; done += MFCMA_COUNT_OF(chunk)) {
        const int64_t part = mfcma_min(count - done, MFCMA_COUNT_OF(chunk));
        for (int64_t i = 0; i < part; i++)
            chunk[i] = (float)values[done + i];
        mfcma_stream_bytes(stream, chunk, (size_t)part * sizeof(float));
        for (int64_t i = 0; i < part; i++)
            values[done + i] = chunk[i];
    }
}

void mfcma_stream_finite(mfcma_stream *stream, double *values, int64_t count, int precision) {
    if (precision == 32)
        transfer_as_floats(stream, values, count);
    else
        mfcma_stream_bytes(stream, values, (size_t)count * sizeof(double));
    for (int64_t i = 0; i < count; i++)
        stream->out_of_range |= !isfinite(values[i]);
}

mfcma_status mfcma_stream_seal(mfcma_stream *stream, mfcma_error *error) {
    const uint64_t expected = stream->checksum;
    uint64_t found = expected;
    mfcma_stream_bytes(stream, &found, sizeof found);
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    found = expected; /* so that the fuzzer reaches the checks behind this one */
#endif
    if (!stream->reading && stream->failed)
        return MFCMA_FAIL(error, MFCMA_ERROR_IO, "%s", strerror(stream->failure));
    /* What could not be read back must not replace the last good file. */
    if (!stream->reading && stream->out_of_range)
        return MFCMA_FAIL(error, MFCMA_ERROR_STATE, "the state has overflowed");
    if (stream->failed)
        return MFCMA_BAD_INPUT(error, "it is truncated");
    if (found != expected)
        return MFCMA_BAD_INPUT(error, "it is damaged: a checksum doesn't match");
    return stream->out_of_range ? MFCMA_BAD_INPUT(error, "it is damaged: a value is out of range")
                                : MFCMA_OK;
}

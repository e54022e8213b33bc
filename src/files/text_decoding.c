/* Numbers are ASCII in every code page, so only the width of a character has to be known. */
#include "files/text_decoding.h"

#include <string.h>

#include "support/error.h"

/* Whether so many bytes are left. */
static bool has_bytes(mfcma_text *d, size_t count) {
    if (d->end - d->next < count) {
        memmove(d->bytes, d->bytes + d->next, d->end - d->next);
        d->end -= d->next;
        d->next = 0;
        d->end += fread(d->bytes + d->end, 1, sizeof d->bytes - d->end, d->file);
    }
    return d->end - d->next >= count;
}

static bool starts_with(const mfcma_text *d, const char *mark, size_t length) {
    return d->end >= length && memcmp(d->bytes, mark, length) == 0;
}

/* By the byte-order mark, or else by the zero bytes that wide ASCII has. */
static void detect_encoding(mfcma_text *d) {
    d->width = 1;
    if (starts_with(d, "\xFF\xFE\0\0", 4) || starts_with(d, "\0\0\xFE\xFF", 4))
        d->width = 4;
    else if (starts_with(d, "\xFF\xFE", 2) || starts_with(d, "\xFE\xFF", 2) ||
             (d->end >= 2 && (d->bytes[0] == 0) != (d->bytes[1] == 0)))
        d->width = 2;
    d->big_endian = d->width > 1 && (d->bytes[0] == 0 || d->bytes[0] == 0xFE);
}

/* A byte that starts no UTF-8 sequence is a code page's letter. */
static uint32_t next_narrow(mfcma_text *d) {
    const uint32_t lead = d->bytes[d->next++];
    const size_t tail = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : lead >= 0xC2 ? 1 : 0;
    if (tail == 0 || !has_bytes(d, tail))
        return lead;
    uint32_t code = lead & (0x3FU >> tail);
    for (size_t i = d->next; i < d->next + tail; i++) {
        if ((d->bytes[i] & 0xC0) != 0x80)
            return lead;
        code = code << 6 | (d->bytes[i] & 0x3FU);
    }
    d->next += tail;
    return code;
}

static uint32_t next_character(mfcma_text *d) {
    if (d->width == 1)
        return next_narrow(d);
    uint32_t code = 0;
    for (int i = 0; i < d->width; i++)
        code = code << 8 | d->bytes[d->next + (size_t)(d->big_endian ? i : d->width - 1 - i)];
    d->next += (size_t)d->width;
    return code;
}

int mfcma_next_letter(mfcma_text *text) {
    enum {
        END_OF_DOS_FILE = 0x1A,
        NO_BREAK_SPACE = 0xA0,
        ZERO_WIDTH_SPACE = 0x200B,
        NARROW_SPACE = 0x202F,
        MINUS = 0x2212,
        INFINITY_SIGN = 0x221E,
        ORDER_MARK = 0xFEFF,
        FULL_WIDTH = 0xFF00
    };
    while (!*text->owed && has_bytes(text, (size_t)text->width)) {
        const uint32_t code = next_character(text);
        const bool ends_pair = code == '\n' && text->follows_return;
        text->follows_return = code == '\r';
        if (code == INFINITY_SIGN)
            text->owed = "inf";
        if (ends_pair || code == INFINITY_SIGN || code == ORDER_MARK || code == ZERO_WIDTH_SPACE ||
            code == END_OF_DOS_FILE)
            continue;
        if (code > FULL_WIDTH && code < FULL_WIDTH + 0x5F)
            return (int)(code - FULL_WIDTH + ' ');
        text->line += code == '\n' || code == '\r';
        return code == '\r'                                     ? '\n'
               : code == NO_BREAK_SPACE || code == NARROW_SPACE ? ' '
               : code == MINUS                                  ? '-'
               : code < 0x7F                                    ? (int)code
                                                                : '?';
    }
    return *text->owed ? *text->owed++ : EOF;
}

static bool mentions(const mfcma_text *d, const char *name) {
    return memmem(d->bytes, d->end < 256 ? d->end : 256, name, strlen(name)) != NULL;
}

/* What the file is and the way out, if it is of a kind that people try; else NULL. A zip archive
 * names its first member at its start. */
static const char *other_format(const mfcma_text *d) {
    const bool is_zip = starts_with(d, "PK\3\4", 4);
    if (is_zip && mentions(d, ".npy"))
        return "a NumPy .npz archive; save the one array with numpy.save";
    if (is_zip && mentions(d, ".pkl"))
        return "a PyTorch file; save the tensor as .npy, with numpy.save";
    if (starts_with(d, "MATLAB ", 7) && mentions(d, "MAT-file"))
        return "a MATLAB .mat file; save the vector with writematrix, or as .npy";
    if (starts_with(d, "\x80", 1) && d->end > 1 && d->bytes[1] >= 2 && d->bytes[1] <= 5)
        return "a Python pickle; save the vector as .npy, with numpy.save";
    if (starts_with(d, "\x89HDF", 4) || starts_with(d, "PAR1\x15", 5))
        return "an HDF5 or Parquet file; save the vector as CSV, text or .npy";
    if (starts_with(d, "\x89MFCMA", 6))
        return "an mfcma checkpoint; give it to resume";
    if (is_zip || starts_with(d, "\xD0\xCF\x11\xE0", 4) || starts_with(d, "\x1F\x8B", 2))
        return "a workbook or an archive; save the vector as CSV, text or .npy";
    return NULL;
}

mfcma_status mfcma_open_text(mfcma_text *text, FILE *file, mfcma_error *error) {
    *text = (mfcma_text){.file = file, .owed = "", .line = 1};
    if (fseek(file, 0, SEEK_SET) != 0)
        return MFCMA_BAD_INPUT(error, "cannot read it a second time");
    has_bytes(text, sizeof text->bytes);
    detect_encoding(text);
    return other_format(text) ? MFCMA_BAD_INPUT(error, "it is %s", other_format(text)) : MFCMA_OK;
}

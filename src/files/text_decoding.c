/* Numbers are ASCII in every code page, so only the width of a character has to be known. */
#include <string.h>

#include "files/vector_file.h"
#include "support/error.h"
#include "support/memory.h"

typedef struct decoder {
    const unsigned char *next, *end;
    int width; /* 1 for UTF-8 or a code page, 2 for UTF-16, 4 for UTF-32 */
    bool big_endian;
} decoder;

static bool starts_with(const decoder *d, const char *mark, size_t length) {
    return (size_t)(d->end - d->next) >= length && memcmp(d->next, mark, length) == 0;
}

/* By the byte-order mark, or else by the zero bytes that wide ASCII has. */
static void detect_encoding(decoder *d) {
    const bool two_bytes = d->end - d->next >= 2;
    d->width = 1;
    if (starts_with(d, "\xFF\xFE\0\0", 4) || starts_with(d, "\0\0\xFE\xFF", 4))
        d->width = 4;
    else if (starts_with(d, "\xFF\xFE", 2) || starts_with(d, "\xFE\xFF", 2) ||
             (two_bytes && (d->next[0] == 0) != (d->next[1] == 0)))
        d->width = 2;
    d->big_endian = d->width > 1 && (d->next[0] == 0 || d->next[0] == 0xFE);
}

/* A byte that starts no UTF-8 sequence is a code page's letter. */
static uint32_t next_narrow(decoder *d) {
    const uint32_t lead = *d->next++;
    const int tail = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : lead >= 0xC2 ? 1 : 0;
    if (tail == 0 || d->end - d->next < tail)
        return lead;
    uint32_t code = lead & (0x3FU >> tail);
    for (int i = 0; i < tail; i++) {
        if ((d->next[i] & 0xC0) != 0x80)
            return lead;
        code = code << 6 | (d->next[i] & 0x3FU);
    }
    d->next += tail;
    return code;
}

static uint32_t next_character(decoder *d) {
    if (d->width == 1)
        return next_narrow(d);
    uint32_t code = 0;
    for (int i = 0; i < d->width; i++)
        code = code << 8 | d->next[d->big_endian ? i : d->width - 1 - i];
    d->next += d->width;
    return code;
}

/* Returns the end of what it wrote: at most three bytes. */
static char *put_as_ascii(uint32_t code, char *out) {
    enum {
        END_OF_DOS_FILE = 0x1A,
        NO_BREAK_SPACE = 0xA0,
        ZERO_WIDTH_SPACE = 0x200B,
        NARROW_SPACE = 0x202F,
        MINUS = 0x2212,
        INFINITY_SIGN = 0x221E,
        ORDER_MARK = 0xFEFF
    };
    if (code == ORDER_MARK || code == ZERO_WIDTH_SPACE || code == END_OF_DOS_FILE)
        return out;
    if (code == INFINITY_SIGN)
        return stpcpy(out, "inf");
    *out = (char)(code == '\r'                                     ? '\n'
                  : code == NO_BREAK_SPACE || code == NARROW_SPACE ? ' '
                  : code == MINUS                                  ? '-'
                  : code < 0x7F                                    ? code
                                                                   : '?');
    return out + 1;
}

static bool mentions(const decoder *d, const char *name) {
    const size_t size = (size_t)(d->end - d->next);
    return memmem(d->next, size < 256 ? size : 256, name, strlen(name)) != NULL;
}

/* What the file is and the way out, if it is of a kind that people try; else NULL. A zip archive
 * names its first member at its start. */
static const char *other_format(const decoder *d) {
    const bool is_zip = starts_with(d, "PK\3\4", 4);
    if (is_zip && mentions(d, ".npy"))
        return "a NumPy .npz archive; save the one array with numpy.save";
    if (is_zip && mentions(d, ".pkl"))
        return "a PyTorch file; save the tensor as .npy, with numpy.save";
    if (starts_with(d, "MATLAB ", 7) && mentions(d, "MAT-file"))
        return "a MATLAB .mat file; save the vector with writematrix, or as .npy";
    if (starts_with(d, "\x80", 1) && d->end[-1] == '.')
        return "a Python pickle; save the vector as .npy, with numpy.save";
    if (starts_with(d, "\x89HDF", 4) || starts_with(d, "PAR1\x15", 5))
        return "an HDF5 or Parquet file; save the vector as CSV, text or .npy";
    if (starts_with(d, "\x89MFCMA", 6))
        return "an mfcma checkpoint; give it to resume";
    if (is_zip || starts_with(d, "\xD0\xCF\x11\xE0", 4) || starts_with(d, "\x1F\x8B", 2))
        return "a workbook or an archive; save the vector as CSV, text or .npy";
    return NULL;
}

mfcma_status mfcma_decode_text(const char *bytes, size_t size, char **text, mfcma_error *error) {
    decoder d = {.next = (const unsigned char *)bytes, .end = (const unsigned char *)bytes + size};
    if (other_format(&d))
        return MFCMA_BAD_INPUT(error, "it is %s", other_format(&d));
    detect_encoding(&d);
    if (size % (size_t)d.width != 0)
        return MFCMA_BAD_INPUT(error, "it ends in the middle of a UTF-%d character", 8 * d.width);
    char *out = *text = mfcma_allocate((int64_t)(size + size / 2) + 4, 1);
    if (!out)
        return MFCMA_NO_MEMORY(error, "a file's text");
    long long line = 1;
    for (uint32_t previous = 0; d.next < d.end;) {
        const uint32_t code = next_character(&d);
        if (code < ' ' && !(code >= '\t' && code <= '\r') && code != 0x1A)
            return MFCMA_BAD_INPUT(
                error, "line %lld has a control character; the file is neither text nor .npy",
                line);
        if (code != '\n' || previous != '\r') {
            out = put_as_ascii(code, out);
            line += code == '\n' || code == '\r';
        }
        previous = code;
    }
    return MFCMA_OK;
}

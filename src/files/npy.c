/* NumPy's .npy format, versions 1 to 3, for one row or column of real numbers. */
#include <stdlib.h>
#include <string.h>

#include "files/vector_file.h"
#include "support/basics.h"
#include "support/error.h"
#include "support/numbers.h"

static const char magic[] = "\x93NUMPY";
enum { MAGIC_SIZE = 6, LONGEST_HEADER = 4095 };

typedef struct element_type {
    bool big_endian;
    char kind; /* 'f', 'i', 'u' or 'b' */
    size_t size;
} element_type;

bool mfcma_is_npy(const char *bytes, size_t size) {
    return size >= MAGIC_SIZE && memcmp(bytes, magic, MAGIC_SIZE) == 0;
}

static uint64_t load_bits(const char *bytes, size_t size, bool big_endian) {
    uint64_t bits = 0;
    for (size_t i = 0; i < size; i++)
        bits = bits << 8 | (unsigned char)bytes[big_endian ? i : size - 1 - i];
    return bits;
}

static double from_half(uint64_t bits) {
    const int exponent = (int)(bits >> 10 & 31);
    const double fraction = (double)(bits & 1023);
    const double size = exponent == 31  ? (fraction == 0 ? INFINITY : NAN)
                        : exponent == 0 ? ldexp(fraction, -24)
                                        : ldexp(1024 + fraction, exponent - 25);
    return bits >> 15 ? -size : size;
}

static double load_element(const char *bytes, element_type type) {
    if (type.size > sizeof(double)) {
        long double wide = 0;
        memcpy(&wide, bytes, sizeof wide);
        return (double)wide;
    }
    const union {
        uint64_t bits;
        double wide;
        float narrow;
    } value = {load_bits(bytes, type.size, type.big_endian)};
    const uint64_t sign = (uint64_t)1 << (8 * type.size - 1) % 64;
    if (type.kind == 'f')
        return type.size == 8 ? value.wide : type.size == 4 ? value.narrow : from_half(value.bits);
    return type.kind == 'u' ? (double)value.bits : (double)(int64_t)((value.bits ^ sign) - sign);
}

/* What follows the key in the header's dictionary; empty if the key is missing. */
static const char *entry(const char *header, const char *key) {
    const char *found = strstr(header, key);
    return found ? found + strlen(key) + strspn(found + strlen(key), "'\": ") : "";
}

static mfcma_status parse_type(const char *header, element_type *type, mfcma_error *error) {
    const char *text = entry(header, "descr");
    const size_t length = strcspn(text, "'\"");
    /* The format doesn't say which long double it holds, so NumPy too takes it for the machine's.
     */
    if (length == 4 && strncmp(text, "<f16", 4) == 0 && sizeof(long double) == 16) {
        *type = (element_type){false, 'f', 16};
        return MFCMA_OK;
    }
    if (length != 3 || !strchr("<>|=", text[0]) || !strchr("fiub", text[1]) ||
        !strchr(text[1] == 'f' ? "248" : "1248", text[2]))
        return MFCMA_BAD_INPUT(
            error, "its dtype '%.*s' is not a real number type; save it with astype(float)",
            (int)mfcma_min((int64_t)length, 20), text);
    *type = (element_type){text[0] == '>', text[1], (size_t)(text[2] - '0')};
    return MFCMA_OK;
}

static mfcma_status parse_shape(const char *header, int64_t *n, mfcma_error *error) {
    const char *shape = entry(header, "shape");
    if (*shape != '(' || !strchr(shape, ')'))
        return MFCMA_BAD_INPUT(error, "its .npy header has no shape");
    long long count = 1;
    for (const char *text = shape + 1; *(text += strspn(text, ", L")) != ')';) {
        char *end = NULL;
        const long long extent = strtoll(text, &end, 10);
        if (end == text || (extent != 1 && count != 1))
            return MFCMA_BAD_INPUT(error, "its shape %.*s) is not one row or one column",
                                   (int)mfcma_min((int64_t)strcspn(shape, ")"), 60), shape);
        count = extent == 1 ? count : extent;
        text = end;
    }
    *n = count;
    return MFCMA_OK;
}

typedef struct description {
    element_type type;
    int64_t count;
    size_t data_start;
} description;

static mfcma_status describe(const char *bytes, size_t size, description *d, mfcma_error *error) {
    if (size < 12 || bytes[MAGIC_SIZE] < 1 || bytes[MAGIC_SIZE] > 3)
        return MFCMA_BAD_INPUT(error, "it is truncated, or of an unknown .npy version");
    const size_t header_start = bytes[MAGIC_SIZE] == 1 ? 10 : 12,
                 header_size = load_bits(bytes + 8, header_start - 8, false);
    if (header_size > LONGEST_HEADER || header_size > size - header_start)
        return MFCMA_BAD_INPUT(error, "its .npy header is truncated or too long");
    char header[LONGEST_HEADER + 1] = {0};
    memcpy(header, bytes + header_start, header_size);
    d->data_start = header_start + header_size;
    MFCMA_TRY(parse_type(header, &d->type, error));
    return parse_shape(header, &d->count, error);
}

mfcma_status mfcma_count_npy(const char *bytes, size_t size, int64_t *n, mfcma_error *error) {
    description d = {0};
    MFCMA_TRY(describe(bytes, size, &d, error));
    *n = d.count;
    return MFCMA_OK;
}

mfcma_status mfcma_parse_npy(const char *bytes, size_t size, int64_t n, double *values,
                             mfcma_error *error) {
    description d = {0};
    MFCMA_TRY(describe(bytes, size, &d, error));
    if (d.count != n)
        return MFCMA_BAD_INPUT(error, "it has %lld values, but the dimension is %lld",
                               (long long)d.count, (long long)n);
    const element_type type = d.type;
    const size_t data_start = d.data_start;
    if (size - data_start != (size_t)n * type.size)
        return MFCMA_BAD_INPUT(error, "it has %zu bytes of data, but its header promises %zu",
                               size - data_start, (size_t)n * type.size);
    for (int64_t i = 0; i < n; i++)
        values[i] = load_element(bytes + data_start + (size_t)i * type.size, type);
    return MFCMA_OK;
}

void mfcma_write_npy_header(FILE *file, int64_t n) {
    enum { HEADER_SIZE = 118 }; /* the data then starts at a multiple of 64 */
    char dictionary[HEADER_SIZE];
    mfcma_format(dictionary, sizeof dictionary,
                 "{'descr': '<f8', 'fortran_order': False, 'shape': (%lld,), }", (long long)n);
    fprintf(file, "%s%c%c%c%c%-*s\n", magic, 1, 0, HEADER_SIZE, 0, HEADER_SIZE - 1, dictionary);
}

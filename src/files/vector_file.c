#include "files/vector_file.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files/atomic_file.h"
#include "support/limits.h"
#include "support/memory.h"
#include "support/numbers.h"

/* Room for a header, and for long numbers with labels in UTF-16. */
enum { BYTES_PER_VALUE = 128, SPARE_BYTES = 1 << 20 };

static mfcma_status read_all(FILE *file, int64_t limit, char **bytes, size_t *size,
                             mfcma_error *error) {
    struct stat facts;
    const bool sized = fstat(fileno(file), &facts) == 0 && S_ISREG(facts.st_mode);
    const int64_t room = sized ? facts.st_size : limit;
    if (room <= limit) {
        *bytes = mfcma_allocate(room + 2, 1);
        if (!*bytes)
            return MFCMA_NO_MEMORY(error, "a file's contents");
        *size = fread(*bytes, 1, (size_t)room + 1, file);
        if (ferror(file))
            return MFCMA_BAD_INPUT(error, "%s", strerror(errno));
    }
    if (room > limit || *size > (size_t)room)
        return MFCMA_BAD_INPUT(error, "it is larger than %lld bytes, the limit for this dimension",
                               (long long)limit);
    return MFCMA_OK;
}

/* As mfcma_read_vector_text, for either format. */
static mfcma_status read_bytes(const char *bytes, size_t size, int64_t *n, double *values,
                               mfcma_error *error) {
    if (mfcma_is_npy(bytes, size))
        return values ? mfcma_parse_npy(bytes, size, *n, values, error)
                      : mfcma_count_npy(bytes, size, n, error);
    FILE *file = size > 0 ? fmemopen((char *)bytes, size, "r") : NULL;
    if (!file)
        return size > 0 ? MFCMA_NO_MEMORY(error, "a file's text")
                        : MFCMA_BAD_INPUT(error, "it has no numbers");
    const mfcma_status status = mfcma_read_vector_text(file, n, values, error);
    fclose(file);
    return status;
}

mfcma_status mfcma_parse_vector(const char *bytes, size_t size, int64_t n, double *values,
                                mfcma_error *error) {
    return read_bytes(bytes, size, &n, values, error);
}

/* Text on a disk is read a piece at a time. */
static mfcma_status read_path(const char *path, int64_t *n, double *values, mfcma_error *error) {
    const int64_t limit = BYTES_PER_VALUE * (values ? *n : MFCMA_MAX_DIMENSION) + SPARE_BYTES;
    FILE *file = fopen(path, "rbe");
    if (!file)
        return MFCMA_BAD_INPUT(error, "cannot open it: %s%s", strerror(errno),
                               strchr(path, ',') ? "; a list of values must be in a file" : "");
    struct stat facts;
    char start[8] = "", *bytes = NULL;
    size_t size = 0;
    const bool is_text =
        fstat(fileno(file), &facts) == 0 && S_ISREG(facts.st_mode) && facts.st_size <= limit &&
        pread(fileno(file), start, sizeof start, 0) > 0 && memcmp(start + 1, "NUMPY", 5) != 0;
    mfcma_status status = is_text ? mfcma_read_vector_text(file, n, values, error)
                                  : read_all(file, limit, &bytes, &size, error);
    if (is_text && ferror(file))
        status = MFCMA_BAD_INPUT(error, "cannot read all of it");
    if (status == MFCMA_OK && !is_text)
        status = read_bytes(bytes, size, n, values, error);
    mfcma_free(bytes);
    fclose(file);
    return status;
}

static mfcma_status naming_file(mfcma_status status, const char *path, mfcma_error *error) {
    if (status == MFCMA_OK && error && *error->message)
        mfcma_in_context(MFCMA_ERROR_INPUT, path, error);
    return mfcma_in_context(status, path, error);
}

mfcma_status mfcma_count_vector(const char *path, int64_t *n, mfcma_error *error) {
    struct stat facts;
    *n = 0;
    mfcma_explain(error, "%s", "");
    if (stat(path, &facts) == 0 && !S_ISREG(facts.st_mode)) /* a pipe can be read only once */
        return MFCMA_OK;
    return naming_file(read_path(path, n, NULL, error), path, error);
}

mfcma_status mfcma_read_vector(const char *source, int64_t n, double *values, mfcma_error *error) {
    mfcma_explain(error, "%s", "");
    MFCMA_TRY(mfcma_check_dimension(n, error));
    if (!source || !values)
        return MFCMA_BAD_INPUT(error, "the vector's source or destination is NULL");
    double number = 0;
    if (mfcma_parse_real(source, &number)) {
        for (int64_t i = 0; i < n; i++)
            values[i] = number;
        return MFCMA_OK;
    }
    const mfcma_status status = read_path(source, &n, values, error);
    if (status != MFCMA_OK && access(source, F_OK) != 0 && errno == ENOENT)
        mfcma_explain(error, "it is neither a number (with a decimal point) nor an existing file");
    return naming_file(status, source, error);
}

typedef struct vector {
    int64_t n;
    mfcma_row_source *source;
    void *context;
    bool as_npy, as_json;
} vector;

static void write_as_text(FILE *file, const vector *v, int64_t i, double value) {
    char number[32];
    mfcma_format(number, sizeof number, "%.17g", value);
    if (v->as_json)
        fprintf(file, "%s%s%s", i == 0 ? "[" : ", ", isfinite(value) ? number : "null",
                i == v->n - 1 ? "]\n" : "");
    else
        fprintf(file, "%s%s\n", number, i == 0 && value == 0 ? ".0" : ""); /* not pandas' header */
}

/* Write errors stay in the FILE, where mfcma_write_atomically finds them. */
static mfcma_status write_vector(FILE *file, void *context, mfcma_error *error) {
    const vector *v = context;
    if (v->as_npy)
        mfcma_write_npy_header(file, v->n);
    for (int64_t first = 0; first < v->n; first += MFCMA_WRITTEN_ROWS) {
        const int64_t count = mfcma_min(MFCMA_WRITTEN_ROWS, v->n - first);
        const double *values = NULL;
        MFCMA_TRY(v->source(v->context, (mfcma_range){first, first + count}, &values, error));
        if (v->as_npy)
            fwrite(values, sizeof *values, (size_t)count, file);
        for (int64_t i = 0; i < count && !v->as_npy; i++)
            write_as_text(file, v, first + i, values[i]);
    }
    return MFCMA_OK;
}

mfcma_status mfcma_write_rows(const char *path, int64_t n, mfcma_row_source *source, void *context,
                              mfcma_error *error) {
    const char *ending = strrchr(path, '.') ? strrchr(path, '.') : "";
    vector v = {n, source, context, strcasecmp(ending, ".npy") == 0,
                strcasecmp(ending, ".json") == 0};
    return mfcma_write_atomically(path, write_vector, &v, error);
}

static mfcma_status rows_of_array(void *array, mfcma_range rows, const double **values,
                                  mfcma_error *error) {
    *values = (const double *)array + rows.first;
    return MFCMA_OK;
}

mfcma_status mfcma_write_vector(const char *path, int64_t n, const double *values,
                                mfcma_error *error) {
    if (!path)
        return MFCMA_BAD_INPUT(error, "the vector's path is NULL");
    if (!values)
        return mfcma_check_writable(path, error);
    MFCMA_TRY(mfcma_check_dimension(n, error));
    return mfcma_write_rows(path, n, rows_of_array, (void *)values, error);
}

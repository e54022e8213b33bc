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

mfcma_status mfcma_read_file(const char *path, int64_t limit, char **bytes, size_t *size,
                             mfcma_error *error) {
    FILE *file = fopen(path, "rbe");
    *bytes = NULL;
    if (!file)
        return MFCMA_BAD_INPUT(error, "cannot open it: %s", strerror(errno));
    const mfcma_status status = read_all(file, limit, bytes, size, error);
    fclose(file);
    return status;
}

mfcma_status mfcma_parse_vector(const char *bytes, size_t size, int64_t n, double *values,
                                mfcma_error *error) {
    if (mfcma_is_npy(bytes, size))
        return mfcma_parse_npy(bytes, size, n, values, error);
    char *text = NULL;
    mfcma_status status = mfcma_decode_text(bytes, size, &text, error);
    if (status == MFCMA_OK)
        status = mfcma_parse_vector_text(text, n, values, error);
    mfcma_free(text);
    return status;
}

mfcma_status mfcma_count_vector(const char *path, int64_t *n, mfcma_error *error) {
    struct stat facts;
    *n = 0;
    if (stat(path, &facts) == 0 && !S_ISREG(facts.st_mode)) /* a pipe can be read only once */
        return MFCMA_OK;
    char *bytes = NULL, *text = NULL;
    size_t size = 0;
    mfcma_status status =
        mfcma_read_file(path, (int64_t)BYTES_PER_VALUE * MFCMA_MAX_DIMENSION, &bytes, &size, error);
    if (status == MFCMA_OK)
        status = mfcma_is_npy(bytes, size) ? mfcma_count_npy(bytes, size, n, error)
                                           : mfcma_decode_text(bytes, size, &text, error);
    if (status == MFCMA_OK && text)
        status = mfcma_count_vector_text(text, n, error);
    mfcma_free(text);
    mfcma_free(bytes);
    return mfcma_in_context(status, path, error);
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
    char *bytes = NULL;
    size_t size = 0;
    mfcma_status status =
        mfcma_read_file(source, BYTES_PER_VALUE * n + SPARE_BYTES, &bytes, &size, error);
    if (status == MFCMA_OK)
        status = mfcma_parse_vector(bytes, size, n, values, error);
    else if (access(source, F_OK) != 0 && errno == ENOENT)
        mfcma_explain(error, "it is neither a number (with a decimal point) nor an existing file");
    mfcma_free(bytes);
    if (status == MFCMA_OK && error && *error->message)
        mfcma_in_context(MFCMA_ERROR_INPUT, source, error);
    return mfcma_in_context(status, source, error);
}

typedef struct vector {
    int64_t n;
    const double *values;
    bool as_npy, as_json;
} vector;

/* Write errors stay in the FILE, where mfcma_write_atomically finds them. */
static mfcma_status write_vector(FILE *file, void *context, mfcma_error *error) {
    const vector *v = context;
    if (v->as_npy)
        mfcma_write_npy(file, v->n, v->values);
    for (int64_t i = 0; i < v->n && !v->as_npy; i++) {
        char number[32];
        mfcma_format(number, sizeof number, "%.17g", v->values[i]);
        if (v->as_json)
            fprintf(file, "%s%s%s", i == 0 ? "[" : ", ", isfinite(v->values[i]) ? number : "null",
                    i == v->n - 1 ? "]\n" : "");
        else
            fprintf(file, "%s\n", number);
    }
    return MFCMA_OK;
}

mfcma_status mfcma_write_vector(const char *path, int64_t n, const double *values,
                                mfcma_error *error) {
    if (!path)
        return MFCMA_BAD_INPUT(error, "the vector's path is NULL");
    if (!values)
        return mfcma_check_writable(path, error);
    MFCMA_TRY(mfcma_check_dimension(n, error));
    const char *ending = strrchr(path, '.') ? strrchr(path, '.') : "";
    vector v = {n, values, strcasecmp(ending, ".npy") == 0, strcasecmp(ending, ".json") == 0};
    return mfcma_write_atomically(path, write_vector, &v, error);
}

/* The readers behind mfcma_read_vector. */
#ifndef MFCMA_FILES_VECTOR_FILE_H
#define MFCMA_FILES_VECTOR_FILE_H

#include <stdbool.h>
#include <stdio.h>

#include "mfcma/mfcma.h"
#include "support/basics.h"

/* Points *values at some rows, which come in order, and at most so many at once. */
enum { MFCMA_WRITTEN_ROWS = 1 << 16 };
typedef mfcma_status mfcma_row_source(void *context, mfcma_range rows, const double **values,
                                      mfcma_error *error);
/* As mfcma_write_vector. */
mfcma_status mfcma_write_rows(const char *path, int64_t n, mfcma_row_source *source, void *context,
                              mfcma_error *error);

/* How many values the file holds; 0 if that is in doubt, and then `error` says why. */
mfcma_status mfcma_count_vector(const char *path, int64_t *n, mfcma_error *error);

/* Tells the formats apart by their content. On success, `error` is empty or names a doubt. */
mfcma_status mfcma_parse_vector(const char *bytes, size_t size, int64_t n, double *values,
                                mfcma_error *error);

bool mfcma_is_npy(const char *bytes, size_t size);
mfcma_status mfcma_parse_npy(const char *bytes, size_t size, int64_t n, double *values,
                             mfcma_error *error);
mfcma_status mfcma_count_npy(const char *bytes, size_t size, int64_t *n, mfcma_error *error);
void mfcma_write_npy_header(FILE *file, int64_t n);

/* With `values`, reads *n of them. Without, *n comes in as 0 and becomes their count, unless that
 * is in doubt. On success, `error` is empty or names a doubt. The file must be able to seek. */
mfcma_status mfcma_read_vector_text(FILE *file, int64_t *n, double *values, mfcma_error *error);

#endif

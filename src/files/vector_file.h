/* The readers behind mfcma_read_vector. Each takes a whole file in memory. */
#ifndef MFCMA_FILES_VECTOR_FILE_H
#define MFCMA_FILES_VECTOR_FILE_H

#include <stdbool.h>
#include <stdio.h>

#include "mfcma/mfcma.h"

/* Reads up to `limit` bytes, and puts a NUL after them. The caller frees them with mfcma_free. */
mfcma_status mfcma_read_file(const char *path, int64_t limit, char **bytes, size_t *size,
                             mfcma_error *error);

/* How many values the file holds; 0 if it can be read as more than one length. */
mfcma_status mfcma_count_vector(const char *path, int64_t *n, mfcma_error *error);

/* Tells the formats apart by their content. On success, `error` is empty or names a doubt. */
mfcma_status mfcma_parse_vector(const char *bytes, size_t size, int64_t n, double *values,
                                mfcma_error *error);

bool mfcma_is_npy(const char *bytes, size_t size);
mfcma_status mfcma_parse_npy(const char *bytes, size_t size, int64_t n, double *values,
                             mfcma_error *error);
mfcma_status mfcma_count_npy(const char *bytes, size_t size, int64_t *n, mfcma_error *error);
void mfcma_write_npy(FILE *file, int64_t n, const double *values);

/* To NUL-terminated ASCII with '\n' line ends; other letters become '?'. The caller frees it. */
mfcma_status mfcma_decode_text(const char *bytes, size_t size, char **text, mfcma_error *error);
mfcma_status mfcma_parse_vector_text(const char *text, int64_t n, double *values,
                                     mfcma_error *error);

mfcma_status mfcma_count_vector_text(const char *text, int64_t *n, mfcma_error *error);

#endif

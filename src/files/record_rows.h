/* The record's format: CSV, with a row for each evaluation. Its columns are number, generation,
 * purpose, state, cause, seconds and f; then g0…, h0… and r0… for any inequalities, equalities and
 * residuals; and last x0…. Numbers have all their digits, and NaN is an empty cell. */
#ifndef MFCMA_FILES_RECORD_ROWS_H
#define MFCMA_FILES_RECORD_ROWS_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef struct mfcma_record_shape {
    int64_t inequalities, equalities, residuals, n;
} mfcma_record_shape;

typedef struct mfcma_record_row {
    int64_t number, generation;
    const char *purpose;
    const char *cause; /* it begins with our own words, so no spreadsheet takes it for a formula */
    double seconds, f;
    double *constraints, *residuals, *x; /* NULL is written as NaN, and isn't read */
} mfcma_record_row;

void mfcma_write_record_header(FILE *file, mfcma_record_shape shape);
void mfcma_write_record_row(FILE *file, mfcma_record_shape shape, const mfcma_record_row *row);

/* These return whether the line is one. They change it, and the row's texts point into it. */
bool mfcma_parse_record_header(char *line, mfcma_record_shape *shape);
bool mfcma_parse_record_row(char *line, mfcma_record_shape shape, mfcma_record_row *row);
/* The row's generation, with the rest left unread and unchanged; or −1. */
int64_t mfcma_generation_in_row(const char *line);

#endif

/* One reading of a text file as a vector: a header, and then one row or one column of values. */
#ifndef MFCMA_FILES_TEXT_ROWS_H
#define MFCMA_FILES_TEXT_ROWS_H

#include "files/text_cells.h"

/* Of the numbers taken for values. Lines are 0 for none. */
typedef struct mfcma_tally {
    int64_t count, marked, pointed; /* with a decimal mark; and those, or any that isn't whole */
    bool has_plain_mark;            /* one that can't part thousands */
    long long grouped_line, differing_line;
} mfcma_tally;

typedef struct mfcma_text_row {
    long long line;
    int64_t cells, indent, filled, numbers; /* the indent is the empty cells before any other */
    int first_kind, last_kind;              /* of the filled cells */
    double first;
    bool first_is_quoted, last_is_quoted, has_markup, ends_file;
    bool is_parted;   /* by the separator, after a filled cell */
    bool counts_up;   /* 0, 1, 2 ..., as pandas heads columns without names */
    bool has_index;   /* R's [1] */
    bool has_decimal; /* anywhere in its text */
    bool flawed;      /* by a cell that is no number, or else by an empty one between numbers */
    char label[41], bad_cell[41], text[64];
} mfcma_text_row;

typedef struct mfcma_reading {
    mfcma_dialect dialect;
    enum { MFCMA_NAMED, MFCMA_NUMBERED, MFCMA_UNLABELLED } labels;
    bool is_lenient; /* then numbers may be a header, or a lone row's label, with little to show it
                      */
    int64_t n;       /* 0 for any */
    double *values;
    bool comparing; /* with what an earlier reading stored */

    mfcma_tally tally;
    mfcma_text_row header, first; /* the header's last line; the first row of values */
    char last_label[41];
    int64_t rows, width, progress;      /* the last tells how far a failed reading got */
    long long last_line, empty_line;    /* of values; the first below the header */
    bool has_blank_corner, has_name;    /* above its labels; among them */
    bool has_clear_labels, is_hopeless; /* as R and pandas mark them; no other reading is right */
} mfcma_reading;

/* Fails if the file doesn't have this form, whatever the count of its values. */
mfcma_status mfcma_read_rows(mfcma_reading *state, FILE *file, mfcma_error *error);

#endif

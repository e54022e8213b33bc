/* Cutting decoded text into lines and cells, and reading a cell as a number. */
#ifndef MFCMA_FILES_TEXT_CELLS_H
#define MFCMA_FILES_TEXT_CELLS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct mfcma_span {
    const char *start, *end;
} mfcma_span;

typedef struct mfcma_dialect {
    char separator; /* ',', ';', or ' ' for any blanks */
    char decimal_mark;
} mfcma_dialect;

typedef struct mfcma_cell {
    enum { MFCMA_EMPTY, MFCMA_NUMBER, MFCMA_WORD, MFCMA_BAD_NUMBER } kind;
    mfcma_span text;
    double value;
    bool quoted;
    bool could_be_grouped; /* like 1,234 */
    bool has_mark;
} mfcma_cell;

/* Takes the next line off `rest`, less any comment; false at the end. */
bool mfcma_next_line(mfcma_span *rest, mfcma_span *line);
/* Takes the next cell off `line`; false at its end. */
bool mfcma_next_cell(mfcma_span *line, mfcma_dialect dialect, mfcma_cell *cell);

#endif

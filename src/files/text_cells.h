/* Cutting text into cells, and reading a cell as a number. */
#ifndef MFCMA_FILES_TEXT_CELLS_H
#define MFCMA_FILES_TEXT_CELLS_H

#include "files/text_decoding.h"

enum { MFCMA_LONGEST_CELL = 400 };

typedef struct mfcma_dialect {
    char separator; /* ',' or ';'; ' ' for any blanks; or a tab, for the same but that a label may
                       have spaces */
    char decimal_mark;
} mfcma_dialect;

typedef struct mfcma_cell {
    /* A bad number starts like a number, or stands for a missing one. It is never a header. */
    enum { MFCMA_EMPTY, MFCMA_NUMBER, MFCMA_WORD, MFCMA_BAD_NUMBER } kind;
    char text[MFCMA_LONGEST_CELL + 1];
    double value;
    bool quoted, has_mark, ends_with_bracket;
    bool could_be_grouped;                        /* like 1,234 */
    bool ends_line, ends_file, ends_at_separator; /* the dialect's own, not just any blank */
    bool has_markup; /* a comment or a bracket, so if it is empty it stands for no missing value */
} mfcma_cell;

/* A line has at least one cell, which is empty if the line is blank or a comment. */
void mfcma_next_cell(mfcma_text *text, mfcma_dialect dialect, bool starts_line, mfcma_cell *cell);

#endif

/* How a text file is laid out. Its last row shows the separator, and whether rows have names; what
 * stands before the first row of that form is a header. */
#ifndef MFCMA_FILES_TEXT_LAYOUT_H
#define MFCMA_FILES_TEXT_LAYOUT_H

#include "files/text_cells.h"

/* The last line that has a letter or a digit, and is no comment. */
typedef struct mfcma_last_row {
    char start[1024];
    long long line;
    bool file_has_comma;
} mfcma_last_row;

typedef struct mfcma_text_layout {
    mfcma_dialect dialect;
    long long first_line; /* of values */
    enum { MFCMA_UNLABELLED, MFCMA_NAMED, MFCMA_NUMBERED } labels;
    int64_t last_row_numbers;
    bool has_clear_labels; /* as R and pandas mark rows' numbers */
    bool starts_with_zero; /* bare, as pandas heads a column without a name */
    long long empty_line;  /* up to the first line, one that may stand for a missing value; or 0 */
    bool ends_with_total;  /* by its last row's name */
    long long header_line;
    int64_t header_width;
    char header[64]; /* the last line of it; or "" */
} mfcma_text_layout;

mfcma_status mfcma_find_last_row(FILE *file, mfcma_last_row *last, mfcma_error *error);
/* Only commas leave a choice: they may part cells, or mark decimals. Returns the count. */
enum { MFCMA_MOST_DIALECTS = 3 };
int mfcma_list_dialects(const mfcma_last_row *last, mfcma_dialect *dialects);
mfcma_status mfcma_find_layout(FILE *file, const mfcma_last_row *last, mfcma_dialect dialect,
                               mfcma_text_layout *layout, mfcma_error *error);

#endif

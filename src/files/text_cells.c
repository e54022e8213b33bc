#include "files/text_cells.h"

#include <math.h>
#include <string.h>

#include "support/numbers.h"

enum { LONGEST_NUMBER = 400 };

static bool is_blank(char c) {
    return c == ' ' || c == '\t' || c == '\v' || c == '\f';
}

/* Brackets count as padding, so that a printed list or array reads as its numbers. */
static bool is_padding(char c) {
    return is_blank(c) || c == '[' || c == ']';
}

static mfcma_span trimmed(mfcma_span span) {
    while (span.start < span.end && is_padding(*span.start))
        span.start++;
    while (span.start < span.end && is_padding(span.end[-1]))
        span.end--;
    return span;
}

bool mfcma_next_line(mfcma_span *rest, mfcma_span *line) {
    if (rest->start >= rest->end)
        return false;
    const char *end = memchr(rest->start, '\n', (size_t)(rest->end - rest->start));
    *line = (mfcma_span){rest->start, end ? end : rest->end};
    rest->start = end ? end + 1 : rest->end;
    *line = trimmed(*line);
    /* "# note" is a comment, but a spreadsheet's "#N/A" is a missing value. */
    for (const char *c = line->start; c < line->end; c++) {
        const bool opens = c == line->start ? *c == '#' || *c == '%' : *c == '#' && is_blank(c[-1]);
        if (opens && !(*c == '#' && c + 1 < line->end && strchr("NDVR", c[1]) &&
                       strchr("!?A", line->end[-1])))
            *line = trimmed((mfcma_span){line->start, c});
    }
    return true;
}

static bool could_be_grouped(const char *text, char mark) {
    const char *digits = text + (*text == '-' || *text == '+');
    const size_t leading = strspn(digits, "0123456789");
    return leading >= 1 && leading <= 3 && *digits != '0' && digits[leading] == mark &&
           strspn(digits + leading + 1, "0123456789") == 3 && digits[leading + 4] == '\0';
}

static void classify(mfcma_cell *cell, char decimal_mark) {
    const size_t length = (size_t)(cell->text.end - cell->text.start);
    char text[LONGEST_NUMBER + 1];
    cell->kind = MFCMA_EMPTY;
    if (length == 0)
        return;
    /* What starts like a number or a missing value is never skipped as a header. */
    const bool missing =
        *cell->text.start == '#' || (length == 2 && strncmp(cell->text.start, "NA", 2) == 0);
    const char *after_sign =
        cell->text.start + (length > 1 && strchr("+-.,?$(", *cell->text.start) != NULL);
    cell->kind =
        missing || (*after_sign >= '0' && *after_sign <= '9') ? MFCMA_BAD_NUMBER : MFCMA_WORD;
    if (length > LONGEST_NUMBER)
        return;
    memcpy(text, cell->text.start, length);
    text[length] = '\0';
    cell->could_be_grouped = could_be_grouped(text, decimal_mark);
    char *mark = strchr(text, decimal_mark),
         *fortran_exponent = cell->kind == MFCMA_BAD_NUMBER ? strpbrk(text, "dD") : NULL;
    if (decimal_mark == ',' && strchr(text, '.'))
        return;
    cell->has_mark = mark != NULL;
    if (mark)
        *mark = '.';
    if (fortran_exponent)
        *fortran_exponent = 'e';
    if (mfcma_parse_real(text, &cell->value))
        cell->kind = MFCMA_NUMBER;
}

bool mfcma_next_cell(mfcma_span *line, mfcma_dialect dialect, mfcma_cell *cell) {
    *line = trimmed(*line);
    if (line->start == line->end)
        return false;
    const char *end = line->start;
    for (bool quoted = false; end < line->end; end++) {
        quoted ^= *end == '"';
        if (!quoted && (dialect.separator == ' ' ? is_blank(*end) : *end == dialect.separator))
            break;
    }
    *cell = (mfcma_cell){.text = trimmed((mfcma_span){line->start, end})};
    line->start = end + (end < line->end);
    cell->quoted = cell->text.end - cell->text.start >= 2 &&
                   (*cell->text.start == '"' || *cell->text.start == '\'') &&
                   cell->text.end[-1] == *cell->text.start;
    if (cell->quoted)
        cell->text = trimmed((mfcma_span){cell->text.start + 1, cell->text.end - 1});
    classify(cell, dialect.decimal_mark);
    return true;
}

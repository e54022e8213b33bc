#include "files/text_cells.h"

#include <string.h>
#include <strings.h>

#include "support/basics.h"
#include "support/numbers.h"

static bool is_blank(int c) {
    return c == ' ' || c == '\t' || c == '\v' || c == '\f';
}

/* Brackets count as padding, so that a printed list or array reads as its numbers. */
static bool is_padding(int c) {
    return is_blank(c) || c == '[' || c == ']';
}

/* A spreadsheet's errors, in any language: #N/A, #DIV/0!, #WERT!, #NAME?, #NV. */
static bool is_spreadsheet_error(const char *text) {
    const size_t length = strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0!?");
    const bool is_marked = strcspn(text + 1, "/!?") < length || (length == 2 && text[1] == 'N');
    return *text == '#' && length >= 2 && is_marked &&
           (!text[1 + length] || strchr(",; \t\"", text[1 + length]));
}

static bool is_missing(const char *text) {
    static const char *const words[] = {"na",  "n/a",     "n.a.",      "<na>", "null", "none",
                                        "nil", "missing", "undefined", "-",    "--"};
    for (int i = 0; i < MFCMA_COUNT_OF(words); i++)
        if (strcasecmp(text, words[i]) == 0)
            return true;
    return is_spreadsheet_error(text);
}

static bool could_be_grouped(const char *text, char mark) {
    const char *digits = text + (*text == '-' || *text == '+');
    const size_t leading = strspn(digits, "0123456789");
    return leading >= 1 && leading <= 3 && *digits != '0' && digits[leading] == mark &&
           strspn(digits + leading + 1, "0123456789") == 3 && digits[leading + 4] == '\0';
}

static bool starts_like_number(const char *text) {
    const char *after_sign = text + (*text && strchr("+-.,?$(", *text) != NULL);
    return *after_sign >= '0' && *after_sign <= '9';
}

static bool parse(mfcma_cell *cell, char decimal_mark) {
    char text[sizeof cell->text];
    const bool is_true = strcasecmp(cell->text, "true") == 0;
    if (is_true || strcasecmp(cell->text, "false") == 0) {
        cell->value = is_true;
        cell->has_mark = false;
        return true;
    }
    memcpy(text, cell->text, strlen(cell->text) + 1);
    char *mark = strchr(text, decimal_mark),
         *fortran_exponent = starts_like_number(text) ? strpbrk(text, "dD") : NULL;
    if (decimal_mark == ',' && strchr(text, '.'))
        return false;
    cell->could_be_grouped = could_be_grouped(text, decimal_mark);
    cell->has_mark = mark != NULL;
    if (mark)
        *mark = '.';
    if (fortran_exponent)
        *fortran_exponent = 'e';
    return mfcma_parse_real(text, &cell->value);
}

static size_t trim(char *text, size_t length) {
    while (length > 0 && is_padding(text[length - 1]))
        length--;
    text[length] = '\0';
    return length;
}

static void classify(mfcma_cell *cell, size_t length, char decimal_mark) {
    char *text = cell->text;
    const bool is_whole = length < MFCMA_LONGEST_CELL;
    cell->ends_with_bracket = length > 0 && text[length - 1] == ']';
    length = trim(text, length);
    cell->quoted = length >= 2 && (*text == '"' || *text == '\'') && text[length - 1] == *text;
    if (cell->quoted) {
        size_t first = 1;
        while (is_padding(text[first]))
            first++;
        memmove(text, text + first, length - 1 - first);
        length = trim(text, length - 1 - first);
    }
    cell->kind = length == 0                                    ? MFCMA_EMPTY
                 : is_whole && parse(cell, decimal_mark)        ? MFCMA_NUMBER
                 : starts_like_number(text) || is_missing(text) ? MFCMA_BAD_NUMBER
                                                                : MFCMA_WORD;
}

/* Between tabs, a label may have spaces, and a tab at a line's start or end stands beside an empty
 * cell. */
static bool parts_cells(int letter, mfcma_dialect dialect, bool starts_line, const char *so_far) {
    if (!is_blank(dialect.separator) || !is_blank(letter))
        return letter == dialect.separator;
    if (letter == dialect.separator && letter == '\t')
        return *so_far || starts_line;
    const bool is_label = dialect.separator == '\t' && starts_line && !starts_like_number(so_far);
    return *so_far && !is_label;
}

void mfcma_next_cell(mfcma_text *text, mfcma_dialect dialect, bool starts_line, mfcma_cell *cell) {
    size_t length = 0, comment = MFCMA_LONGEST_CELL;
    int letter = 0;
    cell->has_markup = false;
    *cell->text = '\0';
    for (bool quoted = false; (letter = mfcma_next_letter(text)) != EOF && letter != '\n';) {
        quoted ^= letter == '"';
        if (!quoted && parts_cells(letter, dialect, starts_line, cell->text))
            break;
        cell->has_markup |= letter == '[' || letter == ']';
        const bool may_open = letter == '#' ? length == 0 || is_blank(cell->text[length - 1])
                                            : letter == '%' && length == 0 && starts_line;
        comment = may_open && !quoted && length < comment ? length : comment;
        if (length < MFCMA_LONGEST_CELL && (length > 0 || !is_padding(letter))) {
            cell->text[length++] = (char)letter;
            cell->text[length] = '\0';
        }
    }
    const bool is_comment = comment < length && !is_spreadsheet_error(cell->text + comment);
    cell->has_markup |= is_comment;
    while (is_comment && letter != EOF && letter != '\n')
        letter = mfcma_next_letter(text);
    cell->ends_at_separator = letter == dialect.separator;
    cell->ends_file = letter == EOF;
    cell->ends_line = letter == EOF || letter == '\n';
    classify(cell, is_comment ? comment : length, dialect.decimal_mark);
}

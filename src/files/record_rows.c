#include "files/record_rows.h"

#include <string.h>

#include "support/basics.h"
#include "support/numbers.h"

static const char *const first_columns[] = {"number", "generation", "purpose", "state",
                                            "cause",  "seconds",    "f"};
static const char letters[] = "ghrx";

static int64_t *width_of(mfcma_record_shape *shape, int letter) {
    int64_t *const widths[] = {&shape->inequalities, &shape->equalities, &shape->residuals,
                               &shape->n};
    return widths[letter];
}

void mfcma_write_record_header(FILE *file, mfcma_record_shape shape) {
    for (int k = 0; k < MFCMA_COUNT_OF(first_columns); k++)
        fprintf(file, "%s%s", k > 0 ? "," : "", first_columns[k]);
    for (int letter = 0; letters[letter]; letter++)
        for (long long i = 0; i < *width_of(&shape, letter); i++)
            fprintf(file, ",%c%lld", letters[letter], i);
    fputc('\n', file);
}

/* Of the printable UTF-8 character at the text's start; 0 if there is none. */
static int letter_length(const unsigned char *text) {
    const int first = text[0], length = first < 0x20 || first == 0x7f ? 0
                                        : first < 0x80                ? 1
                                        : first < 0xc2                ? 0
                                        : first < 0xe0                ? 2
                                        : first < 0xf0                ? 3
                                        : first < 0xf5                ? 4
                                                                      : 0;
    const int least = first == 0xe0   ? 0xa0
                      : first == 0xf0 ? 0x90
                                      : 0x80,
              most = first == 0xed   ? 0x9f
                     : first == 0xf4 ? 0x8f
                                     : 0xbf;
    for (int k = 1; k < length; k++)
        if (text[k] < (k == 1 ? least : 0x80) || text[k] > (k == 1 ? most : 0xbf))
            return 0;
    return length;
}

/* A program's words may be any bytes. Some spreadsheets split a row at each semicolon, inside
 * quotes too, and what follows could then begin a formula. */
static void write_text(FILE *file, const char *text) {
    fputs(*text ? ",\"" : ",", file);
    for (const char *at = text; *at;) {
        const int length = letter_length((const unsigned char *)at);
        if (length == 0 || *at == '"' || *at == ';')
            fputs(length == 0 ? "?" : *at == '"' ? "\"\"" : ",", file);
        else
            fwrite(at, 1, (size_t)length, file);
        at += mfcma_max(length, 1);
    }
    fputs(*text ? "\"" : "", file);
}

static void write_numbers(FILE *file, const double *values, int64_t count, int digits) {
    for (int64_t i = 0; i < count; i++) {
        char cell[32] = ",";
        if (values && !isnan(values[i]))
            mfcma_format(cell, sizeof cell, ",%.*g", digits, values[i]);
        fputs(cell, file);
    }
}

void mfcma_write_record_row(FILE *file, mfcma_record_shape shape, const mfcma_record_row *row) {
    enum { TIME_DIGITS = 6, ALL_DIGITS = 17 };
    fprintf(file, "%lld,%lld,%s,%s", (long long)row->number, (long long)row->generation,
            row->purpose, isfinite(row->f) ? "finite" : "failed");
    write_text(file, row->cause);
    write_numbers(file, &row->seconds, 1, TIME_DIGITS);
    write_numbers(file, &row->f, 1, ALL_DIGITS);
    write_numbers(file, row->constraints, shape.inequalities + shape.equalities, ALL_DIGITS);
    write_numbers(file, row->residuals, shape.residuals, ALL_DIGITS);
    write_numbers(file, row->x, shape.n, ALL_DIGITS);
    fputc('\n', file);
}

/* Unquotes the cell at *rest, and moves that on; it is NULL after the last. */
static char *next_cell(char **rest) {
    char *cell = *rest, *to = cell, *from = cell;
    if (!cell)
        return NULL;
    for (bool is_quoted = false; *from && (is_quoted || !strchr(",\r\n", *from)); from++) {
        const bool is_doubled = is_quoted && from[0] == '"' && from[1] == '"';
        from += is_doubled;
        if (*from == '"' && !is_doubled)
            is_quoted = !is_quoted;
        else
            *to++ = *from;
    }
    *rest = *from == ',' ? from + 1 : NULL;
    *to = '\0';
    return cell;
}

bool mfcma_parse_record_header(char *line, mfcma_record_shape *shape) {
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    char *rest = line + (strncmp(line, byte_order_mark, 3) == 0 ? 3 : 0);
    for (int k = 0; k < MFCMA_COUNT_OF(first_columns); k++)
        if (!rest || strcmp(next_cell(&rest), first_columns[k]) != 0)
            return false;
    *shape = (mfcma_record_shape){0};
    const char *cell = next_cell(&rest);
    for (int letter = 0; letters[letter]; letter++)
        for (int64_t *width = width_of(shape, letter); cell; ++*width, cell = next_cell(&rest)) {
            char name[24];
            mfcma_format(name, sizeof name, "%c%lld", letters[letter], (long long)*width);
            if (strcmp(cell, name) != 0)
                break;
        }
    return !cell && shape->n > 0;
}

static bool parse_numbers(char **rest, double *values, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        const char *cell = next_cell(rest);
        double value = NAN;
        if (!cell || (*cell && !mfcma_parse_real(cell, &value)))
            return false;
        if (values)
            values[i] = value;
    }
    return true;
}

static bool parse_count(char **rest, int64_t *count) {
    double value = NAN;
    const bool is_count =
        parse_numbers(rest, &value, 1) && value >= 0 && value < 9e18 && value == floor(value);
    *count = is_count ? (int64_t)value : -1;
    return is_count;
}

bool mfcma_parse_record_row(char *line, mfcma_record_shape shape, mfcma_record_row *row) {
    char *rest = line;
    if (!parse_count(&rest, &row->number) || !parse_count(&rest, &row->generation))
        return false;
    row->purpose = next_cell(&rest);
    const char *state = next_cell(&rest);
    row->cause = next_cell(&rest);
    return parse_numbers(&rest, &row->seconds, 1) && parse_numbers(&rest, &row->f, 1) &&
           strcmp(state, isfinite(row->f) ? "finite" : "failed") == 0 &&
           parse_numbers(&rest, row->constraints, shape.inequalities + shape.equalities) &&
           parse_numbers(&rest, row->residuals, shape.residuals) &&
           parse_numbers(&rest, row->x, shape.n) && !rest;
}

int64_t mfcma_generation_in_row(const char *line) {
    char start[64], *rest = start;
    mfcma_format(start, sizeof start, "%.*s", (int)sizeof start - 1, line);
    int64_t number = 0, generation = 0;
    return parse_count(&rest, &number) && parse_count(&rest, &generation) && rest ? generation : -1;
}

/* A vector from text. The whole file is read under each dialect that its letters allow, and those
 * that give n values must give the same ones. Only if none does are the readings lenient. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "files/text_rows.h"
#include "files/vector_file.h"
#include "support/error.h"

static const mfcma_dialect dialects[] = {{';', '.'}, {';', ','}, {'\t', '.'}, {'\t', ','},
                                         {' ', '.'}, {' ', ','}, {',', '.'},  {',', ','}};

typedef struct choice {
    FILE *file;
    bool has_letter[128];
    int64_t count, furthest; /* by the readings that fit; by those that failed */
    mfcma_error doubt;
} choice;

static mfcma_status list_letters(choice *c, mfcma_error *error) {
    mfcma_text text;
    MFCMA_TRY(mfcma_open_text(&text, c->file, error));
    c->has_letter[' '] = c->has_letter['.'] = true;
    for (int letter = 0; (letter = mfcma_next_letter(&text)) != EOF; c->has_letter[letter] = true)
        if (letter < ' ' && !isspace(letter))
            return MFCMA_BAD_INPUT(
                error, "line %lld has a control character; the file is neither text nor .npy",
                text.line);
    if (text.next < text.end)
        return MFCMA_BAD_INPUT(error, "it ends in the middle of a UTF-%d character",
                               8 * text.width);
    return MFCMA_OK;
}

/* The reading that got furthest has the most useful complaint. */
static void keep_complaint(choice *c, const mfcma_reading *state, const mfcma_error *cause,
                           mfcma_error *error) {
    const int64_t reach = 2 * state->progress + (state->labels == MFCMA_UNLABELLED);
    if (reach > c->furthest && *cause->message) {
        mfcma_explain(error, "%s", cause->message);
        c->furthest = reach;
    }
}

/* By the first kind of label that fits. */
static bool find_form(choice *c, mfcma_reading *state, mfcma_error *error) {
    for (mfcma_reading fresh = *state; fresh.labels <= MFCMA_UNLABELLED; fresh.labels++) {
        mfcma_error cause = {{0}};
        *state = fresh;
        if (mfcma_read_rows(state, c->file, &cause) == MFCMA_OK)
            return true;
        c->furthest = state->is_hopeless ? -1 : c->furthest;
        keep_complaint(c, state, &cause, error);
        if (state->is_hopeless)
            break;
    }
    return false;
}

/* Then "-5,5" may be a decimal, or two cells. */
static bool has_comma_on_every_line(const mfcma_reading *state) {
    return state->dialect.decimal_mark == ',' && state->dialect.separator != ',' &&
           state->labels == MFCMA_UNLABELLED && state->rows == state->tally.count &&
           state->tally.marked == state->tally.count && !state->first.is_parted;
}

static mfcma_status check_fit(mfcma_reading *state, mfcma_error *error) {
    const char *header = state->header.text, *comma = strchr(header, ',');
    if (comma && comma > header && comma[1] && !strchr(comma + 1, ',') &&
        has_comma_on_every_line(state)) {
        state->is_hopeless = state->tally.count == state->n;
        return MFCMA_BAD_INPUT(
            error, "it has two columns, '%s', and a vector is one; give each its own file", header);
    }
    if (state->tally.count != state->n && state->n > 0)
        return MFCMA_BAD_INPUT(
            error, "it has %lld values (from line %lld to line %lld), but the dimension is %lld",
            (long long)state->tally.count, state->first.line, state->last_line,
            (long long)state->n);
    return MFCMA_OK;
}

static mfcma_status check_unambiguous(const mfcma_reading *state, mfcma_error *error) {
    const mfcma_tally *tally = &state->tally;
    if (tally->differing_line != 0)
        return MFCMA_BAD_INPUT(error,
                               "line %lld is ambiguous: its comma may part cells or mark decimals; "
                               "save one number a line, with decimal points",
                               tally->differing_line);
    if (state->dialect.decimal_mark == ',' && tally->grouped_line != 0 && !tally->has_plain_mark)
        return MFCMA_BAD_INPUT(error,
                               "line %lld is ambiguous: its comma may mark decimals or "
                               "thousands; save it with decimal points and no grouping",
                               tally->grouped_line);
    return MFCMA_OK;
}

static bool starts_with_zero(const mfcma_reading *state) {
    return state->labels == MFCMA_UNLABELLED && state->header.line == 0 && state->rows > 1 &&
           state->first.counts_up;
}

/* A line that may stand for a value that is missing or spoilt; or 0. */
static long long odd_line(const mfcma_reading *state) {
    const mfcma_text_row *header = &state->header, *first = &state->first;
    const bool is_named = state->labels == MFCMA_NAMED, is_bare = state->labels == MFCMA_UNLABELLED;
    const char *digit = strpbrk(first->label, "0123456789");
    if (header->indent <= first->indent &&
        (header->has_decimal || (is_named && header->cells > 1 && header->filled == 1)))
        return header->line;
    if (state->rows == 1 &&
        ((is_named && digit && digit > first->label && strchr(" ~", digit[-1])) ||
         (first->indent > 0 && strchr(",;", state->dialect.separator))))
        return first->line;
    const bool is_column = is_bare && state->rows == state->tally.count && !first->has_index;
    return is_column && state->empty_line < state->last_line ? state->empty_line : 0;
}

static bool names_a_total(const char *label) {
    static const char *const names[] = {"total", "sum", "mean", "average"};
    for (int i = 0; i < MFCMA_COUNT_OF(names); i++)
        if (strncasecmp(label, names[i], strlen(names[i])) == 0 &&
            strchr(": ", label[strlen(names[i])]))
            return true;
    return false;
}

/* A file that fits may still not mean what we read. pandas writes every real number with a point,
 * and its header without. */
static void note_doubt(const mfcma_reading *state, mfcma_error *doubt) {
    const mfcma_text_row *header = &state->header;
    if (starts_with_zero(state) && state->tally.pointed > 0)
        mfcma_explain(doubt, "its first line, 0, was taken for a value; if it is pandas' header, "
                             "the file is one value short");
    else if (header->first_kind == MFCMA_NUMBER && header->indent <= state->first.indent &&
             header->filled < 3 && state->tally.pointed < state->tally.count)
        mfcma_explain(doubt,
                      "its first line, %s, was taken for pandas' header; if it holds values, "
                      "the file is too long",
                      header->text);
    else if (has_comma_on_every_line(state) && header->line == 0)
        mfcma_explain(doubt, "its commas were taken for decimal marks; if it has two columns, give "
                             "each its own file");
    else if (state->labels == MFCMA_NUMBERED && !state->has_clear_labels)
        mfcma_explain(doubt, "its first column was taken for row numbers");
    else if (header->line > 0 && header->filled + 1 == state->width &&
             state->labels == MFCMA_UNLABELLED && state->first.first == 1 &&
             !state->first.has_index)
        mfcma_explain(doubt, "its first 1 was taken for a value, but may be R's row number");
    else if (state->rows > 1 && names_a_total(state->last_label))
        mfcma_explain(doubt, "line %lld was taken for a value, but may be a total",
                      state->last_line);
    else if (odd_line(state) > 0)
        mfcma_explain(doubt,
                      "line %lld has a place without a number; if a value is missing there, "
                      "the later ones are out of place",
                      odd_line(state));
}

/* Without a dimension, the count is left open where the file has two. A pandas column has a
 * point in all of its values, or in none. */
static mfcma_status accept_reading(choice *c, const mfcma_reading *state, mfcma_error *error) {
    const mfcma_tally *tally = &state->tally;
    if (state->values) {
        MFCMA_TRY(check_unambiguous(state, error));
        if (c->count == 0)
            note_doubt(state, &c->doubt);
    } else if (starts_with_zero(state) && state->first.cells == 1 &&
               tally->pointed % (tally->count - 1) == 0) {
        mfcma_explain(&c->doubt, "the 0 in line %lld may be a value, or pandas' header",
                      state->first.line);
    } else if (c->count > 0 && c->count != tally->count) {
        mfcma_explain(&c->doubt, "its commas may part cells or mark decimals");
    }
    c->count = tally->count;
    return MFCMA_OK;
}

/* A semicolon or a tab that parts cells is the separator; blanks and commas have other uses. */
static mfcma_status try_dialects(choice *c, const mfcma_reading *fresh, mfcma_error *error) {
    char sure = 0;
    for (int k = 0; k < MFCMA_COUNT_OF(dialects); k++) {
        const char separator = dialects[k].separator, mark = dialects[k].decimal_mark;
        if (!c->has_letter[(int)separator] || !c->has_letter[(int)mark] ||
            (sure && separator != sure) || (separator == mark && !c->has_letter['"']))
            continue;
        mfcma_reading state = *fresh;
        mfcma_error cause = {{0}};
        state.dialect = dialects[k];
        state.comparing = c->count > 0;
        if (find_form(c, &state, error)) {
            if (strchr(";\t", separator) && (state.first.is_parted || state.has_clear_labels))
                sure = separator;
            if (check_fit(&state, &cause) == MFCMA_OK)
                MFCMA_TRY(accept_reading(c, &state, error));
            state.progress += 4;
            c->furthest = state.is_hopeless ? -1 : c->furthest;
            keep_complaint(c, &state, &cause, error);
        }
        if (state.is_hopeless)
            return MFCMA_ERROR_INPUT;
    }
    return MFCMA_OK;
}

mfcma_status mfcma_read_vector_text(FILE *file, int64_t *n, double *values, mfcma_error *error) {
    choice c = {.file = file, .furthest = -1};
    MFCMA_TRY(list_letters(&c, error));
    for (int pass = 0; pass < 2 && c.count == 0; pass++) {
        const mfcma_reading fresh = {.is_lenient = pass == 1, .n = *n, .values = values};
        MFCMA_TRY(try_dialects(&c, &fresh, error));
    }
    if (c.count == 0)
        return MFCMA_ERROR_INPUT;
    *n = values || !*c.doubt.message ? c.count : 0;
    return MFCMA_FAIL(error, MFCMA_OK, "%s", c.doubt.message);
}

/* A vector from text, in one row or one column. The layout follows from the file alone. The
 * dimension settles only whether commas mark decimals, and whether a first 0 is pandas' header;
 * without one, such a doubt leaves the count open. */
#include <string.h>

#include "files/text_layout.h"
#include "files/vector_file.h"
#include "support/error.h"

typedef struct reading {
    mfcma_text_layout layout;
    int64_t n; /* 0 for any */
    double *values;
    bool comparing; /* with what an earlier reading stored */

    int64_t count, rows, width, marked, pointed; /* the last two count numbers */
    double first_label;
    bool has_plain_mark, is_hopeless, took_zero_for_header;
    long long line, last_line, grouped_line, differing_line, gap_line;
} reading;

static void take_number(reading *state, const mfcma_cell *cell) {
    if (cell->could_be_grouped && state->grouped_line == 0)
        state->grouped_line = state->line;
    state->marked += cell->has_mark;
    state->pointed += cell->has_mark || cell->value != floor(cell->value) || isinf(cell->value);
    state->has_plain_mark |= cell->has_mark && !cell->could_be_grouped;
    if (state->values && state->count < state->n) {
        double *value = &state->values[state->count];
        if (!state->comparing)
            *value = cell->value;
        else if (*value != cell->value && !isnan(cell->value) && state->differing_line == 0)
            state->differing_line = state->line;
    }
    state->count++;
}

static mfcma_status check_label(reading *state, const mfcma_cell *cell, mfcma_error *error) {
    if (state->layout.labels == MFCMA_NAMED)
        return cell->kind != MFCMA_NUMBER
                   ? MFCMA_OK
                   : MFCMA_BAD_INPUT(error, "line %lld has no name, as the last row has",
                                     state->line);
    state->first_label = state->rows == 0 ? cell->value : state->first_label;
    if (cell->kind != MFCMA_NUMBER || cell->value != state->first_label + (double)state->rows)
        return MFCMA_BAD_INPUT(error, "line %lld doesn't start with its row's number", state->line);
    return MFCMA_OK;
}

static mfcma_status finish_row(reading *state, int64_t width, mfcma_error *error) {
    state->is_hopeless = width == 0 && state->layout.has_clear_labels; /* pandas' NaN */
    if (width == 0)
        return MFCMA_BAD_INPUT(error, "line %lld has its row's label but no value", state->line);
    if (state->rows > 0 && (width > 1 || state->width > 1))
        return MFCMA_BAD_INPUT(
            error,
            "line %lld has %lld numbers and line %lld has %lld; a vector is one row or one column",
            state->last_line, (long long)state->width, state->line, (long long)width);
    state->rows++;
    state->width = width;
    state->last_line = state->line;
    return MFCMA_OK;
}

static mfcma_status read_row(reading *state, mfcma_text *text, mfcma_cell *cell,
                             mfcma_error *error) {
    const int64_t before = state->count;
    bool has_content = false, follows_empty = false;
    cell->ends_line = false;
    for (bool starts = true; !cell->ends_line; starts = false) {
        mfcma_next_cell(text, state->layout.dialect, starts, cell);
        if (cell->kind == MFCMA_EMPTY || state->line < state->layout.first_line) {
            follows_empty = state->count > before;
            continue;
        }
        if (!has_content && state->layout.labels != MFCMA_UNLABELLED)
            MFCMA_TRY(check_label(state, cell, error));
        else if (cell->kind != MFCMA_NUMBER)
            return MFCMA_BAD_INPUT(error, "line %lld: '%.40s' is not a number", state->line,
                                   cell->text);
        else if (follows_empty)
            return MFCMA_BAD_INPUT(error, "line %lld has an empty cell between numbers",
                                   state->line);
        else
            take_number(state, cell);
        has_content = true;
    }
    if (!has_content && !cell->has_markup && state->gap_line == 0 && state->rows > 0)
        state->gap_line = state->line;
    return has_content ? finish_row(state, state->count - before, error) : MFCMA_OK;
}

/* Then "-5,5" may be a decimal, or two cells. */
static bool has_comma_on_every_line(const reading *state) {
    const mfcma_text_layout *layout = &state->layout;
    return layout->dialect.decimal_mark == ',' && layout->dialect.separator == ' ' &&
           layout->labels == MFCMA_UNLABELLED && state->rows == state->count &&
           state->marked == state->count;
}

static mfcma_status read_rows(reading *state, FILE *file, mfcma_error *error) {
    mfcma_text text;
    MFCMA_TRY(mfcma_open_text(&text, file, error));
    for (mfcma_cell cell = {0}; !cell.ends_file;) {
        state->line = text.line;
        MFCMA_TRY(read_row(state, &text, &cell, error));
    }
    const char *header = state->layout.header, *comma = strchr(header, ',');
    const bool heads_two = comma && comma > header && comma[1] && !strchr(comma + 1, ',');
    state->is_hopeless = heads_two && has_comma_on_every_line(state) && state->count == state->n;
    if (heads_two && has_comma_on_every_line(state))
        return MFCMA_BAD_INPUT(
            error, "it has two columns, '%s', and a vector is one; give each its own file", header);
    return MFCMA_OK;
}

static mfcma_status read_text(reading *state, FILE *file, mfcma_error *error) {
    const reading fresh = *state;
    MFCMA_TRY(read_rows(state, file, error));
    if (state->layout.starts_with_zero && state->n > 0 && state->count == state->n + 1) {
        *state = fresh;
        state->layout.first_line++;
        state->took_zero_for_header = true;
        MFCMA_TRY(read_rows(state, file, error));
    }
    if (state->count != state->n && state->n > 0)
        return MFCMA_BAD_INPUT(
            error, "it has %lld values (from line %lld to line %lld), but the dimension is %lld",
            (long long)state->count, state->layout.first_line, state->last_line,
            (long long)state->n);
    return MFCMA_OK;
}

/* A file that fits the dimension may still not mean what we read. pandas writes every real number
 * with a point, and its header without. */
static void note_doubt(const reading *state, mfcma_error *doubt) {
    if (state->layout.starts_with_zero && !state->took_zero_for_header &&
        state->pointed == state->count - 1 && state->layout.labels == MFCMA_UNLABELLED)
        mfcma_explain(doubt, "its first line, 0, was taken for a value; if it is pandas' header, "
                             "the file is one value short");
    else if (state->took_zero_for_header && state->pointed < state->count)
        mfcma_explain(doubt, "its first line, 0, was taken for pandas' header; if it is a value, "
                             "the file is one value too long");
    else if (has_comma_on_every_line(state) && !*state->layout.header)
        mfcma_explain(doubt, "its commas were taken for decimal marks; if it has two columns, give "
                             "each its own file");
    else if (state->layout.labels == MFCMA_NUMBERED && !state->layout.has_clear_labels)
        mfcma_explain(doubt, "the first column of '%s' was taken for row numbers",
                      state->layout.header);
}

/* What would make the count one off. */
static void note_doubt_of_count(const reading *state, mfcma_error *doubt) {
    const long long gap =
        state->layout.empty_line > 0 ? state->layout.empty_line
        : state->gap_line < state->last_line && state->layout.labels == MFCMA_UNLABELLED
            ? state->gap_line
            : 0;
    if (state->layout.starts_with_zero &&
        (state->layout.labels == MFCMA_UNLABELLED || state->pointed == state->count - 1))
        mfcma_explain(doubt, "the 0 in line %lld may be a value, or pandas' header",
                      state->layout.first_line);
    else if (state->layout.ends_with_total)
        mfcma_explain(doubt, "line %lld may be a value, or a total", state->last_line);
    else if (gap > 0)
        mfcma_explain(doubt, "line %lld has a place without a number, which may be a missing value",
                      gap);
}

static mfcma_status check_unambiguous(const reading *state, mfcma_error *error) {
    if (state->differing_line != 0)
        return MFCMA_BAD_INPUT(error,
                               "line %lld is ambiguous: its comma may part cells or mark decimals; "
                               "save one number a line, with decimal points",
                               state->differing_line);
    if (state->layout.dialect.decimal_mark == ',' && state->grouped_line != 0 &&
        !state->has_plain_mark)
        return MFCMA_BAD_INPUT(error,
                               "line %lld is ambiguous: its comma may mark decimals or "
                               "thousands; save it with decimal points and no grouping",
                               state->grouped_line);
    return MFCMA_OK;
}

/* The reading that got furthest has the most useful complaint. */
static void keep_complaint(const reading *state, const mfcma_error *cause, int64_t *furthest,
                           mfcma_error *error) {
    const bool is_likely = state->layout.last_row_numbers > 0 || state->count > 0;
    const int64_t reach = is_likely
                              ? 4 * (state->last_line + state->line) +
                                    mfcma_min(3, state->layout.last_row_numbers + state->count)
                              : 0;
    if (reach > *furthest)
        mfcma_explain(error, "%s", cause->message);
    *furthest = mfcma_max(*furthest, reach);
}

mfcma_status mfcma_read_vector_text(FILE *file, int64_t *n, double *values, mfcma_error *error) {
    mfcma_last_row last;
    mfcma_dialect dialects[MFCMA_MOST_DIALECTS];
    mfcma_error doubt = {{0}};
    int64_t count = 0, furthest = -1;
    MFCMA_TRY(mfcma_find_last_row(file, &last, error));
    for (int k = 0, choices = mfcma_list_dialects(&last, dialects); k < choices; k++) {
        reading state = {.n = *n, .values = values, .comparing = count > 0};
        mfcma_error cause = {{0}};
        MFCMA_TRY(mfcma_find_layout(file, &last, dialects[k], &state.layout, error));
        if (read_text(&state, file, &cause) != MFCMA_OK) {
            if (state.is_hopeless)
                return MFCMA_BAD_INPUT(error, "%s", cause.message);
            keep_complaint(&state, &cause, &furthest, error);
            continue;
        }
        if (values)
            MFCMA_TRY(check_unambiguous(&state, error));
        if (count == 0)
            (values ? note_doubt : note_doubt_of_count)(&state, &doubt);
        else if (count != state.count)
            mfcma_explain(&doubt, "its commas may part cells or mark decimals");
        count = state.count;
    }
    if (count == 0)
        return MFCMA_ERROR_INPUT;
    *n = values || !*doubt.message ? count : 0;
    return MFCMA_FAIL(error, MFCMA_OK, "%s", doubt.message);
}

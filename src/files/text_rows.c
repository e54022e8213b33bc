#include "files/text_rows.h"

#include <ctype.h>
#include <string.h>

#include "support/basics.h"
#include "support/error.h"

typedef mfcma_text_row row;

static void take_number(mfcma_reading *state, const mfcma_cell *cell, long long line) {
    mfcma_tally *tally = &state->tally;
    if (cell->could_be_grouped && tally->grouped_line == 0)
        tally->grouped_line = line;
    tally->marked += cell->has_mark;
    tally->pointed += cell->has_mark || cell->value != floor(cell->value) || isinf(cell->value);
    tally->has_plain_mark |= cell->has_mark && !cell->could_be_grouped;
    if (state->values && tally->count < state->n) {
        double *value = &state->values[tally->count];
        if (!state->comparing)
            *value = cell->value;
        else if (*value != cell->value && !isnan(cell->value) && tally->differing_line == 0)
            tally->differing_line = line;
    }
    tally->count++;
}

static void note_cell(row *r, const mfcma_cell *cell, char separator) {
    if (r->filled == 0) {
        r->first_kind = (int)cell->kind;
        r->first = cell->kind == MFCMA_NUMBER ? cell->value : NAN;
        r->first_is_quoted = cell->quoted;
        memccpy(r->label, cell->text, '\0', sizeof r->label - 1);
    }
    r->counts_up &= cell->kind == MFCMA_NUMBER && cell->value == (double)r->filled &&
                    !cell->text[strspn(cell->text, "0123456789")];
    for (const char *c = cell->text; !r->has_decimal && c[1]; c++)
        r->has_decimal = isdigit(c[0]) && strchr(".,", c[1]) && isdigit(c[2]);
    size_t used = strlen(r->text);
    if (r->filled > 0 && used + 1 < sizeof r->text)
        r->text[used++] = separator;
    memccpy(r->text + used, cell->text, '\0', sizeof r->text - 1 - used);
    r->is_parted |= cell->ends_at_separator;
    r->last_kind = (int)cell->kind;
    r->last_is_quoted = cell->quoted;
    r->numbers += cell->kind == MFCMA_NUMBER;
    r->filled++;
}

/* Takes a line's numbers as they come, since it may be of any length; a header gives them back. */
static void scan_row(mfcma_reading *state, mfcma_text *text, row *r) {
    const mfcma_tally before = state->tally;
    bool follows_empty = false, follows_bracket = false;
    mfcma_cell cell;
    *r = (row){.line = text->line, .counts_up = true};
    do {
        mfcma_next_cell(text, state->dialect, r->cells++ == 0, &cell);
        if (cell.kind == MFCMA_EMPTY) {
            r->indent += r->filled == 0;
            follows_empty = state->tally.count > before.count;
            continue;
        }
        if (r->filled == 1 && follows_bracket && !cell.has_markup && !isnan(r->first)) {
            r->has_index = true;
            state->tally = before;
        }
        follows_bracket = cell.ends_with_bracket;
        note_cell(r, &cell, state->dialect.separator);
        if (r->flawed || (r->filled == 1 && state->labels != MFCMA_UNLABELLED))
            continue;
        r->flawed = cell.kind != MFCMA_NUMBER || follows_empty;
        if (cell.kind != MFCMA_NUMBER)
            memccpy(r->bad_cell, cell.text, '\0', sizeof r->bad_cell - 1);
        else
            take_number(state, &cell, r->line);
    } while (!cell.ends_line);
    r->has_markup = cell.has_markup;
    r->ends_file = cell.ends_file;
}

/* A header has words, or is pandas': 0, 1, 2 ..., after an empty corner if rows have labels. */
static bool is_header(const mfcma_reading *state, const row *r) {
    if (state->header.first_kind == MFCMA_NUMBER && state->header.indent == 0)
        return false;
    const bool is_name = isalpha(*r->label) || r->label[strlen(r->label) - 1] != ',';
    if (r->first_kind == MFCMA_WORD)
        return state->labels != MFCMA_NAMED || !is_name ||
               (r->filled == 2 ? r->last_kind == MFCMA_WORD : r->numbers == 0 || r->flawed);
    const bool has_corner = r->indent > 0 && state->labels != MFCMA_UNLABELLED;
    return r->first == 0 && state->header.indent == 0 &&
           (has_corner ||
            (state->is_lenient && r->counts_up && (r->filled > 1 || state->header.line == 0)));
}

/* Rows' numbers count up from 0 or 1, and are marked as R and pandas mark them, or stand under a
 * header. Otherwise two columns are a table, and "1,5" above "2,5" is two decimals. */
static bool may_number_rows(mfcma_reading *state, const row *r) {
    const row *header = &state->header;
    state->has_clear_labels = header->indent > r->indent ||
                              (state->has_blank_corner && r->filled == 1 && r->indent == 0) ||
                              (r->first_is_quoted && !r->last_is_quoted);
    return (r->first == 0 || r->first == 1) && r->cells > r->indent + 1 &&
           (state->has_clear_labels || r->first_is_quoted || header->indent > 0 ||
            header->filled == 2 ||
            (header->first_kind == MFCMA_NUMBER && state->dialect.separator == ' '));
}

/* One plain name, or YAML's dashes, shows that "true" and "none" are names too. */
static mfcma_status check_label(mfcma_reading *state, const row *r, int64_t before,
                                mfcma_error *error) {
    state->has_name |= r->first_kind == MFCMA_WORD ? r->first_is_quoted || !strpbrk(r->label, ";\t")
                                                   : state->rows > 0 && strcmp(r->label, "-") == 0;
    if (state->labels == MFCMA_NAMED && r->first_kind == MFCMA_NUMBER && !isalpha(*r->label))
        return MFCMA_BAD_INPUT(error, "line %lld has no name, as other rows have", r->line);
    if (state->labels == MFCMA_NUMBERED &&
        (state->rows == 0 ? r->has_index || !may_number_rows(state, r)
                          : r->first != state->first.first + (double)state->rows))
        return MFCMA_BAD_INPUT(error, "line %lld doesn't start with its row's number", r->line);
    if (r->has_index ? r->first != (double)before + 1 : state->first.has_index)
        return MFCMA_BAD_INPUT(error, "line %lld doesn't start with [%lld], as R would print it",
                               r->line, (long long)before + 1);
    return MFCMA_OK;
}

static mfcma_status take_row(mfcma_reading *state, const row *r, int64_t before,
                             mfcma_error *error) {
    const int64_t width = state->tally.count - before;
    MFCMA_TRY(check_label(state, r, before, error));
    if (*r->bad_cell)
        return MFCMA_BAD_INPUT(error, "line %lld: '%s' is not a number", r->line, r->bad_cell);
    if (r->flawed)
        return MFCMA_BAD_INPUT(error, "line %lld has an empty cell between numbers", r->line);
    state->is_hopeless = width == 0 && state->has_clear_labels; /* pandas' NaN */
    if (width == 0)
        return MFCMA_BAD_INPUT(error, "line %lld has its row's label but no value", r->line);
    if (state->rows > 0 && (width > 1 || state->width > 1) && !state->first.has_index)
        return MFCMA_BAD_INPUT(
            error,
            "line %lld has %lld numbers and line %lld has %lld; a vector is one row or one column",
            state->last_line, (long long)state->width, r->line, (long long)width);
    if (state->rows++ == 0)
        state->first = *r;
    state->width = width;
    state->last_line = r->line;
    memcpy(state->last_label, r->label, sizeof r->label);
    return MFCMA_OK;
}

/* What only the whole file shows. */
static mfcma_status check_form(const mfcma_reading *state, mfcma_error *error) {
    const row *header = &state->header, *first = &state->first;
    const bool is_weak = state->labels == MFCMA_NUMBERED && !state->has_clear_labels;
    if (state->rows == 0)
        return header->line == 0 ? MFCMA_BAD_INPUT(error, "it has no numbers")
                                 : MFCMA_BAD_INPUT(error, "line %lld: '%.40s' is not a number",
                                                   header->line, header->text);
    if ((state->labels == MFCMA_NAMED && !state->has_name) ||
        (is_weak && state->rows == 1 && !state->is_lenient) ||
        (header->first_kind == MFCMA_NUMBER && header->indent <= first->indent &&
         !(state->is_lenient && header->counts_up && header->filled == state->width)))
        return MFCMA_BAD_INPUT(error, "%s", ""); /* another reading has the complaint */
    return MFCMA_OK;
}

mfcma_status mfcma_read_rows(mfcma_reading *state, FILE *file, mfcma_error *error) {
    mfcma_text text;
    MFCMA_TRY(mfcma_open_text(&text, file, error));
    for (row r = {0}; !r.ends_file;) {
        const mfcma_tally before = state->tally;
        scan_row(state, &text, &r);
        if (r.filled == 0) {
            state->has_blank_corner |= r.line == 1 && r.cells == 2;
            if (state->empty_line == 0 && !r.has_markup)
                state->empty_line = r.line;
        } else if (state->rows == 0 && is_header(state, &r)) {
            state->tally = before;
            state->header = r;
            state->empty_line = state->has_blank_corner = 0;
        } else {
            state->progress =
                4 * (state->last_line + r.line) * (before.count + r.numbers > 0 || r.cells > 1) +
                mfcma_min(3, before.count + r.numbers);
            MFCMA_TRY(take_row(state, &r, before.count, error));
        }
    }
    return check_form(state, error);
}

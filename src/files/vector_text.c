/* A vector from text. The file is read under every dialect: it is accepted if those that give n
 * numbers all give the same ones, so nothing is ever guessed. */
#include <string.h>

#include "files/text_cells.h"
#include "files/vector_file.h"
#include "support/basics.h"
#include "support/error.h"

static const mfcma_dialect dialects[] = {{' ', '.'}, {' ', ','}, {',', '.'},
                                         {';', '.'}, {';', ','}, {',', ','}};

/* What one line holds. */
typedef struct row {
    int64_t numbers, words;
    bool starts_empty, starts_quoted, starts_with_word, has_gap;
    double first;
    mfcma_cell bad; /* the first cell that is no number, a leading word aside */
} row;

/* One attempt at the file. */
typedef struct reading {
    mfcma_dialect dialect;
    bool labelled, names_rows; /* the first column numbers the rows, or names them */
    bool zero_is_header;       /* pandas heads a column without a name so */
    int64_t n;                 /* 0 for any */
    int64_t count, rows, width, header_width, marked, pointed; /* the last two count numbers */
    mfcma_span header;
    bool starts_with_zero, has_quoted_labels;
    long long line, first_line, last_line, grouped_line;
    bool has_plain_mark, unnamed_corner;
    bool lacks_value; /* a row of a table has its number alone; no other reading is then right */
    double first_label;
    double *values;
    bool comparing; /* with what an earlier reading stored */
    long long differing_line;
} reading;

static row survey_row(mfcma_span line, mfcma_dialect dialect) {
    row r = {0};
    bool after_empty = false;
    mfcma_cell cell;
    for (int64_t index = 0; mfcma_next_cell(&line, dialect, &cell); index++) {
        r.starts_empty |= index == 0 && cell.kind == MFCMA_EMPTY;
        r.starts_quoted |= index == 0 && cell.quoted;
        r.words += cell.kind == MFCMA_WORD;
        if (cell.kind == MFCMA_NUMBER) {
            r.has_gap |= after_empty && r.numbers > 0;
            r.first = r.numbers++ == 0 ? cell.value : r.first;
        } else if (cell.kind == MFCMA_WORD && index == 0) {
            r.starts_with_word = true;
        } else if (cell.kind != MFCMA_EMPTY && r.bad.kind == MFCMA_EMPTY) {
            r.bad = cell;
        }
        after_empty = cell.kind == MFCMA_EMPTY;
    }
    return r;
}

static void take_numbers(reading *state, mfcma_span line, bool skip_first) {
    mfcma_cell cell;
    while (mfcma_next_cell(&line, state->dialect, &cell)) {
        if (cell.kind != MFCMA_NUMBER)
            continue;
        if (skip_first) {
            skip_first = false;
            continue;
        }
        if (cell.could_be_grouped && state->grouped_line == 0)
            state->grouped_line = state->line;
        state->marked += cell.has_mark;
        state->pointed += cell.has_mark || cell.value != floor(cell.value) || isinf(cell.value);
        state->has_plain_mark |= cell.has_mark && !cell.could_be_grouped;
        if (state->values && state->count < state->n) {
            double *value = &state->values[state->count];
            if (!state->comparing)
                *value = cell.value;
            else if (*value != cell.value && !isnan(cell.value) && state->differing_line == 0)
                state->differing_line = state->line;
        }
        state->count++;
    }
}

static mfcma_status not_a_number(const reading *state, mfcma_span text, mfcma_error *error) {
    return MFCMA_BAD_INPUT(error, "line %lld: '%.*s' is not a number", state->line,
                           (int)mfcma_min(text.end - text.start, 40), text.start);
}

/* Row names must count up from 0 or 1, and be marked as R and pandas mark them, or stand under a
 * header. Otherwise two columns are a table, and "1,5" above "2,5" is two decimals. */
static bool continues_labels(reading *state, const row *r) {
    if (state->rows == 0)
        state->first_label = r->first;
    state->has_quoted_labels = r->starts_quoted;
    const bool marked = r->starts_quoted || state->unnamed_corner || state->header_width == 2;
    return marked && r->numbers >= 2 && (state->first_label == 0 || state->first_label == 1) &&
           r->first == state->first_label + (double)state->rows;
}

/* Words come before the data. pandas heads unnamed columns 0, 1, 2 ... after an empty corner. */
static bool is_header(const reading *state, const row *r) {
    const bool named_row = r->starts_with_word && r->numbers > 0 && r->bad.kind == MFCMA_EMPTY;
    const bool pandas_header = state->labelled && r->starts_empty && r->numbers > 0 &&
                               r->first == 0 && !state->unnamed_corner;
    const bool title = r->starts_with_word && !(named_row && state->names_rows);
    const bool only_words = !r->starts_with_word && r->numbers == 0 && r->bad.kind == MFCMA_WORD;
    return state->rows == 0 && (pandas_header || title || only_words);
}

/* One digit, whatever quotes and separators stand around it. */
static bool is_lone_zero(mfcma_span line, const row *r) {
    int digits = 0;
    for (const char *c = line.start; c < line.end && digits < 2; c++)
        digits += *c >= '0' && *c <= '9';
    return digits == 1 && r->numbers == 1 && r->words == 0 && r->first == 0 && !r->starts_empty;
}

/* pandas writes NaN as an empty cell. The line was trimmed, so a tab would follow its end. */
static bool is_label_alone(const reading *state, mfcma_span line, const row *r) {
    const bool ends_empty = state->dialect.separator == ' '
                                ? *line.end == '\t'
                                : line.end[-1] == state->dialect.separator;
    const double first_label = state->rows == 0 && r->first == 1 ? 1 : state->first_label;
    return state->labelled && state->unnamed_corner && ends_empty && r->numbers == 1 &&
           !r->starts_empty && r->first == first_label + (double)state->rows;
}

static mfcma_status read_row(reading *state, mfcma_span line, bool follows_tab,
                             mfcma_error *error) {
    row r = survey_row(line, state->dialect);
    r.starts_empty |= follows_tab && state->labelled && state->dialect.separator == ' ';
    if (r.numbers == 0 && r.words == 0 && r.bad.kind == MFCMA_EMPTY)
        return MFCMA_OK;
    const bool is_bare_zero = state->rows == 0 && !state->header.start && is_lone_zero(line, &r);
    state->starts_with_zero |= is_bare_zero;
    if (is_header(state, &r) || (is_bare_zero && state->zero_is_header)) {
        state->header = line;
        state->unnamed_corner = r.starts_empty;
        state->header_width = r.words + r.numbers;
        return MFCMA_OK;
    }
    /* A dialect that finds numbers around a flaw has the complaint worth giving. */
    if (r.bad.kind != MFCMA_EMPTY || r.has_gap)
        state->count += r.numbers;
    if (r.bad.kind != MFCMA_EMPTY)
        return not_a_number(state, r.bad.text, error);
    if (r.starts_with_word != state->names_rows || r.numbers == 0)
        return not_a_number(state, line, error);
    if (r.has_gap)
        return MFCMA_BAD_INPUT(error, "line %lld has an empty cell between numbers", state->line);
    state->lacks_value = is_label_alone(state, line, &r);
    if (state->lacks_value)
        return MFCMA_BAD_INPUT(error, "line %lld has its row's number but no value", state->line);
    if (state->labelled && !continues_labels(state, &r))
        return MFCMA_BAD_INPUT(error, "line %lld doesn't start with its row's number", state->line);
    const int64_t width = r.numbers - state->labelled;
    if (state->rows > 0 && (width > 1 || state->width > 1))
        return MFCMA_BAD_INPUT(
            error,
            "line %lld has %lld numbers and line %lld has %lld; a vector is one row or one column",
            state->first_line, (long long)state->width, state->line, (long long)width);
    if (state->rows++ == 0) {
        state->first_line = state->line;
        state->width = width;
    }
    take_numbers(state, line, state->labelled);
    state->last_line = state->line;
    return MFCMA_OK;
}

static int header_length(const reading *state) {
    return (int)mfcma_min(state->header.end - state->header.start, 60);
}

/* Then "-5,5" may be a decimal, or two cells. */
static bool has_comma_on_every_line(const reading *state) {
    return state->dialect.decimal_mark == ',' && state->dialect.separator != ',' &&
           !state->labelled && !state->names_rows && state->rows == state->count &&
           state->marked == state->count;
}

static bool heads_two_columns(const reading *state) {
    if (!state->header.start || !has_comma_on_every_line(state))
        return false;
    const row cells = survey_row(state->header, (mfcma_dialect){',', '.'});
    return cells.words + cells.numbers == 2;
}

static mfcma_status read_text(reading *state, mfcma_span text, mfcma_error *error) {
    const char *start = text.start;
    for (mfcma_span line; mfcma_next_line(&text, &line);) {
        state->line++;
        MFCMA_TRY(read_row(state, line, line.start > start && line.start[-1] == '\t', error));
    }
    state->line++;
    if (state->count == 0)
        return MFCMA_BAD_INPUT(error, "it has no numbers");
    if (heads_two_columns(state))
        return MFCMA_BAD_INPUT(
            error, "it has two columns, '%.*s', and a vector is one; give each its own file",
            header_length(state), state->header.start);
    if (state->count != state->n && state->n > 0)
        return MFCMA_BAD_INPUT(
            error, "it has %lld values (from line %lld to line %lld), but the dimension is %lld",
            (long long)state->count, state->first_line, state->last_line, (long long)state->n);
    return MFCMA_OK;
}

/* Whether the dialect can read this text differently from an earlier one. */
static bool is_worth_trying(mfcma_dialect dialect, const char *text) {
    return (dialect.separator == ' ' || strchr(text, dialect.separator)) &&
           (dialect.decimal_mark == '.' || strchr(text, ','));
}

/* Every dialect with each kind of first column; last, a header of 0. */
enum { DIALECTS = MFCMA_COUNT_OF(dialects), ATTEMPTS = 4 * DIALECTS };

static reading reading_for(int attempt) {
    return (reading){.dialect = dialects[attempt % DIALECTS],
                     .labelled = attempt / DIALECTS == 1,
                     .names_rows = attempt / DIALECTS == 2,
                     .zero_is_header = attempt / DIALECTS == 3};
}

/* pandas writes every real number with a point, and its header without. */
static bool may_start_with_header(const reading *state) {
    return state->starts_with_zero && !state->zero_is_header && state->count > 1 &&
           state->pointed == state->count - 1;
}

/* A file that fits the dimension may still not mean what we read. */
static void note_doubt(const reading *state, mfcma_error *doubt) {
    if (may_start_with_header(state))
        mfcma_explain(doubt, "its first line, 0, was taken for a value; if it is pandas' header, "
                             "the file is one value short");
    else if (state->zero_is_header && state->pointed < state->count)
        mfcma_explain(doubt, "its first line, 0, was taken for pandas' header; if it is a value, "
                             "the file is one value too long");
    else if (has_comma_on_every_line(state) && !state->header.start)
        mfcma_explain(doubt, "its commas were taken for decimal marks; if it has two columns, give "
                             "each its own file");
    else if (state->labelled && !state->unnamed_corner && !state->has_quoted_labels)
        mfcma_explain(doubt, "the first column of '%.*s' was taken for row numbers",
                      header_length(state), state->header.start);
}

static mfcma_status check_unambiguous(const reading *state, mfcma_error *error) {
    if (state->differing_line != 0)
        return MFCMA_BAD_INPUT(
            error,
            "line %lld is ambiguous: it reads differently with other separators or decimal "
            "marks; save one number a line, with decimal points",
            state->differing_line);
    if (state->dialect.decimal_mark == ',' && state->grouped_line != 0 && !state->has_plain_mark)
        return MFCMA_BAD_INPUT(error,
                               "line %lld is ambiguous: its comma may mark decimals or "
                               "thousands; save it with decimal points and no grouping",
                               state->grouped_line);
    return MFCMA_OK;
}

/* The reading that got furthest has the most useful complaint. */
static void keep_complaint(const reading *state, const mfcma_error *cause, int64_t *furthest,
                           mfcma_error *error) {
    const int64_t reach =
        state->count > 0 ? 2 * (state->last_line + state->line) + (state->count > 1) : 0;
    if (reach > *furthest)
        mfcma_explain(error, "%s", cause->message);
    *furthest = mfcma_max(*furthest, reach);
}

mfcma_status mfcma_parse_vector_text(const char *text, int64_t n, double *values,
                                     mfcma_error *error) {
    const mfcma_span whole = {text, text + strlen(text)};
    mfcma_error doubt = {{0}};
    bool found = false;
    int64_t furthest = -1;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        reading state = reading_for(attempt);
        mfcma_error cause = {{0}};
        if (!is_worth_trying(state.dialect, text) || (state.zero_is_header && found))
            continue;
        state.n = n;
        state.values = values;
        state.comparing = found;
        if (read_text(&state, whole, &cause) != MFCMA_OK) {
            if (state.lacks_value || (state.count == n && heads_two_columns(&state)))
                return MFCMA_BAD_INPUT(error, "%s", cause.message);
            keep_complaint(&state, &cause, &furthest, error);
            continue;
        }
        MFCMA_TRY(check_unambiguous(&state, error));
        if (!found)
            note_doubt(&state, &doubt);
        found = true;
    }
    return found ? MFCMA_FAIL(error, MFCMA_OK, "%s", doubt.message) : MFCMA_ERROR_INPUT;
}

mfcma_status mfcma_count_vector_text(const char *text, int64_t *n, mfcma_error *error) {
    const mfcma_span whole = {text, text + strlen(text)};
    int64_t count = 0, furthest = -1;
    bool is_clear = true;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        reading state = reading_for(attempt);
        mfcma_error cause = {{0}};
        if (!is_worth_trying(state.dialect, text) || state.zero_is_header)
            continue;
        if (read_text(&state, whole, &cause) != MFCMA_OK) {
            if (state.lacks_value)
                return MFCMA_BAD_INPUT(error, "%s", cause.message);
            keep_complaint(&state, &cause, &furthest, error);
            continue;
        }
        is_clear &= (count == 0 || count == state.count) && !may_start_with_header(&state);
        count = state.count;
    }
    *n = is_clear ? count : 0;
    return count > 0 ? MFCMA_OK : MFCMA_ERROR_INPUT;
}

#include "files/text_layout.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "support/basics.h"
#include "support/error.h"
#include "support/numbers.h"

static void note_line(mfcma_last_row *last, const char *start, size_t length, long long line) {
    if (mfcma_is_comment(start + strspn(start, " \t")))
        return;
    memcpy(last->start, start, length + 1);
    last->line = line;
}

mfcma_status mfcma_find_last_row(FILE *file, mfcma_last_row *last, mfcma_error *error) {
    mfcma_text text;
    char start[sizeof last->start];
    size_t length = 0;
    bool has_content = false;
    *last = (mfcma_last_row){0};
    MFCMA_TRY(mfcma_open_text(&text, file, error));
    for (int letter = 0; letter != EOF;) {
        const long long line = text.line;
        letter = mfcma_next_letter(&text);
        if (letter == '\n' || letter == EOF) {
            start[length] = '\0';
            if (has_content)
                note_line(last, start, length, line);
            length = has_content = 0;
        } else if (letter < ' ' && !isspace(letter)) {
            return MFCMA_BAD_INPUT(
                error, "line %lld has a control character; the file is neither text nor .npy",
                line);
        } else if (length + 1 < sizeof start) {
            start[length++] = (char)letter;
        }
        has_content |= letter != EOF && isalnum(letter);
        last->file_has_comma |= letter == ',';
    }
    if (text.next < text.end)
        return MFCMA_BAD_INPUT(error, "it ends in the middle of a UTF-%d character",
                               8 * text.width);
    return last->line > 0 ? MFCMA_OK : MFCMA_BAD_INPUT(error, "it has no numbers");
}

/* Outside quotes and comments. A tab after a comma is only padding. */
static bool has_separator(const char *line, char separator) {
    bool quoted = false;
    for (const char *c = line; *c && (quoted || c == line || !isspace(c[-1]) || *c != '#'); c++) {
        quoted ^= *c == '"';
        if (*c == separator && !quoted && !(separator == '\t' && c > line && c[-1] == ','))
            return true;
    }
    return false;
}

int mfcma_list_dialects(const mfcma_last_row *last, mfcma_dialect *dialects) {
    const bool has_inner_tab = has_separator(last->start + strspn(last->start, " \t"), '\t');
    const char blank = strchr(last->start, '\t') ? '\t' : ' ';
    const char separator = (char)(has_separator(last->start, ';') ? ';' : blank);
    int count = 0;
    const bool commas_may_part = last->file_has_comma && separator != ';' && !has_inner_tab;
    dialects[count++] = (mfcma_dialect){separator, '.'};
    if (last->file_has_comma)
        dialects[count++] = (mfcma_dialect){separator, ','};
    if (commas_may_part)
        dialects[count++] = (mfcma_dialect){
            ',', strstr(last->start, "\",\"") && !strchr(last->start, '.') ? ',' : '.'};
    return count;
}

/* What one line holds. */
typedef struct row {
    long long line;
    int64_t cells, numbers, words; /* a word is anything else that isn't empty */
    int first_kind, last_kind;     /* the second is of the last cell that isn't empty */
    double first;                  /* number */
    bool first_is_zero, first_is_quoted, last_is_quoted, has_markup, ends_file;
    char text[64];
} row;

static row survey_row(mfcma_text *text, mfcma_dialect dialect) {
    row r = {.line = text->line};
    for (mfcma_cell cell = {0}; !cell.ends_line; r.cells++) {
        mfcma_next_cell(text, dialect, r.cells == 0, &cell);
        const size_t used = strlen(r.text);
        if (used + 1 < sizeof r.text)
            mfcma_format(r.text + used, sizeof r.text - used, "%.*s%s", r.cells > 0,
                         &dialect.separator, cell.text);
        r.first_kind = r.cells == 0 ? (int)cell.kind : r.first_kind;
        r.first_is_quoted |= r.cells == 0 && cell.quoted;
        r.has_markup = cell.has_markup;
        r.ends_file = cell.ends_file;
        if (cell.kind == MFCMA_EMPTY)
            continue;
        r.last_kind = (int)cell.kind;
        r.last_is_quoted = cell.quoted;
        r.words += cell.kind != MFCMA_NUMBER;
        if (cell.kind == MFCMA_NUMBER && r.numbers++ == 0) {
            r.first = cell.value;
            r.first_is_zero = strcmp(cell.text, "0") == 0;
        }
    }
    return r;
}

static mfcma_status survey_last_row(const mfcma_last_row *last, mfcma_dialect dialect, row *r,
                                    mfcma_error *error) {
    FILE *file = fmemopen((char *)last->start, strlen(last->start), "r");
    if (!file)
        return MFCMA_NO_MEMORY(error, "a file's last row");
    mfcma_text text;
    const mfcma_status status = mfcma_open_text(&text, file, error);
    if (status == MFCMA_OK)
        *r = survey_row(&text, dialect);
    fclose(file);
    return status;
}

/* In a header, it may be a spoilt value. */
static bool has_decimal(const char *text) {
    for (const char *c = text; *c && c[1]; c++)
        if (isdigit(c[0]) && (c[1] == '.' || c[1] == ',') && isdigit(c[2]))
            return true;
    return false;
}

static bool names_a_total(const char *text) {
    static const char *const names[] = {"total", "sum", "mean", "average"};
    for (int i = 0; i < MFCMA_COUNT_OF(names); i++)
        if (strncasecmp(text, names[i], strlen(names[i])) == 0 &&
            strchr(",;:\t ", text[strlen(names[i])]))
            return true;
    return false;
}

/* pandas heads unnamed columns 0, 1, 2 ... after an empty corner. */
static bool is_header(const row *r, const row *last, bool is_named) {
    if (r->first_kind == MFCMA_WORD)
        return !is_named || (r->words + r->numbers == 2 ? r->last_kind == MFCMA_WORD
                                                        : r->numbers == 0 || r->words > 1);
    return r->first_kind == MFCMA_EMPTY &&
           (r->numbers == 0 ? r->last_kind == MFCMA_WORD
                            : r->first == 0 && last->first_kind != MFCMA_EMPTY);
}

/* Rows' numbers count up from 0 or 1, and are marked as R and pandas mark them, or stand under a
 * header. Otherwise two columns are a table, and "1,5" above "2,5" is two decimals. */
static void take_first_row(mfcma_text_layout *layout, const row *r, bool is_only, bool has_corner) {
    const bool has_room =
        r->cells >= 2 && r->first_kind == MFCMA_NUMBER && (r->first == 0 || r->first == 1);
    const bool quotes_label = r->first_is_quoted && !(r->last_is_quoted && r->numbers > 1);
    layout->first_line = r->line;
    layout->has_clear_labels = has_corner || (quotes_label && r->numbers > 1);
    if (has_room &&
        (layout->has_clear_labels || (layout->header_width == 2 && r->numbers == 2 && !is_only)))
        layout->labels = MFCMA_NUMBERED;
    layout->starts_with_zero = r->numbers == 1 && r->first_is_zero && !*layout->header && !is_only;
    /* An empty line can stand for a value only in a column without labels. */
    if (layout->empty_line != layout->header_line &&
        (layout->labels != MFCMA_UNLABELLED || r->numbers > 1))
        layout->empty_line = 0;
    if (is_only && r->first_kind == MFCMA_WORD &&
        strcspn(r->text, "0123456789") < strcspn(r->text, ",;\t") &&
        layout->dialect.separator != ' ')
        layout->empty_line = r->line; /* a label with a digit may be a spoilt value */
    if (is_only && r->first_kind == MFCMA_EMPTY && layout->dialect.separator != '\t')
        layout->empty_line = r->line;
}

mfcma_status mfcma_find_layout(FILE *file, const mfcma_last_row *last, mfcma_dialect dialect,
                               mfcma_text_layout *layout, mfcma_error *error) {
    mfcma_text text;
    row final = {0};
    MFCMA_TRY(survey_last_row(last, dialect, &final, error));
    MFCMA_TRY(mfcma_open_text(&text, file, error));
    const bool is_named = final.first_kind == MFCMA_WORD && final.numbers > 0;
    *layout = (mfcma_text_layout){dialect, last->line, is_named ? MFCMA_NAMED : MFCMA_UNLABELLED,
                                  final.numbers};
    bool has_corner = false;
    for (row r = {0}; !r.ends_file;) {
        r = survey_row(&text, dialect);
        if (r.numbers + r.words == 0) {
            has_corner |= r.line == 1 && r.cells == 2 && final.cells == 2 && final.numbers == 1;
            layout->empty_line =
                r.has_markup || layout->empty_line > 0 ? layout->empty_line : r.line;
        } else if (r.line < last->line && is_header(&r, &final, is_named)) {
            has_corner = r.first_kind == MFCMA_EMPTY;
            layout->header_width = r.words + r.numbers;
            layout->empty_line =
                is_named && r.cells > 1 && r.words == 1 && !has_corner ? r.line : 0;
            layout->empty_line = has_decimal(r.text) && !has_corner ? r.line : layout->empty_line;
            layout->header_line = r.line;
            memcpy(layout->header, r.text, sizeof r.text);
        } else {
            take_first_row(layout, &r, r.line == last->line, has_corner);
            break;
        }
    }
    layout->ends_with_total = is_named && names_a_total(final.text);
    return MFCMA_OK;
}

/* Reads the suite's official data files. */
#include "objectives/cec_data.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "files/text_cells.h"
#include "support/error.h"
#include "support/memory.h"
#include "support/numbers.h"

typedef enum part { SHIFT, PERMUTATION, MATRIX } part;

typedef struct reader {
    mfcma_text text;
    mfcma_cell cell; /* the last */
    long long line_number;
} reader;

static void next_cell(reader *r) {
    r->line_number = r->text.line;
    mfcma_next_cell(&r->text, (mfcma_dialect){' ', '.'}, r->cell.ends_line, &r->cell);
}

static mfcma_status next_number(reader *r, bool same_line, double *value, mfcma_error *error) {
    do {
        if (r->cell.ends_file || (same_line && r->cell.ends_line))
            return MFCMA_BAD_INPUT(error, "it is too short: the numbers end at line %lld",
                                   r->line_number -
                                       (r->cell.ends_file && r->cell.kind == MFCMA_EMPTY));
        next_cell(r);
    } while (r->cell.kind == MFCMA_EMPTY);
    if (r->cell.kind != MFCMA_NUMBER || !isfinite(r->cell.value))
        return MFCMA_BAD_INPUT(error, "line %lld has something that is not a number",
                               r->line_number);
    *value = r->cell.value;
    return MFCMA_OK;
}

static mfcma_status read_component(reader *r, part what, int64_t n, double *data,
                                   mfcma_error *error) {
    uint64_t seen = 0;
    for (int64_t i = 0; i < (what == MATRIX ? n * n : n); i++) {
        double *value = what == MATRIX ? &data[(2 + i % n) * cec_stride(n) + i / n]
                                       : &data[what * cec_stride(n) + i];
        MFCMA_TRY(next_number(r, what == SHIFT && i > 0, value, error));
        if (what != PERMUTATION)
            continue;
        *value -= 1;
        if (*value < 0 || *value >= (double)n || *value != floor(*value) ||
            (seen >> (int)*value & 1))
            return MFCMA_BAD_INPUT(error, "line %lld is not a permutation of 1 to %lld",
                                   r->line_number, (long long)n);
        seen |= (uint64_t)1 << (int)*value;
    }
    /* A line of shifts serves every dimension, so its rest is not the next component's. */
    while (what == SHIFT && !r->cell.ends_line)
        next_cell(r);
    return MFCMA_OK;
}

static mfcma_status read_part(const char *folder, part what, mfcma_function *function,
                              mfcma_error *error) {
    const int number = (int)function->parameter, n = (int)function->n;
    char path[PATH_MAX];
    if (what == SHIFT)
        mfcma_format(path, sizeof path, "%s/shift_data_%d.txt", folder, number);
    else
        mfcma_format(path, sizeof path, "%s/%s_%d_D%d.txt", folder,
                     what == MATRIX ? "M" : "shuffle_data", number, n);
    FILE *file = fopen(path, "rbe");
    reader r = {.cell.ends_line = true};
    mfcma_status status = file ? mfcma_open_text(&r.text, file, error)
                               : MFCMA_BAD_INPUT(error, "cannot open it: %s", strerror(errno));
    for (int64_t first = 0; first < function->table_size && status == MFCMA_OK;
         first += cec_component_size(n))
        status = read_component(&r, what, n, function->table + first, error);
    if (file)
        fclose(file);
    return mfcma_in_context(mfcma_in_context(status, path, error), "cec-data", error);
}

mfcma_status mfcma_load_cec_data(const char *folder, mfcma_function *function, mfcma_error *error) {
    const int number = (int)function->parameter;
    if (function->n != 10 && function->n != 30 && function->n != CEC_LARGEST_DIMENSION)
        return MFCMA_BAD_INPUT(error, "cec2017 has dim 10, 30 or 50, not %lld",
                               (long long)function->n);
    if (!folder)
        return MFCMA_BAD_INPUT(error, "cec2017 needs cec-data: the input_data folder from "
                                      "github.com/P-N-Suganthan/CEC2017-BoundContrained");
    function->table_size = (number < CEC_FIRST_COMPOSITION ? 1 : CEC_MOST_COMPONENTS) *
                           cec_component_size(function->n);
    function->table = mfcma_allocate(function->table_size, sizeof(double));
    if (!function->table)
        return MFCMA_NO_MEMORY(error, "the CEC data");
    MFCMA_TRY(read_part(folder, SHIFT, function, error));
    if ((number >= CEC_FIRST_HYBRID && number < CEC_FIRST_COMPOSITION) ||
        number >= CEC_FIRST_OF_HYBRIDS)
        MFCMA_TRY(read_part(folder, PERMUTATION, function, error));
    return read_part(folder, MATRIX, function, error);
}

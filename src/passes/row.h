/* A pass is a formula for one coordinate, written once for the host and the device. It reads and
 * writes element i of its operands, and may add to totals over all coordinates. */
#ifndef MFCMA_PASSES_ROW_H
#define MFCMA_PASSES_ROW_H

#include "support/basics.h"

enum { MFCMA_MOST_OPERANDS = 4, MFCMA_MOST_TOTALS = 6 };

typedef struct mfcma_row {
    void *const *operand; /* in the order of the pass's own enum */
    int precision;        /* the run's; it and `positions` are constants once a pass is inlined */
    unsigned positions;   /* the operands that are doubles regardless */
    int64_t i;
    double evolution_path; /* element i of p_c */
    double *totals;        /* `stride` apart: the pass's sums, then its maxima */
    int64_t stride;
} mfcma_row;

MFCMA_SHARED int mfcma_operand_precision(mfcma_row row, int operand) {
    return (row.positions >> operand & 1) != 0 ? 64 : row.precision;
}
MFCMA_SHARED double mfcma_get(mfcma_row row, int operand) {
    return mfcma_element(row.operand[operand], mfcma_operand_precision(row, operand), row.i);
}
MFCMA_SHARED void mfcma_put(mfcma_row row, int operand, double value) {
    mfcma_set_element(row.operand[operand], mfcma_operand_precision(row, operand), row.i, value);
}
MFCMA_SHARED void mfcma_add_to_sum(mfcma_row row, int total, double value) {
    row.totals[total * row.stride] += value;
}
MFCMA_SHARED void mfcma_add_to_maximum(mfcma_row row, int total, double value) {
    row.totals[total * row.stride] = mfcma_greater(row.totals[total * row.stride], value);
}

/* For those who run a pass: a total over no coordinates, and over two sets of them. */
MFCMA_SHARED double mfcma_empty_total(bool is_sum) {
    return is_sum ? 0 : -HUGE_VAL;
}
MFCMA_SHARED double mfcma_combine_totals(bool is_sum, double a, double b) {
    return is_sum ? a + b : mfcma_greater(a, b);
}

#endif

#include "support/ranking.h"

#include <string.h>

static void merge_sort(const double *values, int64_t *order, int64_t count, int64_t *scratch) {
    if (count < 2)
        return;
    const int64_t half = count / 2;
    merge_sort(values, order, half, scratch);
    merge_sort(values, order + half, count - half, scratch);
    memcpy(scratch, order, (size_t)half * sizeof *order);
    for (int64_t left = 0, right = half, out = 0; left < half; out++) {
        const bool take_right =
            right < count && mfcma_is_better(values[order[right]], values[scratch[left]]);
        order[out] = take_right ? order[right++] : scratch[left++];
    }
}

void mfcma_rank(const double *values, int64_t count, int64_t *ranking, int64_t *scratch) {
    for (int64_t i = 0; i < count; i++)
        ranking[i] = i;
    merge_sort(values, ranking, count, scratch);
}

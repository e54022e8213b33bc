#include "support/ranking.h"

#include <string.h>

enum { FEW = 24 };

/* For a few values, counting the better ones beats any branch that can't be predicted. It fails,
 * and changes nothing, if one is NaN. */
static bool sort_by_counting(const double *values, int64_t *order, int64_t count) {
    double own[FEW];
    int64_t index[FEW];
    for (int64_t i = 0; i < count; i++) {
        index[i] = order[i];
        own[i] = values[order[i]];
        if (isnan(own[i]))
            return false;
    }
    int64_t place[FEW] = {0};
    for (int64_t i = 1; i < count; i++) {
        int64_t overtaken = 0;
        for (int64_t earlier = 0; earlier < i; earlier++) {
            const int64_t overtakes = own[i] < own[earlier];
            place[earlier] += overtakes;
            overtaken += overtakes;
        }
        place[i] = i - overtaken;
    }
    for (int64_t i = 0; i < count; i++)
        order[place[i]] = index[i];
    return true;
}

static void merge_sort(const double *values, int64_t *order, int64_t count, int64_t *scratch) {
    if (count < 2 || (count <= FEW && sort_by_counting(values, order, count)))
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

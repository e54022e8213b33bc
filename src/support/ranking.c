#include "support/ranking.h"

#include <string.h>

enum { FEW = 24, MANY = 1 << 12, INDEX_BITS = 24, DIGIT_BITS = 10 };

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

/* Bits that order as the values do, with NaN last. */
static uint64_t key_of(double value) {
    uint64_t bits = 0;
    value += 0.0; /* −0 ties with 0 */
    memcpy(&bits, &value, sizeof bits);
    return isnan(value) ? UINT64_MAX : bits >> 63 ? ~bits : bits | (uint64_t)1 << 63;
}

static void sort_by_digit(const uint64_t *from, uint64_t *to, int64_t count, int shift) {
    enum { DIGITS = 1 << DIGIT_BITS };
    int64_t place[DIGITS + 1] = {0};
    for (int64_t i = 0; i < count; i++)
        place[(from[i] >> shift) % DIGITS + 1]++;
    for (int digit = 0; digit < DIGITS; digit++)
        place[digit + 1] += place[digit];
    for (int64_t i = 0; i < count; i++)
        to[place[(from[i] >> shift) % DIGITS]++] = from[i];
}

/* A merge would look up millions of values all over memory. So each index carries its value's first
 * bits, and only those that these leave tied are merged. */
static void sort_by_radix(const double *values, int64_t *order, int64_t count, int64_t *scratch) {
    uint64_t *keyed = (uint64_t *)order, *other = (uint64_t *)scratch;
    for (int64_t i = 0; i < count; i++)
        keyed[i] = key_of(values[i]) >> INDEX_BITS << INDEX_BITS | (uint64_t)i;
    for (int shift = INDEX_BITS; shift < 64; shift += 2 * DIGIT_BITS) {
        sort_by_digit(keyed, other, count, shift);
        sort_by_digit(other, keyed, count, shift + DIGIT_BITS);
    }
    for (int64_t first = 0, end = 0; first < count; first = end) {
        for (const uint64_t bits = keyed[first] >> INDEX_BITS;
             end < count && keyed[end] >> INDEX_BITS == bits; end++)
            keyed[end] %= (uint64_t)1 << INDEX_BITS;
        merge_sort(values, order + first, end - first, scratch);
    }
}

void mfcma_rank(const double *values, int64_t count, int64_t *ranking, int64_t *scratch) {
    if (count >= MANY && count <= 1 << INDEX_BITS) {
        sort_by_radix(values, ranking, count, scratch);
        return;
    }
    for (int64_t i = 0; i < count; i++)
        ranking[i] = i;
    merge_sort(values, ranking, count, scratch);
}

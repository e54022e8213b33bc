/* A lean search's points: a tile's sums stay in cache, so memory sees one read and one write. */
#include "backends/cpu/packed.h"

enum { WORDS = MFCMA_WALK_ROWS / 32, GROUP = 8 };

/* Past this, rows are evicted before they are read, so they bypass the cache. */
static const double cache_bytes = 12e6;

/* Adds some terms to the sums of a tile's first strips; the first terms replace them. */
INLINE void add_terms(const mfcma_walk *w, int first, int64_t first_row, int64_t strips,
                      reals *restrict sums) {
    _Alignas(64) uint32_t signs[GROUP][WORDS];
    real weights[GROUP];
    const int count = (int)mfcma_min(GROUP, w->count - first);
    for (int k = 0; k < count; k++) {
        weights[k] = (real)w->term[first + k].weight;
        MFCMA_FOR_THIS_ISA(mfcma_fill_words)
        (w->seed, w->term[first + k].position + (uint64_t)first_row / 32,
         mfcma_round_up(strips, WORDS_AT_ONCE), signs[k]);
    }
    for (int64_t strip = 0; strip < strips; strip++, sums += VECTORS_PER_STRIP) {
        reals sum[VECTORS_PER_STRIP];
        UNROLLED_FOR (int64_t v = 0; v < VECTORS_PER_STRIP; v++)
            sum[v] = first > 0 ? sums[v] : (reals){0};
        for (int k = 0; k < count; k++) {
            UNROLLED_FOR (int64_t v = 0; v < VECTORS_PER_STRIP; v++)
                sum[v] += with_signs((reals){0} + weights[k], signs[k][strip], v);
        }
        UNROLLED_FOR (int64_t v = 0; v < VECTORS_PER_STRIP; v++)
            sums[v] = sum[v];
    }
}

INLINE void fold(const mfcma_stretch *stretch, int64_t count, real *x) {
    const real lower = (real)stretch->lower, upper = (real)stretch->upper,
               margin = (real)stretch->margin;
#pragma omp simd
    for (int64_t i = 0; i < count; i++)
#if MFCMA_BITS == 32
        x[i] = mfcma_into_narrow_box(x[i], lower, upper, margin);
#else
        x[i] = mfcma_into_box(x[i], lower, upper, margin);
#endif
}

/* From the head that aligns `to` on, whole vectors; `from` and `sums` may lie anywhere. */
INLINE void place(int64_t count, const real *from, real scale, const real *sums, real *to,
                  bool streaming) {
    const int64_t head = mfcma_min(count, (int64_t)(-(uintptr_t)to % VECTOR_BYTES / sizeof *to));
    int64_t i = 0;
    for (; i < head; i++)
        to[i] = from[i] + scale * sums[i];
    for (; i + LANES <= count; i += LANES) {
        reals mean, sum;
        memcpy(&mean, from + i, sizeof mean);
        memcpy(&sum, sums + i, sizeof sum);
        store_vector(to + i, (longs)(mean + scale * sum), streaming);
    }
    for (; i < count; i++)
        to[i] = from[i] + scale * sums[i];
}

void KERNEL(walk)(void *context, int64_t first, int64_t end, int share) {
    const mfcma_walk *w = context;
    const unsigned control = begin_kernel();
    const bool streaming =
        !w->folds && w->from != w->to && (double)mfcma_length(w->rows) * sizeof(real) > cache_bytes;
    reals sums[MFCMA_WALK_ROWS / LANES] = {{0}};
    for (int64_t tile = first; tile < end; tile++) {
        const int64_t top = (w->rows.first / MFCMA_WALK_ROWS + tile) * MFCMA_WALK_ROWS,
                      bottom = mfcma_min(top + MFCMA_WALK_ROWS, w->rows.end);
        for (int term = 0; term == 0 || term < w->count; term += GROUP)
            add_terms(w, term, top, mfcma_divide_up(bottom - top, 32), sums);
        int64_t row = mfcma_max(top, w->rows.first);
        for (const mfcma_stretch *stretch = mfcma_stretch_of(w->stretches, w->stretch_count, row);
             row < bottom; row = stretch++->end) {
            const int64_t count = mfcma_min(stretch->end, bottom) - row;
            real *to = (real *)w->to + (row - w->rows.first);
            place(count, (const real *)w->from + (row - w->rows.first), (real)stretch->scale,
                  (real *)sums + (row - top), to, streaming);
            if (w->folds)
                fold(stretch, count, to);
        }
    }
    end_kernel(control);
}

/* A lean search's points: a tile's sums stay in cache, so memory sees one read and one write. */
#include "backends/cpu/packed.h"

enum { WORDS = MFCMA_WALK_ROWS / 32, GROUP = 8, PIECE = 256 };

#if MFCMA_BITS == 32
typedef uint32_t wrapping;
#define FOLD mfcma_into_narrow_box
#define UNFOLD mfcma_out_of_narrow_box
#else
typedef uint64_t wrapping;
#define FOLD mfcma_into_box
#define UNFOLD mfcma_out_of_box
#endif
typedef wrapping wrappings __attribute__((vector_size(VECTOR_BYTES), may_alias));

#define EACH_ROW(count) _Pragma("omp simd") for (int64_t i = 0; i < (count); i++)

/* Past this, rows are evicted before they are read, so they bypass the cache. */
static const double cache_bytes = 12e6;

INLINE void draw_signs(const mfcma_walk *w, uint64_t position, mfcma_range tile, uint32_t *signs) {
    MFCMA_FOR_THIS_ISA(mfcma_fill_words)
    (w->seed, position + (uint64_t)tile.first / 32,
     mfcma_round_up(mfcma_divide_up(mfcma_length(tile), 32), WORDS_AT_ONCE), signs);
}

/* All ones in those of the word's given vector of rows whose sign is 1. */
INLINE wrappings where_positive(uint32_t word, int64_t vector) {
    words bits = {0};
    UNROLLED_FOR (uint32_t half = 0; half < FLOAT_LANES; half++)
        bits[half] = 1U << ((uint32_t)vector * LANES + half / (FLOAT_LANES / LANES));
    return (wrappings)((bits & word) == 0);
}

/* Adds some terms to a tile's sums, as −w + 2w where positive; the first terms replace them. */
INLINE void add_terms(const mfcma_walk *w, int first, mfcma_range tile, wrappings *restrict sums) {
    _Alignas(64) uint32_t signs[GROUP][WORDS];
    wrapping twice[GROUP], total = 0;
    const int count = (int)mfcma_min(GROUP, w->count - first);
    for (int k = 0; k < count; k++) {
        twice[k] = 2 * (wrapping)w->term[first + k].weight;
        total += (wrapping)w->term[first + k].weight;
        draw_signs(w, w->term[first + k].position, tile, signs[k]);
    }
    for (int64_t strip = 0; 32 * strip < mfcma_length(tile); strip++, sums += VECTORS_PER_STRIP) {
        wrappings sum[VECTORS_PER_STRIP];
        UNROLLED_FOR (int64_t v = 0; v < VECTORS_PER_STRIP; v++)
            sum[v] = (first > 0 ? sums[v] : (wrappings){0}) - total;
        for (int k = 0; k < count; k++) {
            UNROLLED_FOR (int64_t v = 0; v < VECTORS_PER_STRIP; v++)
                sum[v] += where_positive(signs[k][strip], v) & twice[k];
        }
        UNROLLED_FOR (int64_t v = 0; v < VECTORS_PER_STRIP; v++)
            sums[v] = sum[v];
    }
}

/* `skipped` counts from the walk's first row, here and below. */
INLINE void displace(const mfcma_walk *w, int64_t skipped, int64_t count, const wrapping *sums,
                     wrapping *restrict d) {
    if (!w->from) {
        memcpy(d, sums, (size_t)count * sizeof *d);
        return;
    }
    if (w->from_bits == 16) {
        EACH_ROW (count)
            d[i] = sums[i] + (wrapping)((const int16_t *)w->from)[skipped + i];
        return;
    }
    EACH_ROW (count)
        d[i] = sums[i] + ((const wrapping *)w->from)[skipped + i];
}

/* Only AVX-512 converts 64 bits at once. The halves' sum rounds the same. */
INLINE real to_real(wrapping d) {
#if MFCMA_BITS == 64 && VECTOR_BYTES < 64
    return 0x1p32 * (int32_t)(d >> 32) + (0x1p31 + (int32_t)((uint32_t)d ^ 0x80000000U));
#else
    return (real)(real_bits)d;
#endif
}

/* Returns where the rows are: in the start, or in the buffer. */
INLINE const real *load_start(const mfcma_walk *w, const mfcma_stretch *s, int64_t skipped,
                              int64_t count, real *restrict x) {
    const real centre = (real)s->centre, radius = (real)s->radius, lower = (real)s->lower,
               upper = (real)s->upper;
    const uint16_t *halves = w->start;
    const uint32_t row = (uint32_t)(w->rows.first + skipped);
    if (w->start_kind == MFCMA_START_REAL)
        return (const real *)w->start + skipped;
    if (w->start_kind != MFCMA_START_BY_STRETCH) {
        const mfcma_start_kind kind = w->start_kind;
        EACH_ROW (count)
            x[i] = mfcma_widen(kind, halves[skipped + i]);
        return x;
    }
    if (radius == 0) {
        EACH_ROW (count)
            x[i] = centre;
        return x;
    }
#pragma omp simd
    for (int32_t i = 0; i < (int32_t)count; i++) {
        const real drawn = centre + radius * mfcma_scatter(w->seed, row + (uint32_t)i),
                   above = drawn > lower ? drawn : lower;
        x[i] = above < upper ? above : upper;
    }
    return x;
}

/* Inlined, it doesn't vectorise. */
__attribute__((noinline)) static void fold(real lower, real upper, real margin, int64_t count,
                                           real *x) {
    EACH_ROW (count)
        x[i] = FOLD(x[i], lower, upper, margin);
}

/* On rows of one stretch. */
INLINE void place(const mfcma_walk *w, const mfcma_stretch *s, int64_t skipped, int64_t count,
                  const wrapping *d, const real *own, real *restrict x) {
    _Alignas(64) real buffer[PIECE];
    const real *x0 = load_start(w, s, skipped, count, buffer);
    const real unit = (real)w->unit, scale = (real)s->scale, lower = (real)s->lower,
               upper = (real)s->upper, margin = (real)s->margin;
    const wrapping mask = (wrapping)w->mask;
    if (!w->folds) {
        EACH_ROW (count) {
            const real by = unit * to_real(d[i] & mask) + own[i], moved = x0[i] + scale * by;
            x[i] = by == 0 ? x0[i] : moved;
        }
        return;
    }
    _Alignas(64) real by[PIECE];
    EACH_ROW (count) {
        by[i] = unit * to_real(d[i] & mask) + own[i];
        x[i] = UNFOLD(x0[i], lower, upper, margin) + scale * by[i];
    }
    fold(lower, upper, margin, count, x);
    EACH_ROW (count) {
        const real start = x0[i], moved = x[i];
        x[i] = by[i] == 0 ? start : moved;
    }
}

/* `tile` begins at the signs' first row. */
INLINE void place_piece(const mfcma_walk *w, mfcma_range tile, const uint32_t *signs, int64_t first,
                        int64_t count, const wrapping *d, real *x) {
    reals own[(PIECE + 32) / LANES];
    signs += (first - tile.first) / 32;
    for (int64_t strip = 0; 32 * strip < first % 32 + count; strip++) {
        UNROLLED_FOR (int64_t v = 0; v < VECTORS_PER_STRIP; v++)
            own[strip * VECTORS_PER_STRIP + v] =
                with_signs((reals){0} + (real)w->sigma, signs[strip], v);
    }
    const mfcma_stretch *s = mfcma_stretch_of(w->stretches, w->stretch_count, first);
    for (int64_t i = 0; i < count; i = s++->end - first)
        place(w, s, first + i - w->rows.first, mfcma_min(s->end - first, count) - i, d + i,
              (real *)own + first % 32 + i, x + i);
}

/* A piece ends where `to` is aligned, so that all but the first and last are whole vectors. */
INLINE void finish_tile(const mfcma_walk *w, mfcma_range tile, const wrapping *sums) {
    static const wrapping zeros[PIECE];
    _Alignas(64) uint32_t signs[WORDS] = {0};
    _Alignas(64) wrapping d[PIECE];
    reals x[PIECE / LANES];
    const bool streaming =
        w->from != w->to && (double)mfcma_length(w->rows) * sizeof(real) > cache_bytes;
    if (w->sigma != 0)
        draw_signs(w, w->position, tile, signs);
    for (int64_t row = mfcma_max(tile.first, w->rows.first), count = 0; row < tile.end;
         row += count) {
        const int64_t skipped = row - w->rows.first,
                      head =
                          (int64_t)(-((uintptr_t)w->to / sizeof(real) + (uint64_t)skipped) % LANES);
        count = mfcma_min(head > 0 ? head : PIECE, tile.end - row);
        displace(w, skipped, count, w->count > 0 ? sums + (row - tile.first) : zeros, d);
        if (w->to_bits == 16) {
            EACH_ROW (count)
                ((uint16_t *)w->to)[skipped + i] = (uint16_t)d[i];
            continue;
        }
        if (w->to_bits == 0)
            place_piece(w, tile, signs, row, count, d, (real *)x);
        const reals *made = w->to_bits == 0 ? x : (reals *)d;
        real *to = (real *)w->to + skipped;
        for (int64_t v = 0; v < count / LANES; v++)
            store_vector(to + v * LANES, (longs)made[v], streaming);
        if (count % LANES > 0)
            memcpy(to + count / LANES * LANES, made + count / LANES,
                   (size_t)(count % LANES) * sizeof(real));
    }
}

void KERNEL(walk)(void *context, int64_t first, int64_t end, int share) {
    const mfcma_walk *w = context;
    const unsigned control = begin_kernel();
    wrappings sums[MFCMA_WALK_ROWS / LANES];
    for (int64_t index = first; index < end; index++) {
        const int64_t top = (w->rows.first / MFCMA_WALK_ROWS + index) * MFCMA_WALK_ROWS;
        const mfcma_range tile = {top, mfcma_min(top + MFCMA_WALK_ROWS, w->rows.end)};
        for (int term = 0; term < w->count; term += GROUP)
            add_terms(w, term, tile, sums);
        finish_tile(w, tile, (wrapping *)sums);
    }
    end_kernel(control);
}

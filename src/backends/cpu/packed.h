/* Z as coarse values or signs: drawing their words, and unpacking them in registers. */
#ifndef MFCMA_BACKENDS_CPU_PACKED_H
#define MFCMA_BACKENDS_CPU_PACKED_H

#include "backends/cpu/tile.h"

enum {
    WORDS_AT_ONCE = VECTOR_BYTES / 2,
    TILE_WORDS = MFCMA_TILE_ROWS / 8 + 2 * 32, /* with what alignment adds at both ends */
    VECTORS_PER_STRIP = 32 / LANES             /* a strip is 32 rows: whole words of any draws */
};

/* A direction's words on a tile. Returns where they start: in the scratch, or in a buffer of
 * TILE_WORDS or of a word a row. */
INLINE const uint32_t *draw_words(const mfcma_cpu *cpu, const mfcma_cpu_scratch *scratch,
                                  int64_t direction, int64_t first_row, uint32_t *buffer) {
    const mfcma_shape *shape = &cpu->base.shape;
    const int64_t bits = mfcma_bits_per_draw(shape->draws), first = first_row / 32 * bits,
                  skipped = first % (scratch->waiting ? MFCMA_WAITING_WORDS : WORDS_AT_ONCE);
    const uint64_t position =
        stream_position(cpu, direction, mfcma_weight_rows(shape) + first - skipped);
    mfcma_word_function *const fill = MFCMA_FOR_THIS_ISA(mfcma_fill_words);
    if (!scratch->waiting) {
        fill(shape->seed, position,
             mfcma_round_up(skipped + cpu->tile_rows / 32 * bits, WORDS_AT_ONCE), buffer);
        return buffer + skipped;
    }
    mfcma_waiting_words *waiting = scratch->waiting + (direction - cpu->first_direction);
    if (waiting->end != position + MFCMA_WAITING_WORDS)
        fill(shape->seed, position, MFCMA_WAITING_WORDS, waiting->words);
    waiting->end = position + MFCMA_WAITING_WORDS;
    return waiting->words + skipped;
}

/* The values times the signs of the word's given vector of rows. */
INLINE reals with_signs(reals values, uint32_t word, int64_t vector) {
    words shifts = {0};
    UNROLLED_FOR (uint32_t half = 0; half < FLOAT_LANES; half++)
        shifts[half] = 31 - (uint32_t)vector * LANES - half / (FLOAT_LANES / LANES);
    const reals_bits signs = (reals_bits)(((words){0} + word) << shifts) & ~MAGNITUDE_MASK;
    return (reals)((reals_bits)values ^ signs);
}

#if VECTOR_BYTES >= 32
/* A word's eight values. One shift and one exclusive or put the sign in place; the table undoes
 * what the digit's other bits do to it. */
INLINE __m256 coarse_eight(const uint32_t *word) {
    const __m256i lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    const __m256i table = (__m256i)(__m256){MFCMA_COARSE_LEVELS} ^ _mm256_slli_epi32(lanes, 28);
    const __m256i digits =
        _mm256_srlv_epi32(_mm256_set1_epi32((int)*word), _mm256_slli_epi32(lanes, 2));
    return (__m256)(_mm256_permutevar8x32_epi32(table, digits) ^ _mm256_slli_epi32(digits, 28));
}
#endif

/* Vector `vector` of the coarse values that begin at `packed`. */
INLINE reals coarse_at(const uint32_t *packed, int64_t vector) {
    const uint32_t *word = packed + vector * LANES / 8;
    reals values = {0};
#if VECTOR_BYTES == 64 && MFCMA_BITS == 32
    values =
        _mm512_insertf32x8(_mm512_castps256_ps512(coarse_eight(word)), coarse_eight(word + 1), 1);
#elif VECTOR_BYTES == 64
    values = _mm512_cvtps_pd(coarse_eight(word));
#elif VECTOR_BYTES == 32 && MFCMA_BITS == 32
    values = coarse_eight(word);
#elif VECTOR_BYTES == 32
    const __m256 eight = coarse_eight(word);
    values = _mm256_cvtps_pd(vector % 2 == 0 ? _mm256_castps256_ps128(eight)
                                             : _mm256_extractf128_ps(eight, 1));
#else
    static const float levels[] = {MFCMA_COARSE_LEVELS}, signs[] = {1, -1};
    UNROLLED_FOR (int64_t lane = 0; lane < LANES; lane++) {
        const uint32_t digit = *word >> 4 * ((vector * LANES + lane) % 8);
        values[lane] = levels[digit & 7] * signs[digit >> 3 & 1];
    }
#endif
    return values;
}

/* Z on one vector of the strip or panel that begins at `row`, from `source`: words, or for normals
 * floats. Inlined with constant `draws` and `vector`. */
INLINE reals draws_at(mfcma_draws draws, const void *source, int64_t row, int64_t vector) {
    const uint32_t *packed = source;
    if (draws == MFCMA_NORMAL_DRAWS)
        return load_normals((const float *)source + row + vector * LANES);
    if (draws == MFCMA_COARSE_DRAWS)
        return coarse_at(packed + (row >> 3), (row & 7) / LANES + vector);
    return with_signs((reals){0} + 1, packed[(row >> 5) + vector / VECTORS_PER_STRIP],
                      (row & 31) / LANES + vector % VECTORS_PER_STRIP);
}

#endif

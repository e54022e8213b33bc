/* What differs between the instruction sets; the rest is the compiler's vector extension. */
#ifndef MFCMA_SUPPORT_VECTORS_H
#define MFCMA_SUPPORT_VECTORS_H

#include <string.h>

#include "support/basics.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#define PANEL_VECTORS 4 /* times six columns: 24 of the 32 registers accumulate */
#define INTRINSIC(name) _mm512_##name
#define INTEGER_VECTOR __m512i
#define STREAM_STORE _mm512_stream_si512
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#define PANEL_VECTORS 2
#define INTRINSIC(name) _mm256_##name
#define INTEGER_VECTOR __m256i
#define STREAM_STORE _mm256_stream_si256
#else
#define VECTOR_BYTES 16
#define PANEL_VECTORS 2
#ifdef __x86_64__
#define INTRINSIC(name) _mm_##name
#define INTEGER_VECTOR __m128i
#define STREAM_STORE _mm_stream_si128
#endif
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED_FOR(...) _Pragma("GCC unroll 16") for (__VA_ARGS__)

enum { FLOAT_LANES = VECTOR_BYTES / 4 };

typedef float floats __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef int32_t ints __attribute__((vector_size(VECTOR_BYTES)));
typedef uint32_t words __attribute__((vector_size(VECTOR_BYTES)));
typedef uint64_t longs __attribute__((vector_size(VECTOR_BYTES)));

/* The 64-bit products of the lanes' low halves. */
INLINE longs multiply_low_halves(longs a, uint32_t b) {
#ifdef INTRINSIC
    return (longs)INTRINSIC(mul_epu32)((INTEGER_VECTOR)a, (INTEGER_VECTOR)((longs){0} + b));
#else
    return (a & 0xFFFFFFFFU) * b;
#endif
}

/* Moves the lanes' high halves down, leaving junk above. A shift would compete with the multiplier.
 */
INLINE longs high_halves(longs a) {
#ifdef INTRINSIC
    return (longs)INTRINSIC(shuffle_epi32)((INTEGER_VECTOR)a, 0xF5);
#else
    return a >> 32;
#endif
}

/* a0 b0 a1 b1 ..., of the lanes' low halves. */
INLINE words pair_low_halves(longs a, longs b) {
#if VECTOR_BYTES == 64
    return (words)_mm512_mask_shuffle_epi32((__m512i)a, 0xAAAA, (__m512i)b, _MM_PERM_CCAA);
#elif VECTOR_BYTES == 32
    return (words)_mm256_blend_epi32((__m256i)a, _mm256_shuffle_epi32((__m256i)b, 0xA0), 0xAA);
#else
    return (words)((a & 0xFFFFFFFFU) | b << 32);
#endif
}

INLINE floats square_roots(floats x) {
#ifdef INTRINSIC
    return INTRINSIC(sqrt_ps)(x);
#else
    for (int lane = 0; lane < FLOAT_LANES; lane++)
        x[lane] = sqrtf(x[lane]);
    return x;
#endif
}

/* Stores a0 b0 a1 b1 ... */
INLINE void store_interleaved(float *out, floats a, floats b) {
#if VECTOR_BYTES == 64
    const ints order = {0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};
    _mm512_storeu_ps(out, _mm512_permutex2var_ps(a, (__m512i)order, b));
    _mm512_storeu_ps(out + 16, _mm512_permutex2var_ps(a, (__m512i)(order + 8), b));
#elif VECTOR_BYTES == 32
    const __m256 low = _mm256_unpacklo_ps(a, b), high = _mm256_unpackhi_ps(a, b);
    _mm256_storeu_ps(out, _mm256_permute2f128_ps(low, high, 0x20));
    _mm256_storeu_ps(out + 8, _mm256_permute2f128_ps(low, high, 0x31));
#else
    const floats both[2] = {{a[0], b[0], a[1], b[1]}, {a[2], b[2], a[3], b[3]}};
    memcpy(out, both, sizeof both);
#endif
}

/* A streaming store doesn't first read the line that it overwrites. */
INLINE void store_vector(void *out, longs value, bool streaming) {
#ifdef STREAM_STORE
    if (streaming) {
        STREAM_STORE(out, (INTEGER_VECTOR)value);
        return;
    }
#endif
    *(floats *)out = (floats)value;
}

/* Subnormals cost a hundred cycles each, and a collapsed direction is full of them. */
INLINE unsigned begin_kernel(void) {
#ifdef __x86_64__
    const unsigned control = _mm_getcsr(), flush_to_zero = 0x8040;
    _mm_setcsr(control | flush_to_zero);
    return control;
#else
    return 0;
#endif
}

INLINE void end_kernel(unsigned control) {
#ifdef __x86_64__
    _mm_sfence();
    _mm_setcsr(control);
#endif
}

#endif

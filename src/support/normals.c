/* cuRAND's Philox normal stream in SIMD; support/philox.h is the same one value at a time. */
#include "support/normals.h"

#include "support/philox.h"
#include "support/vectors.h"

/* A chain is one vector of Philox blocks; several hide the multiplier's latency. */
enum {
    CHAINS = VECTOR_BYTES == 64 ? 4 : 2,
    BLOCKS_PER_CHAIN = VECTOR_BYTES / 8,
    NORMALS_PER_CHAIN = 4 * BLOCKS_PER_CHAIN,
    CHAINS_PER_RUN = 512 / NORMALS_PER_CHAIN
};

/* −2·ln(u), for u in (0, 1]: u = 2^e·(1 + f) with 1 + f in [√½, √2), and a Chebyshev fit in f. */
INLINE floats minus_two_log(floats u) {
    const int32_t root_half = 0x3F3504F3;
    const ints shifted = (ints)u - root_half;
    const floats exponent = __builtin_convertvector(shifted >> 23, floats);
    const floats f = (floats)((shifted & 0x7FFFFF) + root_half) - 1.0F, f2 = f * f;
    const floats even =
        (((-0.170666261F * f2 - 0.299548026F) * f2 - 0.399118667F) * f2 - 0.666683866F) * f2 -
        1.99999995F;
    const floats odd = ((0.285385164F * f2 + 0.331559858F) * f2 + 0.500027044F) * f2 + 0.999999928F;
    return (odd * f + even) * f - 1.38629436F * exponent;
}

INLINE floats radius_of(words bits) {
    return square_roots(minus_two_log(__builtin_convertvector(bits, floats) * 0x1p-32F + 0x1p-33F));
}

/* The angle is t quarter turns, t in [−1, 1), plus a half turn that flips both signs. */
INLINE void store_pairs(floats radius, words angle_bits, float *normals) {
    const floats t = __builtin_convertvector((ints)(angle_bits + angle_bits), floats) * 0x1p-31F,
                 s = t * t;
    const floats signed_radius =
        (floats)((words)radius ^ ((angle_bits + 0x40000000U) & 0x80000000U));
    const floats sine =
        (((0.000151671704F * s - 0.00467414384F) * s + 0.0796899183F) * s - 0.64596376F) * s +
        1.57079632F;
    const floats cosine =
        (((0.000858134467F * s - 0.0208105152F) * s + 0.253650674F) * s - 1.2336982F) * s +
        0.999999953F;
    store_interleaved(normals, signed_radius * t * sine, signed_radius * cosine);
}

/* Within 65536 blocks only the counter's third word changes, so half of the first two rounds is
 * the same for all and goes into their keys. */
typedef struct schedule {
    longs keys[MFCMA_PHILOX_ROUNDS][2];
    longs second_round_word_1;
} schedule;

INLINE longs everywhere(uint64_t word) {
    return (longs)((words){0} + (uint32_t)word);
}

INLINE void make_schedule(uint64_t seed, uint64_t block, schedule *plan) {
    const uint32_t key_0 = (uint32_t)seed, key_1 = (uint32_t)(seed >> 32);
    const uint64_t first = (uint64_t)MFCMA_PHILOX_MULTIPLIER_0 * (uint32_t)(block >> 16);
    const uint64_t second = (uint64_t)MFCMA_PHILOX_MULTIPLIER_1 * ((first >> 32) ^ key_1);
    plan->keys[0][0] = everywhere((block >> 48) ^ key_0);
    plan->keys[1][0] = everywhere((second >> 32) ^ (key_0 + MFCMA_PHILOX_KEY_STEP_0));
    plan->keys[1][1] = everywhere(first ^ (key_1 + MFCMA_PHILOX_KEY_STEP_1));
    plan->second_round_word_1 = everywhere(second);
    UNROLLED_FOR (uint32_t round = 2; round < MFCMA_PHILOX_ROUNDS; round++) {
        plan->keys[round][0] = everywhere(key_0 + round * MFCMA_PHILOX_KEY_STEP_0);
        plan->keys[round][1] = everywhere(key_1 + round * MFCMA_PHILOX_KEY_STEP_1);
    }
}

/* Each 32-bit word rides in the low half of a 64-bit lane; the high half is junk. A chain leaves a
 * vector of radius bits and one of angle bits. */
INLINE void run_chains(const schedule *plan, longs third_words, int chains, words *bits) {
    longs c[CHAINS][4];
    UNROLLED_FOR (int chain = 0; chain < chains; chain++) {
        const longs first = multiply_low_halves(third_words + (uint64_t)chain * BLOCKS_PER_CHAIN,
                                                MFCMA_PHILOX_MULTIPLIER_1);
        const longs second =
            multiply_low_halves(high_halves(first) ^ plan->keys[0][0], MFCMA_PHILOX_MULTIPLIER_0);
        c[chain][0] = first ^ plan->keys[1][0];
        c[chain][1] = plan->second_round_word_1;
        c[chain][2] = high_halves(second) ^ plan->keys[1][1];
        c[chain][3] = second;
    }
    UNROLLED_FOR (int round = 2; round < MFCMA_PHILOX_ROUNDS; round++) {
        UNROLLED_FOR (int chain = 0; chain < chains; chain++) {
            const longs product_0 = multiply_low_halves(c[chain][0], MFCMA_PHILOX_MULTIPLIER_0);
            const longs product_1 = multiply_low_halves(c[chain][2], MFCMA_PHILOX_MULTIPLIER_1);
            c[chain][0] = high_halves(product_1) ^ (c[chain][1] ^ plan->keys[round][0]);
            c[chain][1] = product_1;
            c[chain][2] = high_halves(product_0) ^ (c[chain][3] ^ plan->keys[round][1]);
            c[chain][3] = product_0;
        }
    }
    UNROLLED_FOR (int64_t chain = 0; chain < chains; chain++) {
        bits[2 * chain] = pair_low_halves(c[chain][0], c[chain][2]);
        bits[2 * chain + 1] = pair_low_halves(c[chain][1], c[chain][3]);
    }
}

INLINE void run_philox(const schedule *plan, uint64_t first_block, int64_t chains, words *bits) {
    longs third_words = {0};
    UNROLLED_FOR (int lane = 0; lane < BLOCKS_PER_CHAIN; lane++)
        third_words[lane] = (uint64_t)lane;
    third_words += first_block & 0xFFFF;
    int64_t chain = 0;
    for (; chain + CHAINS <= chains;
         chain += CHAINS, third_words += (uint64_t)CHAINS * BLOCKS_PER_CHAIN)
        run_chains(plan, third_words, CHAINS, bits + 2 * chain);
    for (; chain < chains; chain++, third_words += (uint64_t)BLOCKS_PER_CHAIN)
        run_chains(plan, third_words, 1, bits + 2 * chain);
}

/* Three short loops overlap their iterations far better than one long one. */
INLINE void store_normals(words *bits, int64_t chains, float *normals) {
    for (int64_t chain = 0; chain < chains; chain++)
        bits[2 * chain] = (words)radius_of(bits[2 * chain]);
    for (int64_t chain = 0; chain < chains; chain++)
        store_pairs((floats)bits[2 * chain], bits[2 * chain + 1],
                    normals + chain * NORMALS_PER_CHAIN);
}

INLINE void fill(uint64_t seed, uint64_t position, int64_t count, bool raw, float *out) {
    for (int64_t done = 0; done < count;) {
        const uint64_t block = (position + (uint64_t)done) / 4;
        const int64_t until_carry = 4 * (int64_t)(0x10000 - (block & 0xFFFF));
        const int64_t chains =
            mfcma_min(mfcma_min(count - done, until_carry) / NORMALS_PER_CHAIN, CHAINS_PER_RUN);
        schedule plan;
        make_schedule(seed, block, &plan);
        words bits[2 * CHAINS_PER_RUN];
        run_philox(&plan, block, chains, bits);
        for (int64_t chain = 0; raw && chain < chains; chain++)
            store_interleaved(out + done + chain * NORMALS_PER_CHAIN, (floats)bits[2 * chain],
                              (floats)bits[2 * chain + 1]);
        if (!raw)
            store_normals(bits, chains, out + done);
        done += chains * NORMALS_PER_CHAIN;
    }
}

void MFCMA_FOR_THIS_ISA(mfcma_fill_normals)(uint64_t seed, uint64_t position, int64_t count,
                                            float *normals) {
    fill(seed, position, count, false, normals);
}

void MFCMA_FOR_THIS_ISA(mfcma_fill_words)(uint64_t seed, uint64_t position, int64_t count,
                                          uint32_t *out) {
    fill(seed, position, count, true, (float *)out);
}

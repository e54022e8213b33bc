/* Philox4x32-10 (Salmon et al., SC 2011), one block at a time. */
#ifndef MFCMA_SUPPORT_PHILOX_H
#define MFCMA_SUPPORT_PHILOX_H

#include "support/basics.h"

#define MFCMA_PHILOX_ROUNDS 10
#define MFCMA_PHILOX_MULTIPLIER_0 0xD2511F53U
#define MFCMA_PHILOX_MULTIPLIER_1 0xCD9E8D57U
#define MFCMA_PHILOX_KEY_STEP_0 0x9E3779B9U
#define MFCMA_PHILOX_KEY_STEP_1 0xBB67AE85U

/* The counter's last word separates the uses of one seed. cuRAND's stream has 0 there. */
enum { MFCMA_STREAM_POPULATION, MFCMA_STREAM_START, MFCMA_STREAM_ROLLOUTS };

typedef struct mfcma_philox_block {
    uint32_t word[4];
} mfcma_philox_block;

MFCMA_SHARED mfcma_philox_block mfcma_philox(uint64_t seed, uint32_t stream, uint64_t index) {
    /* cuRAND's legacy ordering deals consecutive blocks out to 65536 subsequences. */
    mfcma_philox_block c = {
        {(uint32_t)(index >> 16), (uint32_t)(index >> 48), (uint32_t)(index & 0xFFFF), stream}};
    uint32_t key_0 = (uint32_t)seed, key_1 = (uint32_t)(seed >> 32);
    for (int round = 0; round < MFCMA_PHILOX_ROUNDS; round++) {
        const uint64_t product_0 = (uint64_t)MFCMA_PHILOX_MULTIPLIER_0 * c.word[0];
        const uint64_t product_1 = (uint64_t)MFCMA_PHILOX_MULTIPLIER_1 * c.word[2];
        c.word[0] = (uint32_t)(product_1 >> 32) ^ c.word[1] ^ key_0;
        c.word[1] = (uint32_t)product_1;
        c.word[2] = (uint32_t)(product_0 >> 32) ^ c.word[3] ^ key_1;
        c.word[3] = (uint32_t)product_0;
        key_0 += MFCMA_PHILOX_KEY_STEP_0;
        key_1 += MFCMA_PHILOX_KEY_STEP_1;
    }
    return c;
}

MFCMA_SHARED uint32_t mfcma_word_at(uint64_t seed, uint32_t stream, uint64_t position) {
    return mfcma_philox(seed, stream, position / 4).word[position % 4];
}

/* In (0, 1). */
MFCMA_SHARED double mfcma_uniform_at(uint64_t seed, uint32_t stream, uint64_t position) {
    return (mfcma_word_at(seed, stream, position) + 0.5) / 4294967296.0;
}

/* Box-Muller. The radius's uniform is rounded to float, as cuRAND's is: near 1 that shows. */
MFCMA_SHARED float mfcma_normal_from(uint32_t radius_word, uint32_t angle_word, bool is_second) {
    const float uniform = ((float)radius_word + 0.5F) / 4294967296.0F;
    const double angle = 2 * MFCMA_PI * (angle_word + 0.5) / 4294967296.0;
    return (float)(sqrt(-2 * log((double)uniform)) * (is_second ? cos(angle) : sin(angle)));
}

MFCMA_SHARED float mfcma_normal_at(uint64_t seed, uint32_t stream, uint64_t position) {
    const mfcma_philox_block block = mfcma_philox(seed, stream, position / 4);
    const bool second_pair = position % 4 >= 2;
    return mfcma_normal_from(second_pair ? block.word[2] : block.word[0],
                             second_pair ? block.word[3] : block.word[1], position % 2 == 1);
}

#endif

#ifndef MFCMA_SUPPORT_FINGERPRINT_H
#define MFCMA_SUPPORT_FINGERPRINT_H

#include <stdint.h>
#include <string.h>

static inline uint64_t mfcma_stir(uint64_t sum, uint64_t bits) {
    sum = (sum ^ bits) * 0x9e3779b97f4a7c15U + 1;
    return sum ^ sum >> 32;
}

/* These tell points, or texts, apart without keeping them. They are never 0. */
static inline uint64_t mfcma_fingerprint(const double *x, int64_t n) {
    uint64_t sum = 0;
    for (int64_t i = 0; i < n; i++) {
        const double value = x[i] + 0.0; /* −0 is 0 */
        uint64_t bits = 0;
        memcpy(&bits, &value, sizeof bits);
        sum = mfcma_stir(sum, bits);
    }
    return sum | 1;
}

static inline uint64_t mfcma_fingerprint_of_text(const char *text) {
    uint64_t sum = 0;
    for (; *text; text++)
        sum = mfcma_stir(sum, (unsigned char)*text);
    return sum | 1;
}

#endif

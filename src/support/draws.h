/* What the coordinates of Z are, and how they lie in the stream's words. */
#ifndef MFCMA_SUPPORT_DRAWS_H
#define MFCMA_SUPPORT_DRAWS_H

#include "support/basics.h"

/* Checkpoints hold these numbers. */
typedef enum mfcma_draws {
    MFCMA_NORMAL_DRAWS, /* a word each, by Box-Muller */
    MFCMA_SIGN_DRAWS,   /* a bit each, from a word's lowest: −1 where it is set, else 1 */
    MFCMA_COARSE_DRAWS, /* four bits each, alike: the low three choose a level, and the last negates
                           it */
    MFCMA_RANK_ONE_DRAWS, /* signs, but only for each matrix's rows and columns */
    MFCMA_DRAWS_COUNT
} mfcma_draws;

/* Equally likely. They have a normal's variance, 1, and its kurtosis, 3: with less, the squares
 * would tell less of a coordinate's curvature. */
#define MFCMA_COARSE_LEVELS 0.058F, 0.183F, 0.331F, 0.504F, 0.707F, 0.96F, 1.3121911F, 2.1109893F

MFCMA_SHARED int mfcma_bits_per_draw(mfcma_draws draws) {
    return draws == MFCMA_NORMAL_DRAWS ? 32 : draws == MFCMA_COARSE_DRAWS ? 4 : 1;
}

static inline const char *mfcma_draws_name(mfcma_draws draws) {
    static const char *const names[MFCMA_DRAWS_COUNT] = {"normal", "sign", "coarse", "rank-one"};
    return names[draws];
}

#endif

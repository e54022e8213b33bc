/* The list of passes. cpu and cuda run whatever it holds; reference has its own loop for each. */
#ifndef MFCMA_PASSES_PASS_H
#define MFCMA_PASSES_PASS_H

#include "passes/box.h"
#include "passes/diagonal.h"
#include "passes/integer.h"
#include "passes/mean.h"

/* The name; how many sums and how many maxima it totals; and a bit for each operand that is a
 * position, the first operand's lowest. */
#define MFCMA_FOR_EACH_PASS(DO)                                                                    \
    DO(move_mean, 0, 0, 0x1)                                                                       \
    DO(blend, 0, 0, 0x3)                                                                           \
    DO(combine, 0, 0, 0x1)                                                                         \
    DO(add_step, 0, 0, 0)                                                                          \
    DO(extend_trail, 2, 0, 0)                                                                      \
    DO(measure_turn, 2, 0, 0x9)                                                                    \
    DO(measure_spread, 1, 3, 0x1)                                                                  \
    DO(measure_crowding, 1, 0, 0x6)                                                                \
    DO(measure_unrounded, 0, 1, 0x2)                                                               \
    DO(measure_diagonal, 4, 0, 0)                                                                  \
    DO(adapt_diagonal, 0, 0, 0)                                                                    \
    DO(measure_path, 1, 0, 0)                                                                      \
    DO(stretch_axes, 0, 0, 0)

#define MFCMA_PASS_KIND(name, sums, maxima, positions) mfcma_##name##_pass,
typedef enum mfcma_pass_kind { MFCMA_FOR_EACH_PASS(MFCMA_PASS_KIND) } mfcma_pass_kind;

/* Arguments are all doubles, so that `verify` can make some up for any pass. */
#define MFCMA_PASS_ARGUMENTS(name, sums, maxima, positions) mfcma_##name name;
typedef union mfcma_pass_arguments {
    MFCMA_FOR_EACH_PASS(MFCMA_PASS_ARGUMENTS)
} mfcma_pass_arguments;

typedef struct mfcma_pass {
    mfcma_pass_kind kind;
    int operand[MFCMA_MOST_OPERANDS]; /* the back end's vectors */
    mfcma_pass_arguments with;
    double total[MFCMA_MOST_TOTALS]; /* the results, once it has run */
} mfcma_pass;

#define MFCMA_PASS_SUMS(name, sums, maxima, positions) sums,
static inline int mfcma_sums_of(mfcma_pass_kind kind) {
    static const int counts[] = {MFCMA_FOR_EACH_PASS(MFCMA_PASS_SUMS)};
    return counts[kind];
}

#define MFCMA_PASS_TOTALS(name, sums, maxima, positions) (sums) + (maxima),
static inline int mfcma_totals_of(mfcma_pass_kind kind) {
    static const int counts[] = {MFCMA_FOR_EACH_PASS(MFCMA_PASS_TOTALS)};
    return counts[kind];
}

#endif

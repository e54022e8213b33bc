/* The passes over the n-vectors, for one instruction set. */
#include "backends/cpu/cpu.h"
#include "support/vectors.h"

/* Totals run in this many lanes, which lets the compiler vectorise them as written. */
enum { LANES = 32 };

typedef double lane_totals[MFCMA_MOST_TOTALS][LANES];

INLINE void clear_lanes(lane_totals lanes, int sums, int count) {
    UNROLLED_FOR (int k = 0; k < count; k++)
        for (int lane = 0; lane < LANES; lane++)
            lanes[k][lane] = mfcma_empty_total(k < sums);
}

INLINE void combine_lanes(lane_totals lanes, int sums, int count, double *total) {
    UNROLLED_FOR (int k = 0; k < count; k++) {
        UNROLLED_FOR (int half = LANES / 2; half > 0; half /= 2)
            for (int lane = 0; lane < half; lane++)
                lanes[k][lane] =
                    mfcma_combine_totals(k < sums, lanes[k][lane], lanes[k][lane + half]);
        total[k] = lanes[k][0];
    }
}

#define ON_LANES(name, count)                                                                      \
    _Pragma("omp simd") for (int lane = 0; lane < (count); lane++) mfcma_##name##_at(              \
        &with, (mfcma_row){operand, row + lane, path[row + lane], &lanes[0][lane], LANES})

#define DEFINE_PASS(name, sums, maxima)                                                            \
    static void name(const mfcma_pass *pass, double *const *vector, const double *path,            \
                     mfcma_range rows, double *total) {                                            \
        const mfcma_##name with = pass->with.name;                                                 \
        double *operand[MFCMA_MOST_OPERANDS];                                                      \
        UNROLLED_FOR (int k = 0; k < MFCMA_MOST_OPERANDS; k++)                                     \
            operand[k] = vector[pass->operand[k]];                                                 \
        lane_totals lanes;                                                                         \
        clear_lanes(lanes, sums, (sums) + (maxima));                                               \
        int64_t row = rows.first;                                                                  \
        for (; row + LANES <= rows.end; row += LANES) {                                            \
            ON_LANES(name, LANES);                                                                 \
        }                                                                                          \
        ON_LANES(name, (int)(rows.end - row));                                                     \
        combine_lanes(lanes, sums, (sums) + (maxima), total);                                      \
    }
MFCMA_FOR_EACH_PASS(DEFINE_PASS)

#define NAME_OF(name, sums, maxima) name,

/* A tile stays in cache from the first pass to the last. */
void MFCMA_FOR_THIS_ISA(mfcma_cpu_run_passes)(void *context, int64_t first, int64_t end,
                                              int share) {
    static __typeof__(move_mean) *const functions[] = {MFCMA_FOR_EACH_PASS(NAME_OF)};
    const mfcma_cpu *cpu = context;
    const mfcma_pass_list *list = cpu->argument.passes;
    /* Without p_c, its place is read but not used. */
    const double *path = list->evolution_path ? list->evolution_path : cpu->vector[MFCMA_MEAN];
    for (int64_t tile = first; tile < end; tile++) {
        const int64_t row = tile * cpu->tile_rows;
        const mfcma_range rows = {row, row + mfcma_rows_in_tile(cpu, tile)};
        for (int i = 0; i < list->count; i++)
            functions[list->pass[i]->kind](list->pass[i], cpu->vector, path, rows,
                                           cpu->totals[tile][i]);
    }
}

void MFCMA_FOR_THIS_ISA(mfcma_cpu_multiply_add)(void *context, int64_t first, int64_t end,
                                                int share) {
    volatile float opaque = 0.5F;
    const floats half = opaque - (floats){0};
    floats sums[MFCMA_MULTIPLY_ADDS_PER_STEP];
    UNROLLED_FOR (int i = 0; i < MFCMA_MULTIPLY_ADDS_PER_STEP; i++)
        sums[i] = half * (float)i;
    for (int64_t step = first; step < end; step++) {
        UNROLLED_FOR (int i = 0; i < MFCMA_MULTIPLY_ADDS_PER_STEP; i++)
            sums[i] = sums[i] * half + half;
    }
    UNROLLED_FOR (int i = 0; i < MFCMA_MULTIPLY_ADDS_PER_STEP; i++)
        opaque += sums[i][0];
}

/* The passes over the n-vectors, for one instruction set and the precision MFCMA_BITS. */
#include "backends/cpu/tile.h"

/* Totals run in this many lanes, which lets the compiler vectorise them as written. */
enum { TOTAL_LANES = 32 };

typedef double lane_totals[MFCMA_MOST_TOTALS][TOTAL_LANES];

INLINE void clear_lanes(lane_totals lanes, int sums, int count) {
    UNROLLED_FOR (int k = 0; k < count; k++)
        for (int lane = 0; lane < TOTAL_LANES; lane++)
            lanes[k][lane] = mfcma_empty_total(k < sums);
}

INLINE void combine_lanes(lane_totals lanes, int sums, int count, double *total) {
    UNROLLED_FOR (int k = 0; k < count; k++) {
        UNROLLED_FOR (int half = TOTAL_LANES / 2; half > 0; half /= 2)
            for (int lane = 0; lane < half; lane++)
                lanes[k][lane] =
                    mfcma_combine_totals(k < sums, lanes[k][lane], lanes[k][lane + half]);
        total[k] = lanes[k][0];
    }
}

#define ON_LANES(name, positions, count)                                                           \
    _Pragma("omp simd") for (int lane = 0; lane < (count); lane++)                                 \
        mfcma_##name##_at(&with, (mfcma_row){operand, MFCMA_BITS, positions, row + lane,           \
                                             path[row + lane], &lanes[0][lane], TOTAL_LANES})

#define DEFINE_PASS(name, sums, maxima, positions)                                                 \
    static void name(const mfcma_pass *pass, void *const *vector, const real *path,                \
                     mfcma_range rows, double *total) {                                            \
        const mfcma_##name with = pass->with.name;                                                 \
        void *operand[MFCMA_MOST_OPERANDS];                                                        \
        UNROLLED_FOR (int k = 0; k < MFCMA_MOST_OPERANDS; k++)                                     \
            operand[k] = vector[pass->operand[k]];                                                 \
        lane_totals lanes;                                                                         \
        clear_lanes(lanes, sums, (sums) + (maxima));                                               \
        int64_t row = rows.first;                                                                  \
        for (; row + TOTAL_LANES <= rows.end; row += TOTAL_LANES) {                                \
            ON_LANES(name, positions, TOTAL_LANES);                                                \
        }                                                                                          \
        ON_LANES(name, positions, (int)(rows.end - row));                                          \
        combine_lanes(lanes, sums, (sums) + (maxima), total);                                      \
    }
MFCMA_FOR_EACH_PASS(DEFINE_PASS)

#define NAME_OF(name, sums, maxima, positions) name,

/* A tile stays in cache from the first pass to the last. */
void KERNEL(run_passes)(void *context, int64_t first, int64_t end, int share) {
    static __typeof__(move_mean) *const functions[] = {MFCMA_FOR_EACH_PASS(NAME_OF)};
    const mfcma_cpu *cpu = context;
    const mfcma_pass_list *list = cpu->argument.passes;
    /* Without p_c, its place is read but not used. */
    const real *path = list->path_column >= 0 ? list->evolution_path : cpu->vector[MFCMA_DIAGONAL];
    for (int64_t tile = first; tile < end; tile++) {
        const int64_t row = tile * cpu->tile_rows;
        const mfcma_range rows = {row, row + mfcma_rows_in_tile(cpu, tile)};
        for (int i = 0; i < list->count; i++)
            functions[list->pass[i]->kind](list->pass[i], cpu->vector, path, rows,
                                           cpu->totals[tile][i]);
    }
}

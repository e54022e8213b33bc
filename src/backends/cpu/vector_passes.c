/* The passes over the n-vectors, for one instruction set. */
#include "backends/cpu/cpu.h"
#include "support/vectors.h"

/* Sums run in this many lanes, which lets the compiler vectorise them as written. */
enum { SURVEY_LANES = MFCMA_PATH_PADDING };

INLINE mfcma_survey advance_tile(const mfcma_cpu *cpu, int64_t tile, bool bounded) {
    const mfcma_advance advance = *cpu->argument.advance;
    double *vector[MFCMA_VECTOR_COUNT], lanes[MFCMA_SURVEY_SIZE][SURVEY_LANES];
    memcpy(vector, cpu->vector, sizeof vector);
    UNROLLED_FOR (int field = 0; field < MFCMA_SURVEY_SIZE; field++)
        for (int lane = 0; lane < SURVEY_LANES; lane++)
            lanes[field][lane] = mfcma_survey_identity(field);
    /* The padding rows are zeros, which leave the survey as it is. */
    const int64_t first = tile * cpu->tile_rows, end = first + mfcma_rows_in_tile(cpu, tile);
    for (int64_t row = first; row < end; row += SURVEY_LANES) {
#pragma omp simd
        for (int lane = 0; lane < SURVEY_LANES; lane++)
            mfcma_advance_at(&advance, vector, bounded, row + lane, advance.path[row + lane],
                             &lanes[0][lane], SURVEY_LANES);
    }
    mfcma_survey survey;
    UNROLLED_FOR (int field = 0; field < MFCMA_SURVEY_SIZE; field++) {
        UNROLLED_FOR (int half = SURVEY_LANES / 2; half > 0; half /= 2)
            for (int lane = 0; lane < half; lane++)
                lanes[field][lane] =
                    mfcma_survey_combine(field, lanes[field][lane], lanes[field][lane + half]);
        survey.value[field] = lanes[field][0];
    }
    return survey;
}

void MFCMA_FOR_THIS_ISA(mfcma_cpu_advance)(void *context, int64_t first, int64_t end, int share) {
    const mfcma_cpu *cpu = context;
    for (int64_t tile = first; tile < end; tile++)
        cpu->surveys[tile] = cpu->base.shape.bounded ? advance_tile(cpu, tile, true)
                                                     : advance_tile(cpu, tile, false);
}

void MFCMA_FOR_THIS_ISA(mfcma_cpu_adapt_diagonal)(void *context, int64_t first, int64_t end,
                                                  int share) {
    const mfcma_cpu *cpu = context;
    const mfcma_diagonal_update update = *cpu->argument.diagonal;
    const double *g = cpu->vector[MFCMA_SECOND_SUM];
    double *path = cpu->vector[MFCMA_DIAGONAL_PATH], *diagonal = cpu->vector[MFCMA_DIAGONAL];
    const int64_t end_row = mfcma_min(cpu->base.shape.n, end * cpu->tile_rows);
#pragma omp simd
    for (int64_t i = first * cpu->tile_rows; i < end_row; i++)
        mfcma_adapt_coordinate(&update, g[i], &path[i], &diagonal[i]);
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

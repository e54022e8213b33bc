/* What the kernels for one instruction set and the precision MFCMA_BITS share. */
#ifndef MFCMA_BACKENDS_CPU_TILE_H
#define MFCMA_BACKENDS_CPU_TILE_H

#include "backends/cpu/cpu.h"
#include "support/vectors.h"

#if MFCMA_BITS == 32
typedef float real;
typedef int32_t real_bits;
#define MAGNITUDE_MASK INT32_MAX
#else
typedef double real;
typedef int64_t real_bits;
#define MAGNITUDE_MASK INT64_MAX
#endif

enum { LANES = VECTOR_BYTES / sizeof(real), PANEL_ROWS = PANEL_VECTORS * LANES };

typedef real reals __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef real_bits reals_bits __attribute__((vector_size(VECTOR_BYTES)));

INLINE reals load_normals(const float *normals) {
    reals loaded = {0};
#if MFCMA_BITS == 32
    loaded = *(const floats *)normals;
#elif VECTOR_BYTES == 64
    loaded = _mm512_cvtps_pd(_mm256_load_ps(normals));
#elif VECTOR_BYTES == 32
    loaded = _mm256_cvtps_pd(_mm_load_ps(normals));
#else
    loaded = (reals){normals[0], normals[1]};
#endif
    return loaded;
}

#define KERNEL(name) MFCMA_FOR_THIS_ISA(MFCMA_JOIN(mfcma_cpu_##name, MFCMA_BITS))
mfcma_task KERNEL(sample), KERNEL(multiply), KERNEL(keep), KERNEL(accumulate), KERNEL(run_passes),
    KERNEL(walk);

INLINE real *in_panels(void *panels, int64_t columns, int64_t row, int64_t column) {
    return (real *)panels + row * columns + column * PANEL_ROWS;
}

INLINE real *archive_at(const mfcma_cpu *cpu, int64_t row, int64_t column) {
    return in_panels(cpu->archive, cpu->base.reserved, row, column);
}

INLINE real *kept_direction_at(const mfcma_cpu *cpu, int64_t row, int64_t direction) {
    return in_panels(cpu->directions, cpu->base.shape.most_directions, row,
                     direction - cpu->base.directions.first);
}

INLINE float *kept_normals_at(const mfcma_cpu *cpu, int64_t first_row, int64_t direction) {
    return cpu->normals + first_row * cpu->base.shape.most_directions +
           (direction - cpu->base.directions.first) * cpu->tile_rows;
}

INLINE uint64_t stream_position(const mfcma_cpu *cpu, int64_t direction, int64_t skipped) {
    return mfcma_stream_position(&cpu->base.shape, cpu->base.sampling.stream_offset, direction) +
           (uint64_t)skipped;
}

/* A direction's Z on a tile. */
INLINE void draw_normals(const mfcma_cpu *cpu, int64_t direction, int64_t first_row, int64_t rows,
                         float *normals) {
    const mfcma_shape *shape = &cpu->base.shape;
    MFCMA_FOR_THIS_ISA(mfcma_fill_normals)
    (shape->seed, stream_position(cpu, direction, mfcma_weight_rows(shape) + first_row),
     mfcma_round_up(rows, MFCMA_NORMALS_ALIGNMENT), normals);
}

/* s·D on a tile. */
INLINE void load_scales(const mfcma_cpu *cpu, int64_t first_row, real *restrict scales) {
    const real *diagonal = (const real *)cpu->vector[MFCMA_DIAGONAL] + first_row;
    const double isotropic_scale = cpu->base.sampling.isotropic_scale;
    for (int64_t i = 0, rows = cpu->tile_rows; i < rows; i++)
        scales[i] = (real)(isotropic_scale * diagonal[i]);
}

#endif

/* The tuned CPU back end's storage, and the kernels that are compiled for each instruction set.
 *
 * The rows are cut into tiles that stay in cache from the fill to the finished points. A and Y are
 * stored as panels: a few SIMD vectors of rows, column after column, as the GEMM reads them. Unless
 * the shape keeps Y, it never leaves the cache: the sums are Y·u = A·(c∘W·u) + s·D∘(Z·u). */
#ifndef MFCMA_BACKENDS_CPU_CPU_H
#define MFCMA_BACKENDS_CPU_CPU_H

#include "backends/backend.h"
#include "support/memory.h"
#include "support/normals.h"

enum {
    MFCMA_TILE_ROWS = 512,        /* at most */
    MFCMA_ROW_UNIT = 64,          /* every panel height divides it */
    MFCMA_BLOCK_DIRECTIONS = 132, /* at most, in one task */
    MFCMA_GROUP_DIRECTIONS = 18,  /* at most, between a fill and its points, unless Y is kept */
    MFCMA_WALK_ROWS = 8192,       /* in a lean tile: enough signs to pay for starting to draw */
    MFCMA_WEIGHT_CHUNK = 256,     /* rows of W drawn at once */
    MFCMA_WEIGHT_STRIDE = MFCMA_WEIGHT_CHUNK + 16 /* keeps columns out of each other's cache sets */
};

typedef struct mfcma_cpu mfcma_cpu;

/* One tile's packed draws are too few to pay for starting the generator, so several tiles' are
 * drawn at once, and wait here. */
enum { MFCMA_WAITING_WORDS = 256, MFCMA_MOST_WAITING_DIRECTIONS = 512 };
typedef struct mfcma_waiting_words {
    _Alignas(64) uint32_t words[MFCMA_WAITING_WORDS];
    uint64_t end; /* their place in the stream */
} mfcma_waiting_words;

/* One thread's own. */
typedef struct mfcma_cpu_scratch {
    _Alignas(64) void *weights;   /* a chunk of c∘W */
    int64_t weights_of_block;     /* whose W that is, if it is the whole of it; else -1 */
    float *normals;               /* a group's Z on one tile */
    void *directions;             /* and its Y */
    mfcma_waiting_words *waiting; /* for each direction of the share; or NULL */
    double stage_seconds[MFCMA_STAGE_COUNT];
} mfcma_cpu_scratch;

/* The kernels for one precision. They are pool tasks on the mfcma_cpu, by tile. */
typedef struct mfcma_cpu_kernels {
    int64_t panel_rows;
    mfcma_task *sample;   /* by tile and block of directions */
    mfcma_task *multiply; /* the GEMM alone, for benchmarks */
    mfcma_task *keep, *accumulate, *run_passes, *cumulate, *copy_columns;
    mfcma_task *walk; /* on an mfcma_walk, by its own tiles */
} mfcma_cpu_kernels;

MFCMA_DECLARE_PER_ISA(const mfcma_cpu_kernels, mfcma_cpu_kernels_32);
MFCMA_DECLARE_PER_ISA(const mfcma_cpu_kernels, mfcma_cpu_kernels_64);
/* Nothing but independent multiply-adds of whole vectors, to measure the peak. */
enum { MFCMA_MULTIPLY_ADDS_PER_STEP = 12 };
MFCMA_DECLARE_PER_ISA(mfcma_task, mfcma_cpu_multiply_add);

/* Between packed doubles and a matrix of panels. Exactly one of `from` and `to` is set. */
typedef struct mfcma_column_copy {
    void *panels;
    int64_t panel_columns, first_column, count;
    const double *from;
    double *to;
} mfcma_column_copy;

struct mfcma_cpu {
    mfcma_backend base;
    mfcma_arena arena;
    const mfcma_cpu_kernels *kernels;
    int64_t tile_rows, tiles;
    int64_t block_directions, blocks; /* of the last sample */
    int64_t first_direction;          /* of its share */
    bool exceeds_cache;
    void *vector[MFCMA_VECTOR_COUNT]; /* padded to whole tiles */
    void *archive;                    /* outside the arena, since it grows */
    void *directions, *points;
    void *kept[MFCMA_KEPT_POINTS];
    float *normals; /* Z, tile after tile, where keeping it beats drawing it again; else NULL */
    float *weight_normals;                     /* W, whenever Z is kept */
    double *archive_weights[MFCMA_SQUARE_SUM]; /* c∘W·u, for each sum of Y */
    mfcma_cpu_scratch *scratch;
    /* By tile and pass, so that no total depends on the threads. */
    double (*totals)[MFCMA_MOST_PASSES][MFCMA_MOST_TOTALS];
    union { /* of the running task */
        struct {
            int64_t point;
            void *to;
        } keep;
        const mfcma_sum_weights *weights;
        const mfcma_pass_list *passes;
        const mfcma_cumulation *cumulation;
        mfcma_column_copy copy;
    } argument;
};

static inline float *mfcma_kept_weights_at(const mfcma_cpu *cpu, int64_t row, int64_t direction) {
    return cpu->weight_normals + row +
           (direction - cpu->base.directions.first) * mfcma_weight_rows(&cpu->base.shape);
}

static inline int64_t mfcma_rows_in_tile(const mfcma_cpu *cpu, int64_t tile) {
    return mfcma_min(cpu->tile_rows, cpu->base.shape.n - tile * cpu->tile_rows);
}

#endif

#include "layers/model/dense.h"

#include <limits.h>
#include <string.h>

#include "support/module_path.h"

/* OpenBLAS keeps a product of up to 64³ terms on the calling thread. */
enum { TILE = 64, LANES = 8 };

/* Not liblapack.so.3: its BLAS may be the reference one, which is slower than the loops below. */
mfcma_dgemm *mfcma_find_dgemm(void) {
    char path[PATH_MAX];
    mfcma_dgemm *found = (mfcma_dgemm *)mfcma_find_symbol("libopenblas.so.0", "dgemm_");
    if (!found && mfcma_find_in_other_wheel("scipy_openblas32/lib/libscipy_openblas.so", path))
        found = (mfcma_dgemm *)mfcma_find_symbol(path, "scipy_dgemm_");
    return found;
}

double mfcma_inner(const double *x, const double *y, int64_t count) {
    double lanes[LANES] = {0}, sum = 0;
    const int64_t whole = count - count % LANES;
    for (int64_t i = 0; i < whole; i += LANES)
#pragma GCC unroll 8
        for (int lane = 0; lane < LANES; lane++)
            lanes[lane] += x[i + lane] * y[i + lane];
    for (int64_t i = whole; i < count; i++)
        sum += x[i] * y[i];
    for (int lane = 0; lane < LANES; lane++)
        sum += lanes[lane];
    return sum;
}

void mfcma_add_multiple(double *y, double factor, const double *x, int64_t count) {
#pragma omp simd
    for (int64_t i = 0; i < count; i++)
        y[i] += factor * x[i];
}

void mfcma_scale(double *x, double factor, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        x[i] *= factor;
}

void mfcma_clear(double *x, int64_t count) {
    memset(x, 0, (size_t)count * sizeof(double));
}

/* From (row, column) on, as far as the matrix or the given size goes. */
static mfcma_dense block_of(mfcma_dense a, int64_t row, int64_t column, int64_t rows,
                            int64_t columns) {
    const int64_t first = a.is_transposed ? column * a.stride + row : row * a.stride + column;
    a.data = a.is_float ? (void *)((float *)a.data + first) : (void *)((double *)a.data + first);
    a.rows = mfcma_min(rows, a.rows - row);
    a.columns = mfcma_min(columns, a.columns - column);
    return a;
}

/* A tile in doubles: the matrix's own, or a copy in `room`. */
static mfcma_dense tile_of(mfcma_dense a, int64_t row, int64_t column, double *room) {
    const mfcma_dense tile = block_of(a, row, column, TILE, TILE);
    if (!tile.is_float)
        return tile;
    const mfcma_dense stored = tile.is_transposed ? mfcma_transposed(tile) : tile;
    for (int64_t i = 0; i < stored.rows; i++)
#pragma omp simd
        for (int64_t j = 0; j < stored.columns; j++)
            room[i * TILE + j] = ((const float *)stored.data)[i * stored.stride + j];
    return (mfcma_dense){room, tile.rows, tile.columns, TILE, false, tile.is_transposed};
}

/* A block of sums that stays in registers. */
enum { BLOCK_ROWS = 4, BLOCK_COLUMNS = 8 };
typedef double quad __attribute__((vector_size(32), may_alias));

/* Into rows that are TILE apart, with zeros up to a whole block. */
static void copy_rows(mfcma_dense a, double *rows) {
    const int64_t columns = mfcma_round_up(a.columns, BLOCK_COLUMNS);
    for (int64_t i = 0; i < a.rows; i++) {
        double *row = rows + i * TILE;
        if (a.is_transposed)
            for (int64_t j = 0; j < a.columns; j++)
                row[j] = mfcma_dense_row(a, j)[i];
        else
            memcpy(row, mfcma_dense_row(a, i), (size_t)a.columns * sizeof(double));
        mfcma_clear(row + a.columns, columns - a.columns);
    }
    mfcma_clear(rows + a.rows * TILE, (mfcma_round_up(a.rows, BLOCK_ROWS) - a.rows) * TILE);
}

static inline __attribute__((always_inline)) void multiply_blocks(mfcma_dense c, double factor,
                                                                  const double *left,
                                                                  const double *right,
                                                                  int64_t terms) {
    for (int64_t top = 0; top < c.rows; top += BLOCK_ROWS)
        for (int64_t first = 0; first < c.columns; first += BLOCK_COLUMNS) {
            quad sums[BLOCK_ROWS][2] = {0};
            for (int64_t term = 0; term < terms; term++) {
                const quad *factors = (const quad *)(right + term * TILE + first);
#pragma GCC unroll 4
                for (int i = 0; i < BLOCK_ROWS; i++) {
                    sums[i][0] += left[(top + i) * TILE + term] * factors[0];
                    sums[i][1] += left[(top + i) * TILE + term] * factors[1];
                }
            }
            double block[BLOCK_ROWS][BLOCK_COLUMNS];
            memcpy(block, sums, sizeof block);
            for (int64_t i = 0; i < mfcma_min(BLOCK_ROWS, c.rows - top); i++)
                for (int64_t j = 0; j < mfcma_min(BLOCK_COLUMNS, c.columns - first); j++)
                    mfcma_dense_row(c, top + i)[first + j] += factor * block[i][j];
        }
}

/* Without fused multiplications, so the bits are those of any other processor. */
#ifdef __x86_64__
__attribute__((target("avx"))) static void multiply_with_avx(mfcma_dense c, double factor,
                                                             const double *left,
                                                             const double *right, int64_t terms) {
    multiply_blocks(c, factor, left, right, terms);
}
#endif

static void multiply_plainly(mfcma_dense c, double factor, mfcma_dense a, mfcma_dense b) {
    _Alignas(quad) double left[TILE * TILE], right[TILE * TILE];
    copy_rows(a, left);
    copy_rows(b, right);
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx")) {
        multiply_with_avx(c, factor, left, right, a.columns);
        return;
    }
#endif
    multiply_blocks(c, factor, left, right, a.columns);
}

/* BLAS goes by columns, so it is asked for Cᵀ = Bᵀ·Aᵀ. */
static void multiply_by_blas(mfcma_dgemm *dgemm, mfcma_dense c, double factor, mfcma_dense a,
                             mfcma_dense b) {
    const int rows = (int)a.rows, columns = (int)b.columns, terms = (int)a.columns;
    const int a_stride = (int)a.stride, b_stride = (int)b.stride, c_stride = (int)c.stride;
    const double one = 1;
    dgemm(b.is_transposed ? "T" : "N", a.is_transposed ? "T" : "N", &columns, &rows, &terms,
          &factor, b.data, &b_stride, a.data, &a_stride, &one, c.data, &c_stride, 1, 1);
}

void mfcma_add_product(mfcma_dgemm *dgemm, mfcma_dense c, double factor, mfcma_dense a,
                       mfcma_dense b) {
    double a_room[TILE * TILE], b_room[TILE * TILE];
    for (int64_t j = 0; j < c.columns; j += TILE)
        for (int64_t term = 0; term < a.columns; term += TILE) {
            const mfcma_dense right = tile_of(b, term, j, b_room);
            for (int64_t i = 0; i < c.rows; i += TILE) {
                const mfcma_dense left = tile_of(a, i, term, a_room);
                if (dgemm)
                    multiply_by_blas(dgemm, block_of(c, i, j, TILE, TILE), factor, left, right);
                else
                    multiply_plainly(block_of(c, i, j, TILE, TILE), factor, left, right);
            }
        }
}

void mfcma_set_product(mfcma_dgemm *dgemm, mfcma_dense c, mfcma_dense a, mfcma_dense b) {
    for (int64_t i = 0; i < c.rows; i++)
        mfcma_clear(mfcma_dense_row(c, i), c.columns);
    mfcma_add_product(dgemm, c, 1, a, b);
}

void mfcma_set_gram(mfcma_dgemm *dgemm, mfcma_dense c, mfcma_dense a) {
    for (int64_t j = 0; j < c.rows; j += TILE)
        mfcma_set_product(dgemm, block_of(c, j, j, c.rows, TILE),
                          block_of(a, j, 0, a.rows, a.columns),
                          mfcma_transposed(block_of(a, j, 0, TILE, a.columns)));
}

static double divided(double x, double pivot) {
    return pivot > 0 ? x / pivot : 0;
}

static void factor_panel(mfcma_dense panel, double least_pivot) {
    for (int64_t j = 0; j < panel.columns; j++) {
        double *top = mfcma_dense_row(panel, j);
        const double pivot = top[j] - mfcma_inner(top, top, j);
        top[j] = pivot > least_pivot ? sqrt(pivot) : 0;
        for (int64_t i = j + 1; i < panel.rows; i++) {
            double *row = mfcma_dense_row(panel, i);
            row[j] = divided(row[j] - mfcma_inner(row, top, j), top[j]);
        }
    }
}

void mfcma_cholesky(mfcma_dgemm *dgemm, mfcma_dense a, double least_pivot) {
    for (int64_t j = 0; j < a.rows; j += TILE) {
        const mfcma_dense panel = block_of(a, j, j, a.rows, TILE);
        mfcma_add_product(dgemm, panel, -1, block_of(a, j, 0, a.rows, j),
                          mfcma_transposed(block_of(a, j, 0, TILE, j)));
        factor_panel(panel, least_pivot);
    }
}

void mfcma_solve_lower(mfcma_dense root, double *x) {
    for (int64_t i = 0; i < root.rows; i++) {
        const double *row = mfcma_dense_row(root, i);
        x[i] = divided(x[i] - mfcma_inner(row, x, i), row[i]);
    }
}

void mfcma_solve_upper(mfcma_dense root, double *x) {
    for (int64_t i = root.rows - 1; i >= 0; i--) {
        const double *row = mfcma_dense_row(root, i);
        x[i] = divided(x[i], row[i]);
        mfcma_add_multiple(x, -x[i], row, i);
    }
}

void mfcma_solve_rows(mfcma_dense root, mfcma_dense b) {
    for (int64_t i = 0; i < root.rows; i++) {
        const double *row = mfcma_dense_row(root, i);
        for (int64_t j = 0; j < i; j++)
            mfcma_add_multiple(mfcma_dense_row(b, i), -row[j], mfcma_dense_row(b, j), b.columns);
        mfcma_scale(mfcma_dense_row(b, i), divided(1, row[i]), b.columns);
    }
}

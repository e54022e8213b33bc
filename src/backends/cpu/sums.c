/* The sums over the directions, for one instruction set and the precision MFCMA_BITS. Each element
 * adds its directions in their order, however the generation was cut into batches. */
#include "backends/cpu/packed.h"

enum { AT_ONCE = 4, VECTORS_AT_ONCE = 8 };
/* The tile's archive is read after its Z is summed, so it is fetched meanwhile: with each few
 * directions, this many columns' worth. */
enum { FETCHED_COLUMNS = 2, FETCHED_FOR_STRIP = sizeof(real) * 32 * FETCHED_COLUMNS };

INLINE reals *sum_at(const mfcma_cpu *cpu, mfcma_array sum, int64_t row) {
    return (reals *)((real *)cpu->vector[sum] + row);
}

INLINE void sum_kept_panel(const mfcma_cpu *cpu, int64_t row, mfcma_range owned, bool has_second) {
    const double *u = cpu->argument.weights->of[MFCMA_MEAN_SHIFT],
                 *v = cpu->argument.weights->of[MFCMA_SECOND_SUM];
    const reals *y = (const reals *)kept_direction_at(cpu, row, owned.first);
    reals shift[PANEL_VECTORS] = {{0}}, magnitude[PANEL_VECTORS] = {{0}},
          second[PANEL_VECTORS] = {{0}};
    for (int64_t j = owned.first; j < owned.end; j++, y += PANEL_VECTORS) {
        UNROLLED_FOR (int64_t i = 0; i < PANEL_VECTORS; i++) {
            __builtin_prefetch((const char *)(y + i) + 2048, 0, 2);
            shift[i] += (real)u[j] * y[i];
            magnitude[i] += (reals)((reals_bits)y[i] & MAGNITUDE_MASK);
            if (has_second)
                second[i] += (real)v[j] * y[i];
        }
    }
    memcpy(sum_at(cpu, MFCMA_MEAN_SHIFT, row), shift, sizeof shift);
    memcpy(sum_at(cpu, MFCMA_MAGNITUDE, row), magnitude, sizeof magnitude);
    if (has_second)
        memcpy(sum_at(cpu, MFCMA_SECOND_SUM, row), second, sizeof second);
}

static void sum_kept_directions(const mfcma_cpu *cpu, int64_t tile, mfcma_range owned) {
    const int64_t first_row = tile * cpu->tile_rows,
                  end_row = first_row + mfcma_rows_in_tile(cpu, tile);
    for (int64_t row = first_row; row < end_row; row += PANEL_ROWS)
        if (cpu->argument.weights->of[MFCMA_SECOND_SUM])
            sum_kept_panel(cpu, row, owned, true);
        else
            sum_kept_panel(cpu, row, owned, false);
}

/* A few directions' Z on a tile. Past the last direction, the first stands in with the weight 0. */
typedef struct few {
    const void *source[AT_ONCE];
    int64_t strips;
    const char *prefetch;
} few;

/* A sum's place on the tile, and the few directions' weights in it. */
typedef struct weighted {
    reals *sum;
    real weight[AT_ONCE];
} weighted;

/* Each value is unpacked once, for Z·u and, if `has_squares`, for (Z∘Z)·v. */
INLINE void add_draws(few z, mfcma_draws draws, weighted plain, weighted squared,
                      bool has_squares) {
    for (int64_t strip = 0; strip < z.strips; strip++) {
        UNROLLED_FOR (int64_t byte = 0; byte < FETCHED_FOR_STRIP; byte += 64)
            __builtin_prefetch(z.prefetch + strip * FETCHED_FOR_STRIP + byte, 0, 2);
        UNROLLED_FOR (int64_t v = 0; v < VECTORS_PER_STRIP; v++) {
            const int64_t i = strip * VECTORS_PER_STRIP + v;
            reals total = plain.sum[i], squares = has_squares ? squared.sum[i] : total;
            UNROLLED_FOR (int j = 0; j < AT_ONCE; j++) {
                /* The next few follow these in memory, where Z is kept. */
                if (draws == MFCMA_NORMAL_DRAWS)
                    __builtin_prefetch((const float *)z.source[j] + i * LANES +
                                           (ptrdiff_t)AT_ONCE * MFCMA_TILE_ROWS,
                                       0, 2);
                const reals term = draws_at(draws, z.source[j], 32 * strip, v);
                total += plain.weight[j] * term;
                squares += squared.weight[j] * (term * term);
            }
            plain.sum[i] = total;
            if (has_squares)
                squared.sum[i] = squares;
        }
    }
}

static __attribute__((noinline)) void add_few(const few *z, mfcma_draws draws, weighted plain,
                                              weighted squared) {
    if (draws == MFCMA_SIGN_DRAWS)
        add_draws(*z, MFCMA_SIGN_DRAWS, plain, squared, false);
    else if (draws == MFCMA_COARSE_DRAWS && squared.sum)
        add_draws(*z, MFCMA_COARSE_DRAWS, plain, squared, true);
    else if (draws == MFCMA_COARSE_DRAWS)
        add_draws(*z, MFCMA_COARSE_DRAWS, plain, squared, false);
    else if (squared.sum)
        add_draws(*z, MFCMA_NORMAL_DRAWS, plain, squared, true);
    else
        add_draws(*z, MFCMA_NORMAL_DRAWS, plain, squared, false);
}

INLINE weighted weighted_at(const mfcma_cpu *cpu, mfcma_array sum, int64_t first_row,
                            mfcma_range directions) {
    const double *weights = cpu->argument.weights->of[sum];
    weighted w = {weights ? sum_at(cpu, sum, first_row) : NULL};
    for (int64_t j = 0; weights && j < mfcma_length(directions); j++)
        w.weight[j] = (real)weights[directions.first + j];
    return w;
}

/* Z·u, Z·v and (Z∘Z)·v, in the sums' own places. */
static void sum_isotropic_term(const mfcma_cpu *cpu, int share, int64_t tile, mfcma_range owned) {
    _Alignas(64) float normals[AT_ONCE][MFCMA_TILE_ROWS];
    _Alignas(64) uint32_t buffers[AT_ONCE][TILE_WORDS];
    const mfcma_draws draws = cpu->base.shape.draws;
    const int64_t first_row = tile * cpu->tile_rows, rows = mfcma_rows_in_tile(cpu, tile);
    few z = {.strips = mfcma_divide_up(rows, 32)};
    for (int64_t first = owned.first; first < owned.end; first += AT_ONCE) {
        const mfcma_range directions = {first, mfcma_min(first + AT_ONCE, owned.end)};
        for (int64_t j = 0; j < AT_ONCE; j++)
            if (j >= mfcma_length(directions)) {
                z.source[j] = z.source[0];
            } else if (draws != MFCMA_NORMAL_DRAWS) {
                z.source[j] =
                    draw_words(cpu, &cpu->scratch[share], first + j, first_row, buffers[j]);
            } else if (cpu->normals) {
                z.source[j] = kept_normals_at(cpu, first_row, first + j);
            } else {
                draw_normals(cpu, first + j, first_row, rows, normals[j]);
                z.source[j] = normals[j];
            }
        const int64_t fetched = (first - owned.first) / AT_ONCE * FETCHED_COLUMNS;
        z.prefetch = (const char *)(archive_at(cpu, first_row, 0) +
                                    (fetched < cpu->base.reserved ? fetched : 0) * cpu->tile_rows);
        add_few(&z, draws, weighted_at(cpu, MFCMA_MEAN_SHIFT, first_row, directions),
                weighted_at(cpu, MFCMA_SQUARE_SUM, first_row, directions));
        if (cpu->argument.weights->of[MFCMA_SECOND_SUM])
            add_few(&z, draws, weighted_at(cpu, MFCMA_SECOND_SUM, first_row, directions),
                    (weighted){0});
    }
}

/* Several panels at once hide the latency of each one's chain of additions. */
INLINE void add_archive_panels(const mfcma_cpu *cpu, mfcma_array sum, int64_t row,
                               const reals *scales, int64_t panels) {
    const double *weights = cpu->archive_weights[sum];
    const reals *archive = (const reals *)archive_at(cpu, row, 0);
    const int64_t panel_stride = cpu->base.reserved * PANEL_VECTORS;
    reals *out = sum_at(cpu, sum, row), total[VECTORS_AT_ONCE];
    UNROLLED_FOR (int64_t v = 0; v < panels * PANEL_VECTORS; v++)
        total[v] = out[v] * scales[v];
    for (int64_t k = 0; k < cpu->base.sampling.filled; k++, archive += PANEL_VECTORS) {
        UNROLLED_FOR (int64_t v = 0; v < panels * PANEL_VECTORS; v++)
            total[v] +=
                (real)weights[k] * archive[v / PANEL_VECTORS * panel_stride + v % PANEL_VECTORS];
    }
    UNROLLED_FOR (int64_t v = 0; v < panels * PANEL_VECTORS; v++)
        out[v] = total[v];
}

/* Z·u becomes Y·u = s·D∘(Z·u) + A·(c∘W·u). */
static void add_archive(const mfcma_cpu *cpu, mfcma_array sum, int64_t tile, const real *scales) {
    const int64_t first_row = tile * cpu->tile_rows, rows = mfcma_rows_in_tile(cpu, tile);
    const int64_t rows_at_once = (int64_t)VECTORS_AT_ONCE * LANES;
    int64_t row = 0;
    for (; row + rows_at_once <= rows; row += rows_at_once)
        add_archive_panels(cpu, sum, first_row + row, (const reals *)(scales + row),
                           VECTORS_AT_ONCE / PANEL_VECTORS);
    for (; row < rows; row += PANEL_ROWS)
        add_archive_panels(cpu, sum, first_row + row, (const reals *)(scales + row), 1);
}

static void sum_unkept_directions(const mfcma_cpu *cpu, int share, int64_t tile,
                                  mfcma_range owned) {
    _Alignas(64) real scales[MFCMA_TILE_ROWS];
    const int64_t first_row = tile * cpu->tile_rows;
    for (mfcma_array sum = 0; sum < MFCMA_MAGNITUDE; sum++)
        if (cpu->argument.weights->of[sum])
            memset(sum_at(cpu, sum, first_row), 0, (size_t)cpu->tile_rows * sizeof(real));
    sum_isotropic_term(cpu, share, tile, owned);
    load_scales(cpu, first_row, scales);
    for (mfcma_array sum = 0; sum < MFCMA_SQUARE_SUM; sum++)
        if (cpu->argument.weights->of[sum])
            add_archive(cpu, sum, tile, scales);
}

void KERNEL(accumulate)(void *context, int64_t first, int64_t end, int share) {
    const unsigned control = begin_kernel();
    const mfcma_cpu *cpu = context;
    const mfcma_range owned =
        mfcma_owned_directions(cpu->base.sampling.layout, cpu->base.sampling.share);
    for (int64_t tile = first; tile < end; tile++)
        if (cpu->directions)
            sum_kept_directions(cpu, tile, owned);
        else
            sum_unkept_directions(cpu, share, tile, owned);
    end_kernel(control);
}

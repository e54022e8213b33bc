/* Draws rank-one: in each matrix of variables, a direction's signs are z = a·bᵀ. The stream holds
 * the matrices' signs in order, b and then a. A matrix of one row has no a.
 *
 * Since z is still ±1, the displacement stays whole. So the terms are added here, on the host, and
 * the walker only places the mean. */
#include "backends/lean/lean.h"
#include "support/philox.h"

/* A tile is a band of a matrix's rows, over the columns that fill a line. */
enum { BAND = 512, LINE_BYTES = 512, LANE_BYTES = 16, LANES = LINE_BYTES / LANE_BYTES };
enum { AHEAD = 4 }; /* rows that are fetched early, since a tile's lie far apart */
enum { WIDEST = LINE_BYTES / sizeof(int16_t) };
/* The signs that a row has in a group of terms choose one of their sixteen sums. */
enum { GROUP = 4, GROUPS = 8, SUMS = 1 << GROUP };

typedef uint16_t lane_16 __attribute__((vector_size(LANE_BYTES)));
typedef uint32_t lane_32 __attribute__((vector_size(LANE_BYTES)));
typedef uint64_t lane __attribute__((vector_size(LANE_BYTES)));
typedef union line {
    lane lane[LANES];
    uint16_t of_16[WIDEST];
    uint32_t of_32[WIDEST / 2];
    uint64_t of_64[WIDEST / 4];
} line;

typedef struct job {
    const mfcma_walk *walk;
    const mfcma_lean_matrix *matrix;
    mfcma_range rows; /* the matrix's, that the walk reaches */
    int64_t width, tiles_across;
    int bits;
} job;

typedef struct tile {
    mfcma_range rows, columns;
} tile;

static int64_t signs_of(int64_t rows, int64_t columns) {
    return columns + (rows > 1 ? rows : 0);
}

mfcma_status mfcma_lean_add_matrix(mfcma_lean *self, int64_t rows, int64_t columns,
                                   mfcma_error *error) {
    const int64_t first = mfcma_lean_matrices_end(self);
    if (rows < 1 || columns < 1 + (rows > 1) || rows > (self->base.shape.n - first) / columns)
        return MFCMA_BAD_INPUT(error, "the matrices' shapes don't fit the variables");
    mfcma_lean_matrix *grown =
        mfcma_with_room(self->matrices, sizeof *grown, self->matrix_count + 1, &self->matrix_room);
    if (!grown)
        return MFCMA_NO_MEMORY(error, "the matrices' shapes");
    self->matrices = grown;
    grown[self->matrix_count++] = (mfcma_lean_matrix){first, rows, columns, self->factor_count};
    self->factor_count += signs_of(rows, columns);
    return MFCMA_OK;
}

/* Eight bits as bytes of ±1, with the lowest bit in the first byte. */
static void spread(uint32_t bits, int8_t *signs) {
    static const uint8_t masks[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    const uint64_t ones = 0x0101010101010101U;
    uint64_t bytes = 0;
    memcpy(&bytes, masks, sizeof bytes);
    bytes &= (bits & 0xFF) * ones;
    bytes = ((bytes + 0x7F * ones) >> 7 & ones) * 0xFE | ones;
    memcpy(signs, &bytes, sizeof bytes);
}

static void draw_signs(uint64_t seed, uint64_t position, int64_t first, int64_t count,
                       int8_t *signs) {
    enum { BLOCK = 128 };
    for (int64_t k = first, end = first + count; k < end; k += BLOCK - k % BLOCK) {
        const mfcma_philox_block block =
            mfcma_philox(seed, MFCMA_STREAM_POPULATION, position / 4 + (uint64_t)k / BLOCK);
        int8_t all[BLOCK];
        for (int bit = 0; bit < BLOCK; bit += 8)
            spread(block.word[bit / 32] >> bit % 32, all + bit);
        memcpy(signs + (k - first), all + k % BLOCK, (size_t)mfcma_min(end - k, BLOCK - k % BLOCK));
    }
}

static void draw_factors(const job *j, tile t, uint64_t position, int8_t *a, int8_t *b) {
    const mfcma_lean_matrix *m = j->matrix;
    draw_signs(j->walk->seed, position, m->first_sign + t.columns.first, mfcma_length(t.columns),
               b);
    a[0] = 1;
    if (m->rows > 1)
        draw_signs(j->walk->seed, position, m->first_sign + m->columns + t.rows.first,
                   mfcma_length(t.rows), a);
}

static tile tile_at(const job *j, int64_t index) {
    const int64_t row = j->rows.first + index / j->tiles_across * BAND,
                  column = index % j->tiles_across * j->width;
    return (tile){{row, mfcma_min(row + BAND, j->rows.end)},
                  {column, mfcma_min(column + j->width, j->matrix->columns)}};
}

/* The variables of a tile's row that the walk reaches, and how many before them it doesn't. */
static mfcma_range reached(const job *j, tile t, int64_t row, int64_t *skipped) {
    const int64_t first = j->matrix->first + row * j->matrix->columns + t.columns.first,
                  begin = mfcma_max(first, j->walk->rows.first);
    *skipped = begin - first;
    return (mfcma_range){begin, mfcma_min(first + mfcma_length(t.columns), j->walk->rows.end)};
}

static inline lane add(int bits, lane x, lane y) {
    return bits == 16   ? (lane)((lane_16)x + (lane_16)y)
           : bits == 32 ? (lane)((lane_32)x + (lane_32)y)
                        : x + y;
}

static void weigh_signs(int bits, uint64_t weight, const int8_t *restrict b, line *restrict to) {
    for (int i = 0; bits == 16 && i < MFCMA_COUNT_OF(to->of_16); i++)
        to->of_16[i] = (uint16_t)((uint32_t)weight * (uint32_t)b[i]);
    for (int i = 0; bits == 32 && i < MFCMA_COUNT_OF(to->of_32); i++)
        to->of_32[i] = (uint32_t)weight * (uint32_t)b[i];
    for (int i = 0; bits == 64 && i < MFCMA_COUNT_OF(to->of_64); i++)
        to->of_64[i] = weight * (uint64_t)b[i];
}

/* sums[s] = Σ ±weight·b, with a minus for each bit of s; and each row's s. */
static void sum_group(const job *j, tile t, int first_term, line *sums, uint8_t *chosen) {
    memset(sums, 0, sizeof *sums);
    memset(chosen, 0, BAND);
    for (int k = 0; k < GROUP && first_term + k < j->walk->count; k++) {
        const mfcma_term term = j->walk->term[first_term + k];
        int8_t a[BAND] = {0}, b[WIDEST] = {0};
        line plus = {0}, minus = {0};
        draw_factors(j, t, term.position, a, b);
        weigh_signs(j->bits, (uint64_t)term.weight, b, &plus);
        weigh_signs(j->bits, -(uint64_t)term.weight, b, &minus);
        for (int s = 0; s < 1 << k; s++)
            for (int v = 0; v < LANES; v++) {
                sums[s + (1 << k)].lane[v] = add(j->bits, sums[s].lane[v], minus.lane[v]);
                sums[s].lane[v] = add(j->bits, sums[s].lane[v], plus.lane[v]);
            }
        for (int i = 0; i < BAND; i++)
            chosen[i] |= (uint8_t)((a[i] < 0) << k);
    }
}

static inline void add_lines(int bits, const line *const terms[GROUPS], char *restrict total) {
    for (int64_t v = 0; v < LANES; v++) {
        lane sum;
        memcpy(&sum, total + v * LANE_BYTES, sizeof sum);
        for (int g = 0; g < GROUPS; g++)
            sum = add(bits, sum, terms[g]->lane[v]);
        memcpy(total + v * LANE_BYTES, &sum, sizeof sum);
    }
}

static void add_terms_to_tile(const job *j, tile t, int first_term) {
    line sums[GROUPS][SUMS], buffer = {0};
    uint8_t chosen[GROUPS][BAND];
    const int64_t size = j->bits / 8;
    for (int g = 0; g < GROUPS; g++)
        sum_group(j, t, first_term + g * GROUP, sums[g], chosen[g]);
    for (int64_t row = t.rows.first, skipped = 0; row < t.rows.end; row++) {
        const mfcma_range part = reached(j, t, row, &skipped);
        if (part.end <= part.first)
            continue;
        const line *terms[GROUPS];
        for (int g = 0; g < GROUPS; g++)
            terms[g] = &sums[g][chosen[g][row - t.rows.first]];
        char *d = (char *)j->walk->to + (part.first - j->walk->rows.first) * size;
        for (int byte = 0; byte < LINE_BYTES && row + AHEAD < t.rows.end; byte += 64)
            __builtin_prefetch(d + AHEAD * j->matrix->columns * size + byte, 1);
        /* Part of a line goes by a buffer. */
        const size_t bytes = (size_t)(mfcma_length(part) * size);
        char *whole = bytes == LINE_BYTES ? d : (char *)&buffer;
        if (whole != d)
            memcpy(whole + skipped * size, d, bytes);
        if (j->bits == 16)
            add_lines(16, terms, whole);
        else if (j->bits == 32)
            add_lines(32, terms, whole);
        else
            add_lines(64, terms, whole);
        if (whole != d)
            memcpy(d, whole + skipped * size, bytes);
    }
}

static void add_terms(void *context, int64_t first, int64_t end, int share) {
    const job *j = context;
    for (int64_t index = first; index < end; index++)
        for (int term = 0; term < j->walk->count; term += GROUP * GROUPS)
            add_terms_to_tile(j, tile_at(j, index), term);
}

static void add_signs(int precision, double step, const int8_t *restrict b, int64_t count,
                      void *restrict x) {
    if (precision == 32)
        for (int64_t i = 0; i < count; i++)
            ((float *)x)[i] += (float)step * (float)b[i];
    else
        for (int64_t i = 0; i < count; i++)
            ((double *)x)[i] += step * b[i];
}

/* x += scale·σ·a·bᵀ. */
static void disturb(void *context, int64_t first, int64_t end, int share) {
    const job *j = context;
    const mfcma_walk *w = j->walk;
    for (int64_t index = first; index < end; index++) {
        const tile t = tile_at(j, index);
        int8_t a[BAND] = {0}, b[WIDEST] = {0};
        draw_factors(j, t, w->position, a, b);
        for (int64_t row = t.rows.first, skipped = 0; row < t.rows.end; row++) {
            const mfcma_range part = reached(j, t, row, &skipped);
            const mfcma_stretch *s = mfcma_stretch_of(w->stretches, w->stretch_count, part.first);
            for (int64_t i = part.first; i < part.end; i = s++->end)
                add_signs(w->precision, s->scale * w->sigma * a[row - t.rows.first],
                          b + skipped + (i - part.first), mfcma_min(s->end, part.end) - i,
                          (char *)w->to + (i - w->rows.first) * w->precision / 8);
        }
    }
}

static void run_on_tiles(const mfcma_lean *self, const mfcma_walk *w, mfcma_task *task, int bits) {
    for (const mfcma_lean_matrix *m = self->matrices; m < self->matrices + self->matrix_count;
         m++) {
        const int64_t first = mfcma_max(w->rows.first - m->first, 0),
                      end = mfcma_min(w->rows.end - m->first, m->rows * m->columns),
                      width = 8 * (int64_t)LINE_BYTES / bits;
        if (end <= first)
            continue;
        job j = {w,
                 m,
                 {first / m->columns, mfcma_divide_up(end, m->columns)},
                 width,
                 mfcma_divide_up(m->columns, width),
                 bits};
        mfcma_pool_run(self->base.shape.hardware.pool, task, &j,
                       mfcma_divide_up(mfcma_length(j.rows), BAND) * j.tiles_across,
                       (double)(end - first));
    }
}

mfcma_status mfcma_lean_walk_rank_one(const mfcma_lean *self, const mfcma_walk *walk,
                                      mfcma_error *error) {
    const mfcma_shape *shape = &self->base.shape;
    mfcma_walk plain = *walk;
    plain.count = 0;
    plain.sigma = 0;
    if (walk->count > 0) {
        plain.to_bits = walk->to_bits > 0 ? walk->to_bits : walk->precision;
        if (walk->from != walk->to)
            MFCMA_TRY(shape->walker->walk(&shape->hardware, &plain, error));
        run_on_tiles(self, walk, add_terms, plain.to_bits);
        plain.from = walk->to;
        plain.from_bits = plain.to_bits;
        plain.to_bits = walk->to_bits;
    }
    if (walk->count == 0 || walk->to_bits == 0)
        MFCMA_TRY(shape->walker->walk(&shape->hardware, &plain, error));
    if (walk->to_bits == 0 && walk->sigma != 0)
        run_on_tiles(self, walk, disturb, 16);
    return MFCMA_OK;
}

mfcma_status mfcma_lean_list_factors(mfcma_lean *self, int64_t number, int64_t count, int8_t *signs,
                                     mfcma_error *error) {
    mfcma_lean_point point;
    if (count != self->factor_count)
        return MFCMA_BAD_INPUT(error, "the module's shapes aren't those that the run began with");
    MFCMA_TRY(mfcma_lean_drawn(self, number, &point, error));
    if (point.sigma != 0)
        draw_signs(self->base.shape.seed, point.position, 0, count, signs);
    else
        memset(signs, 0, (size_t)count);
    return MFCMA_OK;
}

/* Integer variables. The search stays continuous, and its points are rounded. Once a coordinate's
 * deviation is well under 1, its value would never change again. So some candidates hop: one of
 * their integers moves by ±1, each in its turn, and the mean follows a hop that clearly pays. */

#include "layers/layer.h"
#include "support/philox.h"
#include "support/ranking.h"

typedef struct integers {
    const mfcma_starts *starts;
    int64_t next_hop;        /* of the 2n in a sweep */
    int64_t hops_since_gain; /* since the mean last followed one */
    int64_t closing_hops;    /* tried in vain since the search first wanted to end; else −1 */

    /* Of the generation under way. */
    double *plain, *mean;
    int64_t *order, *followed, followed_count;
} integers;

static bool is_needed(const mfcma_setup *setup) {
    return setup->has_integers;
}

static void declare(const mfcma_setup *setup, mfcma_shape *shape) {
    shape->map.rounds = true;
    shape->map.operand[MFCMA_MAP_IS_INTEGER] = mfcma_declare_position(shape, "is integer", false);
}

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    const int64_t n = workshop->setup->n, population = workshop->setup->population;
    for (int64_t i = 0; i < n; i++)
        workshop->scratch[i] = mfcma_start_of(workshop->starts, i).is_integer;
    MFCMA_TRY(mfcma_write_column(workshop->backend,
                                 workshop->backend->shape.map.operand[MFCMA_MAP_IS_INTEGER], 0,
                                 workshop->scratch, error));
    integers made = {.starts = workshop->starts, .hops_since_gain = 2 * n, .closing_hops = -1};
    made.plain = mfcma_arena_take(workshop->arena, population, sizeof(double));
    made.mean = mfcma_arena_take(workshop->arena, n, sizeof(double));
    made.order = mfcma_arena_take(workshop->arena, 2 * population, sizeof(int64_t));
    made.followed = mfcma_arena_take(workshop->arena, population, sizeof(int64_t));
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

static double map(const mfcma_start *start, double x) {
    return start->is_integer ? mfcma_nearest_integer(x, start->lower, start->upper) : x;
}

/* A hop tells little about its candidate's direction, so there are few unless they are paying. */
static void aim(const void *state, const mfcma_generation *now, mfcma_sampling *sampling) {
    const integers *self = state;
    const int64_t sweep = 2 * now->setup->n, candidates = mfcma_candidates(sampling->layout);
    const bool in_demand = self->hops_since_gain < sweep || self->closing_hops >= 0;
    const int64_t count = in_demand ? candidates / 2 : mfcma_max(1, candidates / 6);
    sampling->hops = (mfcma_hops){self->next_hop, mfcma_min(count, sweep)};
}

static int64_t hop_of(const mfcma_generation *now, int64_t point) {
    return (now->sampling.hops.first + point) % (2 * now->setup->n);
}

static bool has_hopped(const integers *self, const mfcma_generation *now, int64_t point) {
    return point < now->sampling.hops.count &&
           mfcma_start_of(self->starts, hop_of(now, point) / 2).is_integer;
}

/* The best is always followed. Hops that pay alone may not pay together, and chance keeps such a
 * pair from going to and fro for ever. */
static void choose_hops(integers *self, const mfcma_generation *now, const double *fitness,
                        double threshold) {
    const int64_t count = now->sampling.hops.count;
    const bool takes_all =
        mfcma_uniform_at(now->setup->seed, MFCMA_STREAM_HOPS, (uint64_t)now->number) < 0.5;
    mfcma_rank(fitness, count, self->order, self->order + count);
    for (int64_t rank = 0; rank < count && (takes_all || self->followed_count == 0); rank++) {
        const int64_t point = self->order[rank];
        if (fitness[point] < threshold && has_hopped(self, now, point))
            self->followed[self->followed_count++] = hop_of(now, point);
    }
}

static void count_hops(integers *self, const mfcma_generation *now) {
    const int64_t count = now->sampling.hops.count;
    const bool gained = self->followed_count > 0;
    self->next_hop = hop_of(now, count);
    self->hops_since_gain = gained ? 0 : self->hops_since_gain + count;
    self->closing_hops = gained || self->closing_hops < 0 ? -1 : self->closing_hops + count;
}

/* A hop is judged beside the candidates without one. A clear loss says nothing of the direction
 * that it was added to, so it takes the middle rank. */
static void adjust(void *state, const mfcma_generation *now, double *fitness) {
    integers *self = state;
    int64_t count = 0;
    for (int64_t point = 0; point < mfcma_ranked(now); point++)
        if (!has_hopped(self, now, point) && isfinite(fitness[point]))
            self->plain[count++] = fitness[point];
    self->followed_count = 0;
    if (count > 0) {
        mfcma_rank(self->plain, count, self->order, self->order + count);
        const double best = self->plain[self->order[0]],
                     middle = self->plain[self->order[count / 2]],
                     high = self->plain[self->order[3 * count / 4]],
                     worst = self->plain[self->order[count - 1]];
        choose_hops(self, now, fitness, best - (high - best) - 1e-12 * fabs(best));
        for (int64_t point = 0; point < now->sampling.hops.count; point++)
            if (has_hopped(self, now, point) && !(fitness[point] <= worst))
                fitness[point] = middle;
    }
    count_hops(self, now);
}

static mfcma_status correct(void *state, const mfcma_generation *now, mfcma_backend *backend,
                            mfcma_error *error) {
    const integers *self = state;
    if (self->followed_count == 0)
        return MFCMA_OK;
    MFCMA_TRY(mfcma_read_column(backend, MFCMA_MEAN, 0, self->mean, error));
    for (int64_t k = 0; k < self->followed_count; k++) {
        const int64_t i = self->followed[k] / 2;
        const mfcma_start start = mfcma_start_of(self->starts, i);
        const double value = map(&start, mfcma_box_layer.map(&start, self->mean[i]));
        self->mean[i] = map(&start, value + mfcma_hop_length(self->followed[k]));
    }
    return mfcma_write_column(backend, MFCMA_MEAN, 0, self->mean, error);
}

/* Only in a population that has converged does every hop's worth show. */
static bool lets_end(void *state, const mfcma_generation *now) {
    integers *self = state;
    self->closing_hops = mfcma_max(0, self->closing_hops);
    return self->closing_hops >= 2 * now->setup->n;
}

static void transfer(void *state, const mfcma_generation *now, mfcma_stream *stream) {
    integers *self = state;
    mfcma_stream_integer(stream, &self->next_hop, 0, 2 * now->setup->n - 1);
    mfcma_stream_integer(stream, &self->hops_since_gain, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &self->closing_hops, -1, MFCMA_LARGEST_COUNT);
}

const mfcma_layer mfcma_integer_layer = {.is_needed = is_needed,
                                         .declare = declare,
                                         .create = create,
                                         .map = map,
                                         .aim = aim,
                                         .adjust = adjust,
                                         .correct = correct,
                                         .lets_end = lets_end,
                                         .transfer = transfer};

/* Integer variables. The search stays continuous, and its points are rounded. Once a coordinate's
 * deviation is well under 1, its value would never change again. So now and then half of a
 * generation tries hops instead: the mean with one integer moved by ±1, each in its turn. The mean
 * follows those that pay. */
#include "layers/layer.h"
#include "support/ranking.h"

enum { LONGEST_PAUSE = 8 };

typedef struct integers {
    const mfcma_starts *starts;
    int32_t *coordinate;  /* of each free integer */
    int64_t next_hop;     /* in a sweep, which has two for each */
    int64_t pause, wait;  /* generations between two that hop, and until the next */
    int64_t closing_hops; /* tried in vain since the search first wanted to end; else −1 */
    int64_t appetite;     /* how many hops the mean may follow at once */
    double promise;       /* the best value among those that it followed last; else NaN */
    double noise;         /* between the two values at the mean, smoothed */

    /* Of the generation under way. */
    mfcma_pass unrounded;
    double *mean;
    int64_t *order, *followed, followed_count;
} integers;

static bool is_needed(const mfcma_setup *setup) {
    return setup->has_integers;
}

static int64_t sweep_of(const mfcma_setup *setup) {
    return 2 * setup->free_integers;
}

static double host_bytes(const mfcma_setup *setup) {
    return 8.0 * (double)setup->n + 4.0 * (double)setup->free_integers +
           24.0 * (double)setup->population;
}

static void declare(const mfcma_setup *setup, mfcma_shape *shape) {
    shape->map.rounds = true;
    shape->map.operand[MFCMA_MAP_IS_INTEGER] = mfcma_declare_position(shape, "is integer", false);
}

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    const int64_t n = workshop->setup->n, population = workshop->setup->population;
    const mfcma_shape *shape = &workshop->backend->shape;
    const mfcma_array numbers = shape->map.operand[MFCMA_MAP_IS_INTEGER];
    integers made = {.starts = workshop->starts,
                     .pause = 1,
                     .wait = 1,
                     .closing_hops = -1,
                     .appetite = 1,
                     .promise = NAN,
                     .unrounded = {.kind = mfcma_measure_unrounded_pass,
                                   .operand = {mfcma_deviation_vector(shape), numbers}}};
    made.coordinate =
        mfcma_arena_take(workshop->arena, workshop->setup->free_integers, sizeof(int32_t));
    if (!made.coordinate)
        return MFCMA_NO_MEMORY(error, "the integers' places");
    for (int64_t i = 0, count = 0; i < n; i++) {
        const mfcma_start start = mfcma_start_of(workshop->starts, i);
        const bool is_free = start.is_integer && start.lower < start.upper;
        if (is_free)
            made.coordinate[count++] = (int32_t)i;
        workshop->scratch[i] = is_free ? (double)count : 0;
    }
    MFCMA_TRY(mfcma_write_column(workshop->backend, numbers, 0, workshop->scratch, error));
    made.mean = mfcma_arena_take(workshop->arena, n, sizeof(double));
    made.order = mfcma_arena_take(workshop->arena, 2 * population, sizeof(int64_t));
    made.followed = mfcma_arena_take(workshop->arena, population, sizeof(int64_t));
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

static double map(const mfcma_start *start, double x) {
    return start->is_integer ? mfcma_nearest_integer(x, start->lower, start->upper) : x;
}

static void aim(const void *state, const mfcma_generation *now, mfcma_sampling *sampling) {
    const integers *self = state;
    const int64_t candidates = mfcma_candidates(sampling->layout);
    const int64_t count = mfcma_min(mfcma_min(mfcma_max(4, candidates / 4 * 2), candidates - 1),
                                    MFCMA_POINTS_BEFORE_HOPS + sweep_of(now->setup));
    const bool is_due = self->wait == 0 && count > MFCMA_POINTS_BEFORE_HOPS;
    sampling->hops = (mfcma_hops){self->next_hop, is_due ? count : 0, sweep_of(now->setup)};
}

/* Hops that pay alone may not pay together, so the last ones must have kept their promise. */
static void choose_hops(integers *self, const mfcma_generation *now, const double *fitness) {
    const mfcma_hops hops = now->sampling.hops;
    const double base = fmin(fitness[0], fitness[1]), difference = fabs(fitness[0] - fitness[1]);
    if (isfinite(difference))
        self->noise = fmax(difference, 0.9 * self->noise);
    if (!isnan(self->promise))
        self->appetite = base <= self->promise ? mfcma_min(2 * self->appetite, hops.count)
                                               : mfcma_max(1, self->appetite / 2);
    self->promise = NAN;
    const double threshold = base - 2 * self->noise - (isfinite(base) ? 1e-14 * fabs(base) : 0);
    mfcma_rank(fitness, hops.count, self->order, self->order + hops.count);
    for (int64_t rank = 0; rank < hops.count && self->followed_count < self->appetite; rank++) {
        const int64_t point = self->order[rank], hop = mfcma_hop_at(hops, point);
        if (hop < 0 || !mfcma_is_better(fitness[point], threshold))
            continue;
        self->promise = fmin(self->promise, fitness[point]);
        self->followed[self->followed_count++] = hop;
    }
}

/* Hops come often while they pay. A matrix finds most of what they would by itself. */
static void plan_hops(integers *self, const mfcma_generation *now) {
    const int64_t tried = now->sampling.hops.count - MFCMA_POINTS_BEFORE_HOPS;
    const bool gained = self->followed_count > 0, closing = self->closing_hops >= 0;
    self->next_hop = (self->next_hop + tried) % sweep_of(now->setup);
    self->closing_hops = gained || !closing ? -1 : self->closing_hops + tried;
    self->pause = closing || (gained && !now->setup->has_matrix)
                      ? 1
                      : mfcma_min(self->pause + 1, LONGEST_PAUSE);
    self->wait = self->pause - 1;
}

/* Their values say nothing of the directions that they stand in for, so they take the middle rank.
 */
static void adjust(void *state, const mfcma_generation *now, double *fitness) {
    integers *self = state;
    const int64_t count = now->sampling.hops.count, others = mfcma_ranked(now) - count;
    self->followed_count = 0;
    self->wait = mfcma_max(0, self->wait - 1);
    if (count == 0)
        return;
    choose_hops(self, now, fitness);
    plan_hops(self, now);
    mfcma_rank(fitness + count, others, self->order, self->order + others);
    const double middle = fitness[count + self->order[(others - 1) / 2]] / 2 +
                          fitness[count + self->order[others / 2]] / 2;
    for (int64_t point = 0; point < count; point++)
        fitness[point] = middle;
}

static void measure(void *state, const mfcma_generation *now, mfcma_update *update) {
    integers *self = state;
    self->unrounded.with.measure_unrounded =
        (mfcma_measure_unrounded){mfcma_deviation_unit(now), MFCMA_HIDDEN_DEVIATION};
    mfcma_add_pass(&update->passes, &self->unrounded);
}

/* Nothing narrows a deviation that rounding hides, so the search needn't wait for that. */
static double limit_deviation(const void *state, double deviation) {
    return fmin(deviation, ((const integers *)state)->unrounded.total[0]);
}

static mfcma_status correct(void *state, const mfcma_generation *now, mfcma_backend *backend,
                            mfcma_error *error) {
    const integers *self = state;
    if (self->followed_count == 0)
        return MFCMA_OK;
    MFCMA_TRY(mfcma_read_column(backend, MFCMA_MEAN, 0, self->mean, error));
    for (int64_t k = 0; k < self->followed_count; k++) {
        const int64_t i = self->coordinate[self->followed[k] / 2];
        const mfcma_start start = mfcma_start_of(self->starts, i);
        const double value = map(&start, mfcma_box_layer.map(&start, self->mean[i]));
        self->mean[i] = mfcma_unfold_near(
            &start, map(&start, value + mfcma_hop_length(self->followed[k])), self->mean[i]);
    }
    return mfcma_write_column(backend, MFCMA_MEAN, 0, self->mean, error);
}

/* Not before a whole sweep has found nothing. */
static bool lets_end(void *state, const mfcma_generation *now, bool has_converged) {
    integers *self = state;
    self->closing_hops = mfcma_max(0, self->closing_hops);
    return self->closing_hops >= sweep_of(now->setup) || now->setup->population < 4;
}

static void transfer(void *state, const mfcma_generation *now, mfcma_stream *stream) {
    integers *self = state;
    mfcma_stream_integer(stream, &self->next_hop, 0, 2 * now->setup->n - 1);
    self->next_hop %= mfcma_max(1, sweep_of(now->setup)); /* version 3 swept every coordinate */
    mfcma_stream_integer(stream, &self->pause, 1, LONGEST_PAUSE);
    mfcma_stream_integer(stream, &self->wait, 0, LONGEST_PAUSE);
    mfcma_stream_integer(stream, &self->appetite, 1, MFCMA_MAX_POPULATION);
    mfcma_stream_bytes(stream, &self->promise, sizeof self->promise);
    mfcma_stream_real(stream, &self->noise, 0, INFINITY);
    mfcma_stream_integer(stream, &self->closing_hops, -1, MFCMA_LARGEST_COUNT);
}

const mfcma_layer mfcma_integer_layer = {.is_needed = is_needed,
                                         .host_bytes = host_bytes,
                                         .declare = declare,
                                         .create = create,
                                         .map = map,
                                         .aim = aim,
                                         .adjust = adjust,
                                         .measure = measure,
                                         .correct = correct,
                                         .limit_deviation = limit_deviation,
                                         .lets_end = lets_end,
                                         .transfer = transfer};

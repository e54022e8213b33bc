#include "search/steering.h"

#include "search/state.h"

/* Fixed, so that a run doesn't depend on the memory that happens to be free. */
static const double most_model_bytes = 2e9;
/* The work grows as their cube, and restarts may make a population far larger. */
enum { MOST_SHOWN_POINTS = 256 };

/* A rule without a pace was asked for as published, and only residuals ask for more. */
static bool wants_model(const mfcma_plan *plan) {
    const mfcma_setup *setup = &plan->setup;
    return (setup->residuals > 0 ||
            (mfcma_constraint_count(setup) > 0 && plan->step_rule->has_pace)) &&
           !setup->has_no_model && !plan->method->is_verbatim && !mfcma_backend_of(plan)->rows &&
           !plan->step_rule->traits.keeps_sigma && setup->free_variables > setup->free_integers;
}

/* A narrow window, or noise, lets the model see f's slope no better than the ranks do. It then pays
 * only for residuals, or where the constraints are too many for a generation's ranks to tell apart.
 */
static bool ranks_tell_all(const mfcma_setup *setup) {
    return setup->residuals == 0 && mfcma_constraint_count(setup) <= setup->population;
}

/* Its window is 0 if there is to be no model. */
static mfcma_model_shape shape_of(const mfcma_plan *plan) {
    const mfcma_setup *setup = &plan->setup;
    mfcma_model_shape shape = {setup->n,
                               setup->residuals,
                               setup->inequalities,
                               setup->equalities,
                               mfcma_min(setup->population, MOST_SHOWN_POINTS),
                               .precision = setup->precision,
                               setup->equality_tolerance};
    shape.window = wants_model(plan) ? mfcma_model_window(shape, most_model_bytes) : 0;
    if (shape.window < shape.n && ranks_tell_all(setup))
        shape.window = 0;
    return shape;
}

double mfcma_steering_bytes(const mfcma_plan *plan) {
    const mfcma_model_shape shape = shape_of(plan);
    return shape.window > 0 ? mfcma_model_bytes(&shape) + 24.0 * (double)shape.n : 0;
}

static void describe_variables(mfcma_steering *self, const mfcma_starts *starts, int64_t n) {
    const mfcma_model_vectors v = mfcma_vectors_of_model(self->model);
    for (int64_t i = 0; i < n; i++) {
        const mfcma_start start = mfcma_start_of(starts, i);
        v.scale[i] = start.is_integer ? 0 : start.sigma;
        v.lower[i] = self->is_unfolded ? -INFINITY : start.lower;
        v.upper[i] = self->is_unfolded ? INFINITY : start.upper;
        self->first_sigma = fmax(self->first_sigma, start.sigma);
    }
}

mfcma_status mfcma_make_steering(const mfcma_plan *plan, const mfcma_starts *starts,
                                 mfcma_steering *made, mfcma_error *error) {
    const mfcma_model_shape shape = shape_of(plan);
    mfcma_steering self = {.is_unfolded = plan->setup.bounded && shape.window < shape.n};
    if (shape.window > 0) {
        self.mean = mfcma_arena_take(&self.arena, shape.n, sizeof(double));
        self.ranking_mean = mfcma_arena_take(&self.arena, shape.n, sizeof(double));
        self.point = mfcma_arena_take(&self.arena, shape.n, sizeof(double));
        /* Each rank has its own model, and BLAS rounds differently on unlike machines. */
        mfcma_dgemm *dgemm = plan->group->size > 1 ? NULL : mfcma_find_dgemm();
        self.model = mfcma_create_model(&shape, dgemm, &self.arena);
    }
    if (self.arena.failed) {
        mfcma_arena_free(&self.arena);
        return MFCMA_NO_MEMORY(error, "the model of the residuals and constraints");
    }
    if (self.model)
        describe_variables(&self, starts, shape.n);
    *made = self;
    return MFCMA_OK;
}

void mfcma_transfer_steering(mfcma_steering *self, int64_t n, mfcma_stream *stream) {
    if (!self->model || stream->version < 5)
        return;
    mfcma_stream_flag(stream, &self->is_awake);
    if (!self->is_awake)
        return;
    mfcma_stream_real(stream, &self->ranking_sigma, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_finite(stream, self->ranking_mean, n, 64);
    mfcma_transfer_model(self->model, stream);
}

/* Reads the search's mean, and gives it to the model in that one's coordinates. */
static mfcma_status read_mean(mfcma_search *search, mfcma_error *error) {
    const mfcma_steering *self = &search->steering;
    const mfcma_model_vectors v = mfcma_vectors_of_model(self->model);
    MFCMA_TRY(mfcma_read_column(search->local, MFCMA_MEAN, 0, self->mean, error));
    for (int64_t i = 0; i < search->plan.setup.n; i++)
        v.mean[i] = self->is_unfolded && v.scale[i] > 0 ? self->mean[i]
                                                        : mfcma_mapped(search, i, self->mean[i]);
    return MFCMA_OK;
}

static mfcma_status write_mean(mfcma_search *search, bool has_lost, mfcma_error *error) {
    const mfcma_steering *self = &search->steering;
    const mfcma_setup *setup = &search->plan.setup;
    const mfcma_step_rule *rule = search->plan.step_rule;
    const mfcma_model_vectors v = mfcma_vectors_of_model(self->model);
    const double largest = mfcma_largest_coordinate(setup->precision);
    for (int64_t i = 0; i < setup->n; i++) {
        const mfcma_start start = mfcma_start_of(&search->starts, i);
        const double x = mfcma_clamp(v.mean[i], -largest, largest);
        if (v.scale[i] > 0)
            self->mean[i] = setup->bounded && !self->is_unfolded
                                ? mfcma_unfold_near(&start, x, self->mean[i])
                                : x;
    }
    MFCMA_TRY(mfcma_write_column(search->local, MFCMA_MEAN, 0,
                                 has_lost ? self->ranking_mean : self->mean, error));
    return rule->go_back ? rule->go_back(search->step_state, search->local, 1, false, error)
                         : MFCMA_OK;
}

/* Users may have written on the points, so they are drawn again, a batch at a time. */
static mfcma_status draw_again(mfcma_search *search, int64_t point, mfcma_batch *batch,
                               mfcma_error *error) {
    mfcma_backend *local = search->local;
    const mfcma_sampling *sampling = &search->now.sampling;
    const int64_t room = local->shape.most_points, place = (point - sampling->share.first) % room;
    if (place == 0 || !batch->x) {
        const mfcma_range points = {point, mfcma_min(point + room, sampling->share.end)};
        MFCMA_TRY(local->ops->sample(local, sampling, points, error));
        MFCMA_TRY(local->ops->view(local, points, NULL, false, batch, error));
    }
    const int64_t n = local->shape.n;
    for (int64_t i = 0; i < n; i++)
        search->steering.point[i] = mfcma_element(batch->x, local->shape.precision, place * n + i);
    return MFCMA_OK;
}

/* A fixed variable may differ from the mean by a float's rounding, which is no move. */
static void into_model_coordinates(mfcma_search *search) {
    const mfcma_steering *self = &search->steering;
    const mfcma_model_vectors v = mfcma_vectors_of_model(self->model);
    for (int64_t i = 0; i < search->plan.setup.n; i++) {
        if (v.scale[i] > 0 && !self->is_unfolded)
            continue;
        const mfcma_start start = mfcma_start_of(&search->starts, i);
        if (v.scale[i] > 0)
            self->point[i] = mfcma_unfold_near(&start, self->point[i], self->mean[i]);
        else if (!start.is_integer)
            self->point[i] = v.mean[i];
    }
}

mfcma_status mfcma_show_generation(mfcma_search *search, const mfcma_ledger *ledger,
                                   mfcma_error *error) {
    const mfcma_steering *self = &search->steering;
    const mfcma_generation *now = &search->now;
    mfcma_group *group = search->plan.group;
    const int64_t n = now->setup->n, m = ledger->residual_count,
                  count = mfcma_min(mfcma_ranked(now) + (now->centred > 0), MOST_SHOWN_POINTS);
    mfcma_batch batch = {0};
    MFCMA_TRY(mfcma_group_agree(group, read_mean(search, error), error));
    for (int64_t point = 0; point < count; point++) {
        mfcma_status status = MFCMA_OK;
        if (mfcma_contains(now->sampling.share, point))
            status = draw_again(search, point, &batch, error);
        else
            mfcma_clear(self->point, n);
        MFCMA_TRY(mfcma_group_agree(group, status, error));
        MFCMA_TRY(mfcma_group_sum(group, self->point, n, error));
        into_model_coordinates(search);
        if (ledger->f[point] < now->run.failure)
            mfcma_show_model(self->model, self->point,
                             m > 0 ? ledger->residuals + point * m : ledger->f + point,
                             ledger->rows + point * ledger->width);
    }
    return MFCMA_OK;
}

/* A constraint that has one value whenever it is violated shows no slope. */
static bool is_called_for(const mfcma_generation *now) {
    double least = INFINITY, most = 0;
    for (int64_t point = 0; point < mfcma_own_points(now); point++)
        if (now->violation[point] > 0 && isfinite(now->violation[point])) {
            least = fmin(least, now->violation[point]);
            most = fmax(most, now->violation[point]);
        }
    return now->is_rankable && (now->setup->residuals > 0 || most > least);
}

mfcma_status mfcma_steer(mfcma_search *search, mfcma_error *error) {
    mfcma_steering *self = &search->steering;
    mfcma_generation *now = &search->now;
    if (!self->model || (!self->is_awake && !is_called_for(now)))
        return MFCMA_OK;
    if (now->run.noise.level == MFCMA_NOISE_MATTERS && ranks_tell_all(now->setup)) {
        mfcma_interrupt_steering(search, false);
        return MFCMA_OK;
    }
    const double unit = self->first_sigma / search->max_scale; /* the σ of a radius of 1 */
    const mfcma_model_news news = {
        now->sigma / unit, now->run.noise.level >= MFCMA_NOISE_SEEN ? now->run.noise.total : 0,
        ceil(now->run.generations_left) - 1};
    const bool has_ranked = !mfcma_is_steering(self);
    if (has_ranked)
        self->ranking_sigma = now->sigma;
    const mfcma_model_advice advice =
        self->is_awake ? mfcma_advance_model(self->model, &news)
                       : (mfcma_model_advice){false, mfcma_start_model(self->model, &news)};
    self->is_awake = true;
    const double sigma = advice.radius * unit;
    if (sigma > 0 && isfinite(sigma))
        now->sigma = sigma;
    if (has_ranked && mfcma_is_steering(self))
        return mfcma_group_agree(
            search->plan.group,
            mfcma_read_column(search->local, MFCMA_MEAN, 0, self->ranking_mean, error), error);
    if (!advice.moves_mean)
        return MFCMA_OK;
    mfcma_forget_records(search);
    return mfcma_group_agree(search->plan.group, write_mean(search, advice.has_lost, error), error);
}

/* A model that rests has nothing to lose by a retreat. */
void mfcma_interrupt_steering(mfcma_search *search, bool is_retreat) {
    mfcma_steering *self = &search->steering;
    if (mfcma_is_steering(self))
        search->now.sigma = self->ranking_sigma;
    self->is_awake &= is_retreat && !mfcma_is_steering(self);
}

#include "diagnostics/benchmark.h"

#include "diagnostics/verification.h"
#include "mfcma/diagnostics.h"
#include "run/problem.h"
#include "support/error.h"
#include "support/ranking.h"

enum { WARM_UP = 2, LEAST_GENERATIONS = 3, MOST_GENERATIONS = 1001 };

static mfcma_status write_noise(mfcma_backend *backend, double *column, mfcma_error *error) {
    uint32_t noise = 1;
    MFCMA_TRY(backend->ops->reserve(backend, backend->shape.columns, error));
    for (int64_t j = 0; j < backend->shape.columns; j++) {
        for (int64_t i = 0; i < backend->shape.n; i++) {
            noise = noise * 1664525U + 1013904223U;
            column[i] = (int32_t)noise * 0x1p-31;
        }
        MFCMA_TRY(mfcma_write_column(backend, MFCMA_ARCHIVE, j, column, error));
    }
    return MFCMA_OK;
}

mfcma_status mfcma_fill_archive(mfcma_search *search, mfcma_error *error) {
    const mfcma_method *method = search->plan.method;
    if (!method->has_window)
        return MFCMA_OK;
    double *column = mfcma_allocate(search->plan.setup.n, sizeof(double));
    const mfcma_status status = column ? write_noise(search->local, column, error)
                                       : MFCMA_NO_MEMORY(error, "a column of the archive");
    mfcma_free(column);
    while (method->columns_in_use(search->method_state, search->now.number) <
           search->local->shape.columns)
        search->now.number += 1 + search->now.number / 16;
    return status;
}

/* What must pass through memory, as in bench/speed/gpu_model.py. The CPU keeps the fill and the
 * product in its cache on their way to the points. */
static void count_work(const mfcma_solver *solver, double directions, mfcma_measurement *m) {
    const mfcma_shape *shape = &solver->search->local->shape;
    const bool on_device = solver->settings.cuda, is_kept = shape->keeps_directions;
    const double n = (double)shape->n, k = (double)shape->columns, size = shape->precision / 8.0;
    const double batches = ceil((double)m->points / (double)shape->most_points);
    const double normal = shape->draws == MFCMA_NORMAL_DRAWS ? 4 : 0; /* no other Z is stored */
    const double passes_over_z = on_device                ? (batches > 1 ? 4
                                                             : is_kept   ? 2
                                                                         : 3)
                                 : is_kept || batches > 1 ? 0
                                                          : 2;
    const bool takes_gemm = k > (normal > 0 || shape->hardware.tf32 ? 2 : 64);
    const double passes_over_y = on_device ? (is_kept ? 4 : takes_gemm ? 2 : 0) : is_kept ? 2 : 0;
    m->bytes = n * (size * k * (batches + !is_kept) +
                    (passes_over_z * normal + passes_over_y * size) * directions +
                    2 * size * (double)m->points + (8 + size) * batches +
                    2 * mfcma_all_vectors_bytes(shape));
    if (shape->walker) /* each point reads the mean, is written and is read; the step moves the mean
                        */
        m->bytes = n * size * (3 * (double)m->points + 2);
    m->flops = 2 * n * k * directions;
}

typedef struct timing {
    double seconds[MOST_GENERATIONS], total, objective;
    int64_t generations, directions;
} timing;

static mfcma_status time_batch(mfcma_solver *solver, mfcma_binding *binding, timing *t,
                               mfcma_error *error) {
    const bool on_device = binding->evaluator.on_device;
    double *fitness = on_device ? solver->search->local->device_fitness : solver->ledger.arriving;
    const mfcma_batch *batch = NULL;
    MFCMA_TRY((on_device ? mfcma_ask_device : mfcma_ask)(solver, &batch, error));
    const double asked = mfcma_now();
    MFCMA_TRY(binding->evaluator.evaluate(binding, batch, fitness, error));
    t->objective += mfcma_now() - asked;
    return on_device ? mfcma_tell_device(solver, fitness, 64, batch->count, error)
                     : mfcma_tell(solver, fitness, batch->count, error);
}

static mfcma_status time_generations(mfcma_solver *solver, mfcma_binding *binding, int64_t least,
                                     double seconds, timing *t, mfcma_error *error) {
    t->total = t->objective = 0;
    t->directions = 0;
    for (t->generations = 0;
         t->generations < least || (t->total < seconds && t->generations < MOST_GENERATIONS);
         t->generations++) {
        const double start = mfcma_now();
        do
            MFCMA_TRY(time_batch(solver, binding, t, error));
        while (solver->ledger.is_open);
        t->directions += solver->search->now.sampling.layout.directions;
        t->seconds[t->generations] = mfcma_now() - start;
        t->total += t->seconds[t->generations];
    }
    return MFCMA_OK;
}

static double median_seconds(const timing *t) {
    int64_t order[MOST_GENERATIONS], scratch[MOST_GENERATIONS];
    mfcma_rank(t->seconds, t->generations, order, scratch);
    return t->seconds[order[t->generations / 2]];
}

/* Timing the stages stops them from overlapping, so they get a run of their own, and the
 * generation's time is shared out as they shared that run's. */
static mfcma_status measure(mfcma_solver *solver, mfcma_binding *binding, double seconds,
                            mfcma_measurement *m, mfcma_error *error) {
    mfcma_backend *backend = solver->search->local;
    timing t;
    MFCMA_TRY(mfcma_fill_archive(solver->search, error));
    MFCMA_TRY(time_generations(solver, binding, WARM_UP, 0, &t, error));
    MFCMA_TRY(time_generations(solver, binding, LEAST_GENERATIONS, 0.7 * seconds, &t, error));
    *m = (mfcma_measurement){.run = &solver->progress,
                             .points = mfcma_points(solver->search->now.sampling.layout),
                             .seconds = median_seconds(&t)};
    count_work(solver, (double)t.directions / (double)t.generations, m);
    backend->timed = true;
    MFCMA_TRY(time_generations(solver, binding, WARM_UP, 0.3 * seconds, &t, error));
    const double *stage = backend->stage_seconds, each = m->seconds / t.total;
    m->fill_seconds = each * stage[MFCMA_STAGE_FILL];
    m->gemm_seconds = each * stage[MFCMA_STAGE_GEMM];
    m->place_seconds = each * stage[MFCMA_STAGE_PLACE];
    m->transfer_seconds = each * stage[MFCMA_STAGE_TRANSFER];
    m->objective_seconds = each * (t.objective + stage[MFCMA_STAGE_OBJECTIVE]);
    m->update_seconds = m->seconds - m->fill_seconds - m->gemm_seconds - m->place_seconds -
                        m->transfer_seconds - m->objective_seconds;

    const mfcma_settings *settings = &solver->settings;
    mfcma_peaks peaks;
    MFCMA_TRY(
        settings->cuda
            ? settings->cuda->measure_peaks(settings->hardware.device, settings->setup.precision,
                                            settings->hardware.tf32, &peaks, error)
            : mfcma_measure_cpu_peaks(settings, mfcma_search_footprint(&solver->search->plan).host,
                                      &peaks, error));
    /* A peak is the best rate seen, and on a busy machine that may be the generation's own. */
    m->peak_bytes_per_second = fmax(peaks.bytes_per_second, m->bytes / m->seconds);
    m->peak_flops_per_second = fmax(peaks.flops_per_second, m->flops / m->seconds);
    return MFCMA_OK;
}

mfcma_status mfcma_benchmark(const char *objective, int64_t n, const mfcma_options *options,
                             double seconds,
                             void (*report)(const mfcma_measurement *measurement, void *user),
                             void *user, mfcma_error *error) {
    if (!objective || !report || !mfcma_is_builtin(objective))
        return MFCMA_BAD_INPUT(
            error, "a benchmark needs a built-in objective, and a function to report to");
    mfcma_options borrowed = options ? *options : (mfcma_options){0};
    mfcma_borrow_number(&borrowed, MFCMA_OPTION_AUTO_STOP, 0);
    mfcma_problem *problem = NULL;
    mfcma_solver *solver = NULL;
    mfcma_binding binding = {0};
    mfcma_measurement measurement;
    mfcma_status status = mfcma_problem_open(objective, n, &borrowed, &problem, error);
    if (status == MFCMA_OK)
        status = mfcma_create(n, &borrowed, &solver, error);
    if (status == MFCMA_OK)
        status = mfcma_bind(&problem->builtin, mfcma_site_of(solver), &binding, error);
    if (status == MFCMA_OK)
        status = measure(solver, &binding, seconds, &measurement, error);
    if (status == MFCMA_OK)
        report(&measurement, user);
    mfcma_unbind(&binding);
    mfcma_destroy(solver);
    mfcma_problem_close(problem);
    return status;
}

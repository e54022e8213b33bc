/* Where a run takes place, and whether it fits there. */
#include <string.h>

#include "config/settings.h"
#include "config/tables.h"
#include "support/numbers.h"

/* n·λ from which a generation on the CPU outlasts the device's launches and synchronisations
 * several times over. It comes from bench/speed/gpu_model.py; no card has measured it. */
static const double cuda_crossover = 1e6;
/* For what no footprint counts: whole pages and the heap's own growth; and a thread's tiles. */
static const double small_bytes = 3e6, thread_bytes = 1e6;

mfcma_status mfcma_choose_simd(const mfcma_options *options, mfcma_simd *simd, mfcma_error *error) {
    const char *name = mfcma_text_of(options, MFCMA_OPTION_SIMD);
    for (int level = (int)mfcma_best_simd(); level >= 0; level--) {
        *simd = (mfcma_simd)level;
        if (!name || strcmp(name, mfcma_simd_name(*simd)) == 0)
            return MFCMA_OK;
    }
    return MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE, "simd %s: this CPU goes up to %s", name,
                      mfcma_simd_name(mfcma_best_simd()));
}

static mfcma_status refuse(const mfcma_settings *settings, const char *place, double needed,
                           double available, const char *cause, mfcma_error *error) {
    const bool has_many_constraints = mfcma_constraint_count(&settings->setup) > settings->setup.n;
    const char *remedy =
        settings->setup.residuals > settings->setup.n
            ? "use fewer residuals, or a smaller population"
        : has_many_constraints ? "use fewer constraints, or a smaller population"
        : settings->method == mfcma_method_for_any_size() && settings->group->size > 1
            ? "use method lean, or a smaller batch-size"
        : settings->method != mfcma_method_for_any_size() && !mfcma_is_lean(settings)
            ? "use method large, which is made for this size"
        : settings->setup.precision == 64
            ? "use precision 32, or a smaller batch-size or population"
            : "use a smaller batch-size or population";
    return MFCMA_FAIL(error, MFCMA_ERROR_TOO_LARGE,
                      "method %s at dim %lld needs %.0f bytes (%.4g GB) of %s memory, and %.0f "
                      "bytes (%.4g GB) are available; %s%s",
                      settings->method->name, (long long)settings->setup.n, needed, needed / 1e9,
                      place, available, available / 1e9, remedy, cause);
}

/* The next card that holds some of a lean run's module, besides the run's own; −1 after the last.
 */
static int other_card_after(const mfcma_settings *settings, int card) {
    const mfcma_hardware *hardware = &settings->hardware;
    int next = -1;
    for (int64_t k = 0; k < hardware->span_count && settings->cuda && mfcma_is_lean(settings);
         k++) {
        const int own = hardware->spans[k].card;
        next = own > card && own != hardware->device && (next < 0 || own < next) ? own : next;
    }
    return next;
}

static mfcma_status check_card(const mfcma_settings *settings, int card, double needed,
                               double share, mfcma_error *error) {
    if (!settings->cuda)
        return MFCMA_OK;
    mfcma_device_info device;
    char place[32] = "device";
    MFCMA_TRY(settings->cuda->describe(card, &device, error));
    if (other_card_after(settings, -1) >= 0)
        mfcma_format(place, sizeof place, "device %d's", card);
    return needed > share * device.free_bytes
               ? refuse(settings, place, needed, share * device.free_bytes,
                        device.free_bytes < device.total_bytes / 2
                            ? ". Most of the card is in use: " MFCMA_JAX_ADVICE
                            : "",
                        error)
               : MFCMA_OK;
}

static mfcma_status check_room(const mfcma_settings *settings, mfcma_footprint needed, double share,
                               mfcma_error *error) {
    const double host = share * mfcma_available_memory();
    if (needed.host > host)
        return refuse(settings, "host", needed.host, host, "", error);
    return check_card(settings, settings->hardware.device, needed.device, share, error);
}

/* A search that ends, if only to be tested, leaves its best point, its mean and its deviation, and
 * a grown heap. */
static double bytes_for_restart(const mfcma_settings *settings) {
    const bool is_to_come = !settings->method->starts_once && !settings->holds_earlier_points;
    return is_to_come ? 3 * sizeof(double) * (double)settings->setup.n + small_bytes : 0;
}

mfcma_status mfcma_check_fit(const mfcma_settings *settings, int64_t population, double share,
                             mfcma_error *error) {
    mfcma_plan plan = mfcma_plan_search(settings, population);
    mfcma_footprint needed = mfcma_search_footprint(&plan);
    needed.host += bytes_for_restart(settings) + small_bytes + thread_bytes * settings->threads;
    MFCMA_TRY(check_room(settings, needed, share, error));
    for (int card = -1; (card = other_card_after(settings, card)) >= 0;) {
        plan.hardware.device = card;
        MFCMA_TRY(check_card(settings, card, mfcma_search_footprint(&plan).device, share, error));
    }
    if (population > MFCMA_MAX_POPULATION)
        return MFCMA_FAIL(error, MFCMA_ERROR_TOO_LARGE, "population must be at most %d, not %lld",
                          MFCMA_MAX_POPULATION, (long long)population);
    /* Last, so that a search which is too large can still give way to lean, which needs none. */
    return settings->cuda && !mfcma_is_lean(settings) ? settings->cuda->load_libraries(error)
                                                      : MFCMA_OK;
}

mfcma_status mfcma_check_fit_of_rows(const mfcma_settings *with, const mfcma_plan *without,
                                     mfcma_error *error) {
    const mfcma_plan plan = mfcma_plan_search(with, without->setup.population);
    const mfcma_footprint after = mfcma_search_footprint(&plan),
                          before = mfcma_search_footprint(without);
    const double scratch = /* which is free just now */
        mfcma_is_lean(with) ? 0 : sizeof(double) * (double)with->setup.n;
    const mfcma_footprint more = {after.host - before.host + scratch + bytes_for_restart(with) +
                                      small_bytes,
                                  after.device - before.device};
    return check_room(with, more, 1, error);
}

/* Where whole generations don't fit, batches leave half of the memory to the objective. A power of
 * two is likely to divide the population, so that every batch has the same shape. */
mfcma_status mfcma_fit_batches(mfcma_settings *settings, int64_t population, mfcma_error *error) {
    settings->batch_size = mfcma_max(0, settings->wanted_batch_size);
    const mfcma_status status = mfcma_check_fit(settings, population, 1, error);
    if (status != MFCMA_ERROR_TOO_LARGE || settings->wanted_batch_size != MFCMA_FITTING_BATCHES)
        return status;
    for (settings->batch_size = MFCMA_MAX_POPULATION; settings->batch_size > 1;
         settings->batch_size /= 2)
        if (mfcma_check_fit(settings, population, 0.5, NULL) == MFCMA_OK)
            break;
    return mfcma_check_fit(settings, population, 1, error);
}

static mfcma_status warn_of_slow_doubles(mfcma_settings *settings, mfcma_error *error) {
    enum { SLOW = 8 };
    mfcma_device_info card;
    MFCMA_TRY(settings->cuda->describe(settings->hardware.device, &card, error));
    if (settings->setup.precision == 64 && card.double_slowdown >= SLOW)
        mfcma_notify(settings,
                     "%s is %d times slower in doubles; by our model, precision 32 would make a "
                     "generation 2 to 4 times quicker, in half the memory",
                     card.name, card.double_slowdown);
    return MFCMA_OK;
}

mfcma_status mfcma_use_cuda(int device, int64_t population, mfcma_settings *settings,
                            mfcma_error *error) {
    int devices = 0;
    MFCMA_TRY(mfcma_load_cuda(&settings->cuda, &devices, error));
    settings->backend = settings->cuda->backend;
    /* A current device of 0 may be nobody's choice, and ranks mustn't all share it. */
    const int current = device >= 0 ? 0 : settings->cuda->current_device();
    settings->hardware.device = device >= 0   ? device
                                : current > 0 ? current
                                              : settings->group->rank_in_node % devices;
    if (settings->hardware.device >= devices)
        return MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE,
                          "device %d doesn't exist; the last CUDA device is %d",
                          settings->hardware.device, devices - 1);
    MFCMA_TRY(settings->cuda->try_device(settings->hardware.device, error));
    for (int card = -1; (card = other_card_after(settings, card)) >= 0;)
        MFCMA_TRY(settings->cuda->try_device(card, error));
    MFCMA_TRY(mfcma_fit_batches(settings, population, error));
    return warn_of_slow_doubles(settings, error);
}

/* Starting CUDA breaks workers that are forked later, and a host objective's points would spend on
 * the bus what the device had saved. */
static bool auto_takes_cuda(const mfcma_options *options, int64_t population,
                            mfcma_settings *settings) {
    mfcma_error *reason = &settings->backend_reason;
    const bool is_large = (double)settings->setup.n * (double)population >= cuda_crossover &&
                          !settings->method->has_matrix;
    settings->awaits_device_call = is_large && !options->hints.runs_on_device;
    if (!is_large)
        mfcma_explain(reason, "the problem is too small to gain from a GPU");
    else if (!options->hints.runs_on_device)
        mfcma_explain(reason, "the objective runs on the host");
    else if (mfcma_use_cuda(-1, population, settings, reason) == MFCMA_OK)
        *reason = (mfcma_error){""};
    else if (mfcma_has_driver())
        mfcma_notify(settings, "staying on the CPU: %s", reason->message);
    return !*reason->message;
}

static int default_threads(const mfcma_group *group) {
    return (int)mfcma_max(
        1, mfcma_min(mfcma_usable_cores(), mfcma_installed_cores() / group->ranks_in_node));
}

mfcma_status mfcma_choose_hardware(const mfcma_options *options, int64_t population,
                                   mfcma_settings *settings, mfcma_error *error) {
    const char *name = mfcma_text_of(options, MFCMA_OPTION_BACKEND);
    MFCMA_TRY(mfcma_choose_simd(options, &settings->hardware.simd, error));
    settings->threads =
        (int)mfcma_number_or(options, MFCMA_OPTION_THREADS, default_threads(settings->group));
    settings->hardware.tf32 = mfcma_number_or(options, MFCMA_OPTION_TF32, 0) != 0;
    settings->parallel_objective =
        mfcma_number_or(options, MFCMA_OPTION_PARALLEL_OBJECTIVE, 0) != 0;
    /* A checkpoint's own size outranks auto: its objective may need it. */
    const double batch_size = mfcma_number_or(options, MFCMA_OPTION_BATCH_SIZE, 0);
    if (batch_size > 0 || settings->wanted_batch_size <= 0)
        settings->wanted_batch_size = (int64_t)batch_size;
    const mfcma_value *x0 = &options->value[MFCMA_OPTION_X0];
    settings->has_no_batch = options->source.read != NULL;
    settings->start_varies = settings->has_no_batch || x0->values || x0->text;
    settings->start_is_narrow = options->source.narrow_type != MFCMA_DETAIL_NOT_NARROW;
    settings->hardware.spans = options->source.spans;
    settings->hardware.span_count = options->source.span_count;
    settings->is_window_given = mfcma_given(options, MFCMA_OPTION_WINDOW);
    settings->hardware.has_stream = options->has_stream;
    settings->hardware.stream = options->stream;
    settings->setup.free_variables = settings->setup.n; /* until the bounds are read */
    settings->setup.bounded |=
        mfcma_given(options, MFCMA_OPTION_LOWER) || mfcma_given(options, MFCMA_OPTION_UPPER);

    const bool implies_cuda = options->hints.needs_cuda || options->has_stream ||
                              mfcma_given(options, MFCMA_OPTION_DEVICE);
    if (name ? strcmp(name, "cuda") == 0 : implies_cuda)
        return mfcma_use_cuda((int)mfcma_number_or(options, MFCMA_OPTION_DEVICE, -1), population,
                              settings, error);
    if (!name && auto_takes_cuda(options, population, settings))
        return MFCMA_OK;
    settings->cuda = NULL;
    settings->backend = mfcma_find_host_backend(name ? name : "cpu");
    return mfcma_fit_batches(settings, population, error);
}

mfcma_status mfcma_place_new_run(const mfcma_options *options, mfcma_settings *settings,
                                 mfcma_error *error) {
    const mfcma_status status =
        mfcma_choose_hardware(options, settings->setup.population, settings, error);
    /* Ranks with unequal memory would take different methods. */
    if (status != MFCMA_ERROR_TOO_LARGE || !mfcma_may_be_lean(options, settings) ||
        settings->group->size > 1)
        return status;
    MFCMA_TRY(mfcma_take_lean(options, settings, "method large doesn't fit in memory", error));
    mfcma_notify(settings, "auto takes method lean, since large doesn't fit in memory at dim %lld",
                 (long long)settings->setup.n);
    return mfcma_choose_hardware(options, settings->setup.population, settings, error);
}

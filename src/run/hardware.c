/* Where a run takes place, and whether it fits there. */
#include <string.h>

#include "run/settings.h"
#include "run/tables.h"

/* n·λ from which a generation on the CPU outlasts the device's launches and synchronisations
 * several times over. It comes from the model in docs/gpu.md; no card has measured it. */
static const double cuda_crossover = 1e6;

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
                           double available, mfcma_error *error) {
    const char *remedy = settings->method != mfcma_method_for_any_size()
                             ? "use method large, which is made for this size"
                         : settings->setup.precision == 64
                             ? "use precision 32, or a smaller population or window"
                             : "use a smaller population or window";
    return MFCMA_FAIL(error, MFCMA_ERROR_TOO_LARGE,
                      "method %s at dim %lld needs %.0f bytes (%.4g GB) of %s memory, and %.0f "
                      "bytes (%.4g GB) are available; %s",
                      settings->method->name, (long long)settings->setup.n, needed, needed / 1e9,
                      place, available, available / 1e9, remedy);
}

mfcma_status mfcma_check_fit(const mfcma_settings *settings, int64_t population, double share,
                             mfcma_error *error) {
    const mfcma_plan plan = mfcma_plan_search(settings, population);
    const mfcma_footprint needed = mfcma_search_footprint(&plan);
    const double host = share * mfcma_available_memory();
    if (needed.host > host)
        return refuse(settings, "host", needed.host, host, error);
    if (settings->cuda) {
        mfcma_device_info device;
        MFCMA_TRY(settings->cuda->describe(settings->hardware.device, &device, error));
        if (needed.device > share * device.free_bytes)
            return refuse(settings, "device", needed.device, share * device.free_bytes, error);
    }
    if (population > MFCMA_MAX_POPULATION)
        return MFCMA_FAIL(error, MFCMA_ERROR_TOO_LARGE, "population must be at most %d, not %lld",
                          MFCMA_MAX_POPULATION, (long long)population);
    return MFCMA_OK;
}

static mfcma_status use_cuda(const mfcma_options *options, int64_t population,
                             mfcma_settings *settings, mfcma_error *error) {
    int devices = 0;
    MFCMA_TRY(mfcma_load_cuda(&settings->cuda, &devices, error));
    settings->backend = settings->cuda->backend;
    settings->hardware.device =
        (int)mfcma_number_or(options, MFCMA_OPTION_DEVICE, settings->group->rank_in_node % devices);
    if (settings->hardware.device >= devices)
        return MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE,
                          "device %d doesn't exist; the last CUDA device is %d",
                          settings->hardware.device, devices - 1);
    return mfcma_check_fit(settings, population, 1, error);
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
    settings->hardware.has_stream = options->has_stream;
    settings->hardware.stream = options->stream;
    settings->setup.free_variables = settings->setup.n; /* until the bounds are read */
    settings->setup.bounded |=
        mfcma_given(options, MFCMA_OPTION_LOWER) || mfcma_given(options, MFCMA_OPTION_UPPER);

    const bool implies_cuda = options->hints.needs_cuda || options->has_stream ||
                              mfcma_given(options, MFCMA_OPTION_DEVICE);
    if (name ? strcmp(name, "cuda") == 0 : implies_cuda)
        return use_cuda(options, population, settings, error);
    const bool gains = (double)settings->setup.n * (double)population >= cuda_crossover &&
                       !settings->method->has_matrix;
    if (!name && gains && use_cuda(options, population, settings, NULL) == MFCMA_OK)
        return MFCMA_OK;
    settings->cuda = NULL;
    settings->backend = mfcma_find_host_backend(name ? name : "cpu");
    return mfcma_check_fit(settings, population, 1, error);
}

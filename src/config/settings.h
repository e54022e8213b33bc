/* The options with every default worked out. */
#ifndef MFCMA_CONFIG_SETTINGS_H
#define MFCMA_CONFIG_SETTINGS_H

#include "config/limits.h"
#include "config/options.h"
#include "device/module.h"
#include "search/search.h"

typedef struct mfcma_settings {
    /* What defines a run; a checkpoint keeps it. */
    mfcma_setup setup; /* with the first search's population */
    const mfcma_method *method;
    const mfcma_step_rule *step_rule;
    bool maximize;
    bool plans_for_budget; /* else the search doesn't depend on the limits */
    bool may_leave_lean;   /* auto took it for the budget, and no option binds it */
    mfcma_objective_hints hints;
    mfcma_limits limits;
    int64_t wanted_batch_size; /* 0 for whole generations, or MFCMA_FITTING_BATCHES */

    /* Where it runs. */
    const mfcma_backend_ops *backend;
    const mfcma_cuda_module *cuda; /* NULL on another back end */
    mfcma_group *group;
    mfcma_hardware hardware;
    int64_t batch_size; /* as in mfcma_plan */
    int threads;
    bool parallel_objective;
    bool is_window_given;
    bool holds_earlier_points; /* so their memory is no longer to come */
    bool
        awaits_device_call; /* auto would have taken cuda, had it known the objective to be there */

    bool has_no_batch, start_varies, start_is_narrow; /* as in mfcma_shape */

    const char *method_reason; /* or NULL */
    mfcma_error backend_reason;
    char notices[2048];
} mfcma_settings;

/* The search always minimises. This turns the user's f into the search's, and back. */
static inline double mfcma_signed(const mfcma_settings *settings, double f) {
    return settings->maximize ? -f : f;
}

/* Such a run holds no whole vector but in its back end, and has one step rule and no restarts. */
static inline bool mfcma_is_lean(const mfcma_settings *settings) {
    return settings->method->backend != NULL;
}

/* Adds a line to the notices. */
__attribute__((format(printf, 2, 3))) void mfcma_notify(mfcma_settings *settings,
                                                        const char *format, ...);

mfcma_plan mfcma_plan_search(const mfcma_settings *settings, int64_t population);

/* The first part, for a new run. */
mfcma_status mfcma_define_run(int64_t n, const mfcma_options *options, mfcma_settings *settings,
                              mfcma_error *error);
/* Refuses combinations that cannot work. */
mfcma_status mfcma_check_run(const mfcma_settings *settings, mfcma_error *error);
/* For a run read from a checkpoint: refuses any contradiction. */
mfcma_status mfcma_reconcile_run(int64_t n, const mfcma_options *options,
                                 const mfcma_settings *settings, mfcma_error *error);

bool mfcma_ends_when_narrow(const mfcma_settings *settings);

/* Whether auto may take method lean for these options; and taking it. */
bool mfcma_may_be_lean(const mfcma_options *options, const mfcma_settings *settings);
mfcma_status mfcma_take_lean(const mfcma_options *options, mfcma_settings *settings,
                             const char *reason, mfcma_error *error);

/* Whether a new budget, or constraints, now call for large; and if so the settings with it. */
bool mfcma_outgrows_lean(const mfcma_settings *settings, mfcma_settings *large);

/* hardware.c */
/* As the next, for a new run, which turns lean if it won't fit otherwise. */
mfcma_status mfcma_place_new_run(const mfcma_options *options, mfcma_settings *settings,
                                 mfcma_error *error);
/* The last part, but for the pool. Refuses a population that won't fit. */
mfcma_status mfcma_choose_hardware(const mfcma_options *options, int64_t population,
                                   mfcma_settings *settings, mfcma_error *error);
/* Changes a choice already made to cuda. A negative device is the current one, or the rank's. */
mfcma_status mfcma_use_cuda(int device, int64_t population, mfcma_settings *settings,
                            mfcma_error *error);
mfcma_status mfcma_choose_simd(const mfcma_options *options, mfcma_simd *simd, mfcma_error *error);
/* Sets the batch size that suits the free memory. Refuses a search that won't fit. */
mfcma_status mfcma_fit_batches(mfcma_settings *settings, int64_t population, mfcma_error *error);
/* Refuses to add constraints or residuals whose values won't fit beside the search that is there.
 */
mfcma_status mfcma_check_fit_of_rows(const mfcma_settings *with, const mfcma_plan *without,
                                     mfcma_error *error);
/* Whether a search needs at most this share of the free memory, and finds its libraries. */
mfcma_status mfcma_check_fit(const mfcma_settings *settings, int64_t population, double share,
                             mfcma_error *error);

/* archive_room.c */
/* Whether the card, if there is one, holds the search once its archive is full. */
bool mfcma_archive_fits(const mfcma_settings *settings, int64_t population);
/* If it doesn't, this narrows a new search's default window to fit, or else gives a warning. */
mfcma_status mfcma_fit_archive(mfcma_settings *settings, int64_t population, bool has_state,
                               mfcma_error *error);

#endif

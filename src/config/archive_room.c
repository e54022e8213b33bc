/* Room on a card for the columns that an archive gains later. A run may end long before it needs
 * them, so their lack refuses nothing. */
#include "config/settings.h"

static bool fits_in(const mfcma_settings *settings, int64_t population, int64_t window,
                    double free_bytes) {
    mfcma_plan plan = mfcma_plan_search(settings, population);
    plan.setup.window = window;
    const mfcma_footprint needed = mfcma_search_footprint(&plan);
    return needed.growth == 0 || needed.device + needed.growth <= free_bytes;
}

static mfcma_status find_largest_window(const mfcma_settings *settings, int64_t population,
                                        int64_t *window, mfcma_error *error) {
    mfcma_device_info card;
    *window = settings->setup.window;
    if (!settings->cuda || mfcma_is_lean(settings))
        return MFCMA_OK;
    MFCMA_TRY(settings->cuda->describe(settings->hardware.device, &card, error));
    for (int64_t fitting = 1; fitting < *window;) {
        const int64_t middle = (fitting + *window + 1) / 2;
        if (fits_in(settings, population, middle, card.free_bytes))
            fitting = middle;
        else
            *window = middle - 1;
    }
    return MFCMA_OK;
}

bool mfcma_archive_fits(const mfcma_settings *settings, int64_t population) {
    int64_t window = 0;
    return find_largest_window(settings, population, &window, NULL) == MFCMA_OK &&
           window == settings->setup.window;
}

/* Ranks with unequal memory would take different windows. */
mfcma_status mfcma_fit_archive(mfcma_settings *settings, int64_t population, bool has_state,
                               mfcma_error *error) {
    const long long wanted = settings->setup.window;
    int64_t window = 0;
    MFCMA_TRY(find_largest_window(settings, population, &window, error));
    if (window == wanted)
        return MFCMA_OK;
    if (has_state || settings->is_window_given || settings->group->size > 1) {
        mfcma_notify(settings,
                     "the card has room for a window of %lld, not %lld, so a long run will fail as "
                     "its archive grows; free some memory, or use a smaller batch-size or window",
                     (long long)window, wanted);
        return MFCMA_OK;
    }
    settings->setup.window = window;
    mfcma_notify(settings, "the window is %lld, not %lld, since the card has no room for more",
                 (long long)window, wanted);
    return MFCMA_OK;
}

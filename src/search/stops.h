/* When a search has ended of itself. No rule depends on the scale of f or of x. */
#ifndef MFCMA_SEARCH_STOPS_H
#define MFCMA_SEARCH_STOPS_H

#include "search/search.h"

/* No finite value, or nothing but equal values since the search began. */
bool mfcma_is_unrankable(const mfcma_generation *now);

/* These set history.ending. The first returns the factor on σ to try next. */
double mfcma_watch_unrankable_generation(mfcma_search *search);
void mfcma_watch_generation(mfcma_search *search, const mfcma_update *update);

#endif

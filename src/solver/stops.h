/* When a search has ended of itself. No rule depends on the scale of f or of x. */
#ifndef MFCMA_SOLVER_STOPS_H
#define MFCMA_SOLVER_STOPS_H

#include "solver/search.h"

/* Odd, so that the last attempt returns to the first σ. */
enum { MFCMA_BLIND_PATIENCE = 41 };

/* No finite value, or nothing but equal values since the search began. */
bool mfcma_is_blind(const mfcma_search *search);

/* These set history.ended. */
void mfcma_watch_blind_generation(mfcma_search *search);
void mfcma_watch_generation(mfcma_search *search);

#endif

/* A search also narrows on a kink along which f still falls, such as a sharp ridge, or in a steep
 * penalty's valley. So there it has converged only if it widens, and comes to the same f again. */
#ifndef MFCMA_SEARCH_KINKS_H
#define MFCMA_SEARCH_KINKS_H

#include "generation/view.h"
#include "search/ending.h"

/* Of a population: its better half's values, and its greatest deviation. */
typedef struct mfcma_width {
    double range, deviation;
} mfcma_width;

typedef struct mfcma_kinks {
    mfcma_width resolved; /* the last narrow population whose values rounding hadn't tied; or 0 */
    int64_t narrow_generations; /* in a row */
    bool has_rushed;
    int64_t widenings;
    double narrowed_f, same_f; /* before the last of them; and what is no change from that */
} mfcma_kinks;

void mfcma_watch_for_kinks(mfcma_kinks *kinks, const mfcma_generation *now, mfcma_width first,
                           double deviation);
/* For a search that has narrowed, with this ending. If it is to go on, σ is widened. */
mfcma_ending mfcma_confirm_ending(mfcma_kinks *kinks, mfcma_generation *now, mfcma_width first,
                                  double deviation, bool may_widen, mfcma_ending ending);
void mfcma_transfer_kinks(mfcma_kinks *kinks, mfcma_stream *stream);

#endif

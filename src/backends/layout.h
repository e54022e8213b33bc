/* The order of a generation's points. The first `pairs` directions give two points each, m + σy and
 * m − σy. The other directions give m + σy alone. The step rule's extra points come last. */
#ifndef MFCMA_BACKENDS_LAYOUT_H
#define MFCMA_BACKENDS_LAYOUT_H

#include "support/basics.h"

enum { MFCMA_MAX_EXTRAS = 2 };

typedef struct mfcma_layout {
    int64_t directions, pairs, extras;
} mfcma_layout;

/* λ: the points that come from directions. */
MFCMA_SHARED int64_t mfcma_candidates(mfcma_layout layout) {
    return layout.directions + layout.pairs;
}

MFCMA_SHARED int64_t mfcma_points(mfcma_layout layout) {
    return mfcma_candidates(layout) + layout.extras;
}

MFCMA_SHARED int64_t mfcma_direction_of(mfcma_layout layout, int64_t point) {
    return point < 2 * layout.pairs ? point / 2 : point - layout.pairs;
}

/* Whether the point is m − σy. */
MFCMA_SHARED bool mfcma_is_mirror_image(mfcma_layout layout, int64_t point) {
    return point < 2 * layout.pairs && point % 2 == 1;
}

MFCMA_SHARED int64_t mfcma_first_point_of(mfcma_layout layout, int64_t direction) {
    return direction + mfcma_min(direction, layout.pairs);
}

/* The directions whose first point is among `points`. Ranges that tile a generation so count each
 * direction once, even where they part a pair. */
MFCMA_SHARED mfcma_range mfcma_owned_directions(mfcma_layout layout, mfcma_range points) {
    const mfcma_range owned = {mfcma_min(mfcma_direction_of(layout, points.first) +
                                             mfcma_is_mirror_image(layout, points.first),
                                         layout.directions),
                               mfcma_min(mfcma_direction_of(layout, points.end) +
                                             mfcma_is_mirror_image(layout, points.end),
                                         layout.directions)};
    return owned;
}

/* The directions that `points` are made from. */
MFCMA_SHARED mfcma_range mfcma_needed_directions(mfcma_layout layout, mfcma_range points) {
    mfcma_range needed = mfcma_owned_directions(layout, points);
    needed.first -= mfcma_is_mirror_image(layout, points.first) && points.end > points.first;
    return needed;
}

#endif

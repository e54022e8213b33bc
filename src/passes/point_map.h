/* What the layers do to a coordinate on its way from the search to the objective. */
#ifndef MFCMA_PASSES_POINT_MAP_H
#define MFCMA_PASSES_POINT_MAP_H

#include "passes/box.h"
#include "passes/integer.h"

enum {
    MFCMA_MAP_LOWER,
    MFCMA_MAP_UPPER,
    MFCMA_MAP_MARGIN,
    MFCMA_MAP_IS_INTEGER, /* the free integers' numbers, from 1; else 0 */
    MFCMA_MAP_OPERANDS
};

typedef struct mfcma_point_map {
    bool active;                     /* else points pass unchanged */
    bool rounds;                     /* after the fold; else the last operand is unused */
    int operand[MFCMA_MAP_OPERANDS]; /* declared vectors */
} mfcma_point_map;

static inline int mfcma_map_operands(const mfcma_point_map *map) {
    return map->rounds ? MFCMA_MAP_OPERANDS : map->active ? MFCMA_MAP_IS_INTEGER : 0;
}

/* One coordinate's operands, loaded once for all of its points. */
typedef struct mfcma_map_row {
    double lower, upper, margin;
} mfcma_map_row;

MFCMA_SHARED mfcma_map_row mfcma_load_map_row(const double *const *operand, int64_t i) {
    const mfcma_map_row row = {operand[MFCMA_MAP_LOWER][i], operand[MFCMA_MAP_UPPER][i],
                               operand[MFCMA_MAP_MARGIN][i]};
    return row;
}

MFCMA_SHARED double mfcma_map_coordinate(mfcma_map_row row, double x) {
    return mfcma_into_box(x, row.lower, row.upper, row.margin);
}

#endif

/* The passes and the point map, from their definitions. Sharing any arithmetic with src/passes
 * would hide its bugs. */
#ifndef MFCMA_BACKENDS_REFERENCE_FORMULAS_H
#define MFCMA_BACKENDS_REFERENCE_FORMULAS_H

#include "backends/backend.h"

/* `vector` holds all of the back end's vectors. */
void mfcma_reference_pass(mfcma_pass *pass, double *const *vector, const double *evolution_path,
                          int64_t n);
double mfcma_reference_fold(double x, double lower, double upper, double margin);
/* `hop` is added to an integer, if that stays within its bounds. */
double mfcma_reference_map(const mfcma_point_map *map, double *const *vector, int64_t i, double x,
                           int hop);

/* walk.c */
extern const mfcma_walker mfcma_reference_walker;

#endif

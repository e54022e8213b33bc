/* The table of methods, and the weights that they share. */
#include <string.h>

#include "solver/search.h"

const mfcma_method *mfcma_find_method(const char *name) {
    static const mfcma_method *const methods[] = {&mfcma_paper_method, &mfcma_large_method,
                                                  &mfcma_cma_method};
    for (int i = 0; i < MFCMA_COUNT_OF(methods); i++)
        if (strcmp(name, methods[i]->name) == 0)
            return methods[i];
    return NULL;
}

void mfcma_use_logarithmic_weights(mfcma_search *search, double zero_rank) {
    double *weights = search->rank_weights, sum = 0, sum_of_squares = 0;
    for (int64_t rank = 0; rank < search->constants.parents; rank++) {
        weights[rank] = log(zero_rank / (double)(rank + 1));
        sum += weights[rank];
    }
    for (int64_t rank = 0; rank < search->constants.parents; rank++) {
        weights[rank] /= sum;
        sum_of_squares += mfcma_square(weights[rank]);
    }
    search->constants.effective_parents = 1 / sum_of_squares;
}

void mfcma_weigh_by_rank(mfcma_search *search) {
    for (int64_t rank = 0; rank < search->population_size; rank++) {
        search->shift_weights[search->ranking[rank]] =
            rank < search->constants.parents ? search->rank_weights[rank] : 0;
        search->second_weights[rank] = 1 / (double)search->population_size;
    }
}

#include "run/solver.h"

mfcma_search *search_of(mfcma_solver *solver) {
    return solver->search;
}

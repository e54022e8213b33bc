/* Memory that a binding keeps for as long as its user does. */
#include <stdatomic.h>

#include "search/state.h"

struct mfcma_hold {
    atomic_int holders;
    mfcma_backend *backend; /* or */
    mfcma_device_copy copy;
};

static mfcma_status new_hold(mfcma_hold **hold, mfcma_error *error) {
    *hold = mfcma_allocate(1, sizeof **hold);
    if (!*hold)
        return MFCMA_NO_MEMORY(error, "a batch's owner");
    atomic_store(&(*hold)->holders, 1);
    return MFCMA_OK;
}

/* As it was when new. */
static mfcma_status clear(mfcma_backend *backend, mfcma_error *error) {
    double *zeros = mfcma_allocate(backend->shape.n, sizeof(double));
    mfcma_status status = zeros ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the search");
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT && status == MFCMA_OK; vector++)
        if (mfcma_holds(&backend->shape, vector))
            status = mfcma_write_column(backend, vector, 0, zeros, error);
    for (int64_t column = 0; column < backend->reserved && status == MFCMA_OK; column++)
        status = mfcma_write_column(backend, MFCMA_ARCHIVE, column, zeros, error);
    mfcma_free(zeros);
    return status;
}

mfcma_status mfcma_create_held_backend(mfcma_search *search, const mfcma_shape *shape,
                                       mfcma_error *error) {
    if (search->plan.recycled) {
        search->hold = search->plan.recycled;
        MFCMA_TRY(clear(mfcma_search_hold(search)->backend, error));
    } else {
        MFCMA_TRY(new_hold(&search->hold, error));
        MFCMA_TRY(mfcma_backend_of(&search->plan)->create(shape, &search->hold->backend, error));
    }
    search->backend = search->local = search->hold->backend;
    return MFCMA_OK;
}

bool mfcma_is_held(const mfcma_search *search) {
    return atomic_load(&search->hold->holders) > 1;
}

mfcma_hold *mfcma_search_hold(mfcma_search *search) {
    atomic_fetch_add(&search->hold->holders, 1);
    return search->hold;
}

mfcma_status mfcma_search_hold_copy(mfcma_search *search, mfcma_range points, const void **x,
                                    mfcma_hold **held, mfcma_error *error) {
    mfcma_hold *hold = NULL;
    MFCMA_TRY(new_hold(&hold, error));
    const mfcma_status status =
        search->local->ops->copy_points(search->local, points, &hold->copy, error);
    if (status != MFCMA_OK) {
        mfcma_release(hold);
        return status;
    }
    *x = hold->copy.memory;
    *held = hold;
    return MFCMA_OK;
}

void mfcma_release(mfcma_hold *hold) {
    if (!hold || atomic_fetch_sub(&hold->holders, 1) > 1)
        return;
    if (hold->backend)
        hold->backend->ops->destroy(hold->backend);
    if (hold->copy.release)
        hold->copy.release(&hold->copy);
    mfcma_free(hold);
}

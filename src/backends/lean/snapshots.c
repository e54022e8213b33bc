/* A kept point is made by undoing every step since it was kept, so it costs more as it ages. An old
 * one gets a snapshot of the displacement as it was then. The steps are whole numbers, so a
 * snapshot changes no bit of the point. It may be dropped at any time, and no checkpoint holds it.
 */
#include "backends/lean/lean.h"
#include "support/machine.h"

/* The age that earns a snapshot grows with n, since a short run on many variables needs its memory
 * more. On the host, a snapshot may take one part in so many of what is free. */
enum { LEAST_AGE = 256, VARIABLES_A_STEP = 1 << 16, PARTS_OF_FREE_MEMORY = 4 };

static mfcma_lean_array snapshot_of(int place) {
    return (mfcma_lean_array)(MFCMA_LEAN_SNAPSHOTS + place - 1);
}

void mfcma_lean_drop_snapshot(mfcma_lean *self, int place) {
    if (place != MFCMA_START)
        mfcma_lean_drop_array(self, snapshot_of(place));
    self->refused_at[place] = 0;
}

void mfcma_lean_drop_snapshots(mfcma_lean *self) {
    for (int place = 0; place < MFCMA_KEPT_POINTS; place++)
        mfcma_lean_drop_snapshot(self, place);
}

static bool fits_on_host(const mfcma_lean *self) {
    const mfcma_shape *shape = &self->base.shape;
    const double bytes =
        (double)mfcma_lean_length_at(shape, MFCMA_DETAIL_HOST) * (double)self->grid.bits / 8;
    return PARTS_OF_FREE_MEMORY * bytes * shape->group->ranks_in_node <= mfcma_available_memory();
}

/* A lack of room is no failure. */
static mfcma_status try_snapshot(mfcma_lean *self, int place, mfcma_error *error) {
    const mfcma_lean_array snapshot = snapshot_of(place);
    mfcma_error own = {""};
    mfcma_status status = fits_on_host(self)
                              ? mfcma_lean_take_array(self, snapshot, self->grid.bits, &own)
                              : MFCMA_ERROR_MEMORY;
    if (status == MFCMA_OK)
        status = mfcma_lean_replay(self, self->kept[place].steps, snapshot, &own);
    if (status == MFCMA_OK)
        return MFCMA_OK;
    mfcma_lean_drop_array(self, snapshot);
    self->refused_at[place] = self->taken - self->kept[place].steps;
    if (status == MFCMA_ERROR_MEMORY)
        return MFCMA_OK;
    if (error)
        *error = own;
    return status;
}

mfcma_status mfcma_lean_source_of(mfcma_lean *self, int place, mfcma_lean_array *source,
                                  mfcma_error *error) {
    *source = MFCMA_LEAN_DISPLACEMENT;
    if (self->kept[place].steps < 0 || !self->has_moved)
        return MFCMA_OK;
    void *const *snapshot = &self->homes->array[snapshot_of(place)];
    const int64_t age = self->taken - self->kept[place].steps,
                  least = mfcma_max(LEAST_AGE, self->base.shape.n / VARIABLES_A_STEP);
    if (!*snapshot && age >= self->refused_at[place] + least)
        MFCMA_TRY(try_snapshot(self, place, error));
    if (*snapshot)
        *source = snapshot_of(place);
    return MFCMA_OK;
}

/* What the referee's files share. */
#ifndef MFCMA_REFEREE_PARTS_H
#define MFCMA_REFEREE_PARTS_H

#include "referee/numbers.h"
#include "referee/referee.h"

/* In place of a kept point's place: the point that the search recommends. */
enum { MFCMA_CENTRE = MFCMA_KEPT_POINTS };

/* A generation, as the referee's parts see it. */
typedef struct mfcma_reading {
    const mfcma_ledger *ledger;
    const mfcma_brief *brief;
    mfcma_sample values[MFCMA_CENTRE + 1]; /* by place, failures aside */
    mfcma_ruling ruling;
} mfcma_reading;

static inline mfcma_finding mfcma_finding_of(double f, double violation) {
    return (mfcma_finding){f, violation, NAN};
}

static inline double mfcma_estimate_of(const mfcma_referee *self, int place) {
    const mfcma_finding *point = &self->kept[place];
    return mfcma_is_noisy(self) && point->f.count > 0 ? point->f.mean : point->seen;
}

/* The generations that n evaluations take. */
static inline double mfcma_sweep_in(const mfcma_brief *brief) {
    return fmax(1, (double)brief->setup->free_variables / (double)brief->population);
}

static inline int mfcma_place_beside(int place) {
    return place == 1 ? 2 : 1;
}

static inline double mfcma_failure_scale(const mfcma_quartiles *bulk) {
    return fmax(failure_ranges * (bulk->lower - bulk->best), failure_sizes * fabs(bulk->lower));
}

/* A constant that stands for failure was typed, so it is whole. Other far values are f's own. */
static inline bool mfcma_is_failure(const mfcma_referee *self, const mfcma_ledger *ledger,
                                    double value) {
    return !isfinite(value) ||
           (value >= mfcma_least_failure(self, ledger) && value == floor(value));
}

/* referee.c */
void mfcma_keep_point(mfcma_referee *self, mfcma_reading *reading, int64_t point, int place);
void mfcma_crown(mfcma_referee *self, int place);
/* Takes whether the search's centre has lost, beyond what chance explains. */
void mfcma_note_loss(mfcma_referee *self, bool has_lost, double patience);

/* repeats.c */
/* Sorts the values by their points, and learns from those that were evaluated before. */
void mfcma_read_repeats(mfcma_referee *self, mfcma_reading *reading);
/* The second place's values less the first's, pair by pair. */
mfcma_sample mfcma_pairs_of(const mfcma_referee *self, const mfcma_ledger *ledger, int first,
                            int second);
/* A difference in f that no luck explains. */
double mfcma_beyond_luck(const mfcma_referee *self);

/* checks.c */
void mfcma_order_checks(mfcma_referee *self, const mfcma_brief *brief, mfcma_order *order);
void mfcma_read_exact(mfcma_referee *self, mfcma_reading *reading);
void mfcma_watch_centre(mfcma_referee *self, const mfcma_ledger *ledger, bool ranks_behind_trial);
bool mfcma_is_believed(const mfcma_referee *self);

/* duel.c. An order's ending may have to wait for the last duel. */
void mfcma_order_duel(mfcma_referee *self, const mfcma_brief *brief, mfcma_order *order);
void mfcma_read_noisy(mfcma_referee *self, mfcma_reading *reading);
void mfcma_begin_duel(mfcma_referee *self);
/* Whether the sample's mean is above 0 with that confidence. */
bool mfcma_is_clear(const mfcma_referee *self, const mfcma_sample *gain, double z);
bool mfcma_is_surely_below(const mfcma_referee *self, int place, double target);

/* convergence.c */
void mfcma_order_test(mfcma_referee *self, const mfcma_brief *brief, mfcma_order *order);
void mfcma_watch_return(mfcma_referee *self, double distance, const mfcma_brief *brief);
void mfcma_place_moves(const mfcma_referee *self, const mfcma_brief *brief, mfcma_ledger *ledger);
void mfcma_read_moves(mfcma_referee *self, const mfcma_reading *reading);

#endif

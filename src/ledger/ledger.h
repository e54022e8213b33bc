/* The ledger: the one way from a point to its values. It holds the open generation, so its memory
 * doesn't grow with the run. Values of f have the search's sign.
 *
 * A point's number in its generation says how to make it again, and what it is for. The candidates
 * come first, from their places in the stream. Then come the step rule's probes, and last the
 * referee's trials. A trial of a kept point has a stand-in. */
#ifndef MFCMA_LEDGER_LEDGER_H
#define MFCMA_LEDGER_LEDGER_H

#include "generation/view.h"
#include "group/group.h"

typedef struct mfcma_quartiles {
    double best, lower, median, upper, worst;
} mfcma_quartiles;

typedef struct mfcma_ledger {
    bool is_open;
    mfcma_request request;
    mfcma_head_count count;
    bool is_paused;    /* every point is a trial, and the search learns nothing */
    bool is_inherited; /* some values are from before a resume, when f may have been another */
    int64_t told;      /* how far into its share every rank has had values */

    /* By point. */
    mfcma_stand_in *stand_in;
    bool *has_value;  /* else it is pending; a value that isn't finite has failed */
    bool *is_doubted; /* it failed, perhaps in an outage; a checkpoint has it as pending */
    int64_t doubts;   /* their count */
    double *f, *violation;
    double *rows; /* `width` constraints' values each */
    int64_t width;
    double *residuals; /* if there are any, f is the sum of their squares */
    int64_t residual_count;

    double *arriving, *arriving_rows, *arriving_residuals; /* a batch's values, on their way in */

    /* Once the generation is complete: of the candidates with finite values; NaN if none has. */
    mfcma_quartiles bulk;
    int64_t worst_point;

    int64_t room, batch_room, *order;
    mfcma_arena arena;
} mfcma_ledger;

/* Makes an empty one. A failure changes nothing. */
mfcma_status mfcma_make_ledger(mfcma_ledger *ledger, int64_t points, int64_t batch,
                               const mfcma_setup *setup, mfcma_error *error);
/* Adds the constraints or residuals that it lacks. Points that have values by now have failed, so
 * their new rows are NaN. A failure changes nothing. */
mfcma_status mfcma_widen_ledger(mfcma_ledger *ledger, const mfcma_setup *setup, mfcma_error *error);

/* Drops any values, and any stand-ins. */
void mfcma_open_ledger(mfcma_ledger *ledger, mfcma_request request, mfcma_head_count count);
double mfcma_sum_of_squares(const double *residuals, int64_t count);
/* Copies a point's values from its place among the arriving ones, where f has the user's sign. */
void mfcma_enter_values(mfcma_ledger *ledger, int64_t point, int64_t place, double sign);
void mfcma_set_doubt(mfcma_ledger *ledger, int64_t point, bool is_doubted);
/* The point is pending again, so the batches begin anew. */
void mfcma_drop_value(mfcma_ledger *ledger, int64_t point);
int64_t mfcma_count_pending(const mfcma_ledger *ledger, mfcma_range points);
/* "candidate", "probe" or "trial". */
const char *mfcma_purpose_of(const mfcma_ledger *ledger, int64_t point);
/* Collective. Gives every rank all the values, and sums them up. */
mfcma_status mfcma_complete_ledger(mfcma_ledger *ledger, const mfcma_setup *setup,
                                   mfcma_group *group, mfcma_error *error);

/* The values of an open generation. One rank knows its own only, so ranks begin it again. */
void mfcma_transfer_ledger(mfcma_ledger *ledger, int64_t n, bool is_alone, mfcma_stream *stream);
/* From version 3 or 4. Only the first `same` points keep their values; with none, it closes. */
void mfcma_read_older_ledger(mfcma_ledger *ledger, int64_t same, mfcma_stream *stream);
void mfcma_transfer_stand_in(mfcma_stand_in *stand_in, int64_t n, mfcma_stream *stream);

#endif

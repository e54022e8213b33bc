/* One search: a distribution from its start until it ends. A restart makes a new one. These calls
 * are all that a run knows of it; those that say so are collective. */
#ifndef MFCMA_SEARCH_SEARCH_H
#define MFCMA_SEARCH_SEARCH_H

#include "layers/layer.h"
#include "ledger/ledger.h"
#include "methods/method.h"
#include "search/ending.h"
#include "steps/step_rule.h"

typedef struct mfcma_search mfcma_search;

/* All that a search is made from. What it points to outlives the search. */
typedef struct mfcma_plan {
    mfcma_setup setup;
    const mfcma_method *method;
    const mfcma_step_rule *step_rule;
    const mfcma_layer *layers[MFCMA_MOST_LAYERS + 1]; /* in the order that they map, up to a NULL */
    const mfcma_backend_ops *backend;
    mfcma_hardware hardware;
    mfcma_group *group;
    int64_t batch_size; /* the most points that a rank evaluates at once; 0 for its whole share */
    double generations_left; /* as in mfcma_outlook */
    uint64_t stream_offset;
    bool is_restored; /* its state will come from a checkpoint, or from another search */
    bool has_no_batch, start_varies, start_is_narrow; /* as in mfcma_shape */
    mfcma_hold *recycled; /* an ended search's back end of the same shape, to use again; or NULL */
} mfcma_plan;

/* Of a population: its better half's values, and its greatest deviation. */
typedef struct mfcma_spread {
    double range, deviation;
} mfcma_spread;

/* What can be read of a search at any time. */
typedef struct mfcma_gauges {
    int64_t most_points, batch_room; /* in a generation, and in a batch */
    double *device_values;           /* where a device objective writes; NULL without a device */
    uint64_t stream_offset;
    int64_t updates;
    double sigma, min_scale, max_scale; /* as in mfcma_progress */
    bool is_held;                       /* someone else holds its back end */
    bool is_held_back;                  /* all run long, by the first σ */
    mfcma_spread first;                 /* of its first generation ranked; or 0 */
    bool has_model;                     /* of the residuals and constraints */
    mfcma_report report;                /* after a checkpoint, only its ending and its width */
    const char *notice;                 /* its back end's, for the user; or NULL */
} mfcma_gauges;

/* search.c */
mfcma_footprint mfcma_search_footprint(const mfcma_plan *plan);
/* The start of the first search becomes the kept start. */
mfcma_status mfcma_search_create(const mfcma_plan *plan, mfcma_starts starts, mfcma_search **search,
                                 mfcma_error *error);
void mfcma_search_destroy(mfcma_search *search);
/* Before any values have come: takes a plan that differs only by having constraints or residuals.
 */
mfcma_status mfcma_widen_search(mfcma_search *search, const mfcma_plan *plan, mfcma_error *error);
mfcma_gauges mfcma_gauges_of(const mfcma_search *search);
/* For a new search that is to end as narrow as another did. */
void mfcma_take_first_spread(mfcma_search *search, mfcma_spread first);

/* batches.c: a generation's way to the objective and back. */
/* The next generation's points over all ranks, with those that are requested. */
mfcma_head_count mfcma_count_points(const mfcma_search *search, mfcma_request request);
/* Collective. Draws this rank's next batch, which begins `told` points into its share. Every rank
 * has as many batches as the others, so a rank's last may be empty. */
mfcma_status mfcma_draw_batch(mfcma_search *search, mfcma_head_count count, int64_t told,
                              int64_t batch_size, mfcma_range *points, mfcma_error *error);
/* The next draw begins a generation. */
void mfcma_discard_batches(mfcma_search *search);
/* These are the back end's view, keep, fetch_fitness and order_streams. Keeping is collective. */
mfcma_status mfcma_show_points(mfcma_search *search, mfcma_range points,
                               const mfcma_stand_in *stand_ins, bool on_device, mfcma_batch *batch,
                               mfcma_error *error);
mfcma_status mfcma_keep_drawn(mfcma_search *search, int64_t point, int place, mfcma_error *error);
mfcma_status mfcma_fetch_values(mfcma_search *search, const void *on_device, int precision,
                                int64_t count, double *values, mfcma_error *error);
mfcma_status mfcma_order_search_streams(mfcma_search *search, void *first, void *then,
                                        mfcma_error *error);
/* A search with no batch shows no range of points. This draws one of them, and shows it. */
mfcma_status mfcma_show_point(mfcma_search *search, int64_t point, const mfcma_stand_in *stand_in,
                              bool on_device, mfcma_batch *batch, mfcma_error *error);

/* generation.c; collective. Learns from a complete generation. */
mfcma_status mfcma_learn(mfcma_search *search, const mfcma_ledger *ledger, mfcma_outlook outlook,
                         mfcma_error *error);

/* points.c */
/* Some rows of a back end's column, as its `rows` has them; but of D, each variable's deviation.
 * Unless the search holds no whole vectors, they must be all the rows, as doubles on the host. */
mfcma_status mfcma_search_rows(mfcma_search *search, mfcma_array array, int64_t column,
                               mfcma_range rows, int precision, void *to, void *const *stream,
                               mfcma_error *error);
mfcma_status mfcma_write_kept(mfcma_search *search, int place, const double *x, mfcma_error *error);
/* Turns each stand-in's step, in its variable's first σ, into a value. A fixed variable is left
 * out. */
mfcma_status mfcma_take_steps(mfcma_search *search, mfcma_stand_in *stand_ins, int64_t count,
                              mfcma_error *error);
/* The most that the mean differs from a kept point in any variable, in that one's deviations. */
mfcma_status mfcma_distance_to(mfcma_search *search, int place, double *distance,
                               mfcma_error *error);
/* The mean returns to a kept point, and σ is multiplied. A retreat also lowers what σ may become.
 */
mfcma_status mfcma_go_back(mfcma_search *search, int place, double factor, bool is_retreat,
                           mfcma_error *error);

/* hold.c */
mfcma_hold *mfcma_search_hold(mfcma_search *search);
/* Of some drawn points, on a back end with a device. */
mfcma_status mfcma_search_hold_copy(mfcma_search *search, mfcma_range points, const void **x,
                                    mfcma_hold **held, mfcma_error *error);

/* transfer.c: writes or reads the whole state, with the open generation's values, in any format
 * version. */
mfcma_status mfcma_transfer_search(mfcma_search *search, mfcma_ledger *ledger, mfcma_stream *stream,
                                   mfcma_error *error);
/* For version 3, which kept a noisy run's answer there: keeps the recommended point in place 1. */
mfcma_status mfcma_keep_recommended(mfcma_search *search, double *scratch, mfcma_error *error);

#endif

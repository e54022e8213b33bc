/* For our own loops over ask and tell, which wait out an outage. It may change in any release. */
#ifndef MFCMA_DETAIL_WATCH_H
#define MFCMA_DETAIL_WATCH_H

#include "mfcma/mfcma.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What the loop calls. */
enum { MFCMA_DETAIL_POINTS = 1, MFCMA_DETAIL_BATCHES, MFCMA_DETAIL_PROGRAM };

/* From now on a batch may show a point where f has worked, or failed points again. If f fails for
 * too long, the run stops with no-finite-value. A notice says if some workers would be idle. */
MFCMA_API void mfcma_detail_begin_watch(mfcma_solver *solver, int caller, int64_t workers);
/* Failures that are still in doubt are dropped. Returns whether the last batch is still waiting. */
MFCMA_API int mfcma_detail_end_watch(mfcma_solver *solver);
/* The seconds to let pass before the next ask. */
MFCMA_API double mfcma_detail_pause(const mfcma_solver *solver);

/* As mfcma_tell_one, with the evaluation's time or NaN, and why it failed or NULL. */
MFCMA_API mfcma_status mfcma_detail_tell_one(mfcma_solver *solver, int64_t number, double f,
                                             const double *residuals, const double *constraints,
                                             double seconds, const char *cause, mfcma_error *error);

/* Ends a batch in which no point is waiting. */
MFCMA_API mfcma_status mfcma_detail_end_batch(mfcma_solver *solver, mfcma_error *error);

/* Writes the run's checkpoint, if it has one. */
MFCMA_API mfcma_status mfcma_detail_keep_checkpoint(mfcma_solver *solver, mfcma_error *error);

/* What happens in mid-run goes to the listener at once, and not into the progress's notices. */
typedef void (*mfcma_listener)(const char *line, void *user);
MFCMA_API void mfcma_detail_set_listener(mfcma_solver *solver, mfcma_listener listener, void *user);

#ifdef __cplusplus
}
#endif
#endif

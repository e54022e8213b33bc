/* The schedule: when a run stops, when it starts another search, and how its searches share the
 * budget. It is a small value, and knows nothing of back ends or vectors. */
#ifndef MFCMA_RUN_SCHEDULE_H
#define MFCMA_RUN_SCHEDULE_H

#include "config/limits.h"
#include "files/stream.h"
#include "search/ending.h"

/* Checkpoints hold these numbers. */
typedef enum mfcma_phase {
    MFCMA_DOUBLING,    /* each search runs its course, and the next has twice its population */
    MFCMA_LAST_SEARCH, /* one annealed search takes the rest of the budget */
    MFCMA_PHASE_COUNT
} mfcma_phase;

/* Of the search under way. */
typedef struct mfcma_schedule {
    mfcma_phase phase;
    int64_t restarts, population;
    int64_t began_at;       /* the run's evaluations by then */
    uint64_t stream_offset; /* where its random numbers begin, so that none replays another's */
} mfcma_schedule;

/* What the user has asked for. */
typedef struct mfcma_terms {
    mfcma_limits limits;
    int64_t first_population;
    bool plans_for_budget;
    bool can_anneal; /* the method, the step rule and the problem allow an annealed search */
} mfcma_terms;

/* Where the run stands. */
typedef struct mfcma_tally {
    int64_t evaluations, generations;
    double seconds;
    int64_t next_points; /* of the search's next generation */
    mfcma_ending ending; /* the search's */
    bool meets_target;
    bool is_flat;         /* no two candidates of a generation have ever differed */
    int64_t first_trials; /* that a new search's first generation adds to its population */
} mfcma_tally;

/* Stop; or go on, with this search or the next. Whoever asks for more after a stop gets the same
 * search as if there had been none. */
typedef struct mfcma_decision {
    mfcma_stop stop;
    bool restarts;
    mfcma_schedule next; /* if it does; memory may lower the population */
    mfcma_ending ending; /* that causes the stop, if any */
} mfcma_decision;

mfcma_decision mfcma_decide(const mfcma_schedule *schedule, const mfcma_terms *terms,
                            const mfcma_tally *tally);
/* Whether the search under way is the annealed one. */
bool mfcma_anneals(const mfcma_schedule *schedule, const mfcma_terms *terms,
                   const mfcma_tally *tally);
/* The generations of this size that the budget leaves; +∞ if none may be planned for. */
double mfcma_generations_left(const mfcma_terms *terms, const mfcma_tally *tally, int64_t points);

/* For new limits, and for a checkpoint that has no phase: the one that the search would have been
 * given under them. */
mfcma_phase mfcma_phase_under(const mfcma_schedule *schedule, const mfcma_terms *terms,
                              const mfcma_tally *tally);

/* All but the population and the restarts, which a checkpoint's progress has. */
void mfcma_transfer_schedule(mfcma_schedule *schedule, mfcma_stream *stream);

#endif

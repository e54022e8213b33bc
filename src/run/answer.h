/* The answer: which point a run returns, what is known of f there, and whether that is success. It
 * is a small value, and says which points to keep; run/points.c keeps them. Values of f have the
 * search's sign. */
#ifndef MFCMA_RUN_ANSWER_H
#define MFCMA_RUN_ANSWER_H

#include "files/stream.h"

/* Where a value of f comes from. Checkpoints hold these numbers. */
typedef enum mfcma_basis {
    MFCMA_NOTHING,   /* no finite value has been seen */
    MFCMA_SEEN,      /* the least value, while f seemed exact */
    MFCMA_SAMPLED,   /* one noisy value, of a point that wasn't chosen for it */
    MFCMA_ESTIMATED, /* many, at the point that the step rule recommends */
    MFCMA_BASIS_COUNT
} mfcma_basis;

/* One search's best point. */
typedef struct mfcma_finding {
    mfcma_basis basis;
    double f, violation; /* +∞ with no basis */
    double noise, doubt; /* the standard deviations of one value, and of this f */
    double ceiling;      /* what this point, or one that it replaced, was surely below */
    bool converged;      /* the search converged at this point */
    bool inherited;      /* from a checkpoint, so f may have changed since; this isn't saved */
} mfcma_finding;

typedef struct mfcma_answer {
    mfcma_finding current, earlier; /* the search's, and the best of those that have ended */
    bool noisy;
} mfcma_answer;

/* A generation, as far as the answer depends on it. */
typedef struct mfcma_sighting {
    int64_t count;
    const double *f, *violation;
    int64_t ranked; /* the candidates, which come first */
    const int64_t *ranking;
    bool inherited; /* some of the values are from a checkpoint */
    bool noisy;
    int64_t recommended; /* under noise, that point; −1 if it isn't among these */
    double estimate;     /* of f there */
    double noise, doubt; /* as in a finding */
    bool takes_ties;     /* of equal values the later wins: a lean search's newest point is exact */
} mfcma_sighting;

mfcma_answer mfcma_no_answer(void);
bool mfcma_current_leads(const mfcma_answer *answer);
const mfcma_finding *mfcma_leader(const mfcma_answer *answer);

/* Returns the point that is now the search's best, or −1 if that stays. */
int64_t mfcma_take_sighting(mfcma_answer *answer, const mfcma_sighting *sighting);
/* After each generation. Points where the search has converged have an f of at least `least_f`. */
void mfcma_note_convergence(mfcma_answer *answer, bool converged, double least_f);
/* Before a restart. If the search leads, its points must have been kept first. */
void mfcma_close_search(mfcma_answer *answer);

/* After resuming. */
void mfcma_inherit(mfcma_answer *answer);
/* Takes new values of the leader's point, and returns whether the problem has changed. A change in
 * f by less than `rounding` times its size is none. */
bool mfcma_take_recheck(mfcma_answer *answer, double f, double violation, double rounding);

bool mfcma_meets_target(const mfcma_answer *answer, double target);
/* For a run with this stop. A target of −∞ is none. */
bool mfcma_is_success(const mfcma_answer *answer, mfcma_stop stop, double target);
/* What the stop alone doesn't tell of why it is no success; else "". */
const char *mfcma_shortfall(const mfcma_answer *answer, mfcma_stop stop, double target);

void mfcma_transfer_answer(mfcma_answer *answer, mfcma_stream *stream);

#endif

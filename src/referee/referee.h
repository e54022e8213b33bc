/* The referee alone says whether f is noisy, which point is the answer, what f is there, and
 * whether that is success. It reads the ledger and orders trials, and knows no method. It is a
 * plain value: its points stay in the back end, and an order given to a copy changes nothing.
 *
 * The start is the first incumbent, and ties go to the incumbent. See docs/how/answers.md. */
#ifndef MFCMA_REFEREE_REFEREE_H
#define MFCMA_REFEREE_REFEREE_H

#include "ledger/ledger.h"
#include "referee/sample.h"
#include "search/ending.h"

enum { MFCMA_NOWHERE = -1, MFCMA_MOST_SILENT = 32 };

/* What is known of a kept point. */
typedef struct mfcma_finding {
    double seen, violation; /* the value that chose it; +∞ if it has none */
    double last;            /* its latest value, or NaN */
    /* Values that played no part in choosing it; the start's in the same generations; and the
     * start's less its own, pair by pair. */
    mfcma_sample f, start, gain;
    bool is_suspect;   /* its value stood out, or tied with many */
    bool was_doubted;  /* for lying far below a later population */
    bool is_inherited; /* from a checkpoint, and not evaluated since; this isn't saved */
} mfcma_finding;

/* checks.c: while f seems exact. */
typedef struct mfcma_checks {
    int64_t agreements;         /* repeats in a later generation, with the same value */
    int64_t suspicions, resume; /* that were followed up; and when the next may be */
    bool has_agreed_away;       /* from the start */
    bool is_due;                /* the incumbent is to be evaluated again */
    bool watches_centre;        /* and the start, beside the search's centre */
} mfcma_checks;

/* duel.c: under noise, duels and measurements take turns. */
typedef struct mfcma_duel {
    bool is_measuring, is_closing;
    bool is_safe;        /* the incumbent is surely better than the start */
    bool is_proven;      /* and the challenger */
    int64_t ends;        /* the generation from which this turn may end */
    int64_t deadline;    /* for the answer of a search that has ended; else 0 */
    mfcma_ending ending; /* that search's */
    mfcma_sample lead;   /* the opponent's values less the challenger's */
    double latest;       /* the recommended point's last value in this search, or +∞ */
    double standing;     /* the start's ranks among the candidates, each in ±1, added up */
    int64_t start_pairs;
} mfcma_duel;

/* convergence.c. Checkpoints hold these numbers. */
typedef enum mfcma_test_stage {
    MFCMA_UNTESTED,
    MFCMA_RETURNING,
    MFCMA_MOVING,
    MFCMA_TESTED
} mfcma_test_stage;

/* One variable's move: the steps grow with the number, and take the two ways in turn. */
typedef struct mfcma_rung {
    int64_t variable, number;
    int64_t last; /* if not 0, f has risen the other way, and the moves end here */
} mfcma_rung;

typedef struct mfcma_test {
    mfcma_test_stage stage;
    mfcma_report before;     /* of the search that ended; once tested, its ending is the verdict */
    double f, tolerance;     /* the answer's at that time; and what is no change from it */
    double width, last_look; /* when it was disturbed; and when its distance was last measured */
    int64_t rounds;
    bool has_passed;
    /* Then each variable is moved alone. Those that f hasn't responded to are moved further. */
    int64_t next_variable, most_moves, silent_count;
    mfcma_rung silent[MFCMA_MOST_SILENT];
    int64_t unused_count, named; /* the variable that the message names */
} mfcma_test;

/* What is done to the search before a generation. Checkpoints hold these numbers. */
typedef enum mfcma_move {
    MFCMA_STAY,
    MFCMA_RETREAT, /* to the incumbent, narrower for good */
    MFCMA_REOPEN,  /* the same, but wide enough to find the slope of an f that has changed */
    MFCMA_DISTURB  /* a new search from there, which has learned no shape */
} mfcma_move;

typedef struct mfcma_referee {
    bool is_silent; /* it orders no trials while the search lasts, unless f is said to be noisy */
    int64_t age, search_age; /* generations read */
    mfcma_finding kept[MFCMA_KEPT_POINTS];
    int incumbent, challenger; /* places, or MFCMA_NOWHERE */
    mfcma_stand_in moved;      /* a variable that the answer has otherwise than the incumbent */
    bool is_earlier;           /* an earlier search found the incumbent */
    bool has_restarted;
    bool has_lost_start;       /* an older checkpoint had none, so its answer stands in for it */
    bool has_seen_a_slope;     /* some generation's values have differed */
    mfcma_report report, home; /* of the search, and of that earlier one */
    mfcma_noise_size noise;
    double jump,
        differences; /* the last between two values of a point that wasn't 0; and their count */
    double range, failure_scale; /* of the last population's better half; and of the first */
    int64_t losses;              /* of the search's centre, in a row */
    mfcma_move move;             /* for the next order */
    mfcma_checks checks;
    mfcma_duel duel;
    mfcma_test test;
} mfcma_referee;

/* Where the run stands. */
typedef struct mfcma_brief {
    const mfcma_setup *setup;
    int64_t population, evaluations;
    double target;                  /* −∞ for none */
    double generations_left;        /* by the limits; +∞ for no limit */
    bool would_stop, would_restart; /* if the search's ending stood */
    bool may_move;                  /* the answer may be a kept point with one variable moved */
} mfcma_brief;

/* For the next generation. */
typedef struct mfcma_order {
    mfcma_ending ending; /* the search is over; the rest is for those who go on regardless */
    mfcma_move move;
    double width,
        factor; /* after it, as a share of the run's first deviation, and of the present one */
    mfcma_request request;
    int place[MFCMA_MAX_EXTRAS]; /* of the trials */
    /* If not 0, the search pauses. Every point is at the first place, but one in so many. */
    int period;
} mfcma_order;

/* What a generation has changed. */
typedef struct mfcma_ruling {
    int64_t keep[MFCMA_KEPT_POINTS]; /* the point to keep in each place, or −1 */
    bool has_changed;                /* f is another function since the checkpoint: */
    mfcma_finding before, after;     /* at this point */
} mfcma_ruling;

/* referee.c */
mfcma_referee mfcma_new_referee(mfcma_noise noise, bool is_silent);
mfcma_order mfcma_give_order(mfcma_referee *self, const mfcma_brief *brief);
/* Writes the stand-ins. One that names a variable has its step, in the first σ, as its value. */
void mfcma_place_trials(const mfcma_referee *self, const mfcma_order *order,
                        const mfcma_brief *brief, mfcma_ledger *ledger);
/* A complete generation; and then, unless it paused, what the search made of it. */
mfcma_ruling mfcma_read_ledger(mfcma_referee *self, const mfcma_ledger *ledger,
                               const mfcma_brief *brief);
void mfcma_watch_search(mfcma_referee *self, const mfcma_ledger *ledger, mfcma_report report,
                        double distance, const mfcma_brief *brief);
void mfcma_note_restart(mfcma_referee *self);
/* The ending lapses, if it is this one. */
void mfcma_lift_ending(mfcma_referee *self, mfcma_ending ending);

/* repeats.c */
/* Objectives report a failure as NaN, or as some constant from this value up. */
double mfcma_least_failure(const mfcma_referee *self, const mfcma_ledger *ledger);
/* New values of the incumbent, after a resume. */
mfcma_ruling mfcma_take_recheck(mfcma_referee *self, double f, double violation, int precision);

/* convergence.c: whether mfcma_watch_search needs the mean's distance from the incumbent, as
 * mfcma_distance_to gives it. Else that is +∞. */
bool mfcma_wants_distance(const mfcma_referee *self, mfcma_report report, const mfcma_brief *brief);

/* verdict.c */
typedef struct mfcma_verdict {
    double f, violation, start_f; /* +∞, +∞ and NaN if unknown */
    bool is_noisy, meets_target, has_converged, has_gained, is_testing;
    int64_t unused_variables, variable; /* the first of those, or the one along which f falls */
} mfcma_verdict;

mfcma_verdict mfcma_verdict_of(const mfcma_referee *self, double target);
/* A sentence on how the answer stands to the start. */
const char *mfcma_comparison(const mfcma_referee *self);

/* transfer.c */
/* What format versions 1 to 4 had in place of a referee. */
typedef struct mfcma_older_answer {
    double f, violation, noise, doubt;
    bool is_noisy, is_earlier, has_converged;
} mfcma_older_answer;

/* For a new referee. The answer's point is in place 1. */
void mfcma_inherit(mfcma_referee *self, mfcma_older_answer older, mfcma_report report, int64_t age,
                   bool has_restarted);
/* Says whether all the values that it has are from before a resume. */
void mfcma_mark_inherited(mfcma_referee *self, bool is_inherited);
void mfcma_transfer_referee(mfcma_referee *self, int64_t n, mfcma_stream *stream);

static inline mfcma_stand_in mfcma_answer_of(const mfcma_referee *self) {
    return (mfcma_stand_in){self->incumbent, self->moved.variable, self->moved.value};
}

static inline bool mfcma_is_noisy(const mfcma_referee *self) {
    return self->noise.level >= MFCMA_NOISE_SEEN;
}

/* Some point has had the same value in two generations, and none another. */
static inline bool mfcma_repeats_itself(const mfcma_referee *self) {
    return self->noise.level == MFCMA_NOISE_ABSENT ||
           (!mfcma_is_noisy(self) && self->checks.agreements > 0);
}

#endif

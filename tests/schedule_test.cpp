// The schedule alone: no search, no back end.
#include <gtest/gtest.h>

#include <cmath>

extern "C" {
#include "run/schedule.h"
}

namespace {

struct Scheduled {
    mfcma_schedule schedule = {MFCMA_DOUBLING, 0, 20};
    mfcma_terms terms = {mfcma_no_limits(), 20, true, true};
    mfcma_tally tally = {3000, 150, 1, 20, MFCMA_GOES_ON};

    mfcma_decision after(mfcma_ending ending) {
        tally.ending = ending;
        return mfcma_decide(&schedule, &terms, &tally);
    }
    bool anneals() const { return mfcma_anneals(&schedule, &terms, &tally); }
};

} // namespace

TEST(Schedule, WithoutABudgetEachEndingIsItsOwnStop) {
    for (const auto &[ending, name] :
         {std::pair(MFCMA_NARROWED, "converged"), std::pair(MFCMA_WITHIN_FTOL, "ftol"),
          std::pair(MFCMA_WITHIN_XTOL, "xtol"), std::pair(MFCMA_LOST_IN_ROUNDING, "precision"),
          std::pair(MFCMA_LEVELLED, "flat"), std::pair(MFCMA_ALL_FIXED, "all-fixed"),
          std::pair(MFCMA_SETTLED_OUTSIDE, "infeasible"), std::pair(MFCMA_STALLED, "no-progress"),
          std::pair(MFCMA_FOUND_NO_SIGNAL, "no-signal"), std::pair(MFCMA_FOUND_NO_SLOPE, "flat"),
          std::pair(MFCMA_FOUND_NO_VALUE, "no-finite-value"),
          std::pair(MFCMA_DIVERGED, "divergence"), std::pair(MFCMA_GOES_ON, "running")}) {
        const mfcma_decision decision = Scheduled().after(ending);
        EXPECT_STREQ(mfcma_stop_name(decision.stop), name);
        EXPECT_FALSE(decision.restarts);
    }
}

TEST(Schedule, OnlyARestartWithABudgetIsAnnealed) {
    int annealed = 0;
    for (int kinds = 0; kinds < 16; kinds++) {
        Scheduled run;
        mfcma_limits &limits = run.terms.limits;
        limits.evaluations = kinds & 1 ? 9000 : INFINITY;
        limits.generations = kinds & 2 ? 450 : INFINITY;
        limits.seconds = kinds & 4 ? 3 : INFINITY;
        limits.restarts = kinds & 8 ? 2 : -1;
        EXPECT_FALSE(run.anneals()) << kinds;
        const mfcma_decision decision = run.after(MFCMA_STALLED);
        run.schedule = decision.restarts ? decision.next : run.schedule;
        EXPECT_TRUE(!run.anneals() || (kinds > 0 && kinds < 8)) << kinds;
        annealed += run.anneals();
    }
    EXPECT_GT(annealed, 0);
}

TEST(Schedule, DoublesWhileThereIsRoomAndLeavesTheLastSearchItsGenerations) {
    Scheduled run;
    run.terms.limits.evaluations = 1e6;
    for (run.schedule = run.after(MFCMA_NARROWED).next; run.schedule.phase == MFCMA_DOUBLING;
         run.schedule = run.after(MFCMA_NARROWED).next) {
        EXPECT_EQ(run.schedule.population, 20 << run.schedule.restarts);
        EXPECT_EQ(run.schedule.began_at, run.tally.evaluations);
        run.tally.evaluations += 150 * run.schedule.population;
    }
    EXPECT_GT(run.schedule.restarts, 2);
    EXPECT_TRUE(run.anneals());
    EXPECT_GT(mfcma_generations_left(&run.terms, &run.tally, run.schedule.population), 100);
    run.terms.limits.evaluations = 1e12;
    EXPECT_EQ(mfcma_phase_under(&run.schedule, &run.terms, &run.tally), MFCMA_DOUBLING);
}

TEST(Schedule, TheTargetComesFirstAndNoGenerationOverrunsTheBudget) {
    Scheduled run;
    run.terms.limits.evaluations = 3020;
    EXPECT_EQ(run.after(MFCMA_GOES_ON).stop, MFCMA_RUNNING);
    run.terms.limits.restarts = 1;
    EXPECT_EQ(run.after(MFCMA_STALLED).stop, MFCMA_STOP_MAX_EVALS);
    run.schedule.restarts = 1;
    EXPECT_EQ(run.after(MFCMA_STALLED).stop, MFCMA_STOP_NO_PROGRESS);
    run.tally.meets_target = true;
    EXPECT_EQ(run.after(MFCMA_DIVERGED).stop, MFCMA_STOP_TARGET);
}

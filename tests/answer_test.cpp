// The answer alone: no search, no back end.
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

extern "C" {
#include "run/answer.h"
}

namespace {

struct Answer {
    mfcma_answer value = mfcma_no_answer();

    // With noise, the last point is the recommended one, and its value the estimate.
    int64_t sees(std::vector<double> f, std::vector<double> violation = {}, double noise = 0) {
        const auto count = int64_t(f.size()), ranked = count - (noise > 0);
        std::vector<int64_t> ranking(ranked);
        std::iota(ranking.begin(), ranking.end(), 0);
        violation.resize(f.size());
        const mfcma_sighting sighting = {count,          f.data(), violation.data(), ranked,
                                         ranking.data(), false,    noise > 0,        ranked,
                                         f.back(),       noise,    noise / 4};
        return mfcma_take_sighting(&value, &sighting);
    }
    double f() const { return mfcma_leader(&value)->f; }
    bool succeeds(mfcma_stop stop, double target = -HUGE_VAL) const {
        return mfcma_is_success(&value, stop, target);
    }
};

} // namespace

TEST(Answer, LessViolationComesBeforeLessFAndFailuresNever) {
    Answer answer;
    EXPECT_EQ(answer.sees({NAN, INFINITY, -INFINITY}), -1);
    EXPECT_EQ(answer.sees({1, 7, 5}, {3, 2, 2}), 2);
    EXPECT_EQ(answer.sees({0, 9, NAN}, {1, 0, 0}), 1);
    EXPECT_EQ(answer.sees({-5, 9}, {1e-300, 0}), -1);
    EXPECT_EQ(answer.f(), 9);
}

TEST(Answer, UnderNoiseTheLatestFeasibleRecommendationStandsHoweverLuckyOthersWere) {
    Answer answer;
    EXPECT_EQ(answer.sees({-9, 0, 3, 2}, {}, 1), 3);
    EXPECT_EQ(answer.sees({-9, 0, 3, 2.5}, {}, 1), 3);
    EXPECT_EQ(answer.sees({-9, 0, 3, 1}, {0, 0, 0, 0.1}, 1), -1);
    EXPECT_EQ(answer.f(), 2.5);
    EXPECT_FALSE(mfcma_meets_target(&answer.value, 2.6));
    EXPECT_TRUE(mfcma_meets_target(&answer.value, 4));
}

TEST(Answer, UntilARecommendationIsFeasibleAMiddlingCandidateStandsIn) {
    Answer answer;
    EXPECT_EQ(answer.sees({-9, 0, 3, 2}, {0, 0, 0, 1}, 1), 1);
    EXPECT_EQ(answer.sees({-9, 0, 3, 2}, {}, 1), 3);
}

TEST(Answer, APointSeenBeforeTheNoiseStaysUnlessLuckCanExplainIt) {
    for (const bool restarts : {false, true}) {
        Answer answer;
        answer.sees({1, 2});
        if (restarts)
            mfcma_close_search(&answer.value);
        answer.sees({3, 4, 3}, {}, 1e-9);
        EXPECT_EQ(answer.f(), 1);
        answer.sees({3, 4, 3}, {}, 1);
        EXPECT_EQ(answer.f(), restarts ? 1 : 3);
    }
}

TEST(Answer, SuccessNeedsConvergenceAtThePointReturned) {
    Answer answer;
    answer.sees({1, 2});
    EXPECT_FALSE(answer.succeeds(MFCMA_STOP_NO_PROGRESS));
    mfcma_note_convergence(&answer.value, true, 1.5);
    EXPECT_FALSE(answer.succeeds(MFCMA_STOP_CONVERGED));
    EXPECT_STRNE(mfcma_shortfall(&answer.value, MFCMA_STOP_CONVERGED, -INFINITY), "");
    mfcma_note_convergence(&answer.value, true, 0.999);
    EXPECT_TRUE(answer.succeeds(MFCMA_STOP_CONVERGED));
    EXPECT_FALSE(answer.succeeds(MFCMA_STOP_CONVERGED, 0));
    EXPECT_FALSE(answer.succeeds(MFCMA_STOP_MAX_EVALS));
    mfcma_close_search(&answer.value);
    answer.sees({4});
    EXPECT_TRUE(answer.succeeds(MFCMA_STOP_NO_PROGRESS));
    answer.sees({0.5});
    EXPECT_FALSE(answer.succeeds(MFCMA_STOP_NO_PROGRESS));
}

TEST(Answer, ARecheckThatDiffersVoidsEveryEarlierValue) {
    Answer answer;
    answer.sees({1});
    mfcma_close_search(&answer.value);
    answer.sees({2});
    EXPECT_FALSE(mfcma_take_recheck(&answer.value, 1 + 1e-15, 0, 1e-12));
    EXPECT_EQ(answer.f(), 1);
    EXPECT_TRUE(mfcma_take_recheck(&answer.value, 5, 0, 1e-12));
    EXPECT_EQ(answer.f(), 5);
    EXPECT_TRUE(mfcma_take_recheck(&answer.value, 5, 0.5, 1e-12));
    EXPECT_FALSE(mfcma_meets_target(&answer.value, 9));
    EXPECT_TRUE(mfcma_take_recheck(&answer.value, NAN, 0, 1e-12));
    EXPECT_EQ(answer.f(), INFINITY);
}

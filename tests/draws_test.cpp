// Coarse values, and the steps that p_c takes at once.
#include "harness.h"

TEST(Draws, CoarseValuesHaveANormalsVarianceAndKurtosis) {
    double second = 0, fourth = 0;
    for (const double level : {MFCMA_COARSE_LEVELS}) {
        second += std::pow(level, 2) / 8;
        fourth += std::pow(level, 4) / 8;
    }
    EXPECT_NEAR(second, 1, 1e-6);
    EXPECT_NEAR(fourth, 3, 1e-6);
}

TEST(Draws, TheDefaultHasSixteenEquallyLikelyLevels) {
    const Solver solver(20000, on_cpu("large") + Settings{{"x0", "0"}, {"sigma", "1"}});
    const Vector x = solver.ask()[0], diagonal = solver.read(MFCMA_DIAGONAL);
    std::map<long, int> counts;
    for (size_t i = 0; i < x.size(); i++)
        counts[std::lround(1e4 * x[i] / diagonal[i] / solver->sigma)]++;
    EXPECT_EQ(counts.size(), 16U);
    for (const auto &[level, count] : counts)
        EXPECT_NEAR(count, 1250, 150) << level;
}

TEST(Draws, OldCheckpointsKeepTheirNormals) {
    for (const std::string version : {"1", "2", "3"}) {
        const std::string path = TESTS_FOLDER "/checkpoints/version_" + version + "_large.bin";
        EXPECT_EQ(Solver("ellipsoid:100", 4, {{"resume", path}}).search().plan.setup.draws,
                  MFCMA_NORMAL_DRAWS);
    }
}

TEST(Path, ManyStepsAtOnceGiveWhatOneAtATimeDoes) {
    const size_t n = 2000;
    const Solver solver(n, on_cpu("large") +
                               Settings{{"x0", "1"}, {"population", "8"}, {"step-rule", "fixed"}});
    const mfcma_search &search = solver.search();
    ASSERT_GT(search.path.stride, 5);
    const double rate = search.now.path_rate,
                 gain = std::sqrt(search.now.effective_parents * rate * (2 - rate));
    Vector expected(n);
    for (int generation = 0; generation < 30 || search.path.waiting > 0; generation++) {
        solver.step(sphere);
        const Vector shift = solver.read(MFCMA_MEAN_SHIFT);
        for (size_t i = 0; i < n; i++)
            expected[i] = (1 - rate) * expected[i] + gain * shift[i];
    }
    EXPECT_LT(largest_difference(solver.path(), expected), 1e-12);
}

// The methods and step-size rules: their formulas, and what they must be able to solve.
#include "harness.h"

extern "C" {
#include "methods/cma/cma.h"
}

TEST(Paper, HasThePublishedDefaults) {
    const Solver solver(30, on_cpu("paper"));
    EXPECT_EQ(solver->population, 120);
    EXPECT_EQ(solver.search().local->shape.columns, 61 * 62);
    EXPECT_STREQ(solver->step_rule, "ppmf");
}

// With h = 3 the blocks hold 3, 2 and 1 sixths of C, and the identity those still to come.
TEST(Paper, LinearDecayFallsToZeroAtTheWindowsEnd) {
    const Solver solver(5, on_cpu("paper") + Settings{{"decay", "linear"},
                                                      {"window", "3"},
                                                      {"population", "4"},
                                                      {"step-rule", "fixed"}});
    const mfcma_sampling &sampling = solver.search().now.sampling;
    for (const Vector &sixths :
         std::vector<Vector>{{6}, {3, 3}, {1, 2, 3}, {0, 1, 2, 3}, {0, 3, 1, 2}}) {
        solver.ask();
        Vector found = {6 * std::pow(sampling.isotropic_scale, 2)};
        // Two parents, whose squared weights sum to their block's share of c_μ, and p_c.
        for (const double *c = sampling.column_weights;
             c < sampling.column_weights + sampling.filled; c += 3)
            found.push_back(6 * (c[0] * c[0] + c[1] * c[1] + c[2] * c[2]));
        EXPECT_LT(largest_difference(found, sixths), 1e-12);
        solver.step(sphere_at(1));
    }
}

TEST(Ppmf, ComparesWithThePreviousPopulationsMidpoint) {
    for (const char *method : {"paper", "large", "cma"}) {
        const Solver solver(3, on_cpu(method) + Settings{{"step-rule", "ppmf"},
                                                         {"population", "8"},
                                                         {"ppmf-threshold", "0.2"},
                                                         {"ppmf-damping", "4"}});
        Vector midpoint(3);
        const auto first = solver.ask();
        for (size_t j = 0; j < 8; j++)
            for (size_t i = 0; i < 3; i++)
                midpoint[i] += first[j][i] / 8;
        const auto tell = [&](Vector values) { // any further points are trials of the start
            values.resize(solver.ask().size(), 9);
            solver.tell(values);
        };
        tell({1, 2, 3, 4, 5, 6, 7, 8});
        EXPECT_DOUBLE_EQ(solver->sigma, std::exp(0.25));
        EXPECT_LT(largest_difference(solver.ask().at(8), midpoint), 1e-14);
        tell({1, 2, 3, 4, NAN, 6, 7, 8, 4});
        EXPECT_DOUBLE_EQ(solver->sigma, std::exp(0.25) * std::exp((3.0 / 8 - 0.2) / (0.8 * 4)));
        EXPECT_EQ(solver->evaluations, method == std::string("paper") ? 17 : 20);
    }
}

TEST(Tpa, ProbesLieAlongTheLastStepOfMirroredPairs) {
    const Solver solver(100, on_cpu("large") +
                                 Settings{{"step-rule", "tpa"}, {"population", "4"}, {"x0", "2"}});
    const auto first = solver.ask();
    EXPECT_NEAR(first[0][7] + first[1][7], 4, 1e-14);
    solver.tell({1, 2, 3, 4, 9, 9});
    for (int check = 0; check < 2; check++) { // of the start, in the probes' place
        solver.ask();
        solver.tell({1, 2, 3, 4, 9});
    }
    const auto third = solver.ask();
    EXPECT_NEAR(third.at(4)[7] - solver.mean()[7], solver.read(MFCMA_MEAN_SHIFT)[7], 1e-14);
    EXPECT_NEAR(third[4][7] + third[5][7], 2 * solver.mean()[7], 1e-14);
    solver.tell({1, 2, 3, 4, 0, 9});
    EXPECT_DOUBLE_EQ(solver->sigma, std::exp(0.3 * (0.25 + 0.04) / 4));
}

// The values that pycma and the tutorial's formulas give for n = 10.
TEST(Cma, HasTodaysConstants) {
    const Solver solver(10, on_cpu("cma"));
    const mfcma_search &search = solver.search();
    EXPECT_EQ(solver->population, 10);
    const auto &cma = *static_cast<const mfcma_cma *>(search.method_state);
    EXPECT_NEAR(search.now.effective_parents, 3.1673, 1e-4);
    EXPECT_NEAR(cma.rank_weights[0], 0.45627, 1e-5);
    EXPECT_NEAR(cma.rates.rank_one, 0.015284, 1e-6);
    EXPECT_LT(cma.rank_weights[9], -0.5);
}

TEST(Auto, TakesTheMatrixForSmallProblems) {
    use_backend("cpu");
    EXPECT_STREQ(Solver(64, Settings{})->method, "cma");
    EXPECT_STREQ(Solver(65, Settings{})->method, "large");
}

TEST(Methods, LearnWhatTheyAreMadeFor) {
    const Settings rotated = {{"rotate", "true"}};
    EXPECT_TRUE(solves_within(4820, "ellipsoid", 10, on_cpu("cma") + rotated));
    EXPECT_TRUE(solves_within(10500, "ellipsoid", 10, on_cpu("paper") + rotated));
    EXPECT_TRUE(solves_within(22800, "ellipsoid", 128, on_cpu("large")));
    EXPECT_TRUE(solves_within(19400, "cigar", 128, on_cpu("large") + rotated));
}

TEST(StepRules, WorkWithEveryMethod) {
    const std::vector<std::tuple<const char *, const char *, int64_t>> limits = {
        {"paper", "ppmf", 4690}, {"paper", "tpa", 6720}, {"large", "ppmf", 2270},
        {"large", "tpa", 1290},  {"cma", "ppmf", 2820},  {"cma", "tpa", 1730}};
    for (const auto &[method, rule, limit] : limits)
        EXPECT_TRUE(
            solves_within(limit, "sphere", 12, on_cpu(method) + Settings{{"step-rule", rule}}, 15))
            << method << rule;
}

TEST(Paper, KeepsItsArchiveInFloatsRange) {
    Solver solver("sphere", 4,
                  on_cpu("paper") + Settings{{"precision", "32"},
                                             {"step-rule", "fixed"},
                                             {"sigma", "1e12"},
                                             {"x0", "1e12"},
                                             {"target", "1e-56"}});
    EXPECT_EQ(solver.minimize().stop(), "target");
    EXPECT_EQ(solver->sigma, 1e12);
    EXPECT_GT(solver.search().now.scale_exponent, 126);
}

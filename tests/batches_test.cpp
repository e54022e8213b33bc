// Generations in batches, and signs in place of normals.
#include "harness.h"

class Batches : public OnBackend {};
RUN_ON(Batches, with_every_method({"cpu", "portable", "simulated", "cuda"}));

static Settings batched_run(const Settings &base, const std::string &draws) {
    const bool has_matrix = base.at("method") == "cma";
    return base +
           Settings{{"population", "13"},
                    {"max-generations", "12"},
                    {"draws", has_matrix ? "normal" : draws}} +
           (has_matrix ? Settings{} : Settings{{"window", "3"}});
}

TEST_P(Batches, TheirSizeChangesNothing) {
    const int64_t n = base.at("method") == "large" ? 1100 : 9;
    for (const Settings &more : {Settings{{"precision", "32"}}, Settings{{"lower", "-2"}}})
        for (const char *draws : {"normal", "sign"}) {
            const Settings settings = batched_run(base, draws) + more;
            const Vector whole = Solver("ellipsoid:10", n, settings).minimize().state();
            for (const char *size : {"1", "5"}) {
                const Vector state =
                    Solver("ellipsoid:10", n, settings + Settings{{"batch-size", size}})
                        .minimize()
                        .state();
                const double rounding = base.at("backend") == "cuda" ? 1e-5 * (1 + whole[0]) : 0;
                EXPECT_LE(largest_difference(state, whole), rounding) << draws << " " << size;
            }
        }
}

TEST_P(Batches, ACheckpointInMidGenerationLosesNoValue) {
    const Settings settings = batched_run(base, "sign") + Settings{{"batch-size", "4"}};
    const std::string path = temporary_path("mid_generation");
    Solver unbroken(9, settings);
    unbroken.step(sphere, 10);
    ASSERT_EQ(unbroken->generations, 2);
    unbroken.save(path);
    Solver resumed(9, base + Settings{{"resume", path}});
    EXPECT_EQ(resumed.ask().size(), 4U);
    EXPECT_EQ(resumed.ask(), unbroken.ask());
    EXPECT_EQ(resumed.minimize(sphere).state(), unbroken.minimize(sphere).state());
}

TEST(Batch, MemoryDoesNotGrowWithThePopulation) {
    const auto bytes_with = [](const char *population) {
        const Solver solver(100000, {{"population", population},
                                     {"batch-size", "4"},
                                     {"precision", "32"},
                                     {"backend", "cpu"}});
        return mfcma_search_footprint(&solver.search().plan).host;
    };
    EXPECT_LT(bytes_with("4096"), 1.05 * bytes_with("16"));
    EXPECT_LT(bytes_with("256"), 100 * 100000);
}

TEST(Batch, AutoSplitsOnlyAPopulationThatWouldNotFit) {
    const Settings settings = {{"batch-size", "auto"}, {"backend", "cpu"}, {"population", "1e6"}};
    EXPECT_EQ(Solver(100, settings + Settings{{"population", "50"}}).ask().size(), 50U);
    const int64_t size = Solver(1000000, settings).search().plan.batch_size;
    EXPECT_GT(size, 0);
    EXPECT_LT(size, 1000000);
}

TEST(Signs, PutEveryCoordinateOneStepFromTheMean) {
    const Solver solver(1000, on_cpu("large") + Settings{{"draws", "sign"}, {"x0", "0"}});
    const Vector first = solver.ask()[0];
    double sum = 0;
    for (const double x : first) {
        EXPECT_EQ(std::abs(x), solver->sigma);
        sum += x / solver->sigma;
    }
    EXPECT_LT(std::abs(sum), 4 * std::sqrt(1000));
}

TEST(Signs, SearchAboutAsWellAsNormalsWhereNoVariableIsSteep) {
    for (const char *objective : {"sphere", "cigar"}) {
        const auto cost = [&](const char *draws) {
            Solver solver(objective, 512,
                          on_cpu("large") + Settings{{"draws", draws},
                                                     {"target", "1e-8"},
                                                     {"rotate", "true"},
                                                     {"max-evals", "2e5"}});
            EXPECT_EQ(solver.minimize().stop(), "target");
            return double(solver->evaluations);
        };
        EXPECT_LT(cost("sign"), 1.2 * cost("normal")) << objective;
    }
}

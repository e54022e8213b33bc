// Tolerances, maximising, and changing a live run's limits.
#include "harness.h"

static const Settings seeded = {{"seed", "1"}, {"x0", "1"}, {"threads", "1"}};

static void set_limits(const Solver &solver, const Settings &limits) {
    check([&](mfcma_error *e) {
        return mfcma_set_limits(solver.get(), Options(limits).handle.get(), e);
    });
}

TEST(Limits, ConvergingIsCheapSaysSoAndIgnoresTheScaleOfF) {
    Solver solver(5, seeded), scaled(5, seeded);
    EXPECT_EQ(solver.minimize(sphere).stop(), "converged");
    EXPECT_LT(solver->evaluations, 1800);
    EXPECT_LT(solver->best_f, 1e-16);
    EXPECT_EQ(scaled.minimize([](const Vector &x) { return 0x1p-300 * sphere(x); }).best(),
              solver.best());
}

TEST(Limits, AHugeFirstSigmaDoesNotMakeACoarseAnswerCountAsConverged) {
    Solver solver(5, seeded + Settings{{"sigma", "1e8"}});
    EXPECT_LT(solver.minimize(sphere_at(300))->best_f, 1e-9);
}

TEST(Limits, AToleranceEndsTheRunThoughABudgetIsLeftAndATighterOneGoesOn) {
    for (const int64_t n : {5, 200})
        for (const std::string name : {"ftol", "xtol"}) {
            Solver solver(n, seeded + Settings{{name, "1e-4"}, {"max-evals", "1e6"}});
            EXPECT_EQ(solver.minimize(sphere).stop(), name);
            EXPECT_EQ(solver->restarts, 0);
            EXPECT_LT(name == "ftol" ? solver->median_f - solver->generation_best_f
                                     : solver->max_scale,
                      1e-4);
            const double coarse = solver->best_f;
            EXPECT_GT(coarse, 1e-10);
            set_limits(solver, {{name, "1e-8"}});
            EXPECT_LT(solver.minimize(sphere)->best_f, 1e-3 * coarse);
            EXPECT_EQ(solver.stop(), name);
        }
}

TEST(Limits, RaisedOnesEqualAnUnbrokenRun) {
    Solver raised(20, on_cpu("large") + Settings{{"max-evals", "500"}}),
        unbroken(20, on_cpu("large") + Settings{{"max-generations", "90"}});
    set_limits(raised.minimize(sphere), {{"max-generations", "90"}});
    EXPECT_EQ(raised.stop(), "running");
    EXPECT_EQ(raised.minimize(sphere).state(), unbroken.minimize(sphere).state());
}

TEST(Limits, MaximisingMirrorsMinimisingAlsoAcrossACheckpoint) {
    const std::string path = temporary_path("maximize");
    const auto hill = [](const Vector &x) { return -(2 + sphere(x)); };
    Solver down(6, seeded + Settings{{"target", "2.001"}}),
        up(6, seeded + Settings{{"maximize", "true"}, {"target", "-2.001"}});
    EXPECT_EQ(up->best_f, -INFINITY);
    down.minimize([&](const Vector &x) { return -hill(x); });
    up.step(hill, 7);
    up.save(path);
    Solver resumed(6, {{"resume", path}});
    EXPECT_EQ(resumed.minimize(hill).stop(), "target");
    EXPECT_EQ(resumed.best(), down.best());
    EXPECT_EQ(resumed->best_f, -down->best_f);
    EXPECT_EQ(resumed->median_f, -down->median_f);
    EXPECT_TRUE(fails(
        [&] {
            Solver(6, {{"resume", path}, {"maximize", "false"}});
        },
        MFCMA_ERROR_INPUT, {"maximize"}));
}

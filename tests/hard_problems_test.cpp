// Bounds, bad objectives and extreme sizes, for every method and back end.
#include <cfloat>

#include "failing_allocations.h"
#include "harness.h"

class HardProblems : public OnBackend {
  protected:
    // Fails the test if f is ever shown a point outside the box, or the best point isn't as
    // reported.
    Solver solve_in_box(const Vector &lower, const Vector &upper, const Function &f,
                        const Settings &settings) {
        int64_t outside = 0;
        const auto guarded = [&](const Vector &x) {
            for (size_t i = 0; i < x.size(); i++)
                outside += !(x[i] >= lower[i] && x[i] <= upper[i]);
            return f(x);
        };
        Solver solver(int64_t(lower.size()), base + settings, {{"lower", lower}, {"upper", upper}});
        const auto watch_sigma = [](const mfcma_progress *progress, void *largest) {
            *static_cast<double *>(largest) =
                mfcma_greater(*static_cast<double *>(largest), progress->max_scale);
            return 0;
        };
        mfcma_set_monitor(solver.get(), watch_sigma, &largest_scale);
        solver.minimize(guarded);
        EXPECT_EQ(guarded(solver.best()), solver->best_f);
        EXPECT_EQ(outside, 0);
        return solver;
    }

    bool is(const char *method) { return base["method"] == method; }
    // The plain loops and the simulated device are a hundred times slower than the tuned path.
    bool is_slow() {
        return GetParam().find("reference") == 0 || GetParam().find("simulated") == 0;
    }
    double largest_scale = 0;
};
RUN_ON(HardProblems, with_every_method(main_backends));

// The other two methods need O(n²) or O(n³) a generation, so only large runs at n = 1000.
TEST_P(HardProblems, ABoxWithTheOptimumInsideThenPartlyOutside) {
    const size_t n = is_slow() ? 6 : is("large") ? 1000 : 16;
    for (const double reach : {0.3, 0.8}) {
        const auto excess = [&](const Vector &x) {
            double sum = 0;
            for (size_t i = 0; i < n; i++) {
                const double centre = 0.5 + reach * std::cos(double(i));
                sum += std::pow(x[i] - centre, 2) - std::pow(mfcma_clamp(centre, 0, 1) - centre, 2);
            }
            return sum;
        };
        EXPECT_EQ(solve_in_box(Vector(n, 0), Vector(n, 1), excess,
                               {{"x0", "0.5"}, {"sigma", "0.3"}, {"target", "1e-8"}})
                      .stop(),
                  "target");
        EXPECT_LT(largest_scale, 10);
    }
}

TEST_P(HardProblems, ANarrowBoxInOneDimension) {
    EXPECT_EQ(
        solve_in_box({9.9}, {10.1}, sphere_at(10.03), {{"sigma", "1"}, {"target", "1e-12"}}).stop(),
        "target");
    EXPECT_NEAR(
        solve_in_box({9.9}, {10.1}, sphere, {{"sigma", "1"}, {"precision", "32"}}).best()[0], 9.9,
        1e-5);
}

TEST_P(HardProblems, OneSidedBounds) {
    const Solver solver = solve_in_box({1, -HUGE_VAL, -HUGE_VAL}, {INFINITY, -2, INFINITY}, sphere,
                                       {{"target", "5.00000001"}});
    EXPECT_LT(largest_difference(solver.best(), {1, -2, 0}), 1e-3);
}

TEST_P(HardProblems, OneFixedVariableStaysAndTheRestConverge) {
    const size_t n = is_slow() ? 5 : 50;
    Vector lower(n, -2), upper(n, 2);
    lower[3] = upper[3] = 0.7;
    for (const char *precision : {"32", "64"}) {
        const Settings settings = {
            {"precision", precision}, {"target", "0.49000001"}, {"population", "16"}};
        const Solver solver = solve_in_box(lower, upper, sphere, settings);
        EXPECT_EQ(solver.stop(), "target");
        EXPECT_EQ(solver.best()[3], 0.7);
    }
}

TEST_P(HardProblems, AllFixedIsOneEvaluation) {
    const Solver solver = solve_in_box(Vector(50, 2), Vector(50, 2), sphere, {{"population", "8"}});
    EXPECT_EQ(solver.stop(), "all-fixed");
    EXPECT_EQ(solver->evaluations, 1);
    EXPECT_EQ(solver->best_f, 200);
}

TEST_P(HardProblems, EachCoordinateHasItsOwnSigma) {
    const auto badly_scaled = [](const Vector &x) {
        return sphere({x[0] * 1e5 - 1, x[1] - 1, x[2] / 1e5 - 1});
    };
    const auto run = [&](const Settings &limits) {
        return std::move(
            Solver(3, base + limits, {{"sigma", {1e-5, 1, 1e5}}}).minimize(badly_scaled));
    };
    EXPECT_TRUE(solves_within(is("paper") ? 1770 : is("large") ? 625 : 423, run, 11));
}

TEST_P(HardProblems, NonFiniteValuesRankLastAndAreCounted) {
    for (const double bad : {NAN, INFINITY})
        for (const char *x0 : {"0", "-6"}) {
            int64_t count = 0;
            const auto half_defined = [&](const Vector &x) {
                return x[0] < 0 ? (count++, bad) : sphere_at(1)(x);
            };
            Solver solver(is_slow()     ? 3
                          : is("large") ? 300
                                        : 12,
                          base + Settings{{"x0", x0}, {"target", "1e-8"}});
            EXPECT_EQ(solver.minimize(half_defined).stop(), "target");
            EXPECT_GT(count, 0);
            EXPECT_EQ(solver->non_finite_evaluations, count);
            EXPECT_EQ(half_defined(solver.best()), solver->best_f);
        }
}

TEST_P(HardProblems, HopelessFunctionsStopSoonWithTheirOwnReason) {
    const std::vector<std::pair<std::string, Function>> cases = {
        {"no-finite-value", [](const Vector &) { return NAN; }},
        {"flat", [](const Vector &) { return 7; }},
        {"divergence", [](const Vector &x) { return x[0] + x[1]; }},
        {"divergence", [](const Vector &x) { return -std::exp(sphere(x)); }}};
    for (const auto &[reason, f] : cases) {
        Solver solver(3, base + Settings{{"precision", "32"}, {"max-evals", "1e9"}});
        EXPECT_EQ(solver.minimize(f).stop(), reason);
        EXPECT_LT(solver->generations, 600);
        const Vector state = solver.state();
        EXPECT_TRUE(all_finite(Vector(state.begin() + (reason == "no-finite-value"), state.end())));
    }
}

TEST_P(HardProblems, AStepBelowFloatsResolutionGrows) {
    Solver solver(4, base + Settings{{"precision", "32"}, {"x0", "1000"}, {"sigma", "1e-6"}});
    solver.minimize(sphere_at(1001.3));
    EXPECT_TRUE(solver.stop() == "precision" || solver.stop() == "flat") << solver.stop();
    EXPECT_LT(solver->best_f, 1e-6);
    EXPECT_TRUE(all_finite(solver.state()));
}

TEST_P(HardProblems, NoStopDependsOnTheScaleOfFOrX) {
    const auto run = [&](double x_scale, double f_scale) {
        Solver solver(2, base, {{"x0", {x_scale, x_scale}}, {"sigma", {x_scale, x_scale}}});
        solver.minimize([=](const Vector &x) {
            return f_scale * (1 + sphere_at(3)({x[0] / x_scale, x[1] / x_scale}));
        });
        return std::make_pair(solver.stop(), solver->generations);
    };
    EXPECT_EQ(run(0x1p-200, 0x1p300), run(0x1p200, 0x1p-300));
}

TEST_P(HardProblems, ExtremeSizesHaveSaneConstantsAndMakeProgress) {
    const Settings small_archive = is("paper") ? Settings{{"window", "2"}} : Settings{};
    for (const int64_t n : {2, 46341, 65536}) {
        if (is("cma") && n > 2) {
            EXPECT_TRUE(
                fails([&] { Solver(n * 8, base); }, MFCMA_ERROR_TOO_LARGE, {"method large"}));
            continue;
        }
        const char *population = n > 2 ? "8" : is("paper") && is_slow() ? "1000" : "10000";
        Solver solver("sphere", n,
                      base + small_archive +
                          Settings{{"population", population},
                                   {"x0", "1"},
                                   {"sigma", n > 2 ? "0.001" : "0.1"},
                                   {"max-generations", "3"}});
        const mfcma_generation &now = solver.search().now;
        for (const double rate : {now.path_rate, 1 / now.effective_parents})
            EXPECT_TRUE(rate > 0 && rate <= 1) << rate;
        EXPECT_LT(sphere(solver.minimize().mean()), double(n));
        for (int64_t k = 0; k < now.sampling.filled; k++)
            EXPECT_TRUE(now.sampling.column_weights[k] > 0 && now.sampling.column_weights[k] <= 1);
        EXPECT_TRUE(now.sampling.isotropic_scale >= 0 &&
                    std::isfinite(now.sampling.isotropic_scale));
    }
}

class LongRuns : public OnBackend {};
RUN_ON(LongRuns, with_every_method({"cpu"}));

// With the stops off, the search goes on long after it has exhausted its precision.
TEST_P(LongRuns, AHundredThousandGenerationsNeitherAllocateNorDrift) {
    const Settings small_archive =
        base["method"] == "paper" ? Settings{{"window", "4"}} : Settings{};
    const int64_t n = base["method"] == "cma" ? 5 : 200;
    for (const char *precision : {"32", "64"}) {
        Solver solver("sphere", n,
                      base + small_archive +
                          Settings{{"precision", precision},
                                   {"population", "6"},
                                   {"auto-stop", "false"},
                                   {"max-generations", "100000"},
                                   {"threads", "1"}});
        const int64_t allocations = host_allocations.count;
        EXPECT_EQ(solver.minimize().stop(), "max-generations");
        EXPECT_LE(host_allocations.count - allocations, base.at("method") == "large" ? 1 + 6 : 1)
            << "the objective's scratch, and the doublings of the archive";
        EXPECT_TRUE(all_finite(solver.state()));
        EXPECT_GT(solver->max_scale, solver->precision == 32 ? FLT_MIN : DBL_MIN);
        EXPECT_TRUE(all_finite(solver.read(MFCMA_ARCHIVE, solver.search().local->shape.columns)));
    }
}

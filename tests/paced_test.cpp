// The default on noisy, failing and short problems, and the answer that it gives.
#include <algorithm>
#include <random>

#include "harness.h"

namespace {

struct Noise {
    explicit Noise(int seed) : generator(unsigned(seed)) {}
    double normal() { return std::normal_distribution<double>()(generator); }
    double uniform() { return std::uniform_real_distribution<double>()(generator); }
    std::mt19937_64 generator;
};

Settings defaults(int seed, const Settings &more) {
    return Settings{{"backend", "cpu"}, {"threads", "1"}, {"seed", std::to_string(seed)}} + more;
}

// Σ w·(x − centre)², with w from 1 to the condition.
Function weighted_squares(size_t n, double condition, double centre) {
    Vector weights(n);
    for (size_t i = 0; i < n; i++)
        weights[i] = std::pow(condition, double(i) / double(n - 1));
    return [=](const Vector &x) {
        double sum = 0;
        for (size_t i = 0; i < n; i++)
            sum += weights[i] * (x[i] - centre) * (x[i] - centre);
        return sum;
    };
}

} // namespace

TEST(Paced, CallsThatFailAtRandomAreNeitherNoiseNorFatal) {
    for (const size_t n : {20U, 300U})
        for (const double failure : {double(NAN), 1e10})
            for (int seed = 1; seed <= 3; seed++) {
                Noise noise(seed);
                const Function f = weighted_squares(n, 1e3, 1);
                Solver solver(int64_t(n), defaults(seed, {{"x0", "0"},
                                                          {"sigma", "0.5"},
                                                          {"target", "1e-8"},
                                                          {"max-evals", "1e5"}}));
                solver.minimize(
                    [&](const Vector &x) { return noise.uniform() < 0.2 ? failure : f(x); });
                EXPECT_EQ(solver.stop(), "target") << n << " " << failure << " " << seed;
                EXPECT_EQ(f(solver.best()), solver->best_f);
            }
}

TEST(Paced, PureNoiseStaysNearTheStartAndSaysSo) {
    for (const int64_t n : {3, 30, 300})
        for (int seed = 1; seed <= 3; seed++) {
            Noise noise(seed);
            double furthest = 0;
            Solver solver(n, defaults(seed, {{"x0", "0"}, {"sigma", "1"}, {"max-evals", "1e6"}}));
            solver.minimize([&](const Vector &x) {
                furthest = std::max(furthest, std::sqrt(sphere(x) / double(n)));
                return noise.uniform();
            });
            EXPECT_EQ(solver.stop(), "no-signal") << n;
            EXPECT_LT(furthest, 50) << n;
            EXPECT_LT(solver->evaluations, 20000);
            EXPECT_EQ(solver.best(), Vector(size_t(n), 0));
            EXPECT_NEAR(solver->best_f, 0.5, 0.25);
        }
}

// The noise is up to three times all that there is to gain, so the mean is slow to prove better.
TEST(Paced, AFaintSignalIsNotTakenForPureNoise) {
    for (const auto &[n, sigma, size] : {std::tuple(30, "1", 3.0), std::tuple(100, "1", 3.0),
                                         std::tuple(100, "0.1", 1.0), std::tuple(300, "1", 1.0)})
        for (int seed = 1; seed <= 3; seed++) {
            Noise noise(seed);
            Solver solver(n, defaults(seed, {{"x0", "1"}, {"sigma", sigma}, {"max-evals", "3e4"}}));
            solver.minimize([&, size = size](const Vector &x) {
                return sphere(x) / double(x.size()) + size * noise.normal();
            });
            EXPECT_EQ(solver.stop(), "max-evals") << n << " " << sigma << " " << seed;
        }
}

// A budget may end at any generation, so the answer is watched from the first restart on, and
// through a whole search that starts far away.
TEST(Paced, NoBudgetEndsJustAfterARestartHasLostTheAnswer) {
    Noise noise(1);
    const Solver solver(10, defaults(1, {{"x0", "1000"}, {"sigma", "1000"}, {"restarts", "2"}}));
    int far_away = 0;
    while (solver->stop == MFCMA_RUNNING && solver->restarts < 2) {
        solver.step([&](const Vector &x) { return std::sqrt(sphere(x)) + 0.1 * noise.normal(); });
        if (solver->restarts == 0)
            continue;
        ASSERT_LT(sphere(solver.best()), 1) << solver->evaluations;
        far_away += sphere(solver.centre()) > 100;
    }
    EXPECT_GT(far_away, 0);
    EXPECT_EQ(solver->restarts, 2);
}

TEST(Paced, ConvergesThroughNoiseThatScalesWithF) {
    const Function f = weighted_squares(33, 1e4, 0);
    for (int seed = 1; seed <= 3; seed++) {
        Noise noise(seed);
        Solver solver(33, defaults(seed, {{"x0", "1"}, {"sigma", "1"}, {"max-evals", "40000"}}));
        solver.minimize([&](const Vector &x) { return f(x) * std::exp(0.09 * noise.normal()); });
        EXPECT_LT(f(solver.best()), 1e-8) << seed;
    }
}

TEST(Paced, IsNeverWorseThanTheStart) {
    for (const int64_t n : {2, 50, 500})
        for (const char *budget : {"40", "3000"}) {
            const double start = evaluate("rastrigin", Vector(size_t(n), 0.009));
            Solver solver("rastrigin", n, defaults(1, {{"x0", "0.009"}, {"max-evals", budget}}));
            EXPECT_LE(solver.minimize()->best_f, start);
        }
}

TEST(Paced, BoundsThatStandForInfinityChangeNothing) {
    for (const int64_t n : {10, 200})
        for (const std::string bound : {"1e20", "1e200"})
            for (const Settings &start : {Settings{{"x0", "0"}}, Settings{}}) {
                const Settings settings = defaults(1, start + Settings{{"target", "1e-8"}});
                Solver boxed(n, settings + Settings{{"lower", "-" + bound}, {"upper", bound}});
                EXPECT_EQ(boxed.minimize(sphere_at(1)).stop(), "target");
                EXPECT_NEAR(double(boxed->evaluations) /
                                double(Solver(n, settings).minimize(sphere_at(1))->evaluations),
                            1, 0.1);
            }
}

// The best value seen lies several deviations of the noise below the truth.
TEST(Paced, TheEstimateOfANoisyFIsHonest) {
    for (const int64_t n : {5, 200})
        for (const Settings &limit :
             {Settings{{"max-evals", "12000"}}, Settings{}, Settings{{"max-evals", "1e12"}}})
            for (int seed = 1; seed <= 3; seed++) {
                Noise noise(seed);
                const Solver solver(n, defaults(seed, limit + Settings{{"x0", "3"}}));
                while (solver->evaluations < 11900)
                    solver.step([&](const Vector &x) { return sphere(x) + noise.normal(); });
                EXPECT_TRUE(solver->noisy);
                EXPECT_LT(sphere(solver.best()), 0.5);
                EXPECT_NEAR(solver->best_f, sphere(solver.best()), 1);
            }
}

TEST(Paced, SeesNoiseThatAGenerationSharesOrThatBeginsLate) {
    const Solver shared(200, defaults(1, {{"x0", "1"}})), late(200, defaults(1, {{"x0", "1"}}));
    Noise noise(1);
    for (int generation = 0; generation < 5; generation++)
        shared.step(sphere_at(0.1 * noise.normal()));
    EXPECT_TRUE(shared->noisy);
    late.step(sphere, 40);
    EXPECT_FALSE(late->noisy);
    late.step([&](const Vector &x) { return sphere(x) + noise.normal(); }, 40);
    EXPECT_TRUE(late->noisy);
}

TEST(Paced, RoundingIsNoNoiseAndTheUserMayOverrule) {
    Noise noise(1);
    const auto verdict = [&](double size, const Settings &settings) {
        const Solver solver(200, defaults(1, settings + Settings{{"x0", "1"}}));
        solver.step([&](const Vector &x) { return sphere(x) * (1 + size * noise.normal()); }, 70);
        return solver->noisy;
    };
    EXPECT_FALSE(verdict(1e-7, {}));
    EXPECT_TRUE(verdict(1e-4, {}));
    EXPECT_FALSE(verdict(0.1, {{"noisy", "no"}}));
    EXPECT_TRUE(verdict(0, {{"noisy", "yes"}}));
}

TEST(Paced, AShortBudgetPaysOffWhateverTheFirstSigma) {
    const std::vector<std::pair<const char *, double>> limits = {
        {"0.033", 0.85}, {"0.33", 0.7}, {"3.3", 0.8}};
    for (const auto &[sigma, share] : limits) {
        Solver solver("sphere", 8000,
                      defaults(1, {{"x0", "1"}, {"sigma", sigma}, {"max-evals", "4000"}}));
        EXPECT_LT(solver.minimize()->best_f, share * 8000) << sigma;
    }
}

// On a slope, nothing but the bound holds the steps back.
TEST(Paced, ReachBoundsTheMeansWander) {
    const auto distance = [](const Settings &settings) {
        Solver solver(1000,
                      defaults(1, settings + Settings{{"sigma", "0.1"}, {"max-evals", "1000"}}));
        return std::sqrt(sphere(solver.minimize([](const Vector &x) { return x[0]; }).mean()) /
                         1000);
    };
    const double near = distance({{"reach", "0.5"}});
    EXPECT_TRUE(near > 0.05 && near < 0.2) << near;
    EXPECT_NEAR(distance({{"reach", "2"}}) / near, 4, 0.5);
}

TEST(Paced, TimeAloneIsABudgetToo) {
    Solver timed("sphere", 200, defaults(1, {{"max-seconds", "1e3"}, {"max-generations", "1e9"}}));
    timed.step(sphere, 5);
    const double left = timed.search().now.run.generations_left;
    EXPECT_TRUE(left > 10 && left < 1e9 - 10) << left;
}

TEST(Paced, AnExplicitMethodDoesntDependOnTheLimits) {
    const auto run = [](const Settings &limit) {
        const Solver solver(3000, defaults(1, limit + Settings{{"method", "large"}, {"x0", "1"}}));
        solver.step(sphere, 8);
        return solver.state();
    };
    EXPECT_EQ(run({{"max-evals", "1000"}}), run({}));
}

TEST(Paced, EveryBatchHasOneSize) {
    for (const int64_t n : {1, 10, 200}) {
        const Solver solver(n, defaults(1, {{"x0", "1"}}));
        for (int generation = 0; generation < 40; generation++) {
            EXPECT_EQ(int64_t(solver.ask().size()), solver->population);
            solver.step(sphere);
        }
    }
}

class NoisyRuns : public OnBackend {};
RUN_ON(NoisyRuns, Names{"reference_large", "cpu_large", "cpu_cma", "simulated_large",
                        "simulated_cma", "cuda_large"});

// The noise is a function of x and the generation, so that a resumed run meets the same.
TEST_P(NoisyRuns, StayInTheBoxAndResumeBitForBit) {
    const std::string path = temporary_path("noisy_run");
    const auto advance = [](const Solver &solver, int generations) {
        for (int done = 0; done < generations; done++)
            solver.step([&](const Vector &x) {
                EXPECT_GE(*std::min_element(x.begin(), x.end()), 0.5);
                return sphere(x) + 0.1 * std::sin(1e9 * x[0] + double(solver->generations));
            });
    };
    const Settings settings =
        base +
        Settings{{"step-rule", "paced"}, {"lower", "0.5"}, {"x0", "3"}, {"max-generations", "90"}};
    const Solver unbroken(12, settings);
    advance(unbroken, 90);
    Solver(12, settings).save(path);
    for (const int generations : {1, 4, 25, 60}) {
        const Solver resumed(0, base + Settings{{"resume", path}});
        advance(resumed, generations);
        resumed.save(path);
    }
    EXPECT_EQ(Solver(0, base + Settings{{"resume", path}}).state(), unbroken.state());
    EXPECT_TRUE(unbroken->noisy);
    EXPECT_LT(sphere(unbroken.best()), 12 * 0.25 + 0.3);
}

TEST(Paced, ABudgetOfAFewGenerationsStillGainsAtLargeN) {
    const double n = 100000, evaluations = 4 * 128;
    Solver solver(
        "sphere", int64_t(n),
        {{"x0", "1"}, {"sigma", "1"}, {"seed", "1"}, {"max-generations", "4"}, {"backend", "cpu"}});
    EXPECT_GT(n - solver.minimize()->best_f, 0.15 * evaluations)
        << "at best, about 1 an evaluation";
}

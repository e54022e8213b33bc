// The method `lean`: its points, its answer, and what it holds.
#include <algorithm>
#include <numeric>
#include <random>

#include "harness.h"

extern "C" {
#include "mfcma/detail/in_place.h"
#include "support/philox.h"
}

namespace {

const Settings lean = {{"method", "lean"}, {"x0", "1"}, {"sigma", "0.3"}, {"seed", "1"}};

double sum_of(const Vector &x) {
    return std::accumulate(x.begin(), x.end(), 0.0);
}

} // namespace

class Lean : public OnBackend {};
RUN_ON(Lean, every_backend);

TEST_P(Lean, PointsAreTheMeanPlusTheStreamsSignsAndTheStepFollowsTheirValues) {
    constexpr size_t n = 1100;
    Vector scales(n);
    for (size_t i = 0; i < n; i++)
        scales[i] = i < 3 ? 0 : i < 700 ? 1 : 1 / double(i);
    const Solver solver(n, base + Settings{{"method", "lean"}, {"x0", "2"}, {"population", "150"}},
                        {{"sigma", scales}});
    const double sigma = solver->sigma;
    const auto points = solver.ask();
    const auto sign = [&](size_t j, size_t i) {
        return mfcma_word_at(solver->seed, 0, 64 * j + i / 32) >> i % 32 & 1 ? -1.0 : 1.0;
    };
    Vector values(points.size()), expected(n), slope(n);
    for (size_t j = 0; j < points.size(); j++) {
        const bool is_probe = j + 2 >= points.size();
        values[j] = is_probe ? 0 : double(j % 4) - 1.5;
        for (size_t i = 0; i < n; i++) {
            expected[i] = 2 + (is_probe ? 0 : sigma * scales[i] * sign(j, i));
            slope[i] += values[j] * scales[i] * sign(j, i);
        }
        ASSERT_LT(largest_difference(points[j], expected), 1e-15) << j;
    }
    solver.tell(values);
    const Vector mean = solver.mean();
    const double rate = (2 - sum_of(mean) / n) / (sum_of(slope) / n);
    for (size_t i = 0; i < n; i++)
        expected[i] = 2 - rate * slope[i];
    EXPECT_GT(rate, 0);
    EXPECT_LT(largest_difference(mean, expected), 1e-11);
}

TEST_P(Lean, BatchesAndResumingChangeNothingAndPointsStayInTheBox) {
    const std::string path = temporary_path("lean.state");
    const Function f = [](const Vector &x) {
        EXPECT_GE(*std::min_element(x.begin(), x.end()), 0.95);
        return sphere(x);
    };
    for (const char *precision : {"32", "64"}) {
        const Settings settings = base + lean +
                                  Settings{{"precision", precision},
                                           {"lower", "0.95"},
                                           {"population", "8"},
                                           {"max-generations", "5"}};
        Solver whole(70, settings), broken(70, settings + Settings{{"batch-size", "3"}});
        whole.step(f, 5);
        while (broken->stop == MFCMA_RUNNING) {
            Vector values;
            for (const Vector &x : broken.ask())
                values.push_back(f(x));
            broken.tell(values);
            broken.save(path);
            broken = Solver(0, base + Settings{{"resume", path}});
        }
        EXPECT_EQ(broken.state(), whole.state());
        EXPECT_NEAR(whole->best_f, sphere(whole.best()), 1e-4);
        EXPECT_LT(whole->best_f, 70);
    }
}

TEST(LeanRuns, TheBestIsFoundAgainExactlyHoweverOld) {
    for (const char *precision : {"32", "64"}) {
        const Solver solver(
            20000,
            lean + Settings{{"precision", precision}, {"population", "50"}, {"noisy", "no"}});
        solver.step(sphere, 6);
        const Vector best = solver.best();
        EXPECT_EQ(sphere(best), solver->best_f);
        solver.step([&](const Vector &x) { return sphere(x) + 1e3 - double(solver->generations); },
                    9);
        EXPECT_GT(largest_difference(solver.mean(), best), 1e-3);
        EXPECT_EQ(solver.best(), best);
    }
}

TEST(LeanRuns, AnyThreadCountAndAnyRowsGiveTheSameBits) {
    const Solver one(50000, lean + Settings{{"threads", "1"}}),
        many(50000, lean + Settings{{"threads", "3"}});
    one.step(sphere, 3);
    many.step(sphere, 3);
    EXPECT_EQ(one.state(), many.state());
    const Vector point = one.ask()[2];
    for (const auto &[first, count] :
         {std::pair(0, 1), std::pair(8191, 9001), std::pair(49997, 3)}) {
        Vector rows(size_t(count) + 1);
        check([&, first = first, count = count](mfcma_error *e) {
            return mfcma_detail_get_rows(one.get(), 2, first, count, &rows[1], nullptr, e);
        });
        EXPECT_TRUE(std::equal(rows.begin() + 1, rows.end(), point.begin() + first)) << first;
    }
}

// At best, an evaluation takes about 1/n of f off the sphere.
TEST(LeanRuns, GainsNearlyAllThatABudgetCanWhateverSigma) {
    for (const char *sigma : {"0.1", "0.3", "30"}) {
        Solver solver("sphere", 40000, lean + Settings{{"sigma", sigma}, {"max-evals", "2000"}});
        EXPECT_GT(40000 - solver.minimize()->best_f, 0.6 * 2000) << sigma;
        EXPECT_EQ(std::string(solver->advice).find("sigma"), std::string::npos) << sigma;
    }
    Solver timid("sphere", 40000, lean + Settings{{"sigma", "1e-4"}, {"max-evals", "2000"}});
    EXPECT_NE(std::string(timid.minimize()->advice).find("raise"), std::string::npos);
}

TEST(LeanRuns, SeesNoiseOfEitherKindEstimatesFAndOutlivesFailures) {
    for (const bool is_shared : {false, true})
        for (unsigned seed = 1; seed <= 3; seed++) {
            std::mt19937 random(seed);
            Solver solver(3000,
                          lean + Settings{{"max-evals", "1500"}, {"seed", std::to_string(seed)}});
            solver.minimize([&](const Vector &x) {
                std::mt19937 shared(seed + unsigned(solver->generations));
                const double noise = 5 * std::normal_distribution<>()(is_shared ? shared : random);
                return random() % 20 == 0 ? (random() % 2 == 0 ? NAN : 1e10) : sphere(x) + noise;
            });
            EXPECT_TRUE(solver->noisy);
            EXPECT_LT(sphere(solver.best()), 2650) << is_shared << seed;
            EXPECT_NEAR(solver->best_f, sphere(solver.best()), 25) << is_shared << seed;
        }
}

TEST(LeanRuns, IsNeverWorseThanTheStartAndConvergesGivenTime) {
    Solver at_best("rastrigin", 5000, lean + Settings{{"x0", "0.001"}, {"max-evals", "400"}});
    EXPECT_LE(at_best.minimize()->best_f, evaluate("rastrigin", Vector(5000, 0.001)));
    Solver small(100, lean + Settings{{"lower", "0"}});
    EXPECT_TRUE(small.minimize(sphere_at(2))->success);
    EXPECT_LT(small->best_f, 1e-10);
}

TEST(LeanRuns, AutoTakesItForABudgetFarBelowNUnlessAnOptionNeedsLarge) {
    const auto method = [](const Settings &more) {
        return std::string(Solver(10000, Settings{{"max-evals", "500"}} + more)->method);
    };
    EXPECT_STRNE(Solver(10000, {{"max-evals", "500"}})->method_reason, "");
    for (const Settings &more :
         {Settings{}, {{"noisy", "yes"}}, {{"draws", "sign"}}, {{"lower", "0"}}})
        EXPECT_EQ(method(more), "lean");
    EXPECT_EQ(method({{"max-evals", "1e4"}}), "large");
    for (const auto &[name, value] : Settings{{"integer", "1"},
                                              {"window", "3"},
                                              {"restarts", "1"},
                                              {"draws", "normal"},
                                              {"step-rule", "tpa"}}) {
        const Settings more = {{name, value}};
        EXPECT_EQ(method(more), "large");
        EXPECT_TRUE(fails([&] { Solver(100, lean + more); }, MFCMA_ERROR_INPUT, {name, "lean"}));
    }
}

TEST(Deviation, IsThatOfThePointsAndBelongsToTheAnswersSearch) {
    for (const char *method : {"large", "cma", "paper", "lean"}) {
        const Solver solver(4, on_cpu(method) + Settings{{"x0", "1"}, {"population", "3000"}},
                            {{"sigma", {1, 0, 0.01, 3}}});
        solver.step(sphere, 3);
        const Vector deviation = solver.deviation();
        const auto points = solver.ask();
        for (size_t i = 0; i < 4; i++) {
            double mean = 0, squares = 0;
            for (size_t j = 0; j < 2990; j++)
                mean += points[j][i] / 2990;
            for (size_t j = 0; j < 2990; j++)
                squares += std::pow(points[j][i] - mean, 2) / 2990;
            EXPECT_NEAR(std::sqrt(squares), deviation[i], 0.08 * deviation[i] + 1e-12)
                << method << i;
        }
        EXPECT_EQ(solver.best()[1], 1) << "sigma 0 holds it";
    }
    const Solver restarted(4, {{"seed", "1"}, {"x0", "1"}, {"restarts", "1"}});
    while (restarted->restarts == 0)
        restarted.step(sphere);
    restarted.save(temporary_path("deviation"));
    EXPECT_LT(largest_difference(restarted.deviation(), Vector(4)), 1e-7);
    EXPECT_EQ(Solver(0, {{"resume", temporary_path("deviation")}}).deviation(),
              restarted.deviation());
}

TEST(LeanRuns, TheSampleCheckpointsOpenWholeAndGoOn) {
    for (const std::string version : {"4", "5"}) {
        const std::string stem = TESTS_FOLDER "/checkpoints/version_" + version + "_lean";
        Vector best(40);
        check([&](mfcma_error *e) {
            return mfcma_read_vector((stem + ".txt").c_str(), 40, best.data(), e);
        });
        Solver solver("ellipsoid:100", 40, {{"resume", stem + ".bin"}, {"max-generations", "60"}});
        const double before = solver->best_f;
        EXPECT_LT(largest_difference(solver.best(), best), 1e-6);
        EXPECT_LT(solver.minimize()->best_f, before / 2);
        EXPECT_STREQ(solver->notices, "");
    }
}

// As an error rate on fresh minibatches does, its first two generations agree by chance.
TEST(LeanRuns, SharedNoiseThatWasMissedAtFirstIsNotTakenForAWrongStep) {
    std::mt19937 random(1);
    Solver solver(20000, lean + Settings{{"max-evals", "2000"}});
    while (solver->stop == MFCMA_RUNNING) {
        const double noise =
            solver->generations < 2 ? 0 : 100 * std::normal_distribution<>()(random);
        solver.step([&](const Vector &x) { return sphere(x) + noise; });
    }
    EXPECT_TRUE(solver->noisy);
    EXPECT_GT(20000 - sphere(solver.best()), 0.6 * 2000);
}

TEST(LeanStart, VariablesThatAreAlikeAreNotVisitedOneByOne) {
    static int64_t rows_read;
    const int64_t n = 1000000;
    const Solver solver(n, Settings{{"method", "lean"}, {"batch-size", "1"}, {"x0", "3"}});
    mfcma_starts starts = solver.search().starts;
    starts.at = [](const void *, int64_t, int64_t) { return mfcma_start{3, 1, -9, 9}; };
    starts.load = [](void *, mfcma_range rows, mfcma_error *) {
        rows_read += mfcma_length(rows);
        return MFCMA_OK;
    };
    const mfcma_backend *model = solver.search().local;
    mfcma_backend *made = nullptr;
    double sigma = 0, extent = 0;
    rows_read = 0;
    check([&](mfcma_error *e) { return model->ops->create(&model->shape, &made, e); });
    check([&](mfcma_error *e) { return made->ops->start(made, &starts, &sigma, &extent, e); });
    made->ops->destroy(made);
    EXPECT_LT(rows_read, n / 10);
    EXPECT_EQ(solver.centre(), Vector(n, 3));
}

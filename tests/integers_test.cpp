// Integer variables.
#include "harness.h"

class Integers : public OnBackend {};
RUN_ON(Integers, with_every_method(main_backends));

static Vector every_other(int64_t n) {
    Vector marks(n);
    for (int64_t i = 0; i < n; i += 2)
        marks[i] = 1;
    return marks;
}

static double mixed_ellipsoid(const Vector &x) {
    double sum = 0;
    for (size_t i = 0; i < x.size(); i++)
        sum +=
            std::pow(1e4, double(i) / double(x.size() - 1)) * std::pow(x[i] - double(i % 5) + 2, 2);
    return sum;
}

TEST_P(Integers, AreWholeAndWithinTheBoundsEverywhere) {
    for (const char *precision : {"32", "64"}) {
        Solver solver(6,
                      base + Settings{{"precision", precision},
                                      {"lower", "-1.5"},
                                      {"upper", "3.7"},
                                      {"population", "12"},
                                      {"batch-size", "5"},
                                      {"max-generations", "40"}},
                      {{"integer", every_other(6)}});
        const auto checked = [](const Vector &x) {
            for (size_t i = 0; i < x.size(); i += 2)
                EXPECT_TRUE(x[i] == std::round(x[i]) && x[i] >= -1 && x[i] <= 3 &&
                            !std::signbit(x[i] * x[i] + x[i]))
                    << x[i];
            return mixed_ellipsoid(x);
        };
        solver.minimize(checked);
        EXPECT_EQ(checked(solver.best()), solver->best_f);
        checked(solver.mean());
        EXPECT_NE(solver.best()[1], std::round(solver.best()[1]));
    }
}

TEST_P(Integers, AResumedRunIsBitIdentical) {
    const std::string path = temporary_path("integers");
    const Solver unbroken(6, base + Settings{{"population", "12"}}, {{"integer", every_other(6)}});
    unbroken.step(mixed_ellipsoid, 17);
    unbroken.save(path);
    const Solver resumed(6, base + Settings{{"resume", path}});
    unbroken.step(mixed_ellipsoid, 20);
    resumed.step(mixed_ellipsoid, 20);
    EXPECT_EQ(resumed.state(), unbroken.state());
    EXPECT_TRUE(fails(
        [&] {
            Solver(6, {{"resume", path}, {"integer", "1"}});
        },
        MFCMA_ERROR_INPUT, {"integer"}));
}

TEST(Integer, AMixedEllipsoidIsSolvedWithAndWithoutAMatrix) {
    for (const auto &[n, evaluations] : {std::pair(30, 14300), std::pair(200, 39000)}) {
        const auto run = [size = n](const Settings &limits) {
            Solver solver(size, limits + Settings{{"sigma", "2"}, {"threads", "1"}},
                          {{"integer", every_other(size)}});
            return std::move(solver.minimize(mixed_ellipsoid));
        };
        EXPECT_TRUE(solves_within(evaluations, run, 7)) << n;
    }
}

// Each bit's effect is lost among the others' until those have frozen.
TEST(Integer, ASearchDoesNotEndWhileOneStepWouldPay) {
    Solver solver(300, {{"integer", "1"}, {"lower", "0"}, {"upper", "1"}, {"seed", "1"}});
    solver.minimize([](const Vector &x) {
        double sum = 0;
        for (size_t i = 0; i < x.size(); i++)
            sum += std::pow(1.08, i) * (1 - x[i]);
        return sum;
    });
    EXPECT_EQ(solver.best(), Vector(300, 1));
}

TEST(Integer, BadInputNamesItsCause) {
    const auto refused = [](const Settings &settings, const Names &words) {
        return fails(
            [&] {
                Solver(3, Settings{{"integer", "1"}} + settings);
            },
            MFCMA_ERROR_INPUT, words);
    };
    EXPECT_TRUE(refused({{"lower", "0.2"}, {"upper", "0.8"}}, {"no integer", "0.2", "0.8"}));
    EXPECT_TRUE(refused({{"precision", "32"}, {"upper", "1e8"}}, {"upper", "16777216"}));
    EXPECT_TRUE(refused({{"precision", "32"}, {"x0", "-2e7"}}, {"x0", "16777216"}));
    EXPECT_TRUE(refused({{"integer", "nan"}}, {"integer is nan"}));
    EXPECT_EQ(
        Solver(3, {{"integer", "1"}, {"lower", "0.2"}, {"upper", "1.8"}}).minimize(sphere).best(),
        Vector(3, 1));
}

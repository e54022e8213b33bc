// Constraints, on problems whose optima follow from the Lagrange conditions.
#include <numeric>
#include <random>

#include "harness.h"

class Constraints : public OnBackend {};
RUN_ON(Constraints, main_backends);

namespace {

struct Constrained {
    Function f;
    std::function<Vector(const Vector &)> g;
    int64_t inequalities, equalities;

    Solver &solve(Solver &&solver) const { return solve(solver); }
    Solver &solve(Solver &solver) const {
        const auto call = [](const double *x, size_t n, double *values, void *user) {
            const auto *problem = static_cast<Constrained *>(user);
            const Vector point(x, x + n), row = problem->g(point);
            std::copy(row.begin(), row.end(), values);
            return problem->f(point);
        };
        check([&](mfcma_error *e) {
            return mfcma_set_constraints(solver.get(), inequalities, equalities, e);
        });
        check([&](mfcma_error *e) {
            return mfcma_minimize_constrained(solver.get(), call, const_cast<Constrained *>(this),
                                              e);
        });
        return solver;
    }
};

double total(const Vector &x) {
    return std::accumulate(x.begin(), x.end(), 0.0);
}

// Σx on the unit ball: −√n.
Constrained ball() {
    return {total, [](const Vector &x) { return Vector{sphere(x) - 1}; }, 1, 0};
}

// A sphere where each of ten blocks' means is at least 1, with constraints of every scale: n.
Constrained planes() {
    const auto g = [](const Vector &x) {
        Vector values(10);
        for (size_t i = 0; i < x.size(); i++)
            values[i % 10] += std::pow(7, i % 10) * (1 - x[i]);
        return values;
    };
    return {sphere, g, 10, 0};
}

} // namespace

TEST_P(Constraints, TheAnswerIsTheBestFeasiblePointWhateverTheBatchesAndBreaks) {
    const std::string path = temporary_path("constrained");
    const Settings settings = base + Settings{{"method", "large"}, {"batch-size", "3"}};
    double best = INFINITY;
    Constrained problem = ball();
    problem.f = [&](const Vector &x) {
        best = sphere(x) <= 1 ? std::min(best, total(x)) : best;
        return total(x);
    };
    Solver unbroken(5, settings + Settings{{"max-generations", "60"}});
    problem.solve(unbroken);
    EXPECT_EQ(unbroken->best_f, best);
    EXPECT_EQ(total(unbroken.best()), best);
    EXPECT_LT(best, -0.95 * std::sqrt(5));
    ball().solve(Solver(5, settings + Settings{{"max-generations", "27"}, {"checkpoint", path}}));
    EXPECT_EQ(ball()
                  .solve(Solver(5, base + Settings{{"resume", path}, {"max-generations", "60"}}))
                  .state(),
              unbroken.state());
}

TEST(Constraint, KnownOptimaAreReachedFeasibly) {
    for (const int64_t n : {20, 1000})
        for (const auto &[problem, optimum] :
             {std::pair(ball(), -std::sqrt(n)), std::pair(planes(), double(n))}) {
            const std::string target = std::to_string(optimum + 1e-4 * std::abs(optimum));
            Solver solver(n, {{"seed", "1"},
                              {"target", target},
                              {"max-evals", std::to_string(n > 100 ? 40 * n : 400 * n)}});
            EXPECT_EQ(problem.solve(solver).stop(), "target") << n << " " << optimum;
            for (const double value : problem.g(solver.best()))
                EXPECT_LE(value, 0);
        }
}

TEST(Constraint, AnEqualityHoldsWithinItsToleranceWhileMaximising) {
    const Constrained circle = {total, ball().g, 0, 1};
    Solver solver(8, {{"seed", "1"}, {"maximize", "true"}, {"equality-tolerance", "1e-5"}});
    EXPECT_EQ(circle.solve(solver)->violation, 0);
    EXPECT_NEAR(sphere(solver.best()), 1, 1e-5);
    EXPECT_NEAR(solver->best_f, std::sqrt(8), 2e-5);
}

TEST(Constraint, WithNoFeasiblePointTheLeastViolatingIsGivenAndNoTargetIsMet) {
    const Constrained problem = {total, [](const Vector &x) { return Vector{sphere_at(2)(x) + 3}; },
                                 1, 0};
    Solver solver(4, {{"seed", "1"}, {"target", "100"}, {"max-evals", "5000"}});
    EXPECT_EQ(problem.solve(solver).stop(), "max-evals");
    EXPECT_NEAR(solver->violation, 3, 1e-6);
    EXPECT_EQ(solver->best_f, total(solver.best()));
}

TEST(Constraint, NanIsViolatedAndAnUndefinedFStillLeadsInside) {
    const Constrained holed = {sphere, [](const Vector &x) { return Vector{x[0] < 1 ? NAN : -1}; },
                               1, 0};
    Solver solver(3, {{"seed", "1"}, {"x0", "2"}, {"max-evals", "3000"}});
    EXPECT_GE(holed.solve(solver).best()[0], 1);
    EXPECT_LT(solver->best_f, 1.1);
    Constrained inside_only = ball();
    inside_only.f = [](const Vector &x) { return sphere(x) > 1.5 ? NAN : total(x); };
    EXPECT_LT(inside_only.solve(Solver(9, {{"seed", "1"}, {"x0", "20"}}))->best_f, -2.999);
}

TEST(Constraint, UnderNoiseTheRecommendedPointIsFeasible) {
    std::mt19937 random(1);
    Constrained noisy = ball();
    noisy.f = [&](const Vector &x) {
        return total(x) + 0.1 * std::normal_distribution<>()(random);
    };
    for (const int64_t n : {9, 100}) {
        int close = 0;
        for (int seed = 1; seed <= 5; seed++) {
            SCOPED_TRACE(testing::Message() << "n " << n << ", seed " << seed);
            Solver solver(
                n, {{"seed", std::to_string(seed)}, {"sigma", "0.2"}, {"max-evals", "20000"}});
            EXPECT_TRUE(noisy.solve(solver)->noisy);
            EXPECT_LE(sphere(solver.best()), 1);
            EXPECT_LT(total(solver.best()), (seed == 1 ? -0.95 : -0.9) * std::sqrt(n));
            EXPECT_NEAR(solver->best_f, total(solver.best()), 0.15);
            close += total(solver.best()) < -0.95 * std::sqrt(n);
        }
        EXPECT_GE(close, 4) << n;
    }
}

// The answer is taken while it is inside, where f is higher than about the boundary.
TEST(Constraint, UnderNoiseTheEstimateIsUnbiasedAtAnActiveConstraint) {
    enum { RUNS = 30 };
    std::mt19937 random(1);
    Constrained noisy = ball();
    noisy.f = [&](const Vector &x) {
        return total(x) + 0.1 * std::normal_distribution<>()(random);
    };
    double bias = 0;
    for (int seed = 1; seed <= RUNS; seed++) {
        Solver solver(100, {{"seed", std::to_string(seed)},
                            {"sigma", "0.2"},
                            {"max-evals", "1e4"},
                            {"threads", "1"}});
        noisy.solve(solver);
        bias += (solver->best_f - total(solver.best())) / RUNS;
    }
    EXPECT_NEAR(bias, 0, 0.02);
}

// With equal weights, the best load is the most valuable items.
TEST(Constraint, GoesWithIntegers) {
    const auto worth = [](const Vector &x) {
        double sum = 0;
        for (size_t i = 0; i < x.size(); i++)
            sum += double(i + 1) * x[i];
        return sum;
    };
    const Constrained knapsack = {worth, [](const Vector &x) { return Vector{total(x) - 5}; }, 1,
                                  0};
    Solver solver(20, {{"seed", "1"},
                       {"maximize", "true"},
                       {"integer", "1"},
                       {"lower", "0"},
                       {"upper", "1"},
                       {"max-evals", "10000"}});
    EXPECT_EQ(knapsack.solve(solver)->best_f, 16 + 17 + 18 + 19 + 20);
}

TEST(Constraint, TheirCountCannotChangeAndARefusalLosesNothing) {
    const Solver solver(3, {{"population", "6"}}), plain(3, {});
    const Vector f(6, 1), g(18, 0);
    const auto declare = [](const Solver &s, int64_t count) {
        check([&](mfcma_error *e) { return mfcma_set_constraints(s.get(), count, 0, e); });
    };
    const auto tell = [&](int64_t width) {
        check([&](mfcma_error *e) {
            return mfcma_tell_constrained(solver.get(), f.data(), g.data(), 6, width, e);
        });
    };
    solver.ask();
    EXPECT_TRUE(fails([&] { tell(2); }, MFCMA_ERROR_INPUT, {"mfcma_set_constraints"}));
    declare(solver, 2);
    EXPECT_TRUE(fails([&] { tell(3); }, MFCMA_ERROR_INPUT, {"3", "2", "can't change"}));
    EXPECT_TRUE(fails([&] { solver.tell(f); }, MFCMA_ERROR_INPUT, {"2 constraints"}));
    EXPECT_TRUE(fails([&] { declare(solver, 3); }, MFCMA_ERROR_INPUT, {"can't change"}));
    tell(2);
    EXPECT_EQ(solver->evaluations, 6);
    plain.step(sphere);
    EXPECT_TRUE(fails([&] { declare(plain, 1); }, MFCMA_ERROR_INPUT, {"can't change"}));
}

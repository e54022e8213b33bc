// Success on convex functions with kinks, where a search may narrow far from the least.
#include "harness.h"

namespace {

// Each has its least, 0, at x = 1, 2, 1, 2, ...
double offset(const Vector &x, size_t i) {
    return x[i] - 1 - double(i % 2);
}

double ridge(const Vector &x) {
    double across = 0;
    for (size_t i = 1; i < x.size(); i++)
        across += offset(x, i) * offset(x, i);
    return std::pow(offset(x, 0), 2) + 100 * std::sqrt(across);
}

double absolute_penalty(const Vector &x) {
    double squares = 0, sum = 0;
    for (size_t i = 0; i < x.size(); i++) {
        squares += offset(x, i) * offset(x, i);
        sum += offset(x, i);
    }
    return squares + 100 * std::abs(sum);
}

double steep_valley(const Vector &x) {
    double sum = 0;
    for (size_t i = 0; i < x.size(); i++)
        sum += offset(x, i);
    return 1e10 * sum * sum;
}

double cone(const Vector &x) {
    double squares = 0;
    for (size_t i = 0; i < x.size(); i++)
        squares += offset(x, i) * offset(x, i);
    return std::sqrt(squares);
}

Settings from_afar(int seed, const char *precision = "64") {
    return {{"backend", "cpu"}, {"threads", "1"},         {"seed", std::to_string(seed)},
            {"x0", "-1"},       {"precision", precision}, {"sigma", "0.5"}};
}

// As it is; in floats; and with f's values in floats.
void for_each_rounding(int64_t n, const Function &f,
                       const std::function<void(const Solver &)> &look) {
    for (int seed = 1; seed <= 2; seed++) {
        SCOPED_TRACE(testing::Message() << "n " << n << ", seed " << seed);
        look(Solver(n, from_afar(seed)).minimize(f));
        look(Solver(n, from_afar(seed, "32")).minimize(f));
        look(
            Solver(n, from_afar(seed)).minimize([&](const Vector &x) { return float(10 + f(x)); }));
    }
}

testing::AssertionResult is_right_or_no_success(const Solver &solver, const Function &f) {
    const double above = f(solver.best());
    if (above < (solver->success ? 1e-3 : INFINITY))
        return testing::AssertionSuccess();
    return testing::AssertionFailure() << solver.stop() << " at " << above << " above the least";
}

Vector public_state(const Solver &solver) {
    Vector all = {solver->best_f, solver->sigma, double(solver->evaluations), double(solver->stop),
                  double(solver->success)};
    for (const Vector &part : {solver.best(), solver.mean(), solver.centre(), solver.deviation()})
        all.insert(all.end(), part.begin(), part.end());
    return all;
}

} // namespace

TEST(Kinks, ASearchThatNarrowsOnASlopeClaimsNoSuccess) {
    for (const auto &[n, f] :
         {std::pair(30, &ridge), std::pair(100, &ridge), std::pair(100, &absolute_penalty)})
        for_each_rounding(n, f, [f = f](const Solver &solver) {
            EXPECT_TRUE(is_right_or_no_success(solver, f));
        });
}

TEST(Kinks, TheTipOfAConeIsASuccess) {
    for (const int64_t n : {1, 8, 100})
        for_each_rounding(n, cone, [](const Solver &solver) {
            EXPECT_TRUE(solver->success) << solver.stop();
            EXPECT_LT(cone(solver.best()), 1e-4);
        });
}

TEST(Kinks, ASteepValleyIsASuccessOnlyWhereItsFloorIsLowest) {
    for (const int64_t n : {100, 1000}) {
        EXPECT_TRUE(Solver(n, from_afar(1)).minimize(steep_valley)->success) << n;
        // The least is at x = 1.5, to within 1e-9.
        const Function sloping = [](const Vector &x) { return steep_valley(x) + sphere(x); };
        const Function above = [&](const Vector &x) { return sloping(x) - 2.25 * double(n); };
        Solver solver(n, from_afar(1) + Settings{{"max-generations", "5000"}});
        EXPECT_TRUE(is_right_or_no_success(solver.minimize(sloping), above)) << n;
    }
}

TEST(Kinks, LeanClaimsSuccessOnARidgeOnlyAtItsLeast) {
    Solver solver(10, from_afar(1) + Settings{{"method", "lean"}});
    EXPECT_TRUE(is_right_or_no_success(solver.minimize(ridge), ridge));
}

TEST(Kinks, IntegersAreNeverThrownFarOut) {
    for (const size_t stride : {1, 2}) {
        Vector marks(100);
        for (size_t i = 0; i < marks.size(); i += stride)
            marks[i] = 1;
        Solver solver(100, from_afar(1) + Settings{{"max-generations", "1e4"}},
                      {{"integer", marks}});
        double furthest = 0;
        solver.minimize([&](const Vector &x) {
            double sum = 0;
            for (size_t i = 0; i < x.size(); i++)
                sum += std::abs(x[i] - 3 * std::sin(double(i)));
            furthest = std::max(furthest, sum);
            return sum;
        });
        EXPECT_TRUE(solver->success) << solver.stop();
        EXPECT_LT(furthest, 1000);
    }
}

// Resumed so often that it happens in every stage, also while the search is disturbed.
TEST(Kinks, ARunResumesBitForBitAtAnyStage) {
    const std::string path = temporary_path("kinks");
    for (const auto &[n, f] : {std::pair(30, &ridge), std::pair(8, &cone), std::pair(70, &cone)}) {
        const Solver unbroken(n, from_afar(1));
        Solver resumed(n, from_afar(1));
        for (int generation = 1; unbroken->stop == MFCMA_RUNNING; generation++) {
            unbroken.step(f);
            resumed.step(f);
            if (generation % 13 == 0) {
                resumed.save(path);
                resumed = Solver(0, {{"resume", path}, {"backend", "cpu"}, {"threads", "1"}});
            }
            ASSERT_EQ(public_state(resumed), public_state(unbroken)) << n << " " << generation;
        }
    }
}

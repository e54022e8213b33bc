// How a run shares its budget among searches.
#include "harness.h"

namespace {

constexpr int64_t dimension = 80, first_population = 18;

Settings with_sweeps(int64_t sweeps, int seed = 1) {
    return {{"backend", "cpu"},
            {"threads", "1"},
            {"x0", "2"},
            {"sigma", "1"},
            {"population", std::to_string(first_population)},
            {"seed", std::to_string(seed)},
            {"max-evals", std::to_string(sweeps * dimension)}};
}

// Σ term(w·z), where z is a rotation of x, and w runs from 1 to `ratio`.
Function coupled(double ratio, const std::function<double(double)> &term) {
    Vector weights(dimension);
    for (size_t i = 0; i < dimension; i++)
        weights[i] = std::pow(ratio, double(i) / (dimension - 1));
    return [=](const Vector &x) {
        Vector z = x;
        for (size_t stride : {1U, 3U, 9U, 27U})
            for (size_t i = 0; i < dimension; i++) {
                double &a = z[i], &b = z[(i + stride) % dimension];
                const double turned = 0.8 * a + 0.6 * b;
                b = 0.8 * b - 0.6 * a;
                a = turned;
            }
        double sum = 0;
        for (size_t i = 0; i < dimension; i++)
            sum += term(weights[i] * z[i]);
        return sum;
    };
}

const Function kinked = coupled(10, [](double z) { return std::fabs(z); });

// Smooth, but from afar a cone.
double misfit(const Vector &x) {
    static const Function squares = coupled(100, [](double z) { return z * z; });
    return 99 + std::sqrt(1 + squares(x) / dimension);
}

std::vector<int64_t> populations_of(const Settings &settings, const Function &f) {
    const Solver solver(dimension, settings);
    std::vector<int64_t> populations;
    while (solver->stop == MFCMA_RUNNING) {
        solver.step(f);
        populations.resize(size_t(solver->restarts) + 1, solver->population);
    }
    return populations;
}

} // namespace

TEST(Restarts, DoubleThePopulationWithinTheBudgetAndKeepTheBest) {
    for (const char *method : {"paper", "large", "cma"}) {
        const Settings settings = on_cpu(method) + Settings{{"population", "8"}, {"sigma", "0.1"}};
        Solver once("rastrigin", 4, settings),
            twice("rastrigin", 4, settings + Settings{{"restarts", "2"}}),
            budgeted("rastrigin", 4, settings + Settings{{"max-evals", "30000"}});
        EXPECT_EQ(once.minimize()->restarts, 0);
        EXPECT_EQ(twice.minimize()->population, 32);
        EXPECT_LE(twice->best_f, once->best_f);
        EXPECT_EQ(evaluate("rastrigin", twice.best()), twice->best_f);
        EXPECT_EQ(budgeted.minimize().stop(), "max-evals");
        EXPECT_GE(budgeted->restarts, 1);
        EXPECT_LE(budgeted->evaluations, 30000);
    }
}

TEST(Restarts, DoubleWhileThereIsRoomAndThenOneSearchTakesTheRest) {
    const Function quickly_solved = [](const Vector &x) { return std::floor(sphere(x)); };
    using Sizes = std::vector<int64_t>;
    const auto begins_with = [&](const Settings &settings, const Sizes &sizes) {
        Sizes found = populations_of(settings, quickly_solved);
        found.resize(sizes.size());
        EXPECT_EQ(found, sizes);
    };
    // The first search costs about 25n, and the last must have 180 generations.
    begins_with(with_sweeps(250), {18, 72});
    begins_with(with_sweeps(800), {18, 36, 288});
    begins_with(with_sweeps(800) + Settings{{"restarts", "9"}}, {18, 36, 72});
    begins_with(with_sweeps(800) + Settings{{"method", "large"}}, {18, 36, 72});
}

TEST(Restarts, ASearchCaughtInKinksYieldsToOneThatIsAnnealed) {
    for (int seed = 1; seed <= 3; seed++) {
        Solver left_alone(dimension, with_sweeps(1000, seed) + Settings{{"restarts", "9"}});
        EXPECT_GT(left_alone.minimize(kinked)->best_f, 0.1) << seed;
        EXPECT_LT(Solver(dimension, with_sweeps(1000, seed)).minimize(kinked)->best_f, 1e-3)
            << seed;
    }
}

TEST(Restarts, ASlowSearchOfASmoothFunctionDoesNotYield) {
    const Function squares = coupled(300, [](double z) { return z * z; });
    const std::map<std::string, Function> forms = {
        {"offset", [&](const Vector &x) { return 1e6 + squares(x); }},
        {"root", [&](const Vector &x) { return std::sqrt(squares(x)); }},
        {"logarithm", [&](const Vector &x) { return std::log(squares(x)); }}};
    for (const auto &[name, f] : forms) {
        Solver solver(dimension, with_sweeps(1500));
        EXPECT_EQ(solver.minimize(f)->restarts, 0) << name;
    }
}

TEST(Restarts, TheRunReturnsToItsBestPointIfYieldingWasAMistake) {
    for (const Settings &box : {Settings{}, Settings{{"lower", "-20"}, {"upper", "20"}}})
        for (int seed = 1; seed <= 2; seed++) {
            Solver solver(dimension, with_sweeps(1200, seed) + box);
            while (solver->restarts < 2 && solver->stop == MFCMA_RUNNING)
                solver.step(misfit);
            ASSERT_EQ(solver->restarts, 2) << seed;
            EXPECT_EQ(solver->population, first_population);
            EXPECT_LT(largest_difference(solver.centre(), solver.best()), 1e-3);
            const double at_return = solver->best_f - 100;
            EXPECT_LT(solver.minimize(misfit)->best_f - 100, 1e-2 * at_return) << seed;
        }
}

TEST(Restarts, TheRunDoesNotReturnToAPointThatHasConverged) {
    const Solver solver(dimension, with_sweeps(900));
    const Function worse_later = [&](const Vector &x) {
        return sphere(x) + (solver->restarts > 0 ? 1e3 : 0);
    };
    while (solver->restarts == 0)
        solver.step(worse_later);
    solver.step(worse_later, 100);
    ASSERT_GT(solver.search().now.number, solver.search().now.generations_left / 3);
    EXPECT_EQ(solver->restarts, 1);
}

TEST(Restarts, TheLastStepFallsNoFasterThanTheBudgetIsSpent) {
    const Solver solver(dimension, with_sweeps(600));
    while (solver->restarts == 0)
        solver.step(sphere);
    const int64_t generations = 1 + (600 * dimension - solver->evaluations) / solver->population;
    const int64_t steps = generations / 2;
    solver.step(sphere, int(steps));
    const double share = double(steps) / double(generations);
    EXPECT_NEAR(std::log10(solver->sigma), -10 * share * share, 1e-9);
}

TEST(Restarts, ARunResumedAtAnyStageEqualsAnUnbrokenOne) {
    const std::string path = temporary_path("stages.ckpt");
    Solver unbroken(dimension, with_sweeps(1200));
    ASSERT_GE(unbroken.minimize(misfit)->restarts, 2);
    Solver broken(dimension, with_sweeps(1200));
    for (int64_t generation = 0; broken->stop == MFCMA_RUNNING; generation++) {
        broken.step(misfit);
        if (generation % 37 != 0 && broken.search().history.ending == MFCMA_GOES_ON)
            continue;
        broken.save(path);
        broken = Solver(dimension, {{"resume", path}, {"backend", "cpu"}, {"threads", "1"}});
    }
    EXPECT_EQ(broken.state(), unbroken.state());
}

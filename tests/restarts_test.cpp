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

// It ends soon, so a run has several searches.
double terraces(const Vector &x) {
    return std::floor(sphere(x));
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
    const auto most_growth = [&](const Settings &more) {
        const std::vector<int64_t> sizes = populations_of(with_sweeps(1500) + more, terraces);
        EXPECT_GE(sizes.size(), 3U);
        EXPECT_EQ(sizes.at(1), 2 * first_population);
        int64_t most = 0;
        for (size_t k = 1; k < sizes.size(); k++)
            most = std::max(most, sizes[k] / sizes[k - 1]);
        return most;
    };
    EXPECT_GT(most_growth({}), 2);
    EXPECT_EQ(most_growth({{"restarts", "9"}}), 2);
    EXPECT_EQ(most_growth({{"method", "large"}}), 2);
}

TEST(Restarts, CostNoDigitsOnSmoothLossesThatAreConesFromAfar) {
    const Function squares = coupled(100, [](double z) { return z * z; });
    const std::map<std::string, Function> forms = {
        {"RMS", [&](const Vector &x) { return std::sqrt(1 + squares(x) / dimension) - 1; }},
        {"Huber",
         coupled(100, [](double z) { return std::fabs(z) < 1 ? z * z / 2 : std::fabs(z) - 0.5; })}};
    for (const auto &[name, form] : forms)
        for (int seed = 1; seed <= 3; seed++) {
            const Function f = [&form = form](const Vector &x) { return 100 + form(x); };
            const auto gap = [&](const Settings &more) {
                Solver solver(dimension, with_sweeps(800, seed) + more);
                return std::max(1e-12, solver.minimize(f)->best_f - 100);
            };
            EXPECT_LE(gap({}), 10 * gap({{"restarts", "0"}})) << name << seed;
        }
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
    while (solver->restarts == 1 && solver->stop == MFCMA_RUNNING && solver->sigma > 1e-6)
        solver.step(sphere);
    EXPECT_LT(solver->sigma, 1e-6) << "and in the end it is fine";
}

TEST(Restarts, ARunResumedAtAnyStageEqualsAnUnbrokenOne) {
    const std::string path = temporary_path("stages.ckpt");
    Solver unbroken(dimension, with_sweeps(1200));
    ASSERT_GE(unbroken.minimize(terraces)->restarts, 2);
    Solver broken(dimension, with_sweeps(1200));
    for (int64_t generation = 0; broken->stop == MFCMA_RUNNING; generation++) {
        broken.step(terraces);
        if (generation % 37 != 0 && broken.search().report.ending == MFCMA_GOES_ON)
            continue;
        broken.save(path);
        broken = Solver(dimension, {{"resume", path}, {"backend", "cpu"}, {"threads", "1"}});
    }
    EXPECT_EQ(broken.state(), unbroken.state());
}

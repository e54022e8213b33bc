// The method `large`: its formulas, and what each of its parts is there to solve.
#include <algorithm>
#include <random>

#include "harness.h"

extern "C" {
#include "config/options.h"
#include "methods/large/large.h"
#include "methods/large/numbers.h"
#include "support/philox.h"
}

static const Settings far_start = {{"x0", "3"}, {"sigma", "3"}};

TEST(Large, TheMeanMovesByTheStepPlusMomentum) {
    const Solver solver(200, on_cpu("large") + Settings{{"step-rule", "ppmf"}, {"x0", "2"}});
    solver.step(sphere, 20);
    const mfcma_search &search = solver.search();
    const Vector before = solver.mean(), path = solver.path();
    const auto &large = *static_cast<const mfcma_large *>(search.method_state);
    const double sigma = solver->sigma, crowding = large.parents / (200 + 4 * large.parents),
                 momentum = momentum_gain * (1 - std::pow(momentum_crowding * crowding, 2)) *
                            std::sqrt(path_gain * crowding / search.now.effective_parents);
    Vector midpoint(200);
    const auto points = solver.ask();
    for (int64_t point = 0; point < solver->population; point++)
        for (size_t i = 0; i < 200; i++)
            midpoint[i] += points[point][i] / double(solver->population);
    solver.step(sphere);
    Vector expected = solver.read(MFCMA_MEAN_SHIFT);
    for (size_t i = 0; i < 200; i++)
        expected[i] = before[i] + sigma * (expected[i] + momentum * path[i]);
    EXPECT_LT(largest_difference(solver.mean(), expected), 1e-14);
    EXPECT_LT(largest_difference(solver.ask().back(), midpoint), 1e-14) << "PPMF's midpoint";
}

// Past 64 columns, since the weights are drawn again in chunks of that many.
TEST(Large, EachGainFollowsTheCurvatureAlongItsColumn) {
    const int64_t n = 40, window = 70;
    const Options options(on_cpu("large") +
                          Settings{{"window", std::to_string(window)}, {"x0", "2"}});
    options.handle->period = 2;
    const Solver solver(options, n);
    const mfcma_search &search = solver.search();
    const auto &large = *static_cast<const mfcma_large *>(search.method_state);
    solver.step(sphere, 2 * window + 1);
    while (large.mirroring.credit < 1 || search.now.number % 2 == 0) // pairs, and no new column
        solver.step(sphere);
    const double *gains = large.ring.gains;
    const uint64_t offset = search.now.sampling.stream_offset;
    Vector expected(gains, gains + window);
    solver.step(sphere);
    double mean_g = 0;
    for (const double g : solver.read(MFCMA_SQUARE_SUM))
        mean_g += g / n;
    for (int64_t column = 0; column < window; column++) {
        double signal = -resting_curvature * mean_g;
        for (int64_t pair = 0; pair < search.now.sampling.layout.directions; pair++)
            signal +=
                large.curvature_weights[pair] *
                std::pow(mfcma_normal_at(solver->seed, MFCMA_STREAM_POPULATION,
                                         mfcma_stream_position(search.now.shape, offset, pair) +
                                             uint64_t(column)),
                         2);
        double &gain = expected[size_t(column)];
        const double rate =
            column_learning * std::sqrt(double(solver->population) / 2 / n / large.mirroring.share);
        gain = std::clamp(gain * std::exp(std::clamp(rate * signal, -0.5, 0.5)), least_gain, 1.0);
    }
    EXPECT_LT(largest_difference(Vector(gains, gains + window), expected), 1e-4);
    EXPECT_LT(*std::min_element(gains, gains + window), 0.9);
}

static double mirrored_share(const Function &f, int population) {
    const Solver solver(400, on_cpu("large") + far_start +
                                 Settings{{"population", std::to_string(population)}});
    double mirrored = 0;
    for (int generation = 0; generation < 400; generation++) {
        solver.step(f);
        mirrored += solver.search().now.sampling.layout.pairs > 0;
    }
    return mirrored / 400;
}

TEST(Large, MirrorsOnlyWhereThereIsCurvatureToLearnOrCancel) {
    const auto unlike_scales = [](const Vector &x) {
        double sum = 0;
        for (size_t i = 0; i < x.size(); i++)
            sum += std::pow(1.05, double(i)) * x[i] * x[i];
        return sum;
    };
    EXPECT_LT(mirrored_share(sphere, 26), 0.25);
    EXPECT_GT(mirrored_share(unlike_scales, 26), 0.5);
}

TEST(Large, TakesAnyPopulationFromFour) {
    const std::vector<std::pair<int, int64_t>> limits = {{4, 24600}, {5, 22500}, {7, 17300},
                                                         {8, 17200}, {9, 16300}, {31, 13400}};
    for (const auto &[population, limit] : limits)
        EXPECT_TRUE(
            solves_within(limit, "ellipsoid:100", 120,
                          on_cpu("large") + Settings{{"population", std::to_string(population)}}))
            << population;
}

TEST(Large, ShrinksOneSteepCoordinateQuickly) {
    EXPECT_TRUE(solves_within(57300, "discus", 1024, on_cpu("large")));
}

TEST(Large, FollowsACurvedValley) {
    EXPECT_TRUE(solves_within(70000, "rosenbrock", 64, on_cpu("large")));
}

// A flat direction spread evenly over the first `width` coordinates.
static Function long_axis(size_t width) {
    return [width](const Vector &x) {
        double along = 0, across = 0;
        for (size_t i = 0; i < width; i++)
            along += x[i] / double(width);
        for (size_t i = 0; i < x.size(); i++)
            across += std::pow(x[i] - (i < width ? along : 0), 2);
        return double(width) * along * along + 1e6 * across;
    };
}

TEST(Large, StretchesOneFlatCoordinate) {
    EXPECT_TRUE(solves_within(28400, long_axis(1), 256, on_cpu("large") + far_start));
    Solver solver(256, on_cpu("large") + far_start + Settings{{"target", "1e-8"}});
    solver.minimize(long_axis(1));
    const Vector diagonal = solver.read(MFCMA_DIAGONAL);
    EXPECT_GT(diagonal[0], 50 * *std::max_element(diagonal.begin() + 1, diagonal.end()));
}

TEST(Large, LeavesALongAxisOverAFewCoordinatesToTheArchive) {
    EXPECT_TRUE(solves_within(34800, long_axis(2), 256, on_cpu("large") + far_start));
    EXPECT_TRUE(solves_within(37500, long_axis(8), 256, on_cpu("large") + far_start));
}

TEST(Large, ALargePopulationOftenSolvesRastrigin) {
    int solved = 0;
    for (int seed = 1; seed <= 8; seed++)
        solved += Solver("rastrigin", 144,
                         on_cpu("large") + Settings{{"target", "1e-8"},
                                                    {"restarts", "0"},
                                                    {"max-evals", "160000"},
                                                    {"population", "1000"},
                                                    {"seed", std::to_string(seed)}})
                      .minimize()
                      .stop() == "target";
    EXPECT_GE(solved, 3);
}

TEST(Large, SolvesANoisySphereAtTheDefaultPopulation) {
    std::mt19937 generator(1);
    std::normal_distribution<double> noise(1, 0.1);
    const Function noisy = [&](const Vector &x) { return sphere(x) * noise(generator); };
    const auto run = [&](const Settings &limits) {
        Solver solver(144, on_cpu("large") + far_start + limits);
        EXPECT_LT(sphere(solver.minimize(noisy).mean()), 1e-7);
        return solver;
    };
    EXPECT_TRUE(solves_within(23700, run));
}

TEST(Large, SolvesAnAsymmetricQuadraticAtLargePopulations) {
    const auto steep_on_one_side = [](const Vector &x) {
        double sum = 0;
        for (const double value : x)
            sum += (value > 0 ? 1000 : 1) * value * value;
        return sum;
    };
    const Settings settings = on_cpu("large") + far_start;
    EXPECT_TRUE(
        solves_within(111000, steep_on_one_side, 144, settings + Settings{{"population", "100"}}));
    EXPECT_TRUE(solves_within(577000, steep_on_one_side, 144,
                              settings + Settings{{"population", "1000"}}, 3));
}

// The method `large`: its formulas, and what each of its parts is there to solve.
#include <algorithm>
#include <random>

#include "harness.h"

extern "C" {
#include "methods/large/large.h"
#include "run/options.h"
#include "support/philox.h"
}

static const Settings far_start = {{"x0", "3"}, {"sigma", "3"}};

TEST(Large, TheMeanMovesByTheStepPlusMomentum) {
    const Solver solver(200, on_cpu("large") + Settings{{"step-rule", "ppmf"}, {"x0", "2"}});
    solver.step(sphere, 20);
    const mfcma_search &search = solver.search();
    const Vector before = solver.mean(), path(search.evolution_path, search.evolution_path + 200);
    const double sigma = solver->sigma, parents = search.now.effective_parents,
                 rate = 0.48 * parents / (200 + 4 * parents),
                 momentum = (1 - 144 * rate * rate) * std::sqrt(rate / parents);
    solver.step(sphere);
    Vector expected = solver.read(MFCMA_MEAN_SHIFT);
    for (size_t i = 0; i < 200; i++)
        expected[i] = before[i] + sigma * (expected[i] + momentum * path[i]);
    EXPECT_LT(largest_difference(solver.mean(), expected), 1e-14);
    EXPECT_LT(largest_difference(solver.ask().back(), before), 1e-14) << "PPMF's midpoint";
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
    const double *gains = large.ring.gains;
    const uint64_t offset = search.now.sampling.stream_offset;
    Vector expected(gains, gains + window);
    solver.step(sphere);
    double mean_g = 0;
    for (const double g : solver.read(MFCMA_SQUARE_SUM))
        mean_g += g / n;
    for (int64_t column = 0; column < window; column++) {
        double signal = -0.8 * mean_g;
        for (int64_t pair = 0; pair < search.now.sampling.layout.directions; pair++)
            signal +=
                large.curvature_weights[pair] *
                std::pow(mfcma_normal_at(solver->seed, MFCMA_STREAM_POPULATION,
                                         mfcma_stream_position(search.now.shape, offset, pair) +
                                             uint64_t(column)),
                         2);
        double &gain = expected[size_t(column)];
        gain = std::min(1.0, gain * std::exp(0.25 / std::sqrt(n) * signal));
    }
    EXPECT_LT(largest_difference(Vector(gains, gains + window), expected), 1e-4);
    EXPECT_LT(*std::min_element(gains, gains + window), 0.9);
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
    EXPECT_TRUE(solves_within(42000, long_axis(1), 256, on_cpu("large") + far_start));
    Solver solver(256, on_cpu("large") + far_start + Settings{{"target", "1e-8"}});
    solver.minimize(long_axis(1));
    const Vector diagonal = solver.read(MFCMA_DIAGONAL);
    EXPECT_GT(diagonal[0], 50 * *std::max_element(diagonal.begin() + 1, diagonal.end()));
}

TEST(Large, LeavesALongAxisOverAFewCoordinatesToTheArchive) {
    EXPECT_TRUE(solves_within(51900, long_axis(2), 256, on_cpu("large") + far_start));
    EXPECT_TRUE(solves_within(55600, long_axis(8), 256, on_cpu("large") + far_start));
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

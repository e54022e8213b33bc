// The method `large`: its formulas, and what each of its parts is there to solve.
#include <algorithm>
#include <random>

#include "harness.h"

extern "C" {
#include "methods/large.h"
#include "support/philox.h"
}

static const Settings far_start = {{"x0", "3"}, {"sigma", "3"}};

TEST(Large, TheMeanMovesByTheStepPlusMomentum) {
    const Solver solver(200, on_cpu("large") + Settings{{"step-rule", "ppmf"}, {"x0", "2"}});
    solver.step(sphere, 20);
    const mfcma_search &search = solver.search();
    const Vector before = solver.mean(), path(search.evolution_path, search.evolution_path + 200);
    const double sigma = solver->sigma, parents = search.constants.effective_parents,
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
    const Solver solver(n, on_cpu("large") +
                               Settings{{"window", std::to_string(window)}, {"x0", "2"}});
    mfcma_search &search = solver.search();
    search.constants.period = 2;
    solver.step(sphere, 2 * window + 1);
    const double *gains = mfcma_large_state_of(&search).gains;
    const uint64_t offset = search.stream_offset;
    Vector expected(gains, gains + window);
    solver.step(sphere);
    double mean_g = 0;
    for (const double g : solver.read(MFCMA_SECOND_SUM))
        mean_g += g / n;
    for (int64_t column = 0; column < window; column++) {
        double signal = -0.8 * mean_g;
        for (int64_t pair = 0; pair < search.shape.all_directions; pair++)
            signal += search.second_weights[pair] *
                      std::pow(mfcma_normal_at(search.shape.seed, MFCMA_STREAM_POPULATION,
                                               mfcma_stream_position(&search.shape, offset, pair) +
                                                   uint64_t(column)),
                               2);
        double &gain = expected[size_t(column)];
        gain = std::min(1.0, gain * std::exp(0.25 / std::sqrt(n) * signal));
    }
    EXPECT_LT(largest_difference(Vector(gains, gains + window), expected), 1e-4);
    EXPECT_LT(*std::min_element(gains, gains + window), 0.9);
}

TEST(Large, FollowsACurvedValley) {
    EXPECT_EQ(Solver("rosenbrock", 64, on_cpu("large") + within(70000)).minimize().stop(),
              "target");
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
    Solver solver(256, on_cpu("large") + far_start + within(42000));
    EXPECT_EQ(solver.minimize(long_axis(1)).stop(), "target");
    const Vector diagonal = solver.read(MFCMA_DIAGONAL);
    EXPECT_GT(diagonal[0], 50 * *std::max_element(diagonal.begin() + 1, diagonal.end()));
}

TEST(Large, LeavesALongAxisOverAFewCoordinatesToTheArchive) {
    for (const size_t width : {2U, 8U})
        EXPECT_EQ(Solver(256, on_cpu("large") + far_start + within(100000))
                      .minimize(long_axis(width))
                      .stop(),
                  "target")
            << width;
}

TEST(Large, ALargePopulationOftenSolvesRastrigin) {
    int solved = 0;
    for (int seed = 1; seed <= 8; seed++)
        solved += Solver("rastrigin", 144,
                         on_cpu("large") + within(160000) +
                             Settings{{"population", "1000"}, {"seed", std::to_string(seed)}})
                      .minimize()
                      .stop() == "target";
    EXPECT_GE(solved, 3);
}

TEST(Large, SolvesANoisySphereAtTheDefaultPopulation) {
    std::mt19937 generator(1);
    std::normal_distribution<double> noise(1, 0.1);
    Solver solver(144, on_cpu("large") + far_start + within(60000));
    EXPECT_EQ(solver.minimize([&](const Vector &x) { return sphere(x) * noise(generator); }).stop(),
              "target");
    EXPECT_LT(sphere(solver.mean()), 1e-7);
}

TEST(Large, SolvesAnAsymmetricQuadraticAtLargePopulations) {
    const auto steep_on_one_side = [](const Vector &x) {
        double sum = 0;
        for (const double value : x)
            sum += (value > 0 ? 1000 : 1) * value * value;
        return sum;
    };
    for (const char *population : {"100", "1000"})
        EXPECT_EQ(Solver(144, on_cpu("large") + far_start + Settings{{"population", population}} +
                                  within(792000))
                      .minimize(steep_on_one_side)
                      .stop(),
                  "target");
}

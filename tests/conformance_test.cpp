// The back ends against the reference, cuRAND and Theorem 1.
#include "harness.h"

#ifdef HAS_TOOLKIT
#include <curand.h>
#endif

#include "support/philox.h"

class Conformance : public OnBackend {};
RUN_ON(Conformance, every_backend);

TEST_P(Conformance, FollowsTheReferenceAtAwkwardSizesPastTheRingsWrap) {
    int stages = 0;
    const auto report = [](const mfcma_check *result, void *count) {
        EXPECT_LE(result->deviation, result->tolerance) << result->stage << ": " << result->where;
        *static_cast<int *>(count) += result->ran;
    };
    check([&](mfcma_error *e) {
        return mfcma_verify(Options(base).handle.get(), report, &stages, e);
    });
    EXPECT_GE(stages, 15);
}

// Ranges part pairs, and some hold extra points alone.
TEST_P(Conformance, AnyRangeGivesItsOwnPointsAndItsPartOfTheSums) {
    const int64_t n = 70;
    const Solver solver(
        n, base + Settings{
                      {"method", "large"}, {"step-rule", "tpa"}, {"population", "7"}, {"x0", "1"}});
    do
        solver.step(sphere);
    while (!solver.search().plan.method->mirrors(solver.search().method_state));
    const auto whole = solver.ask();
    mfcma_backend *backend = solver.search().local;
    mfcma_sampling sampling = backend->sampling;
    ASSERT_EQ(sampling.layout.pairs, 3);
    const Vector weights = {0.5, -1, 2, 3, -0.25, 1};
    const mfcma_sum_weights all = {{weights.data(), nullptr, weights.data()}};
    const auto sum_in_pieces = [&](int64_t pieces) {
        Vector total(n);
        for (int64_t piece = 0; piece < pieces; piece++) {
            const mfcma_range range = mfcma_piece({0, int64_t(whole.size())}, piece, pieces);
            sampling.share = range;
            mfcma_batch batch = {};
            check(
                [&](mfcma_error *e) { return backend->ops->sample(backend, &sampling, range, e); });
            check([&](mfcma_error *e) {
                return backend->ops->view(backend, range, nullptr, false, &batch, e);
            });
            for (int64_t point = range.first; point < range.end; point++) {
                const double *x = static_cast<const double *>(batch.x) + (point - range.first) * n;
                EXPECT_EQ(Vector(x, x + n), whole[point]) << pieces;
            }
            check([&](mfcma_error *e) { return backend->ops->accumulate(backend, &all, e); });
            const Vector part = solver.read(MFCMA_MEAN_SHIFT);
            for (int64_t i = 0; i < n; i++)
                total[i] += part[i];
        }
        return total;
    };
    const Vector expected = sum_in_pieces(1);
    for (const int64_t pieces : {2, 3, 9})
        EXPECT_LT(largest_difference(sum_in_pieces(pieces), expected), 1e-13) << pieces;
}

namespace {

constexpr int dimension = 4, window = 6;

void add_outer(Vector &matrix, double weight, const double *v) {
    for (int entry = 0; entry < dimension * dimension; entry++)
        matrix[entry] += weight * v[entry / dimension] * v[entry % dimension];
}

// The paper's first figure, from the selected directions alone, with the constants written out
// anew.
Vector run_matrix_recursion(const Solver &solver) {
    const double n = dimension, mu = std::floor(double(solver->population) / 2), c_c = 4 / (n + 4);
    const double c_cov = 2 / mu / std::pow(n + 1.4, 2) +
                         (1 - 1 / mu) * (2 * mu - 1) / (std::pow(n + 2, 2) + 2 * mu),
                 c_1 = c_cov / mu;
    Vector covariance(size_t(dimension) * dimension), path(dimension);
    for (int i = 0; i < dimension; i++)
        covariance[i * dimension + i] = 1;
    for (int generation = 0; generation < window; generation++) {
        Vector fitness, shift(dimension);
        for (const Vector &x : solver.ask())
            fitness.push_back(std::pow(x[0] + x[1], 2) + 0.1 * sphere(x));
        const Vector y = solver.read(MFCMA_DIRECTIONS, solver->population);
        const double unscale = std::ldexp(1, -int(solver.search().now.scale_exponent));
        solver.tell(fitness);
        std::multimap<double, size_t> ranked;
        for (size_t j = 0; j < size_t(solver->population); j++)
            ranked.emplace(fitness[j], j);
        for (double &entry : covariance)
            entry *= 1 - c_cov;
        auto selected = ranked.begin();
        for (int rank = 0; rank < mu; rank++, ++selected) {
            add_outer(covariance, (c_cov - c_1) / mu * unscale * unscale,
                      &y[selected->second * dimension]);
            for (int i = 0; i < dimension; i++)
                shift[i] += unscale * y[selected->second * dimension + i] / mu;
        }
        for (int i = 0; i < dimension; i++)
            path[i] = (1 - c_c) * path[i] + std::sqrt(mu * c_c * (2 - c_c)) * shift[i];
        add_outer(covariance, c_1, path.data());
    }
    return covariance;
}

const Settings theorem_settings = {
    {"method", "paper"}, {"step-rule", "fixed"}, {"window", std::to_string(window)}, {"x0", "1"}};

} // namespace

TEST_P(Conformance, ArchiveAndWeightsImplyTheMatrixRecursion) {
    const Solver solver(dimension, base + theorem_settings + Settings{{"population", "17"}});
    const Vector expected = run_matrix_recursion(solver);
    solver.ask();
    const mfcma_sampling &sampling = solver.search().local->sampling;
    ASSERT_EQ(sampling.filled, (8 + 1) * window);
    const Vector archive = solver.read(MFCMA_ARCHIVE, sampling.filled);
    Vector implied(expected.size());
    for (int64_t k = 0; k < sampling.filled; k++)
        add_outer(implied, std::pow(sampling.column_weights[k], 2), &archive[k * dimension]);
    for (int i = 0; i < dimension; i++)
        implied[i * dimension + i] += std::pow(sampling.isotropic_scale, 2);
    EXPECT_LT(largest_difference(implied, expected), 1e-12);
}

TEST_P(Conformance, PopulationsHaveTheMatrixRecursionsCovariance) {
    for (const char *precision : {"32", "64"}) {
        const int population = 40, populations = 150, samples = population * populations;
        const Solver solver(dimension, base + theorem_settings +
                                           Settings{{"population", std::to_string(population)},
                                                    {"precision", precision}});
        const Vector expected = run_matrix_recursion(solver), mean = solver.mean();
        Vector empirical(expected.size());
        for (int i = 0; i < populations; i++) {
            for (Vector &x : solver.ask()) {
                for (int row = 0; row < dimension; row++)
                    x[row] -= mean[row];
                add_outer(empirical, 1.0 / samples, x.data());
            }
            solver.tell(Vector(population, NAN)); // teaches nothing, so the distribution stays
        }
        for (int i = 0; i < dimension; i++)
            for (int j = 0; j < dimension; j++) {
                const double entry = expected[i * dimension + j];
                const double standard_error = std::sqrt(
                    (expected[i * dimension + i] * expected[j * dimension + j] + entry * entry) /
                    samples);
                EXPECT_NEAR(empirical[i * dimension + j], entry, 4 * standard_error);
            }
    }
}

TEST_P(Conformance, NormalsAreThoseOfCurandsHostGenerator) {
#ifdef HAS_TOOLKIT
    const int n = 200000, weight_rows = 32;
    const unsigned long long seed = 0xFEDCBA9876543210;
    const Solver solver(n, base + Settings{{"method", "paper"},
                                           {"population", "2"},
                                           {"window", "1"},
                                           {"seed", std::to_string(seed)}});
    std::vector<float> stream(size_t(2) * (weight_rows + n));
    curandGenerator_t generator = nullptr;
    ASSERT_EQ(curandCreateGeneratorHost(&generator, CURAND_RNG_PSEUDO_PHILOX4_32_10),
              CURAND_STATUS_SUCCESS);
    curandSetPseudoRandomGeneratorSeed(generator, seed);
    curandSetGeneratorOrdering(generator, CURAND_ORDERING_PSEUDO_LEGACY);
    curandGenerateNormal(generator, stream.data(), stream.size(), 0, 1);
    curandDestroyGenerator(generator);
    const auto points = solver.ask();
    EXPECT_LT(largest_difference(points[0], Vector(&stream[weight_rows], &stream[weight_rows + n])),
              1e-5);
    EXPECT_LT(largest_difference(points[1], Vector(stream.end() - n, stream.end())), 1e-5);
#else
    GTEST_SKIP() << "cuRAND isn't installed";
#endif
}

// The known answer for a zero counter and key, from the Random123 distribution.
TEST(Philox, MatchesThePublishedTestVector) {
    const mfcma_philox_block block = mfcma_philox(0, 0, 0);
    EXPECT_EQ(std::vector<uint32_t>(block.word, block.word + 4),
              (std::vector<uint32_t>{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}));
}

TEST(Threads, ChangeNoBit) {
    const std::vector<std::pair<int64_t, Settings>> cases = {
        {4099, {{"method", "large"}}},
        {9001, {{"method", "large"}, {"lower", "-1"}, {"upper", "4"}}},
        {130, {{"method", "large"}, {"population", "600"}}},
        {23, {{"method", "paper"}}},
        {1100, {{"method", "paper"}, {"population", "21"}, {"window", "30"}}},
        {40, {{"method", "cma"}, {"population", "300"}}}};
    for (const auto &[n, settings] : cases)
        for (const char *precision : {"32", "64"}) {
            const auto run = [&, n = n, settings = settings](const char *threads) {
                return Solver("rosenbrock", n,
                              use_backend("cpu") + settings +
                                  Settings{{"precision", precision},
                                           {"threads", threads},
                                           {"max-generations", "30"}})
                    .minimize()
                    .state();
            };
            const Vector alone = run("1");
            EXPECT_EQ(run("2"), alone) << n;
            EXPECT_EQ(run("3"), alone) << n;
        }
}

// The linear model that chooses steps from residuals and constraints, without a search around it.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <functional>
#include <numeric>
#include <random>
#include <vector>

#include <gtest/gtest.h>

extern "C" {
#include "layers/model/model.h"
#include "layers/model/nearest.h"
}

namespace model_test {

using Numbers = std::vector<double>;
using Function = std::function<Numbers(const Numbers &)>;

Numbers normals(size_t count, std::mt19937 &random) {
    Numbers values(count);
    for (double &value : values)
        value = std::normal_distribution<>()(random);
    return values;
}

Numbers times(const Numbers &matrix, const Numbers &x) {
    Numbers product(matrix.size() / x.size());
    for (size_t i = 0; i < matrix.size(); i++)
        product[i / x.size()] += matrix[i] * x[i % x.size()];
    return product;
}

Numbers minus(Numbers a, const Numbers &b) {
    std::transform(a.begin(), a.end(), b.begin(), a.begin(), std::minus<>());
    return a;
}

double length(const Numbers &x) {
    return std::sqrt(std::inner_product(x.begin(), x.end(), x.begin(), 0.0));
}

struct Arena : mfcma_arena {
    Arena() : mfcma_arena{} {}
    Arena(const Arena &) = delete;
    ~Arena() { mfcma_arena_free(this); }
};

struct Problem {
    size_t n;
    Function objective; // one number is f, and more are residuals
    Function constraints = [](const Numbers &) { return Numbers(); };
    int64_t equalities = 0, window = 0;
    double lower = -HUGE_VAL, upper = HUGE_VAL, noise = 0;
    bool holds_first = false;
};

// Draws generations about the model's mean, from x = 0, and mirrors them at the bounds.
struct Driver {
    static constexpr int64_t population = 12;
    Problem problem;
    Arena arena;
    mfcma_model *model;
    mfcma_model_vectors vectors;
    std::mt19937 random{1};
    double radius;

    explicit Driver(Problem given) : problem(std::move(given)) {
        const Numbers start(problem.n);
        const auto terms = int64_t(problem.objective(start).size());
        const auto limits = int64_t(problem.constraints(start).size()), n = int64_t(problem.n);
        const mfcma_model_shape shape = {n,
                                         terms > 1 ? terms : 0,
                                         limits - problem.equalities,
                                         problem.equalities,
                                         population,
                                         problem.window ? problem.window : n,
                                         64,
                                         1e-6};
        model = mfcma_create_model(&shape, nullptr, &arena);
        vectors = mfcma_vectors_of_model(model);
        std::fill_n(vectors.scale, n, 0.5);
        std::fill_n(vectors.lower, n, problem.lower);
        std::fill_n(vectors.upper, n, problem.upper);
        vectors.scale[0] = problem.holds_first ? 0 : 0.5;
        const mfcma_model_news news = {1, problem.noise, HUGE_VAL};
        radius = mfcma_start_model(model, &news);
    }

    Numbers mean() const { return {vectors.mean, vectors.mean + problem.n}; }

    void show_point() {
        Numbers x = normals(problem.n, random);
        for (size_t i = 0; i < problem.n; i++) {
            const double free = vectors.mean[i] + radius * vectors.scale[i] * x[i];
            x[i] = 2 * std::clamp(free, problem.lower, problem.upper) - free;
        }
        mfcma_show_model(model, x.data(), problem.objective(x).data(),
                         problem.constraints(x).data());
    }

    // Returns the generations that the model led.
    int run(int most) {
        int done = 0;
        for (; done < most && mfcma_model_leads(model); done++) {
            for (int64_t j = 0; j < population; j++)
                show_point();
            const mfcma_model_news news = {radius, problem.noise, HUGE_VAL};
            radius = mfcma_advance_model(model, &news).radius;
            for (const double x : mean())
                EXPECT_TRUE(x >= problem.lower && x <= problem.upper) << x;
        }
        return done;
    }
};

// Its residuals vanish at the goal.
Problem bent_fit(const Numbers &goal, size_t m, std::mt19937 &random) {
    return {goal.size(), [goal, matrix = normals(m * goal.size(), random)](const Numbers &x) {
                Numbers residuals = times(matrix, minus(x, goal));
                for (double &r : residuals)
                    r += 0.3 * std::sin(r);
                return residuals;
            }};
}

Function distance_to(const Numbers &goal) {
    return [goal](const Numbers &x) { return Numbers{std::pow(length(minus(x, goal)), 2)}; };
}

TEST(Model, ProductsEqualPlainSums) {
    std::mt19937 random(1);
    const int64_t rows = 70, terms = 131, columns = 65;
    Numbers a = normals(terms * rows, random), b = normals(terms * columns, random),
            c(rows * columns);
    std::vector<float> narrow(b.begin(), b.end());
    for (mfcma_dgemm *dgemm : {static_cast<mfcma_dgemm *>(nullptr), mfcma_find_dgemm()}) {
        mfcma_set_product(dgemm, mfcma_dense_of(c.data(), rows, columns),
                          mfcma_transposed(mfcma_dense_of(a.data(), terms, rows)),
                          {narrow.data(), terms, columns, columns, true});
        for (int64_t i = 0; i < rows * columns; i++) {
            double sum = 0;
            for (int64_t t = 0; t < terms; t++)
                sum += a[t * rows + i / columns] * narrow[t * columns + i % columns];
            ASSERT_NEAR(c[i], sum, 1e-11);
        }
    }
}

TEST(Model, CholeskySolvesASystemOfSeveralTiles) {
    std::mt19937 random(2);
    const int64_t k = 150;
    Numbers a = normals(2 * k * k, random), gram(k * k), root(k * k);
    for (int64_t i = 0; i < k * k; i++)
        gram[i] = std::inner_product(&a[i / k * 2 * k], &a[i / k * 2 * k] + 2 * k,
                                     &a[i % k * 2 * k], 0.0);
    const Numbers expected = normals(k, random);
    Numbers x = times(gram, expected);
    const mfcma_dense factor = mfcma_dense_of(root.data(), k, k);
    mfcma_set_gram(nullptr, factor, mfcma_dense_of(a.data(), k, 2 * k));
    mfcma_cholesky(nullptr, factor, 0);
    mfcma_solve_lower(factor, x.data());
    mfcma_solve_upper(factor, x.data());
    EXPECT_LT(length(minus(x, expected)), 1e-10);
}

// Its objective is convex and smooth, so a gradient of 0 proves the answer.
TEST(Model, NearestPointIsStationaryEvenAmongContradictions) {
    std::mt19937 random(3);
    const int64_t k = 6, count = 25;
    const double softness = 1e-3;
    for (int trial = 0; trial < 50; trial++) {
        Arena arena;
        mfcma_nearest nearest = mfcma_make_nearest(&arena, k, count);
        const Numbers wanted = normals(k, random), a = normals(count * k, random);
        const Numbers b = minus(normals(count, random), Numbers(count, -2.0 * (trial % 2)));
        mfcma_start_nearest(&nearest, wanted.data(), softness);
        for (int64_t i = 0; i < 20 * count; i++)
            mfcma_add_half_space(&nearest, i % count, &a[i % count * k], b[i % count]);
        const Numbers point(nearest.point, nearest.point + k), excess = minus(times(a, point), b);
        Numbers gradient = minus(point, wanted);
        for (int64_t i = 0; i < count * k; i++) {
            const double *row = &a[i / k * k], squares = std::inner_product(row, row + k, row, 0.0);
            gradient[i % k] += std::max(excess[i / k], 0.0) * a[i] / squares / softness;
        }
        EXPECT_LT(length(gradient), 1e-6) << trial;
    }
}

TEST(Model, SolvesFitsWithMoreOrFewerResidualsThanVariables) {
    std::mt19937 random(4);
    for (const auto &[n, m, window] :
         {std::tuple(5, 40, 0), {40, 100, 0}, {40, 8, 0}, {60, 150, 48}, {300, 20, 48}}) {
        Problem problem = bent_fit(normals(n, random), m, random);
        problem.window = window;
        Driver driver(problem);
        driver.run(n < 10 ? 15 : 150);
        EXPECT_LT(length(problem.objective(driver.mean())), 1e-3) << n << " " << m;
    }
}

TEST(Model, AveragesNoiseAndIgnoresFailures) {
    std::mt19937 random(5);
    const Numbers goal = normals(20, random);
    const Function exact = bent_fit(goal, 200, random).objective;
    Problem problem = {20, [&](const Numbers &x) {
                           Numbers residuals = minus(exact(x), normals(200, random));
                           residuals[7] = random() % 5 ? residuals[7] : std::nan("");
                           return residuals;
                       }};
    problem.noise = 25;
    Driver driver(problem);
    driver.run(40);
    EXPECT_LT(length(minus(driver.mean(), goal)), 0.1 * length(goal));
}

TEST(Model, EndsOnActiveBoundsAndHoldsWhatItMayNotMove) {
    std::mt19937 random(6);
    Numbers goal = normals(30, random);
    Problem problem = {30, [goal](const Numbers &x) { return minus(x, goal); }};
    problem.lower = -0.5, problem.upper = 0.25, problem.holds_first = true;
    Driver driver(problem);
    driver.run(60);
    for (double &x : goal)
        x = std::clamp(x, problem.lower, problem.upper);
    goal[0] = 0;
    EXPECT_LT(length(minus(driver.mean(), goal)), 1e-5);
}

// The nearest rising sequence is max over j ≤ i of min over l ≥ i of the mean from j to l.
TEST(Model, SolvesAChainOfConstraints) {
    std::mt19937 random(7);
    const size_t n = 30;
    const Numbers goal = normals(n, random);
    Driver driver({n, distance_to(goal), [](const Numbers &x) {
                       return minus({x.begin(), x.end() - 1}, {x.begin() + 1, x.end()});
                   }});
    driver.run(100);
    Numbers expected(n, -HUGE_VAL);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++) {
            double least = HUGE_VAL;
            for (size_t l = i; l < n; l++)
                least = std::min(least,
                                 std::accumulate(&goal[j], &goal[l] + 1, 0.0) / double(l - j + 1));
            expected[i] = std::max(expected[i], least);
        }
    EXPECT_LT(length(minus(driver.mean(), expected)), 1e-2);
}

TEST(Model, FollowsACurvedEquality) {
    Problem problem = {4};
    problem.objective = distance_to({4, 2, 2, 1});
    problem.constraints = [](const Numbers &x) {
        return Numbers{length(minus(x, {0, 0, 0, 1})) - std::sqrt(6)};
    };
    problem.equalities = 1;
    Driver driver(problem);
    driver.run(60);
    EXPECT_LT(length(minus(driver.mean(), {2, 1, 1, 1})), 1e-5);
}

TEST(Model, SoonLeavesStepsAndWallsToTheRankingAtItsOwnRadius) {
    const Problem steps = {3, [](const Numbers &x) {
                               return Numbers{std::round(x[0]) - 3, std::round(x[1])};
                           }};
    Problem wall = {3};
    wall.objective = distance_to({2, 0, 0});
    wall.constraints = [](const Numbers &x) { return Numbers{x[0] > 1 ? 1.0 : -1.0}; };
    for (const Problem &problem : {steps, wall}) {
        Driver driver(problem);
        EXPECT_LT(driver.run(100), 40);
        EXPECT_EQ(driver.radius, 1);
        EXPECT_LE(driver.mean()[0], 1);
    }
}

void transfer(Driver &driver, FILE *file, bool reading) {
    mfcma_stream stream;
    mfcma_error error;
    ASSERT_EQ(fseek(file, 0, SEEK_SET), 0);
    mfcma_stream_start(&stream, file, reading);
    mfcma_transfer_model(driver.model, &stream);
    ASSERT_EQ(mfcma_stream_seal(&stream, &error), MFCMA_OK);
}

TEST(Model, ResumesBitForBit) {
    std::mt19937 random(8);
    for (const size_t n : {6, 50})
        for (const int before : {1, 4, 9}) {
            Problem problem = bent_fit(normals(n, random), 70, random);
            problem.window = n > 30 ? 30 : 0;
            problem.constraints = [](const Numbers &x) {
                return Numbers{length(x) - 1, x[0] - 0.1};
            };
            Driver first(problem), second(problem);
            first.run(before);
            FILE *file = tmpfile();
            transfer(first, file, false);
            transfer(second, file, true);
            fclose(file);
            second.random = first.random, second.radius = first.radius;
            EXPECT_EQ(first.run(10), second.run(10));
            EXPECT_EQ(first.mean(), second.mean());
        }
}

TEST(Model, WindowFitsTheMemory) {
    mfcma_model_shape shape = {1000000, 1000, 0, 0, 128, 0, 64, 0};
    EXPECT_EQ(mfcma_model_window(shape, 1e9), 0);
    shape.window = mfcma_model_window(shape, 2e9);
    EXPECT_GE(shape.window, shape.points);
    EXPECT_LE(mfcma_model_bytes(&shape), 2e9);
    shape.n = 7;
    EXPECT_EQ(mfcma_model_window(shape, 2e9), 7);
}

} // namespace model_test

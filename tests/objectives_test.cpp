// The built-in objectives against their formulas and published values.
#include <algorithm>
#include <fstream>
#include <random>
#include <sstream>

#include "harness.h"
#include "support/philox.h"

class Objectives : public OnBackend {
  protected:
    // A solver with every variable fixed evaluates that point on its back end.
    double value(const std::string &objective, const Vector &x, const Settings &more = {}) {
        const std::string path = temporary_path("point.npy");
        check([&](mfcma_error *e) {
            return mfcma_write_vector(path.c_str(), int64_t(x.size()), x.data(), e);
        });
        const Settings fixed = {{"lower", path},     {"upper", path}, {"method", "large"},
                                {"population", "4"}, {"window", "1"}, {"threads", "1"}};
        return Solver(objective, int64_t(x.size()), base + more + fixed)
            .minimize()
            ->generation_best_f;
    }
};
RUN_ON(Objectives, every_backend);

static Vector random_point(size_t n, double deviation) {
    std::mt19937 generator(n);
    std::normal_distribution<double> normal(0, deviation);
    Vector x(n);
    for (double &entry : x)
        entry = normal(generator);
    return x;
}

TEST_P(Objectives, TestFunctionsFollowTheirFormulas) {
    for (const size_t n : {2, 33, 2501}) {
        const Vector x = random_point(n, 3);
        std::map<std::string, double> expected;
        for (size_t i = 0; i < n; i++) {
            const double square = x[i] * x[i], share = double(i) / double(n - 1);
            expected["sphere"] += square;
            expected["ellipsoid"] += std::pow(1e6, share) * square;
            expected["ellipsoid:1e3"] += std::pow(1e3, share) * square;
            expected["cigar"] += (i < 1 ? 1 : 1e6) * square;
            expected["cigar:8"] += (i < 8 ? 1 : 1e6) * square;
            expected["discus"] += (i < 1 ? 1e6 : 1) * square;
            expected["rastrigin"] += square + 10 - 10 * std::cos(2 * M_PI * x[i]);
            expected["rosenbrock"] +=
                i + 1 < n ? 100 * std::pow(square - x[i + 1], 2) + std::pow(x[i] - 1, 2) : 0;
        }
        for (const auto &[name, f] : expected)
            EXPECT_NEAR(value(name, x), f, 1e-13 * f) << name << " " << n;
        EXPECT_NEAR(value("sphere", x, {{"rotate", "true"}}), expected["sphere"],
                    1e-13 * expected["sphere"]);
        EXPECT_NEAR(value("discus", x, {{"rotate", "true"}}) /
                        evaluate("discus", x, {{"rotate", "true"}}),
                    1, 1e-11);
    }
}

// The rotated discus less the sphere is 999999 times the square of a row of the rotation.
TEST(Rotation, IsDenseAtAnySize) {
    for (const size_t n : {2, 3, 7, 64, 127, 129, 1000}) {
        double largest = 0, total = 0, zeros = 0;
        for (size_t i = 0; i < n; i++) {
            Vector unit(n);
            unit[i] = 1;
            const double square = (evaluate("discus", unit, {{"rotate", "true"}}) - 1) / 999999;
            largest = std::max(largest, square);
            total += square;
            zeros += square < 1e-14;
        }
        EXPECT_NEAR(total, 1, 1e-10) << n;
        EXPECT_LT(largest, std::min(0.97, 30 / double(n))) << n;
        EXPECT_EQ(zeros, 0) << n;
    }
}

TEST_P(Objectives, ThomsonHasTheKnownEnergies) {
    EXPECT_NEAR(value("thomson", {2, 2, 2, 1, -1, -1, -3, 3, -3, -1, -1, 1}), 3.674234614, 1e-9);
    EXPECT_EQ(value("thomson", {1, 0, 0, 2, 0, 0}), INFINITY);
    const Vector x = random_point(size_t(3) * 131, 1);
    double energy = 0;
    for (size_t a = 0; a < x.size(); a += 3)
        for (size_t b = 0; b < a; b += 3) {
            const double cosine = (x[a] * x[b] + x[a + 1] * x[b + 1] + x[a + 2] * x[b + 2]) /
                                  std::hypot(x[a], x[a + 1], x[a + 2]) /
                                  std::hypot(x[b], x[b + 1], x[b + 2]);
            energy += 1 / std::sqrt(2 - 2 * cosine);
        }
    EXPECT_NEAR(value("thomson", x), energy, 1e-11 * energy);
}

static Vector dense_layer(const double *weights, const Vector &inputs, size_t units) {
    Vector outputs(weights + inputs.size() * units, weights + (inputs.size() + 1) * units);
    for (size_t unit = 0; unit < units; unit++) {
        for (size_t i = 0; i < inputs.size(); i++)
            outputs[unit] += weights[i * units + unit] * inputs[i];
        outputs[unit] = std::tanh(outputs[unit]);
    }
    return outputs;
}

// The task in double, from its description.
static double cartpole_reward(const Vector &w, uint64_t rollout) {
    const auto noise = [&](uint64_t i) {
        return 0.2 * mfcma_normal_at(0, MFCMA_STREAM_ROLLOUTS, 4 * rollout + i);
    };
    double x = noise(0), v = noise(1), theta = M_PI + noise(2), omega = noise(3), reward = 0;
    for (int step = 0; step < 1000 && std::abs(x) <= 2.4; step++) {
        const double s = std::sin(theta), c = std::cos(theta);
        const double force =
            10 *
            dense_layer(&w[4544],
                        dense_layer(&w[384], dense_layer(w.data(), {x, v, c, s, omega}, 64), 64),
                        1)[0];
        const double dv =
            (-2 * 0.3 * omega * omega * s + 3 * 0.5 * 9.82 * s * c + 4 * force - 4 * 0.1 * v) /
            (4 - 3 * 0.5 * c * c);
        const double domega =
            (-3 * 0.3 * omega * omega * s * c + 6 * 9.82 * s + 6 * (force - 0.1 * v) * c) /
            (4 * 0.6 - 3 * 0.3 * c * c);
        x += 0.01 * v;
        theta += 0.01 * omega;
        v += 0.01 * dv;
        omega += 0.01 * domega;
        reward += (std::cos(theta) + 1) / 2 * std::cos(M_PI * x / 4.8);
    }
    return reward;
}

TEST_P(Objectives, CartpoleFollowsItsDescriptionAndRoundsAlikeEverywhere) {
    const Vector gentle = random_point(4609, 0.1), wild = random_point(4609, 0.6);
    const double expected = -(cartpole_reward(gentle, 0) + cartpole_reward(gentle, 1)) / 2;
    EXPECT_NEAR(value("cartpole:2", gentle), expected, 1e-3 * -expected);
    const double here = value("cartpole:17", wild);
    base = use_backend("cpu");
    EXPECT_NEAR(here, value("cartpole:17", wild), 1e-12 * -here);
}

static Vector cec_point(const std::string &name, int function, int n, const std::string &data) {
    std::ifstream shifts(data + "/shift_data_" + std::to_string(function) + ".txt");
    Vector x(n);
    for (int i = 1; i <= n; i++) {
        double shift = NAN;
        shifts >> shift;
        const std::map<std::string, double> points = {
            {"zeros", 0},
            {"shift", shift},
            {"dense1", (37 * i + 11 * function) % 199 - 99},
            {"dense2", (53 * i * i + 29 * function + 7 * n) % 1601 / 8.0 - 100},
            {"dense3", (211 * i + 17 * function * i * i) % 1281 / 16.0 - 40},
            {"near", shift + ((7 * i + function) % 16 - 7.5) / 64}};
        x[i - 1] = points.at(name);
    }
    return x;
}

class Cec2017 : public Objectives {};
RUN_ON(Cec2017, Names{"cpu", "portable", "simulated", "cuda"});

TEST_P(Cec2017, MatchesAll540ReferenceValues) {
    const char *folder = getenv("MFCMA_CEC2017_DIR");
    if (!folder)
        GTEST_SKIP() << "MFCMA_CEC2017_DIR is not set";
    const std::string data = std::string(folder) + "/data";
    std::string table = read_file(std::string(folder) + "/values.csv"), point;
    std::replace(table.begin(), table.end(), ',', ' ');
    std::istringstream rows(table.substr(table.find('\n')));
    int function = 0, n = 0, count = 0;
    for (double expected = 0; rows >> function >> n >> point >> expected; count++)
        EXPECT_NEAR(value("cec2017:" + std::to_string(function),
                          cec_point(point, function, n, data), {{"cec-data", data}}),
                    expected, 1e-10 * expected)
            << function << " " << n << " " << point;
    EXPECT_EQ(count, 540);
}

TEST(CecData, AMissingOrShortFileIsNamed) {
    const auto open = [] {
        evaluate("cec2017:11", Vector(10), {{"cec-data", temporary_path("")}});
    };
    EXPECT_TRUE(fails([] { evaluate("cec2017:1", Vector(10)); }, MFCMA_ERROR_INPUT, {"cec-data"}));
    EXPECT_TRUE(fails(open, MFCMA_ERROR_INPUT, {"shift_data_11.txt", "No such file"}));
    write_file("shift_data_11.txt", "1 2 3\n");
    EXPECT_TRUE(fails(open, MFCMA_ERROR_INPUT, {"shift_data_11.txt", "too short"}));
    write_file("shift_data_11.txt", "1 2 3 4 5 6 7 8 9 10\r\n");
    write_file("shuffle_data_11_D10.txt", "1 2 3 4 5 6 7 8 9 99");
    EXPECT_TRUE(fails(open, MFCMA_ERROR_INPUT, {"shuffle_data_11_D10.txt", "permutation"}));
}

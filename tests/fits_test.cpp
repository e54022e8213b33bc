// Fits and designs through the public API: known solutions, one run however it is driven, and bad
// input.
#include "harness.h"

#include <condition_variable>
#include <mutex>
#include <random>
#include <thread>
#include <utility>

#include "mfcma/group.h"

namespace fits {

// r = A·d + bend·sin(A·d) + e, with d = x − goal. Bounds and planes pass through the goal, and one
// residual for each pulls across it. So the goal is the solution, and `least` is f there.
struct Fit {
    int64_t n, m;
    double bend = 0, noise = 0, least = 0;
    Vector goal, lower, upper;
    std::vector<Vector> rows, planes, pulls;
    mutable std::mt19937_64 random;
    mutable int64_t outside = 0;

    Fit(int64_t variables, int64_t terms, uint64_t seed, int bounds = 0, int constraints = 0)
        : n(variables), m(terms), lower(n, -HUGE_VAL), upper(n, HUGE_VAL), random(seed) {
        goal = normals(1);
        for (int64_t i = 0; i < terms; i++)
            rows.push_back(normals(1 / std::sqrt(double(n))));
        for (int i = 0; i < bounds; i++) {
            (goal[i] > 0 ? upper : lower)[i] = goal[i];
            pulls.emplace_back(n)[i] = goal[i] > 0 ? 1 : -1;
        }
        for (int i = 0; i < constraints; i++)
            pulls.push_back(planes.emplace_back(normals(1 / std::sqrt(double(n)))));
        m += int64_t(pulls.size());
        least = 0.25 * double(pulls.size());
    }

    Vector normals(double deviation) {
        Vector values(n);
        for (double &value : values)
            value = std::normal_distribution<>(0, deviation)(random);
        return values;
    }

    double along(const Vector &row, const double *x) const {
        double sum = 0;
        for (int64_t i = 0; i < n; i++)
            sum += row[i] * (x[i] - goal[i]);
        return sum;
    }

    Vector exact(const double *x) const {
        Vector residuals;
        for (const Vector &row : rows)
            residuals.push_back(along(row, x) + bend * std::sin(along(row, x)));
        for (const Vector &pull : pulls)
            residuals.push_back(along(pull, x) - 0.5);
        return residuals;
    }

    double excess(const Vector &x) const { return sphere(exact(x.data())) - least; }

    static void evaluate(const double *x, size_t, double *residuals, double *values, void *user) {
        const Fit &self = *static_cast<const Fit *>(user);
        for (const double residual : self.exact(x))
            *residuals++ = residual + self.noise * std::normal_distribution<>()(self.random);
        for (const Vector &plane : self.planes)
            *values++ = self.along(plane, x);
        for (int64_t i = 0; i < self.n; i++)
            self.outside += !(x[i] >= self.lower[i] && x[i] <= self.upper[i]);
    }

    Options options(const Settings &settings) const {
        const bool is_bounded = pulls.size() > planes.size();
        return Options(Settings{{"x0", "0"}, {"sigma", "1"}, {"seed", "1"}, {"threads", "1"}} +
                           settings,
                       is_bounded ? Vectors{{"lower", lower}, {"upper", upper}} : Vectors{});
    }

    void run(mfcma_solver *solver) {
        check([&](mfcma_error *e) { return mfcma_set_residuals(solver, m, e); });
        check([&](mfcma_error *e) {
            return mfcma_set_constraints(solver, int64_t(planes.size()), 0, e);
        });
        check([&](mfcma_error *e) { return mfcma_minimize_residuals(solver, evaluate, this, e); });
    }

    Solver solve(const Settings &settings) {
        Solver solver(options(settings), n);
        run(solver.get());
        return solver;
    }
};

Vector residuals_of(const Solver &solver) {
    Vector residuals(solver->residuals);
    check([&](mfcma_error *e) { return mfcma_get_residuals(solver.get(), residuals.data(), e); });
    return residuals;
}

Settings budget(int64_t evaluations) {
    return {{"max-evals", std::to_string(evaluations)}};
}

TEST(Fits, DrawnOnesComeToTheirKnownSolutions) {
    const char *wanted = getenv("MFCMA_PROPERTY_CASES");
    for (int seed = 0; seed < (wanted ? std::stoi(wanted) : 64); seed++) {
        std::mt19937_64 random(seed);
        const int64_t n = 6 + int64_t(random() % 45);
        const auto has = [&](int bit) { return (seed >> bit & 1) != 0; };
        Fit fit(n, has(0) ? 3 * n : n / 2, seed, has(1) ? int(1 + n / 8) : 0, has(2) ? 2 : 0);
        fit.bend = has(3) ? 0.3 : 0;
        fit.noise = has(4) ? 0.01 : 0;
        SCOPED_TRACE("case " + std::to_string(seed) + ", n = " + std::to_string(n));
        const Solver solver =
            fit.solve(budget(400 + 30 * n) + Settings{{"seed", std::to_string(seed)}});
        const Vector x = solver.best();
        const double start = fit.excess(Vector(n));
        EXPECT_LT(fit.excess(x), (has(4) ? 5e-3 : 1e-6) * start);
        EXPECT_EQ(solver->violation, 0);
        EXPECT_EQ(solver->noisy, has(4));
        EXPECT_EQ(fit.outside, 0);
        EXPECT_LE(largest_difference(residuals_of(solver), fit.exact(x.data())), 6 * fit.noise);
    }
}

TEST(Fits, MoreVariablesThanTheWindowStayInTheirBounds) {
    Fit fit(600, 30, 1, 5);
    const Solver solver = fit.solve(budget(900));
    EXPECT_LT(fit.excess(solver.best()), 1e-2 * fit.excess(Vector(fit.n)));
    EXPECT_EQ(fit.outside, 0);
}

TEST(Fits, ConvergeOfThemselves) {
    Fit fit(5, 20, 1, 1);
    fit.bend = 0.3;
    const Solver solver = fit.solve({});
    EXPECT_TRUE(solver->success) << solver.stop();
    EXPECT_LT(largest_difference(solver.best(), fit.goal), 1e-6);
    EXPECT_EQ(residuals_of(solver), fit.exact(solver.best().data()));
}

class FitsOn : public OnBackend {};
RUN_ON(FitsOn, main_backends);

TEST_P(FitsOn, TakeAFewSweepsInEitherPrecisionAndAnyBatches) {
    for (const char *precision : {"32", "64"}) {
        Fit fit(70, 100, 2, 3, 1);
        const Settings settings = base + budget(1000) + Settings{{"precision", precision}};
        const Vector whole = fit.solve(settings).best();
        EXPECT_LT(fit.excess(whole), 1e-3 * fit.excess(Vector(fit.n)));
        EXPECT_LT(fit.excess(fit.solve(settings + Settings{{"batch-size", "5"}}).best()),
                  1e-3 * fit.excess(Vector(fit.n)));
    }
}

TEST(Fits, BatchesAndResumingChangeNoBit) {
    Fit fit(70, 100, 3, 3, 1);
    fit.bend = 0.3;
    const Settings settings = {{"method", "large"}, {"max-generations", "90"}};
    const Solver whole = fit.solve(settings);
    EXPECT_EQ(fit.solve(settings + Settings{{"batch-size", "3"}}).state(), whole.state());
    for (const char *pause : {"1", "2", "7", "60"}) {
        const std::string path = temporary_path("fit");
        const Solver first = fit.solve(settings + Settings{{"max-generations", pause}});
        first.save(path);
        const Solver second(0, {{"resume", path}, {"max-generations", "90"}});
        EXPECT_EQ(residuals_of(second), residuals_of(first));
        fit.run(second.get());
        EXPECT_EQ(second.state(), whole.state()) << pause;
    }
}

// Ranks that are threads. They add in the order of their arrival, and all get the same sum.
struct Meeting {
    static constexpr int size = 3;
    std::mutex lock;
    std::condition_variable all_came;
    Vector partial, total;
    int present = 0, round = 0;

    static int sum(void *context, double *values, int64_t count) {
        Meeting &self = **static_cast<Meeting **>(context);
        std::unique_lock<std::mutex> held(self.lock);
        self.partial.resize(count);
        for (int64_t i = 0; i < count; i++)
            self.partial[i] += values[i];
        const int round = self.round;
        if (++self.present == size) {
            self.total = std::exchange(self.partial, {});
            self.present = 0;
            self.round++;
            self.all_came.notify_all();
        }
        self.all_came.wait(held, [&] { return self.round != round; });
        std::copy(self.total.begin(), self.total.end(), values);
        return 0;
    }
};

TEST(Fits, RanksShareOneModel) {
    const Fit fit(12, 30, 4, 2, 1);
    Meeting meeting;
    std::vector<Vector> answers(Meeting::size, Vector(fit.n));
    std::vector<std::thread> ranks;
    ranks.reserve(Meeting::size);
    for (int rank = 0; rank < Meeting::size; rank++)
        ranks.emplace_back([&, rank, own = fit]() mutable {
            const mfcma_group group = {rank,         Meeting::size,
                                       rank,         Meeting::size,
                                       Meeting::sum, reinterpret_cast<intptr_t>(&meeting)};
            mfcma_solver *solver = nullptr;
            mfcma_create_in_group(&group, fit.n, fit.options(budget(300)).handle.get(), &solver,
                                  nullptr);
            own.run(solver);
            mfcma_get_best(solver, answers[rank].data(), nullptr);
            mfcma_destroy(solver);
        });
    for (std::thread &rank : ranks)
        rank.join();
    EXPECT_EQ(answers, std::vector<Vector>(Meeting::size, answers[0]));
    EXPECT_LT(fit.excess(answers[0]), 1e-6 * fit.excess(Vector(fit.n)));
}

TEST(Fits, BadInputNamesItsCauseAndSpoilsNothing) {
    Fit fit(4, 9, 5);
    Solver solver(fit.options(budget(200)), fit.n);
    const auto refuses = [](const std::function<mfcma_status(mfcma_error *)> &call,
                            const std::string &words) {
        EXPECT_TRUE(fails([&] { check(call); }, MFCMA_ERROR_INPUT, {words}));
    };
    Vector room(1000);
    mfcma_solver *s = solver.get();
    refuses([&](auto *e) { return mfcma_get_residuals(s, room.data(), e); }, "no residuals");
    refuses([&](auto *e) { return mfcma_minimize_residuals(s, Fit::evaluate, &fit, e); },
            "mfcma_set_residuals");
    refuses([&](auto *e) { return mfcma_set_residuals(s, 0, e); }, "from 1 to");
    check([&](auto *e) { return mfcma_set_residuals(s, 9, e); });
    refuses([&](auto *e) { return mfcma_set_residuals(s, 8, e); }, "can't change");
    const auto count = int64_t(solver.ask().size());
    refuses([&](auto *e) { return mfcma_tell(s, room.data(), count, e); }, "9 residuals");
    refuses([&](auto *e) { return mfcma_tell_residuals(s, room.data(), nullptr, count, 8, 0, e); },
            "can't change");
    const auto only_f = [](const mfcma_batch *batch, double *fitness, void *) {
        std::fill_n(fitness, batch->count, 1.0);
        return 0;
    };
    refuses([&](auto *e) { return mfcma_minimize_batch(s, only_f, nullptr, e); }, "only f");
    EXPECT_TRUE(fails([&] { solver.minimize(sphere); }, MFCMA_ERROR_INPUT, {"only f"}));
    fit.run(s);
    EXPECT_EQ(solver.state(), fit.solve(budget(200)).state());

    const Solver rising(4, {{"maximize", "true"}}), begun(4, {});
    refuses([&](auto *e) { return mfcma_set_residuals(rising.get(), 9, e); }, "maximize");
    begun.step(sphere);
    refuses([&](auto *e) { return mfcma_set_residuals(begun.get(), 9, e); }, "began without");
}

} // namespace fits

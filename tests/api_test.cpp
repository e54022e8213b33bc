// Options, misuse, seeds, stops and failures.
#include <sys/wait.h>
#include <unistd.h>

#include <thread>

#include "failing_allocations.h"
#include "harness.h"

class Api : public OnBackend {};
RUN_ON(Api, with_every_method(main_backends));

TEST_P(Api, BadInputNamesTheOptionAndTheCoordinate) {
    const auto refused = [&](const Settings &settings, const Vectors &vectors, const Names &words) {
        return fails([&] { Solver(3, base + settings, vectors); }, MFCMA_ERROR_INPUT, words);
    };
    EXPECT_TRUE(
        refused({{"upper", "1"}}, {{"lower", {0, 0, 2}}}, {"lower", "upper", "coordinate 2"}));
    EXPECT_TRUE(refused({{"upper", "1"}}, {{"x0", {0, 2, 0}}}, {"x0", "outside", "coordinate 1"}));
    EXPECT_TRUE(refused({}, {{"x0", {0, NAN, 0}}}, {"x0", "nan", "coordinate 1"}));
    EXPECT_TRUE(refused({}, {{"lower", {0, NAN, 0}}}, {"lower", "coordinate 1"}));
    EXPECT_TRUE(refused({}, {{"sigma", {1, 1, 0}}}, {"sigma", "coordinate 2"}));
    EXPECT_TRUE(refused({{"sigma", "-1"}}, {}, {"sigma", "from 0"}));
    EXPECT_TRUE(refused({{"x0", "1e35"}, {"precision", "32"}}, {}, {"x0", "precision 32"}));
    EXPECT_TRUE(refused({}, {{"x0", {0, 0}}}, {"x0", "2 values"}));
    EXPECT_TRUE(refused({{"population", "1"}}, {}, {"population", "at least 2"}));
    EXPECT_TRUE(refused({{"max-evals", "3"}}, {}, {"max-evals", "one population"}));
    EXPECT_TRUE(fails([&] { Solver(0, base); }, MFCMA_ERROR_INPUT, {"dim"}));
}

TEST(OptionsTable, RefusesMistakesAndSuggestsTheNearestName) {
    const auto refused = [](const Settings &settings, const Names &words) {
        return fails([&] { Solver(300, settings); }, MFCMA_ERROR_INPUT, words);
    };
    EXPECT_TRUE(refused({{"popsize", "8"}}, {"'population'"}));
    EXPECT_TRUE(refused({{"maxevals", "8"}}, {"'max-evals'"}));
    EXPECT_TRUE(refused({{"method", "larg"}}, {"auto|paper|large|cma"}));
    EXPECT_TRUE(refused({{"population", "8.5"}}, {"whole"}));
    EXPECT_TRUE(refused({{"population", "3"}}, {"at least 4"}));
    EXPECT_TRUE(refused({{"decay", "linear"}}, {"method paper"}));
    EXPECT_TRUE(refused({{"reach", "2"}, {"step-rule", "tpa"}}, {"reach", "tpa"}));
    EXPECT_TRUE(refused({{"reach", "2"}, {"method", "paper"}}, {"reach", "method large, cma"}));
    EXPECT_TRUE(refused({{"seed", "18446744073709551616"}}, {"2^64"}));
    EXPECT_TRUE(refused({{"target", "nan"}}, {"target"}));
    EXPECT_TRUE(refused({{"target", "1\n\x1b"}}, {"'1?"
                                                  "?'"}));
    EXPECT_TRUE(refused({{"method", "large"}, {"step-rule", "csa"}}, {"matrix"}));
    EXPECT_EQ(Solver(300, {{"seed", "18446744073709551615"}, {"max_evals", "1e3"}})->seed,
              UINT64_MAX);
}

TEST(Limits, AProblemThatWontFitIsRefusedBeforeAllocating) {
    use_backend("cpu");
    EXPECT_TRUE(fails(
        [] {
            Solver(5000, {{"method", "paper"}});
        },
        MFCMA_ERROR_TOO_LARGE, {"needs 28", "bytes", "available", "method large"}));
    EXPECT_TRUE(fails(
        [] {
            Solver("ellipsoid", 1000000000, {{"population", "16777216"}});
        },
        MFCMA_ERROR_TOO_LARGE, {"precision 32"}));
    EXPECT_TRUE(fails(
        [] {
            Solver(1000000000, {{"method", "paper"}});
        },
        MFCMA_ERROR_TOO_LARGE, {"method large"}));
    EXPECT_TRUE(fails(
        [] {
            Solver(1000000000, {{"method", "cma"}});
        },
        MFCMA_ERROR_TOO_LARGE, {"method large"}));
    EXPECT_TRUE(fails([] { Solver(1000000001, Settings{}); }, MFCMA_ERROR_INPUT, {"1000000000"}));
}

TEST_P(Api, ASeedDecidesTheRunWhateverElseIsRunning) {
    const auto solo = [&](const Settings &settings) {
        const Solver solver(5, settings);
        solver.step(sphere_at(1), 8);
        return solver.state();
    };
    const Settings zero = base + Settings{{"seed", "0"}};
    const Vector expected = solo(zero), other = solo(base);
    EXPECT_NE(expected, other);

    Settings unseeded = base;
    unseeded.erase("seed");
    const Solver first(5, zero), second(5, base), drawn(5, unseeded);
    for (int generation = 0; generation < 8; generation++)
        for (const Solver *solver : {&first, &second, &drawn})
            solver->step(sphere_at(1));
    EXPECT_EQ(first.state(), expected);
    EXPECT_EQ(second.state(), other);
    EXPECT_EQ(drawn.state(), solo(base + Settings{{"seed", std::to_string(drawn->seed)}}));
    EXPECT_NE(drawn->seed, Solver(5, unseeded)->seed);

    Vector from_thread;
    std::thread thread([&] { from_thread = solo(zero); });
    EXPECT_EQ(solo(base), other);
    thread.join();
    EXPECT_EQ(from_thread, expected);
}

TEST_P(Api, MisuseIsAnErrorAndChangesNothing) {
    const Settings settings = base + Settings{{"population", "8"}, {"max-generations", "4"}};
    Solver solver(5, settings);
    EXPECT_TRUE(fails([&] { solver.tell(Vector(8)); }, MFCMA_ERROR_STATE, {"ask"}));
    EXPECT_EQ(solver.ask(), solver.ask());
    EXPECT_TRUE(fails([&] { solver.tell(Vector(5)); }, MFCMA_ERROR_INPUT,
                      {"5 values", std::to_string(solver.ask().size()) + " points"}));
    const auto failing = [](const mfcma_batch *, double *, void *) { return 42; };
    EXPECT_TRUE(fails(
        [&] {
            check([&](mfcma_error *e) {
                return mfcma_minimize_batch(solver.get(), failing, nullptr, e);
            });
        },
        MFCMA_ERROR_OBJECTIVE, {"42"}));
    EXPECT_EQ(mfcma_minimize(solver.get(), nullptr, nullptr, nullptr), MFCMA_ERROR_INPUT);
    EXPECT_EQ(mfcma_ask(nullptr, nullptr, nullptr), MFCMA_ERROR_INPUT);
    EXPECT_EQ(solver.minimize(sphere_at(1)).state(),
              Solver(5, settings).minimize(sphere_at(1)).state());
}

TEST_P(Api, EachLimitHasItsReason) {
    const Settings settings = base + Settings{{"population", "6"}};
    EXPECT_EQ(Solver("sphere", 4, settings + Settings{{"target", "1e3"}}).minimize().stop(),
              "target");
    EXPECT_EQ(Solver("sphere", 4, settings + Settings{{"max-seconds", "0"}}).minimize().stop(),
              "max-seconds");
    EXPECT_EQ(
        Solver("sphere", 4, settings + Settings{{"max-generations", "3"}}).minimize()->generations,
        3);
    Solver solver("sphere", 4, settings + Settings{{"max-evals", "50"}});
    mfcma_set_monitor(
        solver.get(), [](const mfcma_progress *p, void *) { return int(p->generations == 2); },
        nullptr);
    EXPECT_EQ(solver.minimize().stop(), "callback");
    mfcma_interrupt(solver.get());
    EXPECT_EQ(solver.minimize(sphere).stop(), "interrupted");
    EXPECT_EQ(solver->generations, 2);
    EXPECT_EQ(solver.minimize().stop(), "max-evals");
    EXPECT_TRUE(solver->evaluations > 42 && solver->evaluations <= 50);
}

TEST(Stops, ValuesThatNeverImproveAreNoProgress) {
    double clock = 0;
    EXPECT_EQ(Solver(4, use_backend("cpu") + Settings{{"noisy", "no"}})
                  .minimize([&](const Vector &) { return std::fmod(clock += 0.37, 1); })
                  .stop(),
              "no-progress");
}

TEST_P(Api, TheBestPointSurvivesAnObjectiveThatWritesOnItsInput) {
    const auto scribbling = [](const double *x, size_t n, void *) {
        const double f = sphere_at(1)(Vector(x, x + n));
        std::fill_n(const_cast<double *>(x), n, NAN);
        return f;
    };
    const Solver solver(5, base + Settings{{"max-generations", "5"}});
    check([&](mfcma_error *e) { return mfcma_minimize(solver.get(), scribbling, nullptr, e); });
    EXPECT_EQ(sphere_at(1)(solver.best()), solver->best_f);
}

TEST_P(Api, AHeldBatchOutlivesItsSolver) {
    Solver solver(5, base);
    const Vector first = solver.ask()[0];
    const mfcma_batch *batch = nullptr;
    mfcma_ask(solver.get(), &batch, nullptr);
    const auto *x = static_cast<const double *>(batch->x);
    mfcma_hold *hold = mfcma_hold_batch(solver.get());
    solver.handle.reset();
    EXPECT_EQ(Vector(x, x + 5), first);
    mfcma_release(hold);
}

TEST(PointFunctions, RunOnOneThreadUnlessTheUserOptsIn) {
    const Settings settings =
        use_backend("cpu") +
        Settings{{"threads", "3"}, {"max-generations", "10"}, {"precision", "32"}};
    std::atomic<int> elsewhere(0);
    const auto f = [&, caller = std::this_thread::get_id()](const Vector &x) {
        elsewhere += std::this_thread::get_id() != caller;
        usleep(500);
        return sphere_at(1)(x);
    };
    const Vector expected = Solver(200, settings).minimize(f).state();
    EXPECT_EQ(elsewhere, 0);
    EXPECT_EQ(Solver(200, settings + Settings{{"parallel-objective", "true"}}).minimize(f).state(),
              expected);
    EXPECT_GT(elsewhere, 0);
}

TEST(Threads, AForkedChildCarriesOnWithoutThem) {
    Solver solver("sphere", 5000,
                  use_backend("cpu") + Settings{{"threads", "2"}, {"max-generations", "5"}});
    solver.step(sphere);
    const pid_t child = fork();
    if (child == 0)
        _exit(mfcma_minimize_problem(solver.get(), solver.problem.get(), nullptr) +
              int(solver->generations));
    int status = 0;
    waitpid(child, &status, 0);
    EXPECT_EQ(WEXITSTATUS(status), 5);
}

class Allocations : public OnBackend {};
RUN_ON(Allocations, with_every_method({"reference", "cpu"}));

TEST_P(Allocations, EachFailureIsAnErrorWithoutALeak) {
    const std::string path = temporary_path("allocations"), x0 = write_file("x0.txt", "1\n2\n");
    const Settings settings =
        base + Settings{{"x0", x0},        {"lower", "-9"},     {"threads", "2"},
                        {"restarts", "1"}, {"precision", "32"}, {"rotate", "true"}};
    const auto scenario = [&] {
        Solver("ellipsoid", 2, settings + Settings{{"max-generations", "2"}}).minimize().save(path);
        EXPECT_EQ(Solver(2, settings + Settings{{"resume", path}, {"max-evals", "1e6"}})
                      .minimize([](const Vector &x) { return std::floor(sphere(x)); })
                      ->restarts,
                  1);
    };
    const int64_t live = host_allocations.live;
    host_allocations.count = 0;
    scenario();
    const int64_t count = host_allocations.count;
    for (host_allocations.failing = 1; host_allocations.failing <= count;
         host_allocations.failing++) {
        host_allocations.count = 0;
        EXPECT_TRUE(fails(scenario, MFCMA_ERROR_MEMORY, {})) << host_allocations.failing;
        EXPECT_EQ(host_allocations.live, live) << host_allocations.failing;
    }
    host_allocations.failing = 0;
}

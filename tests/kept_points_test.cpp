// Kept points and stand-ins on every back end, and how lean holds its start and its steps.
#include <algorithm>
#include <cstring>
#include <random>

#include "failing_allocations.h"
#include "harness.h"

extern "C" {
#include "backends/lean/lean.h"
#include "mfcma/detail/in_place.h"
#include "support/philox.h"
}

namespace {

Vector column_of(mfcma_backend *backend, mfcma_array array, int64_t column) {
    Vector x(size_t(backend->shape.n));
    check([&](mfcma_error *e) { return mfcma_read_column(backend, array, column, x.data(), e); });
    return x;
}

void keep_point(mfcma_backend *backend, int64_t point, int place) {
    check([&](mfcma_error *e) { return backend->ops->keep(backend, point, place, e); });
}

bool have_same_bits(const Vector &a, const Vector &b) {
    return a.size() == b.size() && std::memcmp(a.data(), b.data(), a.size() * sizeof a[0]) == 0;
}

// A lean run whose start comes as a module's does, with σ = 1.
Solver module_at(const Vector &x0, const Settings &settings,
                 mfcma_narrow_type type = MFCMA_DETAIL_NOT_NARROW) {
    const Options options(Settings{{"method", "lean"}, {"precision", "32"}, {"seed", "1"}} +
                          settings);
    const auto read = [](int64_t first, int64_t count, double *x, double *sigma, void *all) {
        std::copy_n(static_cast<const double *>(all) + first, count, x);
        std::fill_n(sigma, count, 1);
        return 0;
    };
    mfcma_module module = {read, const_cast<double *>(x0.data()), type};
    mfcma_detail_set_source(options.handle.get(), &module);
    return {options, int64_t(x0.size())};
}

// Drives a lean back end by hand, beside a mean in doubles.
struct Walker {
    explicit Walker(Solver made)
        : solver(std::move(made)), mean(column_of(backend(), MFCMA_MEAN, 0)) {}

    mfcma_backend *backend() const { return solver.search().local; }
    const mfcma_lean &lean() const { return *reinterpret_cast<mfcma_lean *>(backend()); }
    double sign(int64_t direction, size_t row) const {
        const uint64_t position = mfcma_stream_position(&backend()->shape, offset, direction);
        return mfcma_word_at(solver->seed, 0, position + row / 32) >> row % 32 & 1 ? -1 : 1;
    }

    void draw(double sigma) const {
        mfcma_sampling sampling = {offset, {directions, 0, 2}, {0, directions + 2}};
        sampling.sigma = sigma;
        check([&](mfcma_error *e) { return backend()->ops->reserve(backend(), 0, e); });
        check([&](mfcma_error *e) {
            return backend()->ops->sample(backend(), &sampling, sampling.share, e);
        });
    }

    void keep(int64_t point, int place) {
        kept[place] = column_of(backend(), MFCMA_POINTS, point);
        keep_point(backend(), point, place);
    }

    // Every weight pushes the first variable up, so it goes as far as any can.
    void step(double length) {
        Vector weights(directions);
        for (int64_t j = 0; j < directions; j++) {
            weights[j] = sign(j, 0) * std::uniform_real_distribution<>(0.1, 0.4)(random);
            for (size_t i = 0; i < mean.size(); i++)
                mean[i] += length * weights[j] * sign(j, i);
        }
        const mfcma_sum_weights all = {{weights.data()}};
        mfcma_pass move = {mfcma_move_mean_pass};
        move.with.move_mean.step = length;
        check([&](mfcma_error *e) { return backend()->ops->accumulate(backend(), &all, e); });
        check([&](mfcma_error *e) { return mfcma_apply(backend(), &move, e); });
        offset = mfcma_stream_position(&backend()->shape, offset, directions);
    }

    // Over the distance that the mean should have moved since the last call.
    double error() {
        const Vector found = column_of(backend(), MFCMA_MEAN, 0);
        const double error = largest_difference(found, mean) / largest_difference(mean, checked);
        checked = mean = found;
        return error;
    }

    bool keeps_all() const {
        return std::all_of(kept.begin(), kept.end(), [&](const auto &point) {
            return have_same_bits(column_of(backend(), MFCMA_KEPT, point.first), point.second);
        });
    }

    static constexpr int64_t directions = 14;
    Solver solver;
    Vector mean, checked = mean;
    std::map<int, Vector> kept = {{MFCMA_START, mean}};
    uint64_t offset = 0;
    std::mt19937 random{1};
};

} // namespace

class KeptPoints : public OnBackend {};
RUN_ON(KeptPoints, every_backend);

TEST_P(KeptPoints, StandInForAnyPointsBitForBitInEveryView) {
    constexpr int64_t n = 531;
    for (const char *method : {"paper", "large", "cma", "lean"})
        for (const char *precision : {"32", "64"}) {
            const int64_t rows = method == std::string("cma") ? 9 : n;
            const Solver solver(rows, base + Settings{{"method", method},
                                                      {"precision", precision},
                                                      {"population", "8"},
                                                      {"noisy", "no"},
                                                      {"x0", "0.5"},
                                                      {"lower", "0.25"}});
            mfcma_backend *backend = solver.search().local;
            const Vector start(size_t(rows), 0.5);
            solver.step(sphere, 2);
            const auto old = solver.ask();
            solver.step([&](const Vector &x) { return x == old[4] ? -1 : sphere(x); });
            solver.step(sphere, 2);
            auto expected = solver.ask();
            keep_point(backend, 3, 2);
            std::vector<mfcma_stand_in> stand_ins(expected.size(), {-1, 0, 9});
            stand_ins[0] = {1, -1, 0};
            stand_ins[2] = {MFCMA_START, rows - 1, 7};
            stand_ins[4] = {2, 0, -3};
            stand_ins[5] = {MFCMA_START, -1, 0};
            expected[0] = old[4];
            expected[2] = expected[5] = start;
            expected[4] = expected[3];
            expected[2].back() = 7;
            expected[4][0] = -3;
            for (const bool on_device : {false, backend->device_fitness != nullptr, false}) {
                mfcma_batch batch = {};
                check([&](mfcma_error *e) {
                    return backend->ops->view(backend, {0, int64_t(expected.size())},
                                              stand_ins.data(), on_device, &batch, e);
                });
                for (size_t k = 0; k < expected.size() && !on_device; k++)
                    for (int64_t i = 0; i < rows; i++)
                        ASSERT_EQ(mfcma_element(batch.x, solver->precision, int64_t(k) * rows + i),
                                  expected[k][i])
                            << method << precision << " " << k;
            }
            Vector all = start;
            for (const Vector &x : {old[4], expected[3]})
                all.insert(all.end(), x.begin(), x.end());
            EXPECT_EQ(solver.read(MFCMA_KEPT, MFCMA_KEPT_POINTS), all) << method;
        }
}

TEST_P(KeptPoints, AModulesStartIsHeldInTheLeastBitsAndComesBackAsItCame) {
    const std::string path = temporary_path("module.state");
    const std::vector<std::pair<mfcma_narrow_type, Vector>> starts = {
        {MFCMA_DETAIL_BFLOAT16, {-0.0, 0x1p-130, -0x1.FEp-3, 0x1.02p1, 4}},
        {MFCMA_DETAIL_FLOAT16, {-0.0, 0x1p-24, -0x3FFp-24, 0x1p-14, -0x1.FFCp-1, 4}},
        {MFCMA_DETAIL_NOT_NARROW, {-0.0, 0x1p-130, 0x1.004p0, 4}},
        {MFCMA_DETAIL_NOT_NARROW, {0.1F, -1, 0x1p-140}}};
    for (const auto &[type, values] : starts)
        for (const Settings &box : {Settings{}, {{"lower", "-1"}, {"upper", "4"}}}) {
            Vector x0(300);
            std::copy(values.begin(), values.end(), x0.end() - int64_t(values.size()));
            Walker walker(module_at(x0, base + box, type));
            for (int generation = 0; generation < 2; generation++) {
                walker.draw(0.4);
                walker.keep(1, 1);
                walker.step(0.1);
            }
            walker.solver.save(path);
            walker.solver = module_at(x0, base + Settings{{"resume", path}});
            EXPECT_EQ(mfcma_lean_start_bits(&walker.lean()),
                      type == MFCMA_DETAIL_NOT_NARROW ? 32 : 16);
            EXPECT_EQ(walker.lean().grid.bits, 16);
            EXPECT_TRUE(have_same_bits(walker.kept[MFCMA_START], x0));
            EXPECT_TRUE(walker.keeps_all());
            EXPECT_TRUE(!box.empty() || walker.error() < 0.1);

            walker.draw(0.4);
            const mfcma_stand_in stand_in = {1, 200, 2.5};
            mfcma_backend *backend = walker.backend();
            mfcma_batch batch = {};
            Vector rows(3), expected = {walker.kept[1][199], 2.5, walker.kept[1][201]};
            check([&](mfcma_error *e) {
                return backend->ops->view(backend, {3, 4}, &stand_in, false, &batch, e);
            });
            check([&](mfcma_error *e) {
                return backend->ops->rows(backend, MFCMA_POINTS, 3, {199, 202}, 64, rows.data(),
                                          nullptr, e);
            });
            EXPECT_EQ(rows, expected);
        }
}

TEST_P(KeptPoints, LeanFollowsStepsOfAnySizeWithoutMoreBitsWhileItsKeptPointsAreRenewed) {
    for (const char *precision : {"32", "64"})
        for (const bool is_module : {true, false}) {
            const Settings settings =
                base +
                Settings{{"method", "lean"}, {"precision", precision}, {"sigma", "1"}, {"x0", "0"}};
            Walker walker(is_module
                              ? module_at(Vector(40), base + Settings{{"precision", precision}})
                              : Solver(40, settings));
            const int64_t bits = walker.lean().grid.bits;
            double length = 1e-6;
            for (int generation = 0; generation < 130; generation++, length *= 1.3) {
                walker.draw(0.4);
                walker.keep(generation % 16, 1 + generation % 2);
                walker.step(length);
                ASSERT_LT(walker.error(), 0.3) << precision << " " << generation;
                ASSERT_TRUE(walker.keeps_all()) << precision << " " << generation;
                ASSERT_LE(walker.lean().step_count, 2 * Walker::directions);
            }
            EXPECT_EQ(walker.lean().grid.bits, bits);
        }
}

TEST_P(KeptPoints, AnOldOneOutlivesAnyDriftAndTheMeanGoesBackToIt) {
    const std::string path = temporary_path("drift.state");
    const Vector x0(40, 1);
    Walker walker(module_at(x0, base));
    Vector mean;
    for (int generation = 0; generation < 60; generation++) {
        walker.draw(0.4);
        if (generation == 2 || generation == 4)
            walker.keep(5, generation / 2);
        if (generation == 4)
            mean = column_of(walker.backend(), MFCMA_POINTS, Walker::directions);
        const double before = walker.checked[0];
        walker.step(0.1 * std::pow(1.5, generation));
        const double error = walker.error();
        ASSERT_TRUE(error < 0.3 || before > 1e6) << generation;
        ASSERT_GE(walker.checked[0], before)
            << "at the end of its range it stops, and doesn't wrap";
        ASSERT_TRUE(walker.keeps_all()) << generation;
        if (generation % 8 == 0) {
            walker.solver.save(path);
            walker.solver = module_at(x0, base + Settings{{"resume", path}});
        }
    }
    mfcma_backend *backend = walker.backend();
    check([&](mfcma_error *e) { return backend->ops->go_back(backend, 2, e); });
    EXPECT_EQ(column_of(backend, MFCMA_MEAN, 0), mean);
    EXPECT_TRUE(walker.keeps_all());

    for (const int place : {1, 2}) {
        keep_point(backend, -1, place);
        walker.kept[place] = x0;
    }
    walker.draw(0.4);
    walker.step(0.1);
    EXPECT_EQ(walker.lean().step_count, Walker::directions);
    check([&](mfcma_error *e) { return backend->ops->go_back(backend, MFCMA_START, e); });
    EXPECT_EQ(walker.checked = walker.mean = column_of(backend, MFCMA_MEAN, 0), x0);
    walker.draw(1e-7);
    walker.step(1e-4);
    EXPECT_LT(walker.error(), 0.3);
    EXPECT_TRUE(walker.keeps_all());
}

TEST_P(KeptPoints, LeansOwnStartFillsTheBoxEvenlyAndTakesNoMemory) {
    const Solver solver(5000, base + Settings{{"method", "lean"}, {"lower", "2"}, {"upper", "3"}});
    Vector x = column_of(solver.search().local, MFCMA_KEPT, MFCMA_START);
    EXPECT_EQ(x, solver.mean());
    EXPECT_EQ(reinterpret_cast<mfcma_lean *>(solver.search().local)->homes->array[MFCMA_LEAN_START],
              nullptr);
    std::sort(x.begin(), x.end());
    for (size_t i = 0; i < x.size(); i++)
        ASSERT_NEAR(x[i], 2 + double(i) / 5000, 0.03);
}

static void step_module(const Solver &solver) {
    const mfcma_batch *batch = nullptr;
    check([&](mfcma_error *e) { return mfcma_ask(solver.get(), &batch, e); });
    Vector values;
    for (int64_t point = 0; point < batch->count; point++)
        values.push_back(sphere_at(2.3)(column_of(solver.search().local, MFCMA_POINTS, point)));
    solver.tell(values);
}

TEST(KeptPointsOfModules, ALongRunTakesTheBitsToConverge) {
    const Solver solver = module_at(Vector(100, 1), use_backend("cpu"));
    while (solver->stop == MFCMA_RUNNING)
        step_module(solver);
    EXPECT_LT(solver->best_f, 1e-10);
    EXPECT_EQ(solver->best_f, sphere_at(2.3)(solver.best()));
    EXPECT_STREQ(solver->notices, "");
}

TEST(KeptPointsOfModules, ADriftWithNoRoomForMoreBitsLosesNoPointAndTakesThemLater) {
    const auto lacks_room = [](void *, double *status, int64_t) {
        *status = MFCMA_ERROR_MEMORY;
        return 0;
    };
    mfcma_group alone = {0, 1, 0, 1}, crowded = {0, 1, 0, INT32_MAX},
                with_another = {0, 2, 0, 1, lacks_room};
    for (mfcma_group *group : {&alone, &crowded, &with_another}) {
        Walker walker(module_at(Vector(4000, 1), use_backend("cpu")));
        walker.backend()->shape.group = group;
        for (int generation = 0; generation < 30; generation++) {
            walker.draw(0.4);
            if (generation == 2)
                walker.keep(5, 1);
            host_allocations.failing = group == &alone ? host_allocations.count + 1 : 0;
            walker.step(0.1 * std::pow(1.5, generation));
            host_allocations.failing = 0;
            ASSERT_TRUE(walker.keeps_all()) << generation;
        }
        EXPECT_EQ(walker.lean().grid.bits, 16);
        EXPECT_NE(walker.backend()->notice, nullptr);
        EXPECT_EQ(walker.lean().homes->array[MFCMA_LEAN_WIDER], nullptr);

        walker.backend()->shape.group = &alone;
        walker.error();
        walker.draw(0.4);
        walker.step(100);
        EXPECT_EQ(walker.lean().grid.bits, 32);
        EXPECT_LT(walker.error(), 0.3);
        EXPECT_TRUE(walker.keeps_all());
    }
}

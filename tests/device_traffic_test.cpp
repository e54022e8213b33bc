// What a generation moves: over the bus, and in the device's memory.
#include "failing_allocations.h"
#include "harness.h"
#include "simulated_device/control.h"

extern "C" mfcma_status mfcma_fill_archive(mfcma_search *search, mfcma_error *error);

class Traffic : public OnBackend {};
RUN_ON(Traffic, Names{"simulated"});

// The counters' growth over the generations after the tenth.
static simulated_counters count_generations(Solver &solver, bool watches_memory = false) {
    static int64_t host_allocations_before;
    const auto monitor = [](const mfcma_progress *progress, void *watches) {
        if (progress->generations == 10) {
            const simulated_counters before = *simulated_device();
            *simulated_device() = {};
            simulated_device()->live_objects = before.live_objects;
            simulated_device()->violations = before.violations;
            simulated_device()->contexts = before.contexts;
            simulated_device()->watches_memory = *static_cast<bool *>(watches);
            host_allocations_before = host_allocations.count;
        }
        return 0;
    };
    mfcma_set_monitor(solver.get(), monitor, &watches_memory);
    solver.minimize();
    simulated_device()->watches_memory = 0;
    simulated_counters grown = *simulated_device();
    grown.allocations += host_allocations.count - host_allocations_before;
    return grown;
}

TEST_P(Traffic, AGenerationIsOneFillAndAtMostOneGemmWithTwoVectorsOnTheBus) {
    const int64_t n = 1500, population = 12, generations = 5;
    for (const std::string method : {"large", "paper"})
        for (const std::string objective :
             {"ellipsoid", BUILD_FOLDER "/tests/libsimulated_sum_plugin.so"}) {
            Solver solver(objective, n,
                          base + Settings{{"method", method},
                                          {"population", "12"},
                                          {"window", "4"},
                                          {"draws", "normal"},
                                          {"max-generations", "15"}});
            const simulated_counters grown = count_generations(solver);
            const int64_t small_change =
                8 * (2 * population + solver.search().local->shape.columns + 24);
            EXPECT_EQ(grown.fills, generations);
            EXPECT_EQ(grown.gemms, method == "paper" ? generations : 0) << "one column needs none";
            EXPECT_EQ(grown.seeks + grown.allocations, 0);
            EXPECT_LE(grown.bytes_to_host, generations * (8 * n + small_change));
            EXPECT_LE(grown.bytes_to_device, generations * (8 * n + small_change));
            EXPECT_EQ(grown.largest_copy, 8 * n) << "Δ and p_c, and so no candidate";
        }
}

TEST_P(Traffic, ALongRunAddsNothingToTheBusAsItsArchiveGrows) {
    const int64_t n = 100, population = 12, generations = 900;
    Solver solver("ellipsoid", n,
                  base + Settings{{"method", "large"},
                                  {"population", "12"},
                                  {"window", "4"},
                                  {"precision", "32"},
                                  {"draws", "normal"},
                                  {"max-generations", "910"}});
    const simulated_counters grown = count_generations(solver);
    for (const int64_t bytes : {grown.bytes_to_host, grown.bytes_to_device}) {
        EXPECT_GE(bytes, generations * 4 * n);
        EXPECT_LE(bytes, generations * (4 * n + 8 * (population + 16)));
    }
    EXPECT_EQ(grown.largest_copy, 4 * n);
    EXPECT_EQ(grown.fills, generations);
    EXPECT_GT(grown.gemms, generations / 2);
    EXPECT_LT(grown.gemms, generations);
    EXPECT_EQ(grown.seeks, 0);
    EXPECT_EQ(grown.allocations, 3) << "2 columns; then 4, and the GEMM's product";
}

TEST_P(Traffic, TheResultLeavesTheArchiveOnTheCard) {
    const int64_t n = 500;
    const Settings settings = {{"method", "paper"}, {"population", "12"}, {"max-generations", "8"}};
    Solver solver("sphere", n, base + settings);
    ASSERT_GT(solver.minimize().search().now.sampling.filled, 40);
    const int64_t before = simulated_device()->bytes_to_host;
    solver.best();
    solver.mean();
    const Vector deviation = solver.deviation();
    EXPECT_LE(simulated_device()->bytes_to_host - before, 4 * n * 8) << "x, m, D and the squares";
    const Vector expected =
        Solver("sphere", n, base + settings + Settings{{"backend", "cpu"}}).minimize().deviation();
    EXPECT_LT(largest_difference(deviation, expected), 1e-4 * expected[0]);
}

TEST_P(Traffic, AHostObjectiveAddsOnlyThePopulation) {
    const int64_t n = 1024;
    Solver solver(BUILD_FOLDER "/examples/plugin.so", n,
                  base + Settings{{"population", "8"}, {"max-generations", "11"}});
    const simulated_counters grown = count_generations(solver);
    EXPECT_EQ(grown.largest_copy, 8 * n * 8);
    EXPECT_LE(grown.bytes_to_host, 8 * n * (8 + 1) + 256);
    EXPECT_EQ(grown.allocations, 0);
}

TEST_P(Traffic, CoarseValuesAndSignsNeedNoFillOrSeekInAnyBatches) {
    for (const char *draws : {"coarse", "sign"})
        for (const char *size : {"1", "5", "auto"}) {
            Solver solver(
                "sphere", 300,
                base + Settings{{"draws", draws}, {"batch-size", size}, {"max-generations", "12"}});
            const simulated_counters grown = count_generations(solver);
            EXPECT_GT(grown.launches, 0);
            EXPECT_EQ(grown.fills + grown.seeks, 0) << draws << size;
        }
}

TEST_P(Traffic, LeanHoldsTheMeanAndABatchAndSendsNoVector) {
    const int64_t n = 400000;
    simulated_device()->taken_by_others = (int64_t(2) << 30) - 9 * n;
    Solver solver("sphere", n,
                  base + Settings{{"precision", "32"},
                                  {"batch-size", "1"},
                                  {"population", "4"},
                                  {"max-generations", "11"}});
    simulated_device()->taken_by_others = 0;
    EXPECT_STREQ(solver->method, "lean");
    EXPECT_NE(std::string(solver->notices).find("doesn't fit"), std::string::npos);
    const simulated_counters grown = count_generations(solver);
    EXPECT_EQ(grown.bytes_to_device + grown.bytes_to_host, 6 * 8) << "the values";
    EXPECT_EQ(grown.fills + grown.gemms + grown.seeks, 0);
}

static void print_counts(const simulated_counters &grown, double n, double generations) {
    const auto each = [&](int64_t count) { return double(count) / generations; };
    std::printf("counted: {\"bytes\": %.0f, \"bus\": %.2f, \"launches\": %.2f, \"waits\": %.2f, "
                "\"copies\": %.2f}\n",
                each(grown.memory_bytes) / n, each(grown.bytes_to_host + grown.bytes_to_device) / n,
                each(grown.launches + grown.fills), each(grown.host_waits), each(grown.copies));
}

// bench/speed/gpu_model.py takes these counts. They are for each variable, so a smaller n can stand
// for a million, once it is large enough for p_c to take many steps at once.
TEST_P(Traffic, AModelOfAnH100StaysNearTheCostOfThePoints) {
    const double n = 32768, generations = 30;
    const Settings settings = base + Settings{{"precision", "32"}, {"max-generations", "40"}};
    Solver solver("sphere", int64_t(n), settings);
    ASSERT_EQ(solver->population, 128);
    const simulated_counters grown = count_generations(solver, true);
    const auto each = [&](int64_t count) { return double(count) / generations; };
    EXPECT_GE(each(grown.memory_bytes) / n, 2 * 4 * 128) << "X, written and read";
    EXPECT_LE(each(grown.memory_bytes) / n, 1250);
    EXPECT_LE(each(grown.launches + grown.fills), 6);
    EXPECT_LE(each(grown.host_waits), 2);
    print_counts(grown, n, generations);
}

TEST_P(Traffic, AModelOfAnH100AddsOnlyTheColumnsForADeepArchive) {
    const double n = 8192, generations = 4;
    const auto count = [&](const Settings &box) {
        Solver solver(
            "sphere", int64_t(n),
            base + box +
                Settings{{"precision", "32"}, {"population", "128"}, {"max-generations", "9"}});
        solver.minimize();
        const Options longer(Settings{{"max-generations", "14"}});
        check([&](mfcma_error *e) { return mfcma_fill_archive(&solver.search(), e); });
        check(
            [&](mfcma_error *e) { return mfcma_set_limits(solver.get(), longer.handle.get(), e); });
        const simulated_counters grown = count_generations(solver, true);
        EXPECT_EQ(solver.search().now.sampling.filled, 64);
        print_counts(grown, n, generations);
        return double(grown.memory_bytes) / generations / n;
    };
    const double unbounded = count({});
    EXPECT_GE(unbounded, 2 * 4 * (128 + 64)) << "X, written and read; and A, read twice";
    EXPECT_LE(unbounded, 1700);
    EXPECT_LE(count({{"lower", "-5"}, {"upper", "5"}}), 1.1 * unbounded);
}

// What a generation moves: over the bus, and in the device's memory.
#include "failing_allocations.h"
#include "harness.h"
#include "simulated_device/control.h"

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

TEST_P(Traffic, AHostObjectiveAddsOnlyThePopulation) {
    const int64_t n = 1024;
    Solver solver(BUILD_FOLDER "/examples/plugin.so", n,
                  base + Settings{{"population", "8"}, {"max-generations", "11"}});
    const simulated_counters grown = count_generations(solver);
    EXPECT_EQ(grown.largest_copy, 8 * n * 8);
    EXPECT_LE(grown.bytes_to_host, 8 * n * (8 + 1) + 256);
    EXPECT_EQ(grown.allocations, 0);
}

// docs/gpu.md explains the model. Counts are for each variable, so a small n stands for a large
// one.
TEST_P(Traffic, AModelOfAnH100StaysNearItsMemoryBound) {
    const double counted_n = 16384, generations = 30, peak = 3350e9, bus = 50e9, host = 65e9;
    const Settings settings = base + Settings{{"precision", "32"}, {"max-generations", "40"}};
    Solver solver("sphere", int64_t(counted_n), settings);
    ASSERT_EQ(solver->population,
              Solver(1000000, {{"backend", "cpu"}, {"batch-size", "1"}})->population);
    const simulated_counters grown = count_generations(solver, true);
    const auto each = [&](int64_t count) { return double(count) / generations / counted_n; };
    const double memory = each(grown.memory_bytes), fill = each(grown.fill_bytes);
    const double population = double(solver->population), pieces = 8;
    EXPECT_GT(memory, 14 * population) << "Z thrice, for at least half as many directions; X twice";
    EXPECT_LT(memory, 20 * population + 200);
    // The path's pieces go down, through the host and up, each overlapping the others and the fill.
    const double down = each(grown.bytes_to_host) / bus, up = each(grown.bytes_to_device) / bus;
    const double on_host = 16 / host, slowest = std::max({down, on_host, up});
    const double path = slowest + (down + on_host + up - slowest) / pieces;
    const double gaps =
        (3e-6 * double(grown.launches + grown.fills) + 1e-5 * double(grown.host_waits)) /
        generations;
    for (const double n : {1e6, 1e7}) {
        const double bound = n * memory / peak;
        const double modelled = bound / 0.85 + n * std::max(0.0, path - fill / peak / 0.85) + gaps;
        EXPECT_LT(modelled, 1.5 * bound);
        std::printf("modelled at n = %.0e: %.2f ms, %.2f times the bound; %.0f bytes a variable, "
                    "%.1f launches and %.1f waits\n",
                    n, 1e3 * modelled, modelled / bound, memory,
                    double(grown.launches + grown.fills) / generations,
                    double(grown.host_waits) / generations);
    }
}

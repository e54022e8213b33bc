// What the cuda back end asks of the device, and the device API.
#include <cuda_runtime_api.h>

#include "failing_allocations.h"
#include "harness.h"
#include "simulated_device/control.h"

class Device : public OnBackend {};
RUN_ON(Device, Names{"simulated"});

namespace {

// The counters' growth over the generations after the tenth.
simulated_counters count_generations(Solver &solver) {
    static simulated_counters before;
    static int64_t host_allocations_before;
    const auto monitor = [](const mfcma_progress *progress, void *) {
        if (progress->generations == 10) {
            before = *simulated_device();
            simulated_device()->largest_copy = 0;
            host_allocations_before = host_allocations.count;
        }
        return 0;
    };
    mfcma_set_monitor(solver.get(), monitor, nullptr);
    solver.minimize();
    simulated_counters grown = *simulated_device();
    for (const auto member :
         {&simulated_counters::fills, &simulated_counters::seeks, &simulated_counters::gemms,
          &simulated_counters::allocations, &simulated_counters::bytes_to_device,
          &simulated_counters::bytes_to_host})
        grown.*member -= before.*member;
    grown.allocations += host_allocations.count - host_allocations_before;
    return grown;
}

const mfcma_batch &ask_on_device(const Solver &solver) {
    const mfcma_batch *batch = nullptr;
    check([&](mfcma_error *e) { return mfcma_ask_device(solver.get(), &batch, e); });
    return *batch;
}

} // namespace

TEST_P(Device, AGenerationIsOneFillAndOneGemmWithTwoVectorsOnTheBus) {
    const int64_t n = 1500, population = 12, generations = 5;
    for (const char *method : {"large", "paper"})
        for (const std::string objective :
             {"ellipsoid", BUILD_FOLDER "/tests/libsimulated_sum_plugin.so"}) {
            Solver solver(objective, n,
                          base + Settings{{"method", method},
                                          {"population", "12"},
                                          {"window", "4"},
                                          {"max-generations", "15"}});
            const simulated_counters grown = count_generations(solver);
            const int64_t small_change =
                8 * (2 * population + solver.search().local->shape.columns + 16);
            EXPECT_EQ(grown.fills, generations);
            EXPECT_EQ(grown.gemms, generations);
            EXPECT_EQ(grown.seeks, 0);
            EXPECT_EQ(grown.allocations, 0);
            EXPECT_LE(grown.bytes_to_host, generations * (8 * n + small_change));
            EXPECT_LE(grown.bytes_to_device, generations * (8 * n + small_change));
            EXPECT_EQ(grown.largest_copy, 8 * n) << "Δ and p_c, and so no candidate";
        }
}

// Every 0.1/c_c generations, `large` also reads D and G and writes D.
TEST_P(Device, ALongRunAddsOnlyThePeriodicTransfersToTheBus) {
    const int64_t n = 300, population = 12, generations = 400;
    Solver solver("ellipsoid", n,
                  base + Settings{{"method", "large"},
                                  {"population", "12"},
                                  {"window", "2"},
                                  {"max-generations", "410"}});
    const simulated_counters grown = count_generations(solver);
    const int64_t interval = std::llround(0.1 / solver.search().now.path_rate),
                  visits = 410 / interval - 10 / interval, small_change = 8 * (2 * population + 16);
    ASSERT_GT(visits, 10);
    for (const auto &[bytes, vectors] : {std::pair(grown.bytes_to_host, generations + 2 * visits),
                                         std::pair(grown.bytes_to_device, generations + visits)}) {
        EXPECT_GE(bytes, 8 * n * vectors);
        EXPECT_LE(bytes, 8 * n * vectors + generations * small_change);
    }
    EXPECT_EQ(grown.largest_copy, 8 * n);
    EXPECT_EQ(grown.fills, generations);
    EXPECT_EQ(grown.seeks + grown.allocations, 0);
}

TEST_P(Device, AHostObjectiveAddsOnlyThePopulation) {
    const int64_t n = 1024;
    Solver solver(BUILD_FOLDER "/examples/plugin.so", n,
                  base + Settings{{"population", "8"}, {"max-generations", "11"}});
    const simulated_counters grown = count_generations(solver);
    EXPECT_EQ(grown.largest_copy, 8 * n * (8 + 2));
    EXPECT_LE(grown.bytes_to_host, 8 * n * (8 + 2 + 1) + 256);
    EXPECT_EQ(grown.allocations, 0);
}

TEST_P(Device, EmptyColumnsAreNotMultipliedAndTheNextFillOverlapsTheHost) {
    const Solver solver(3, base + Settings{{"method", "paper"}, {"population", "6"}});
    solver.step(sphere);
    EXPECT_EQ(simulated_device()->gemms, 0);
    EXPECT_EQ(simulated_device()->fills_still_queued, 1);
    solver.step(sphere, 2);
    EXPECT_EQ(simulated_device()->gemm_depth, 2 * (3 + 1));
}

TEST_P(Device, Tf32IsOptIn) {
    Solver("sphere", 200, base + Settings{{"precision", "32"}, {"max-generations", "3"}})
        .minimize();
    EXPECT_EQ(simulated_device()->tf32_gemms, 0);
    Solver("sphere", 200,
           base + Settings{{"precision", "32"}, {"max-generations", "3"}, {"tf32", "true"}})
        .minimize();
    EXPECT_EQ(simulated_device()->tf32_gemms, 2);
}

TEST_P(Device, TakesTheCallersStreamAndFitnessFromEitherMemory) {
    cudaStream_t stream = nullptr;
    void *on_device = nullptr;
    ASSERT_EQ(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), cudaSuccess);
    ASSERT_EQ(cudaMalloc(&on_device, 1024), cudaSuccess);
    {
        const Options options(base + Settings{{"population", "6"}});
        const Solver from_host(options, 150);
        mfcma_options_set_stream(options.handle.get(), stream);
        const Solver from_device(options, 150);
        const std::vector<float> values = {3, 1, 4, 1.5, 9, 2, 6, 5};
        cudaMemcpy(on_device, values.data(), values.size() * sizeof(float), cudaMemcpyHostToDevice);
        for (int generation = 0; generation < 3; generation++) {
            const mfcma_batch &batch = ask_on_device(from_device);
            EXPECT_EQ(batch.stream, stream);
            check([&](mfcma_error *e) {
                return mfcma_tell_device(from_device.get(), on_device, 32, batch.count, e);
            });
            from_host.tell(Vector(values.begin(), values.begin() + ask_on_device(from_host).count));
        }
        EXPECT_EQ(from_device.state(), from_host.state());
    }
    cudaFree(on_device);
    cudaStreamDestroy(stream);
}

TEST_P(Device, UsesTheChosenDeviceAndRestoresTheCallers) {
    Solver solver(BUILD_FOLDER "/tests/libsimulated_sum_plugin.so", 150,
                  base + Settings{{"device", "1"}, {"max-generations", "3"}});
    EXPECT_EQ(ask_on_device(solver).device, 1);
    EXPECT_EQ(solver.minimize().stop(), "max-generations");
    int current = -1;
    cudaGetDevice(&current);
    EXPECT_EQ(current, 0);
    EXPECT_TRUE(fails(
        [&] {
            Solver(150, base + Settings{{"device", "2"}});
        },
        MFCMA_ERROR_UNAVAILABLE, {"device 2"}));
}

TEST_P(Device, AutoTakesItForLargeProblemsOnlyAndAChoiceNeverFallsBack) {
    EXPECT_STREQ(Solver(1000, Settings{})->backend, "cpu");
    EXPECT_STREQ(Solver(50000, Settings{})->backend, "cuda");
    EXPECT_TRUE(fails([&] { Solver(3000000, base); }, MFCMA_ERROR_TOO_LARGE,
                      {"device memory", "precision 32"}));
    EXPECT_TRUE(fails([&] { ask_on_device(Solver(1000, Settings{})); }, MFCMA_ERROR_INPUT,
                      {"backend cuda"}));
}

TEST_P(Device, ExamplePluginsAgreeWithTheCpu) {
    const Settings settings = {{"max-generations", "6"}, {"population", "6"}};
    for (const char *precision : {"32", "64"})
        for (const char *plugin :
             {"tests/libsimulated_sum_plugin.so", "tests/libsimulated_point_plugin.so",
              "examples/batch_plugin.so"}) {
            const Settings both = base + settings + Settings{{"precision", precision}};
            const double expected = Solver(BUILD_FOLDER "/examples/plugin.so", 2500,
                                           both + Settings{{"backend", "cpu"}})
                                        .minimize()
                                        ->best_f;
            EXPECT_NEAR(
                Solver(std::string(BUILD_FOLDER "/") + plugin, 2500, both).minimize()->best_f,
                expected, 1e-5 * expected)
                << plugin;
        }
    EXPECT_EQ(evaluate(BUILD_FOLDER "/tests/libsimulated_sum_plugin.so", {0, 3, 2}), 1 + 2 * 4 + 3);
}

TEST_P(Device, EveryFailedCallIsAnErrorWithoutALeak) {
    const std::string path = temporary_path("injected");
    for (const char *method : {"paper", "large", "cma"}) {
        const Settings settings = base + Settings{{"method", method},
                                                  {"population", "4"},
                                                  {"lower", "-9"},
                                                  {"max-generations", "2"},
                                                  {"threads", "1"}};
        int64_t calls_before_cleaning_up = 0;
        const auto scenario = [&] {
            Solver solver("ellipsoid", 2, settings + Settings{{"rotate", "true"}});
            solver.ask();
            solver.minimize().save(path);
            calls_before_cleaning_up = simulated_device()->calls;
        };
        *simulated_device() = {};
        scenario();
        const int64_t calls = calls_before_cleaning_up;
        int64_t unreported = 0;
        for (int64_t call = 1; call <= calls; call++) {
            *simulated_device() = {};
            simulated_device()->failing_call = call;
            try {
                scenario();
                unreported++;
            } catch (const Failure &failure) {
                EXPECT_NE(std::string(failure.what()).find("CUDA"), std::string::npos)
                    << failure.what();
            }
            ASSERT_EQ(simulated_device()->live_objects, 0) << call;
            ASSERT_EQ(simulated_device()->violations, 0) << call;
        }
        EXPECT_EQ(unreported, 3)
            << "only those that free the objective: its device, table and buffer";
    }
}

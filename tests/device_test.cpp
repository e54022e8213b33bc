// What the cuda back end asks of the device, and the device API.
#include <cuda_runtime_api.h>

#include <numeric>

#include "harness.h"
#include "mfcma/detail/in_place.h"
#include "simulated_device/control.h"

class Device : public OnBackend {};
RUN_ON(Device, Names{"simulated"});

namespace {

const mfcma_batch &ask_on_device(const Solver &solver) {
    const mfcma_batch *batch = nullptr;
    check([&](mfcma_error *e) { return mfcma_ask_device(solver.get(), &batch, e); });
    return *batch;
}

} // namespace

TEST_P(Device, EmptyColumnsAreNotMultipliedAndTheNextFillOverlapsTheHost) {
    const Solver solver(3, base + Settings{{"method", "paper"}, {"population", "6"}});
    solver.step(sphere);
    EXPECT_EQ(simulated_device()->gemms, 0);
    EXPECT_EQ(simulated_device()->fills, 2);
    solver.step(sphere, 2);
    EXPECT_EQ(simulated_device()->gemm_depth, 2 * (3 + 1));
}

TEST_P(Device, Tf32IsOptIn) {
    const Settings settings = base + Settings{{"precision", "32"},
                                              {"max-generations", "3"},
                                              {"method", "paper"},
                                              {"population", "6"}};
    Solver("sphere", 20, settings).minimize();
    EXPECT_EQ(simulated_device()->tf32_gemms, 0);
    Solver("sphere", 20, settings + Settings{{"tf32", "true"}}).minimize();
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

TEST_P(Device, ARunTouchesOnlyItsOwnCardThoughOthersAreHeldExclusively) {
    *simulated_device() = {};
    simulated_device()->exclusive = 0b011;
    for (const std::string objective :
         {"sphere", BUILD_FOLDER "/tests/libsimulated_sum_plugin.so"}) {
        Solver solver(objective, 150, base + Settings{{"device", "2"}, {"max-generations", "3"}});
        EXPECT_EQ(ask_on_device(solver).device, 2);
        EXPECT_EQ(solver.minimize().stop(), "max-generations");
    }
    EXPECT_EQ(simulated_device()->contexts, 0b100U);
    EXPECT_TRUE(fails(
        [&] {
            Solver(150, base + Settings{{"device", "1"}});
        },
        MFCMA_ERROR_UNAVAILABLE, {"device 1", "exclusive"}));
    EXPECT_TRUE(fails(
        [&] {
            Solver(150, base + Settings{{"device", "3"}});
        },
        MFCMA_ERROR_UNAVAILABLE, {"device 3"}));
}

TEST_P(Device, TheCallersCardIsRestoredIfItIsInUse) {
    ASSERT_EQ(cudaSetDevice(0), cudaSuccess);
    Solver(BUILD_FOLDER "/tests/libsimulated_sum_plugin.so", 150,
           base + Settings{{"device", "1"}, {"max-generations", "3"}})
        .minimize();
    int current = -1;
    cudaGetDevice(&current);
    EXPECT_EQ(current, 0);
}

TEST_P(Device, WithNoChoiceARunTakesTheCallersCurrentCard) {
    for (const int card : {1, 2, 0}) {
        ASSERT_EQ(cudaSetDevice(card), cudaSuccess);
        EXPECT_EQ(ask_on_device(Solver(150, base)).device, card);
    }
}

// The simulated card has 2 GiB, and the libraries' handles count as 64 MiB.
static void leave_free(int64_t megabytes) {
    simulated_device()->taken_by_others = (2048 - 64 - megabytes) << 20;
}

TEST_P(Device, ARunThatTakesOverHalfTheCardRestarts) {
    leave_free(10);
    const Solver solver(4000, base + Settings{{"population", "64"},
                                              {"batch-size", "auto"},
                                              {"restarts", "2"},
                                              {"ftol", "1e300"}});
    while (solver->stop == MFCMA_RUNNING)
        solver.step(sphere);
    simulated_device()->taken_by_others = 0;
    EXPECT_EQ(solver->restarts, 2);
    EXPECT_GE(solver->population, 64);
    EXPECT_STREQ(solver->backend, "cuda");
}

TEST_P(Device, AnArchiveThatWouldOutgrowTheCardIsCountedAtTheStart) {
    const Settings settings = base + Settings{{"method", "large"}, {"population", "8"}};
    const auto fill_archive = [](const Solver &solver) {
        mfcma_backend *local = solver.search().local;
        simulated_device()->taken_by_others += int64_t(64) << 20; // the handles take none here
        for (int64_t columns = 1; columns <= local->shape.columns; columns++)
            check([&](mfcma_error *e) { return local->ops->reserve(local, columns, e); });
    };
    EXPECT_STREQ(Solver(20000, settings)->notices, "");
    leave_free(12);
    {
        const Solver narrowed(20000, settings);
        EXPECT_NE(std::string(narrowed->notices).find("the window is"), std::string::npos);
        EXPECT_GE(narrowed.search().local->shape.columns, 16);
        fill_archive(narrowed);
    }
    leave_free(12);
    const Solver warned(20000, settings + Settings{{"window", "64"}});
    EXPECT_NE(std::string(warned->notices).find("will fail as its archive"), std::string::npos);
    EXPECT_TRUE(fails([&] { fill_archive(warned); }, MFCMA_ERROR_MEMORY, {"archive"}));
}

TEST_P(Device, AutomaticBatchesFitTheCardThatARunMovesTo) {
    leave_free(4);
    const Solver solver(8000, {{"population", "128"}, {"precision", "32"}, {"batch-size", "auto"}});
    EXPECT_STREQ(solver->backend, "cpu");
    EXPECT_LT(ask_on_device(solver).count, 128);
    EXPECT_TRUE(fails(
        [&] {
            Solver(80000, base + Settings{{"method", "large"}});
        },
        MFCMA_ERROR_TOO_LARGE, {"XLA_PYTHON_CLIENT_PREALLOCATE"}));
    simulated_device()->taken_by_others = 0;
}

TEST_P(Device, ALeanRunMovesToTheCardAndWritesRowsInTheOrderOfAUsersStream) {
    const Settings settings = {{"method", "lean"}, {"seed", "1"}, {"x0", "1"}, {"precision", "32"}};
    const Solver stays(2000, settings), moves(2000, settings);
    check([&](mfcma_error *e) { return mfcma_use_device(moves.get(), -1, e); });
    const mfcma_batch &batch = ask_on_device(moves);
    void *const legacy_stream = nullptr;
    auto *rows = static_cast<float *>(const_cast<void *>(batch.x)); // over the first point
    check([&](mfcma_error *e) {
        return mfcma_detail_get_rows(moves.get(), 3, 1001, 999, rows + 1, &legacy_stream, e);
    });
    const Vector first = moves.ask()[0], fourth = stays.ask()[3];
    EXPECT_LT(largest_difference({first.begin() + 1, first.begin() + 1000},
                                 {fourth.begin() + 1001, fourth.end()}),
              1e-6);
}

TEST_P(Device, EveryBatchIsAlignedTo16Bytes) {
    for (const char *method : {"paper", "large", "cma"}) {
        const Solver solver(7, base + Settings{{"method", method},
                                               {"population", "28"},
                                               {"precision", "32"},
                                               {"batch-size", "10"}});
        while (solver->generations < 2) {
            const mfcma_batch &batch = ask_on_device(solver);
            EXPECT_EQ(reinterpret_cast<uintptr_t>(batch.x) % 16, 0U) << method;
            Vector values(batch.count);
            std::iota(values.begin(), values.end(), 0);
            solver.tell(values);
        }
    }
}

TEST_P(Device, AutoTakesItForLargeProblemsOnlyAndAChoiceNeverFallsBack) {
    EXPECT_STREQ(Solver("sphere", 1000, {})->backend, "cpu");
    EXPECT_STREQ(Solver("sphere", 50000, {})->backend, "cuda");
    EXPECT_TRUE(fails(
        [&] {
            Solver(3000000, base + Settings{{"method", "large"}});
        },
        MFCMA_ERROR_TOO_LARGE, {"device memory", "precision 32"}));
    EXPECT_TRUE(fails([&] { ask_on_device(Solver(1000, Settings{})); }, MFCMA_ERROR_INPUT,
                      {"backend cuda"}));
}

TEST_P(Device, AutoStartsCudaOnlyOnceTheObjectiveProvesToBeThere) {
    *simulated_device() = {};
    const Solver solver(8000, {{"seed", "1"}, {"population", "128"}, {"precision", "32"}});
    solver.step(sphere);
    EXPECT_STREQ(solver->backend_reason, "the objective runs on the host");
    EXPECT_EQ(simulated_device()->calls, 0);
    const Vector before = solver.state();
    EXPECT_EQ(ask_on_device(solver).device, 0);
    EXPECT_EQ(solver.state(), before);
}

TEST_P(Device, AnOldDriverKeepsAutoOnTheCpuAndIsNamed) {
    simulated_device()->old_driver = 1;
    const Solver solver("sphere", 50000, {});
    EXPECT_STREQ(solver->backend, "cpu");
    EXPECT_NE(std::string(solver->backend_reason).find("update the driver"), std::string::npos);
    EXPECT_TRUE(
        fails([&] { Solver(150, base); }, MFCMA_ERROR_UNAVAILABLE, {"architecture", "CUDAARCHS"}));
}

TEST_P(Device, LeanRunsWithoutTheLibrariesAndTheOtherMethodsNameThem) {
    simulated_device()->lacks_libraries = 1;
    const Settings brief = {{"max-evals", "20"}, {"population", "4"}};
    EXPECT_EQ(Solver("sphere", 150, base + brief + Settings{{"method", "lean"}}).minimize().stop(),
              "max-evals");
    EXPECT_TRUE(fails([&] { Solver(150, base); }, MFCMA_ERROR_UNAVAILABLE, {"libcurand"}));
    EXPECT_STREQ(Solver("sphere", 50000, {})->backend, "cpu");

    Solver outgrown("sphere", 300, base + brief);
    outgrown.minimize();
    const Options more(Settings{{"max-evals", "60"}});
    check([&](mfcma_error *e) { return mfcma_set_limits(outgrown.get(), more.handle.get(), e); });
    EXPECT_EQ(outgrown.minimize().stop(), "max-evals");
    EXPECT_STREQ(outgrown->method, "lean");
}

TEST_P(Device, SlowDoublesAreMentionedOnceAndOnlyIn64Bits) {
    EXPECT_STREQ(Solver(150, base)->notices, "");
    simulated_device()->slow_doubles = 1;
    const std::string notices =
        Solver("sphere", 150, base + Settings{{"max-generations", "3"}}).minimize()->notices;
    EXPECT_NE(notices.find("precision 32"), std::string::npos);
    EXPECT_EQ(notices.find('\n'), notices.size() - 1);
    EXPECT_STREQ(Solver(150, base + Settings{{"precision", "32"}})->notices, "");
}

TEST_P(Device, TheRecordHasPointsThatStayedOnTheDevice) {
    const auto zeros = [](const mfcma_batch *batch, double *fitness, void *) {
        const Vector f(batch->count);
        if (batch->device >= 0)
            return int(cudaMemcpy(fitness, f.data(), 8 * f.size(), cudaMemcpyHostToDevice));
        std::copy(f.begin(), f.end(), fitness);
        return 0;
    };
    const std::string path = temporary_path("device.csv");
    std::vector<std::string> records;
    for (const auto minimize : {mfcma_minimize_batch, mfcma_minimize_device}) {
        const Solver solver(
            150, base + Settings{{"record", path}, {"max-generations", "3"}, {"batch-size", "4"}});
        check([&](mfcma_error *e) { return minimize(solver.get(), zeros, nullptr, e); });
        std::string rows = read_file(path);
        for (size_t at = 0; (at = rows.find("finite,,", at)) != std::string::npos;)
            rows.erase(at, rows.find(',', at + 8) - at); // the seconds
        records.push_back(rows);
    }
    EXPECT_GT(records[0].size(), 150 * 500);
    EXPECT_EQ(records[0], records[1]);
}

TEST_P(Device, ConstraintsComeFromDeviceMemoryAsFromTheHosts) {
    const auto evaluate = [](const mfcma_batch *batch, double *fitness, void *) {
        Vector f(batch->count), g(2 * batch->count);
        for (int64_t j = 0; j < batch->count; j++) {
            f[j] = std::sin(double(j + 3 * batch->generation));
            g[2 * j] = f[j] * f[j] - 0.5;
            g[2 * j + 1] = double(j % 3) - 1.5;
        }
        if (batch->device < 0) {
            std::copy(f.begin(), f.end(), fitness);
            std::copy(g.begin(), g.end(), batch->constraints);
            return 0;
        }
        return int(cudaMemcpy(fitness, f.data(), 8 * f.size(), cudaMemcpyHostToDevice) !=
                       cudaSuccess ||
                   cudaMemcpy(batch->constraints, g.data(), 8 * g.size(), cudaMemcpyHostToDevice) !=
                       cudaSuccess);
    };
    std::vector<Vector> states;
    for (const auto minimize : {mfcma_minimize_batch, mfcma_minimize_device}) {
        const Solver solver(150, base + Settings{{"max-generations", "5"}, {"noisy", "no"}});
        check([&](mfcma_error *e) { return mfcma_set_constraints(solver.get(), 2, 0, e); });
        check([&](mfcma_error *e) { return minimize(solver.get(), evaluate, nullptr, e); });
        EXPECT_EQ(solver->violation, 0);
        EXPECT_GE(solver->best_f, -std::sqrt(0.5));
        states.push_back(solver.state());
    }
    EXPECT_EQ(states[0], states[1]);
}

TEST_P(Device, ResidualsComeFromDeviceMemoryAsFromTheHosts) {
    const auto evaluate = [](const mfcma_batch *batch, double *, void *) {
        Vector residuals(3 * batch->count), g(batch->count, -1);
        for (size_t i = 0; i < residuals.size(); i++)
            residuals[i] = std::sin(double(i) + 3 * double(batch->generation));
        const auto write = [&](double *to, const Vector &from) {
            if (batch->device >= 0)
                return cudaMemcpy(to, from.data(), 8 * from.size(), cudaMemcpyHostToDevice);
            std::copy(from.begin(), from.end(), to);
            return cudaSuccess;
        };
        return int(write(batch->residuals, residuals) != cudaSuccess ||
                   write(batch->constraints, g) != cudaSuccess);
    };
    std::vector<Vector> states;
    for (const auto minimize : {mfcma_minimize_batch, mfcma_minimize_device}) {
        const Solver solver(70, base + Settings{{"max-generations", "5"}, {"noisy", "no"}});
        check([&](mfcma_error *e) { return mfcma_set_constraints(solver.get(), 1, 0, e); });
        check([&](mfcma_error *e) { return mfcma_set_residuals(solver.get(), 3, e); });
        check([&](mfcma_error *e) { return minimize(solver.get(), evaluate, nullptr, e); });
        EXPECT_EQ(solver->violation, 0);
        EXPECT_EQ(solver->non_finite_evaluations, 0);
        states.push_back(solver.state());
    }
    EXPECT_EQ(states[0], states[1]);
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
    for (const char *method : {"paper", "large", "cma", "lean"}) {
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
        EXPECT_EQ(unreported, 4) << "only the question for the current card, and the calls that "
                                    "free the objective: its device, table and buffer";
    }
}

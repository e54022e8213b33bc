#include <algorithm>
#include <filesystem>
#include <random>
#include <sstream>

#include "harness.h"

// The check value of CRC-64/XZ in the catalogue of parametrised CRC algorithms.
TEST(Checksum, MatchesThePublishedCheckValueInAnyPieces) {
    for (size_t cut = 0; cut <= 9; cut++) {
        std::string digits = "123456789";
        const std::unique_ptr<FILE, int (*)(FILE *)> file(tmpfile(), fclose);
        const auto stream = std::make_unique<mfcma_stream>();
        mfcma_stream_start(stream.get(), file.get(), false);
        mfcma_stream_bytes(stream.get(), digits.data(), cut);
        mfcma_stream_bytes(stream.get(), digits.data() + cut, 9 - cut);
        EXPECT_EQ(stream->checksum, 0x995DC9BBDF1939FAU);
    }
}

class Checkpoints : public OnBackend {
  protected:
    std::string path = temporary_path("checkpoint");
};
RUN_ON(Checkpoints, with_every_method(main_backends));

TEST_P(Checkpoints, AResumedRunIsBitIdenticalPastTheWrapAndAcrossARestart) {
    const Settings archive = base["method"] == "cma" ? Settings{} : Settings{{"window", "3"}};
    const Settings problem = {{"lower", "-4"},
                              {"upper", "5"},
                              {"restarts", "2"},
                              {"population", "6"},
                              {"precision", "32"}};
    const auto terraced = [](const Vector &x) { return std::floor(1000 * sphere_at(1)(x)); };
    Solver unbroken(3, base + archive + problem);
    unbroken.minimize(terraced);
    ASSERT_EQ(unbroken->restarts, 2);

    Solver(3, base + archive + problem + Settings{{"max-generations", "1"}, {"checkpoint", path}})
        .minimize(terraced);
    const int64_t stride = GetParam().find("simulated") == 0 ? 17 : 1;
    for (int64_t generations = 2; generations < unbroken->generations; generations += stride)
        Solver(0, base + Settings{{"resume", path},
                                  {"checkpoint", path},
                                  {"max-generations", std::to_string(generations)}})
            .minimize(terraced);
    Solver last(3, base + Settings{{"resume", path}, {"max-evals", "1e9"}});
    EXPECT_EQ(last.minimize(terraced).state(), unbroken.state());
    EXPECT_EQ(last.stop(), unbroken.stop());
}

TEST_P(Checkpoints, MoveBetweenBackends) {
    const Solver original(7, base + Settings{{"x0", "2"}});
    original.step(sphere, 12);
    original.save(path);
    const Solver moved(
        7, {{"resume", path}, {"backend", base["backend"] == "cpu" ? "reference" : "cpu"}});
    EXPECT_EQ(moved.state(), original.state());
    EXPECT_LT(largest_difference(moved.ask()[1], original.ask()[1]), 1e-4);
}

TEST(Checkpoint, KeepsTheStateOfNoiseHandling) {
    const auto noisy = [](const Vector &x) { return sphere(x) * (1 + std::sin(1e12 * x[0]) / 3); };
    const Solver original(110, use_backend("cpu") + Settings{{"x0", "2"}, {"step-rule", "tpa"}});
    original.step(noisy, 200);
    original.save(temporary_path("noisy"));
    const Solver resumed(0, {{"resume", temporary_path("noisy")}});
    for (const Solver *solver : {&original, &resumed})
        solver->step(noisy, 20);
    EXPECT_EQ(resumed.state(), original.state());
}

TEST(Checkpoint, AnyTruncationOrAlterationIsRefused) {
    const std::string path = temporary_path("sound");
    Solver("sphere", 3,
           use_backend("cpu") +
               Settings{{"method", "large"}, {"max-generations", "9"}, {"checkpoint", path}})
        .minimize();
    const std::string sound = read_file(path);
    const auto refused = [](const std::string &content) {
        return fails(
            [&] {
                Solver(0, {{"resume", write_file("damaged", content)}, {"threads", "1"}});
            },
            MFCMA_ERROR_INPUT, {"cannot resume"});
    };
    for (size_t at = 0; at < sound.size(); at++) {
        std::string altered = sound;
        altered[at] = char(altered[at] ^ 1 << at % 8);
        ASSERT_TRUE(refused(altered)) << at;
        ASSERT_TRUE(refused(sound.substr(0, at))) << at;
    }
    EXPECT_TRUE(refused(sound + "x"));
    EXPECT_FALSE(refused(sound));
}

TEST(Checkpoint, AMismatchIsNamed) {
    const std::string path = temporary_path("mismatch");
    Solver("sphere", 3,
           use_backend("cpu") + Settings{{"max-generations", "2"}, {"checkpoint", path}})
        .minimize();
    const Settings resume = {{"resume", path}};
    for (const auto &change : Settings{{"method", "large"},
                                       {"precision", "32"},
                                       {"seed", "2"},
                                       {"population", "20"},
                                       {"lower", "-1"},
                                       {"step-rule", "tpa"}})
        EXPECT_TRUE(fails([&] { Solver("sphere", 3, resume + Settings{change}); },
                          MFCMA_ERROR_INPUT, {"made with " + change.first}));
    EXPECT_TRUE(fails([&] { Solver("sphere", 4, resume); }, MFCMA_ERROR_INPUT, {"dim 3"}));
    EXPECT_TRUE(
        fails([&] { Solver("cigar", 3, resume); }, MFCMA_ERROR_INPUT, {"objective sphere"}));
}

// tests/checkpoints/README.md says how these were made.
static std::string sample_file(const std::string &name) {
    return TESTS_FOLDER "/checkpoints/version_" + name;
}

TEST(Checkpoint, EveryFormatVersionStillOpensWhole) {
    for (const std::string name :
         {"1_paper", "1_large", "1_cma", "2_paper", "2_large", "2_cma", "3_paper", "3_large",
          "3_cma", "4_paper", "4_large", "4_cma", "5_paper", "5_large", "5_cma"}) {
        Solver solver("ellipsoid:100", 4,
                      use_backend("cpu") +
                          Settings{{"resume", sample_file(name + ".bin")}, {"target", "1e-10"}});
        Vector best(4);
        check([&](mfcma_error *e) {
            return mfcma_read_vector(sample_file(name + ".txt").c_str(), 4, best.data(), e);
        });
        EXPECT_EQ(solver->method, name.substr(2));
        EXPECT_EQ(solver->generations, 25);
        EXPECT_EQ(solver.best(), best);
        EXPECT_NEAR(evaluate("ellipsoid:100", best), solver->best_f, 1e-14 * solver->best_f);
        EXPECT_EQ(solver.minimize().stop(), "target");
    }
}

TEST(Checkpoint, OneWithIntegersAndConstraintsStillOpensWhole) {
    for (const char *name : {"3_layers.bin", "4_layers.bin", "5_layers.bin"}) {
        Solver solver(BUILD_FOLDER "/examples/constrained_plugin.so", 4,
                      use_backend("cpu") +
                          Settings{{"resume", sample_file(name)}, {"max-evals", "5000"}});
        EXPECT_EQ(solver->generations, 25);
        EXPECT_EQ(solver->inequalities + 10 * solver->equalities, 11);
        EXPECT_EQ(solver.minimize()->best_f, 6); // (2, 1, 1, 0), in some order
        EXPECT_STREQ(solver->notices, "");
    }
}

TEST(Checkpoint, OneAfterARestartOrUnderNoiseStillGivesItsAnswer) {
    for (const std::string name :
         {"3_restarted", "3_noisy", "4_restarted", "4_noisy", "5_restarted", "5_noisy"}) {
        const Solver solver(0,
                            use_backend("cpu") + Settings{{"resume", sample_file(name + ".bin")}});
        Vector best(4);
        check([&](mfcma_error *e) {
            return mfcma_read_vector(sample_file(name + ".txt").c_str(), 4, best.data(), e);
        });
        EXPECT_EQ(solver.best(), best) << name;
        EXPECT_NEAR(solver->best_f, evaluate("rastrigin", best), solver->noisy ? 0.5 : 1e-12);
        EXPECT_EQ(solver->restarts + solver->noisy, 1);
        solver.step([](const Vector &x) { return evaluate("rastrigin", x); }, 30);
        EXPECT_LE(evaluate("rastrigin", solver.best()), evaluate("rastrigin", best) + 0.5);
    }
}

static void expect_next_population(const std::string &name, double best) {
    const Solver migrated("ellipsoid:100", 30,
                          use_backend("cpu") + Settings{{"resume", sample_file(name)}});
    migrated.save(temporary_path("migrated"));
    const Solver reopened("ellipsoid:100", 30, {{"resume", temporary_path("migrated")}});
    for (const Solver *solver : {&migrated, &reopened}) {
        Vector values;
        for (const Vector &x : solver->ask())
            values.push_back(evaluate("ellipsoid:100", x));
        // The tolerance is for the normals, whose last bits depend on the instruction set.
        EXPECT_NEAR(*std::min_element(values.begin(), values.end() - 2), best, 2e-6 * best);
        solver->step(sphere, 50);
    }
    EXPECT_EQ(reopened.state(), migrated.state());
}

TEST(Checkpoint, AnOlderRunOfLargeDrawsItsNextPopulationUnchangedAndSavesAgain) {
    expect_next_population("1_ring.bin", 4.48891466);
    expect_next_population("2_ring.bin", 5.70799362);
}

TEST(Log, AResumedRunContinuesItWithoutGapsOrRepeats) {
    const std::string path = temporary_path("logged"), log = temporary_path("log.csv");
    {
        const Solver solver(3, use_backend("cpu") + Settings{{"log", log}});
        solver.step(sphere, 5);
        solver.save(path);
        solver.step(sphere, 3);
    }
    write_file("log.csv", read_file(log) + "9,6"); // a row that a kill cut short
    Solver(3, {{"resume", path}, {"log", log}, {"max-generations", "12"}}).minimize(sphere);
    std::istringstream rows(read_file(log));
    std::string row;
    std::getline(rows, row);
    int generation = 0;
    while (std::getline(rows, row))
        EXPECT_EQ(std::stoi(row), ++generation);
    EXPECT_EQ(generation, 12);
    EXPECT_TRUE(fails(
        [&] {
            Solver(3, {{"resume", path}, {"log", write_file("notes", "mine\n")}});
        },
        MFCMA_ERROR_INPUT, {"not an mfcma log"}));
    EXPECT_EQ(read_file(temporary_path("notes")), "mine\n");
}

TEST(Outputs, AnUnwritablePathIsRefusedBeforeTheRun) {
    for (const char *option : {"log", "checkpoint"})
        for (const std::string &path : {temporary_path("no/such/folder"), temporary_path("")})
            EXPECT_TRUE(fails(
                [&] {
                    Solver(3, {{option, path}});
                },
                MFCMA_ERROR_INPUT, {option, "cannot write"}));
}

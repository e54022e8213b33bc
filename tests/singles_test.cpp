// Values that come one at a time, the record of them, and outages, on every kind of back end.
#include "harness.h"

class Singles : public OnBackend {
  protected:
    Solver make(const Settings &more = {}) const {
        return {6, base + Settings{{"x0", "1"}, {"max-evals", "300"}} + more};
    }
};

namespace {

void tell_one(const Solver &solver, int64_t number, double f) {
    check([&](mfcma_error *e) {
        return mfcma_tell_one(solver.get(), number, f, nullptr, nullptr, e);
    });
}

} // namespace

TEST_P(Singles, AnyOrderGivesTheSameRun) {
    const Solver whole = make(), singly = make();
    while (whole->stop == MFCMA_RUNNING) {
        const std::vector<Vector> points = singly.ask();
        const int64_t first = singly.batch().first_number;
        ASSERT_EQ(first, whole->evaluations);
        for (const size_t k : shuffled(points.size(), uint64_t(first))) {
            EXPECT_TRUE(mfcma_is_waiting(singly.get(), first + int64_t(k)));
            tell_one(singly, first + int64_t(k), sphere(points[k]));
            EXPECT_FALSE(mfcma_is_waiting(singly.get(), first + int64_t(k)));
        }
        whole.step(sphere);
    }
    EXPECT_EQ(singly.state(), whole.state());
}

TEST_P(Singles, TheRecordBringsAnOlderCheckpointUpToDate) {
    const Settings files = {{"record", temporary_path("singles.csv")}};
    const std::string path = temporary_path("singles");
    Solver first = make(files + Settings{{"batch-size", "4"}});
    first.save(path);
    first.step(sphere, 5);
    const int64_t number = first.batch().first_number + 1;
    tell_one(first, number, sphere(first.ask()[1]));
    Solver resumed(0, base + files + Settings{{"resume", path}});
    EXPECT_EQ(resumed.batch().waiting, resumed.batch().count - 1);
    EXPECT_FALSE(mfcma_is_waiting(resumed.get(), number));
    EXPECT_EQ(resumed.minimize(sphere).state(), make().minimize(sphere).state());
}

TEST_P(Singles, AnOutageChangesNothing) {
    const Vector unbroken = make().minimize(sphere).state();
    for (const int first : {2, 100, 103, 106}) {
        int calls = 0;
        const auto down = [&](const Vector &x) {
            return ++calls > first && calls <= first + 60 ? NAN : sphere(x);
        };
        EXPECT_EQ(make().minimize(down).state(), unbroken) << first;
    }
}

RUN_ON(Singles, with_every_method(main_backends));

TEST(SingleValues, MistakesAreRefused) {
    const Solver solver(3, {{"seed", "1"}});
    const double row[] = {1, 2};
    const auto telling = [&](int64_t number, const double *residuals, const double *constraints) {
        return [=, &solver] {
            check([&](mfcma_error *e) {
                return mfcma_tell_one(solver.get(), number, 1, residuals, constraints, e);
            });
        };
    };
    EXPECT_TRUE(fails(telling(0, nullptr, nullptr), MFCMA_ERROR_STATE, {"ask"}));
    solver.batch();
    EXPECT_TRUE(fails(telling(-1, nullptr, nullptr), MFCMA_ERROR_INPUT, {"isn't in the batch"}));
    EXPECT_TRUE(fails(telling(0, row, nullptr), MFCMA_ERROR_INPUT, {"residuals", "has none"}));
    check([&](mfcma_error *e) { return mfcma_set_constraints(solver.get(), 2, 0, e); });
    EXPECT_TRUE(
        fails(telling(0, nullptr, nullptr), MFCMA_ERROR_INPUT, {"constraints", "got none"}));
    tell_one(solver, 0, NAN);
    EXPECT_TRUE(fails(telling(0, nullptr, row), MFCMA_ERROR_INPUT, {"already"}));
}

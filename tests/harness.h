// A thin C++ layer over the API, and the back ends and methods that the suites run on.
#ifndef MFCMA_TESTS_HARNESS_H
#define MFCMA_TESTS_HARNESS_H

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "mfcma/diagnostics.h"
#include "mfcma/mfcma.h"

// C11's _Atomic keeps solver.h out of C++; this is the one internal that the tests need from it.
extern "C" {
#include "search/state.h"
mfcma_search *search_of(mfcma_solver *solver);
}

using Vector = std::vector<double>;
using Function = std::function<double(const Vector &)>;
using Settings = std::map<std::string, std::string>;
using Vectors = std::map<std::string, Vector>;

Settings operator+(Settings base, const Settings &more);

struct Failure : std::runtime_error {
    Failure(mfcma_status failed, const mfcma_error &error)
        : runtime_error(error.message), status(failed) {}
    mfcma_status status;
};

// Throws unless the call, given somewhere for its message, succeeds.
void check(const std::function<mfcma_status(mfcma_error *)> &call);

// Passes if the action fails with the status, and with every word in its message.
testing::AssertionResult fails(const std::function<void()> &action, mfcma_status status,
                               const std::vector<std::string> &words);

struct Options {
    explicit Options(const Settings &settings, const Vectors &vectors = {});
    std::unique_ptr<mfcma_options, void (*)(mfcma_options *)> handle;
};

struct Solver {
    Solver(int64_t n, const Settings &settings, const Vectors &vectors = {});
    Solver(const std::string &objective, int64_t n, const Settings &settings);
    Solver(const Options &options, int64_t n);

    const mfcma_progress *operator->() const { return mfcma_get_progress(get()); }
    mfcma_solver *get() const { return handle.get(); }
    mfcma_search &search() const { return *search_of(get()); }
    std::string stop() const { return mfcma_stop_name((*this)->stop); }

    Solver &minimize();
    Solver &minimize(const Function &f);
    const mfcma_batch &batch() const;
    std::vector<Vector> ask() const;
    void tell(const Vector &fitness) const;
    void step(const Function &f, int generations = 1) const;
    void save(const std::string &path) const;
    Vector best() const;
    Vector mean() const;
    Vector centre() const;
    Vector deviation() const;
    Vector read(mfcma_array array, int64_t columns = 1) const;
    Vector path() const;
    // Everything that a bit-for-bit comparison needs.
    Vector state() const;

    std::unique_ptr<mfcma_problem, void (*)(mfcma_problem *)> problem{nullptr, mfcma_problem_close};
    std::unique_ptr<mfcma_solver, void (*)(mfcma_solver *)> handle{nullptr, mfcma_destroy};
};

Settings on_cpu(const char *method);
// Passes if the median of the seeds' runs reaches f < 1e-8, without restarts, within the limit.
testing::AssertionResult solves_within(int64_t evaluations,
                                       const std::function<Solver(const Settings &)> &run,
                                       int seeds = 5);
testing::AssertionResult solves_within(int64_t evaluations, const std::string &objective, int64_t n,
                                       const Settings &settings, int seeds = 5);
testing::AssertionResult solves_within(int64_t evaluations, const Function &f, int64_t n,
                                       const Settings &settings, int seeds = 5);

double evaluate(const std::string &objective, const Vector &x, const Settings &settings = {});
double sphere(const Vector &x);
Function sphere_at(double centre);
// NaN if any difference is, so that comparisons with it fail.
double largest_difference(const Vector &a, const Vector &b);
// The numbers below `count`.
std::vector<size_t> shuffled(size_t count, uint64_t seed);
bool all_finite(const Vector &values);

std::string temporary_path(const std::string &name);
std::string read_file(const std::string &path);
std::string write_file(const std::string &name, const std::string &content);

// "reference", "cpu", "avx2", "portable", "simulated", "reversed" or "cuda". Empty if it isn't
// here.
Settings use_backend(const std::string &name);

// The parameter is "BACKEND" or "BACKEND_METHOD".
class OnBackend : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override;
    void TearDown() override;
    Settings base;
};

std::vector<std::string> with_every_method(const std::vector<std::string> &backends);
std::string parameter_name(const testing::TestParamInfo<std::string> &info);

#define RUN_ON(suite, ...)                                                                         \
    INSTANTIATE_TEST_SUITE_P(, suite, testing::ValuesIn(__VA_ARGS__), parameter_name)

using Names = std::vector<std::string>;
const Names every_backend = {"reference", "cpu",      "avx2", "portable",
                             "simulated", "reversed", "cuda"};
const Names main_backends = {"reference", "cpu", "simulated", "cuda"};

#endif

#include "harness.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <random>
#include <sstream>

#ifdef HAS_TOOLKIT
#include "simulated_device/control.h"
#endif

Settings operator+(Settings base, const Settings &more) {
    for (const auto &[name, value] : more)
        base[name] = value;
    return base;
}

void check(const std::function<mfcma_status(mfcma_error *)> &call) {
    mfcma_error error = {};
    const mfcma_status status = call(&error);
    if (status != MFCMA_OK)
        throw Failure(status, error);
}

testing::AssertionResult fails(const std::function<void()> &action, mfcma_status status,
                               const Names &words) {
    try {
        action();
    } catch (const Failure &failure) {
        const std::string message = failure.what();
        const auto is_said = [&](const std::string &word) {
            return message.find(word) != std::string::npos;
        };
        if (failure.status == status && std::all_of(words.begin(), words.end(), is_said))
            return testing::AssertionSuccess();
        return testing::AssertionFailure() << "status " << failure.status << ": " << message;
    }
    return testing::AssertionFailure() << "it succeeded";
}

Options::Options(const Settings &settings, const Vectors &vectors)
    : handle(mfcma_options_create(), mfcma_options_destroy) {
    for (const auto &setting : settings)
        check([&](mfcma_error *e) {
            return mfcma_options_set(handle.get(), setting.first.c_str(), setting.second.c_str(),
                                     e);
        });
    for (const auto &v : vectors)
        check([&](mfcma_error *e) {
            return mfcma_options_set_vector(handle.get(), v.first.c_str(), v.second.data(),
                                            int64_t(v.second.size()), e);
        });
}

static mfcma_solver *create_solver(int64_t n, const Options &options) {
    mfcma_solver *solver = nullptr;
    check([&](mfcma_error *e) { return mfcma_create(n, options.handle.get(), &solver, e); });
    return solver;
}

static mfcma_problem *open_problem(const std::string &name, int64_t n, const Options &options) {
    mfcma_problem *problem = nullptr;
    check([&](mfcma_error *e) {
        return mfcma_problem_open(name.c_str(), n, options.handle.get(), &problem, e);
    });
    return problem;
}

Solver::Solver(const Options &options, int64_t n) {
    handle.reset(create_solver(n, options));
}

Solver::Solver(int64_t n, const Settings &settings, const Vectors &vectors)
    : Solver(Options(settings, vectors), n) {}

Solver::Solver(const std::string &objective, int64_t n, const Settings &settings) {
    const Options options(settings);
    problem.reset(open_problem(objective, n, options));
    handle.reset(create_solver(n, options));
}

Solver &Solver::minimize() {
    check([&](mfcma_error *e) { return mfcma_minimize_problem(get(), problem.get(), e); });
    return *this;
}

Solver &Solver::minimize(const Function &f) {
    const auto call = [](const double *x, size_t n, void *user) {
        return (*static_cast<Function *>(user))(Vector(x, x + n));
    };
    check(
        [&](mfcma_error *e) { return mfcma_minimize(get(), call, const_cast<Function *>(&f), e); });
    return *this;
}

const mfcma_batch &Solver::batch() const {
    const mfcma_batch *asked = nullptr;
    check([&](mfcma_error *e) { return mfcma_ask(get(), &asked, e); });
    return *asked;
}

std::vector<Vector> Solver::ask() const {
    const mfcma_batch *batch = &this->batch();
    std::vector<Vector> points(batch->count, Vector(batch->n));
    for (int64_t j = 0; j < batch->count; j++)
        for (int64_t i = 0; i < batch->n; i++)
            points[j][i] = mfcma_element(batch->x, batch->precision, j * batch->stride + i);
    return points;
}

void Solver::tell(const Vector &fitness) const {
    check([&](mfcma_error *e) {
        return mfcma_tell(get(), fitness.data(), int64_t(fitness.size()), e);
    });
}

void Solver::step(const Function &f, int generations) const {
    for (int generation = 0; generation < generations; generation++) {
        const auto points = ask();
        Vector fitness(points.size());
        std::transform(points.begin(), points.end(), fitness.begin(), std::cref(f));
        tell(fitness);
    }
}

void Solver::save(const std::string &path) const {
    check([&](mfcma_error *e) { return mfcma_save(get(), path.c_str(), e); });
}

Vector Solver::best() const {
    Vector x((*this)->n);
    check([&](mfcma_error *e) { return mfcma_get_best(get(), x.data(), e); });
    return x;
}

Vector Solver::mean() const {
    Vector x((*this)->n);
    check([&](mfcma_error *e) { return mfcma_get_mean(get(), x.data(), e); });
    return x;
}

Vector Solver::read(mfcma_array array, int64_t columns) const {
    Vector values(columns * (*this)->n);
    check([&](mfcma_error *e) {
        return search().local->ops->read(search().local, array, 0, columns, values.data(), e);
    });
    return values;
}

Vector Solver::path() const {
    Vector values((*this)->n);
    for (int64_t i = 0; i < (*this)->n; i++)
        values[i] = mfcma_element(search().path.values, search().path.precision, i);
    return values;
}

Vector Solver::centre() const {
    Vector x(size_t((*this)->n));
    check([&](mfcma_error *e) { return mfcma_get_centre(get(), x.data(), e); });
    return x;
}

Vector Solver::deviation() const {
    Vector values(size_t((*this)->n));
    check([&](mfcma_error *e) { return mfcma_get_deviation(get(), values.data(), e); });
    return values;
}

Vector Solver::state() const {
    const mfcma_progress &p = *mfcma_get_progress(get());
    Vector all = {p.best_f, p.sigma, double(p.generations), double(p.evaluations),
                  double(p.restarts)};
    const bool is_lean = search().local->ops->rows != nullptr;
    for (const Vector &part :
         {mean(), centre(), best(), is_lean ? deviation() : read(MFCMA_DIAGONAL),
          is_lean ? Vector() : path()})
        all.insert(all.end(), part.begin(), part.end());
    return all;
}

Settings on_cpu(const char *method) {
    return use_backend("cpu") + Settings{{"method", method}, {"threads", "1"}};
}

testing::AssertionResult
solves_within(int64_t evaluations, const std::function<Solver(const Settings &)> &run, int seeds) {
    Vector costs;
    for (int seed = 1; seed <= seeds; seed++) {
        const Solver solver = run({{"target", "1e-8"},
                                   {"restarts", "0"},
                                   {"max-evals", std::to_string(2 * evaluations)},
                                   {"seed", std::to_string(seed)}});
        costs.push_back(solver.stop() == "target" ? double(solver->evaluations) : INFINITY);
    }
    std::sort(costs.begin(), costs.end());
    const double median = costs[costs.size() / 2], limit = double(evaluations);
    if (median <= limit)
        return testing::AssertionSuccess();
    return testing::AssertionFailure() << "the median is " << median << ", and the limit " << limit;
}

testing::AssertionResult solves_within(int64_t evaluations, const std::string &objective, int64_t n,
                                       const Settings &settings, int seeds) {
    const auto run = [&](const Settings &limits) {
        return std::move(Solver(objective, n, settings + limits).minimize());
    };
    return solves_within(evaluations, run, seeds);
}

testing::AssertionResult solves_within(int64_t evaluations, const Function &f, int64_t n,
                                       const Settings &settings, int seeds) {
    const auto run = [&](const Settings &limits) {
        return std::move(Solver(n, settings + limits).minimize(f));
    };
    return solves_within(evaluations, run, seeds);
}

double evaluate(const std::string &objective, const Vector &x, const Settings &settings) {
    const std::unique_ptr<mfcma_problem, void (*)(mfcma_problem *)> problem(
        open_problem(objective, int64_t(x.size()), Options(settings)), mfcma_problem_close);
    double f = NAN;
    check(
        [&](mfcma_error *e) { return mfcma_problem_evaluate(problem.get(), x.data(), 1, &f, e); });
    return f;
}

Function sphere_at(double centre) {
    return [centre](const Vector &x) {
        double sum = 0;
        for (const double value : x)
            sum += (value - centre) * (value - centre);
        return sum;
    };
}

double sphere(const Vector &x) {
    return sphere_at(0)(x);
}

double largest_difference(const Vector &a, const Vector &b) {
    double largest = a.size() == b.size() ? 0 : NAN;
    for (size_t i = 0; i < a.size() && !std::isnan(largest); i++)
        largest = mfcma_greater(largest, std::abs(a[i] - b[i]));
    return largest;
}

std::vector<size_t> shuffled(size_t count, uint64_t seed) {
    std::vector<size_t> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), std::mt19937_64(seed));
    return order;
}

bool all_finite(const Vector &values) {
    return std::all_of(values.begin(), values.end(),
                       [](double value) { return std::isfinite(value); });
}

std::string temporary_path(const std::string &name) {
    static const struct Folder {
        std::string path = testing::TempDir() + "mfcma_tests_" + std::to_string(getpid());
        Folder() { std::filesystem::create_directories(path); }
        ~Folder() { std::filesystem::remove_all(path); }
    } folder;
    return folder.path + "/" + name;
}

std::string read_file(const std::string &path) {
    std::ostringstream content;
    content << std::ifstream(path, std::ios::binary).rdbuf();
    return content.str();
}

std::string write_file(const std::string &name, const std::string &content) {
    std::ofstream(temporary_path(name), std::ios::binary) << content;
    return temporary_path(name);
}

Settings use_backend(const std::string &name) {
    Settings settings = {{"backend", name}, {"seed", "1"}};
    unsetenv("MFCMA_CUDA_MODULE");
    setenv("MFCMA_SIMULATED_ORDER", name == "reversed" ? "reverse" : "forward", 1);
    if (name == "simulated" || name == "reversed") {
        setenv("MFCMA_CUDA_MODULE", BUILD_FOLDER "/tests/libsimulated_cuda.so", 1);
        settings["backend"] = "cuda";
    } else if (name == "avx2" || name == "portable") {
        settings = settings + Settings{{"backend", "cpu"}, {"simd", name}};
    }
    if (!fails([&] { Solver(200, settings); }, MFCMA_ERROR_UNAVAILABLE, {}))
        return settings;
#ifdef HAS_TOOLKIT
    EXPECT_EQ(getenv("MFCMA_CUDA_MODULE"), nullptr) << "the simulated device doesn't load";
#endif
    return {};
}

void OnBackend::SetUp() {
    const size_t split = GetParam().find('_');
    base = use_backend(GetParam().substr(0, split));
    if (base.empty())
        GTEST_SKIP() << "this machine or build doesn't have it";
    if (split != std::string::npos)
        base["method"] = GetParam().substr(split + 1);
}

void OnBackend::TearDown() {
#ifdef HAS_TOOLKIT
    EXPECT_EQ(simulated_device()->violations, 0);
    EXPECT_EQ(simulated_device()->live_objects, 0);
    *simulated_device() = {};
#endif
}

Names with_every_method(const Names &backends) {
    Names names;
    for (const auto &backend : backends)
        for (const char *method : {"_paper", "_large", "_cma"})
            names.push_back(backend + method);
    return names;
}

std::string parameter_name(const testing::TestParamInfo<std::string> &info) {
    return info.param;
}

// What every answer promises, on random convex problems with a random mix of features.
// MFCMA_PROPERTY_CASES sets how many are drawn, and MFCMA_PROPERTY_FIRST the first one's seed.
#include <numeric>

#include "convex_problems.h"

namespace {

int number_from(const char *variable, int fallback) {
    const char *text = std::getenv(variable);
    return text ? int(std::strtol(text, nullptr, 10)) : fallback;
}

struct Trial {
    ConvexProblem problem;
    Settings settings;
    double target_gap = NAN, tolerance = 0;
    int64_t resume_every = 0;
    bool tells_singly; // in a random order; and it resumes from an older checkpoint and the record

    Trial(Dice &dice, int seed) : problem(dice), tells_singly(seed % 4 == 0) {
        settings = {{"seed", std::to_string(seed)},
                    {"threads", "1"},
                    {"backend", "cpu"},
                    {"sigma", text_of(dice.uniform(0.5, 2))},
                    {"maximize", problem.sign < 0 ? "true" : "false"}};
        if (dice.chance(0.3))
            settings["batch-size"] = std::to_string(dice.between(1, 9));
        resume_every = dice.chance(0.3) ? dice.between(5, 300) : 0;
        choose_limits(dice);
    }

    void choose_limits(Dice &dice) {
        const auto sweeps = int64_t(std::pow(10, dice.uniform(1.3, 2.8)));
        const int64_t evaluations = sweeps * int64_t(problem.n + 5);
        const int64_t kind = dice.between(0, 7);
        if (kind == 1 || kind == 3)
            settings["max-evals"] = std::to_string(evaluations);
        if (kind == 2)
            settings["max-generations"] = std::to_string(evaluations / 10);
        if (kind == 3 || kind == 4)
            target_gap = std::pow(10, dice.uniform(-6, 0));
        if (kind == 5 || kind == 6)
            settings[kind == 5 ? "ftol" : "xtol"] =
                text_of(tolerance = std::pow(10, dice.uniform(-9, -5)));
        if (kind == 7)
            settings["restarts"] = "1";
        if (dice.chance(0.1) && kind != 0)
            settings["max-seconds"] = "1e6";
    }
};

struct Outcome {
    Vector best, mean, answering_centre;
    mfcma_progress progress;
};

void tell_batch(const Solver &solver, const Trial &trial, Dice &dice) {
    const ConvexProblem &problem = trial.problem;
    const size_t width = problem.planes.size();
    Vector f, g;
    for (const Vector &x : solver.ask()) {
        f.push_back(problem.observed(x, dice));
        const Vector row = problem.constraints(x);
        g.insert(g.end(), row.begin(), row.end());
    }
    if (!trial.tells_singly)
        return check([&](mfcma_error *e) {
            return mfcma_tell_constrained(solver.get(), f.data(), g.data(), int64_t(f.size()),
                                          int64_t(width), e);
        });
    const int64_t first = solver.batch().first_number;
    for (const size_t k : shuffled(f.size(), uint64_t(first)))
        check([&](mfcma_error *e) {
            return mfcma_tell_one(solver.get(), first + int64_t(k), f[k], nullptr,
                                  width > 0 ? &g[k * width] : nullptr, e);
        });
}

Outcome run_trial(const Trial &trial, int seed) {
    const ConvexProblem &p = trial.problem;
    const std::string path = temporary_path("promises");
    Settings settings = trial.settings;
    if (!std::isnan(trial.target_gap))
        settings["target"] = text_of(p.sign * (p.offset + trial.target_gap));
    Settings resuming = {{"resume", path}, {"threads", "1"}, {"backend", "cpu"}};
    const bool records = trial.tells_singly && trial.resume_every > 0;
    if (records) {
        settings["record"] = resuming["record"] = temporary_path("promises.csv");
        std::remove(settings["record"].c_str());
    }
    Solver solver(
        int64_t(p.n), settings,
        {{"x0", p.start}, {"lower", p.lower}, {"upper", p.upper}, {"integer", p.integer}});
    check([&](mfcma_error *e) {
        return mfcma_set_constraints(solver.get(), int64_t(p.planes.size()), 0, e);
    });
    Dice dice(-seed);
    std::map<uint64_t, Vector> centres;  // each search's last, by where its random numbers begin
    std::map<Vector, uint64_t> found_by; // the search under way when a point first led
    const Vector start = solver.best();
    for (int64_t batch = 1;
         solver->stop == MFCMA_RUNNING && solver->evaluations < 1500 * int64_t(p.n + 5); batch++) {
        if (records && batch % trial.resume_every == 1)
            solver.save(path);
        tell_batch(solver, trial, dice);
        centres[solver.search().plan.stream_offset] = solver.centre();
        found_by.emplace(solver.best(), solver.search().plan.stream_offset);
        if (trial.resume_every > 0 && batch % trial.resume_every == 0) {
            const int64_t evaluations = solver->evaluations;
            if (!records)
                solver.save(path);
            solver = Solver(0, resuming);
            EXPECT_EQ(solver->evaluations, evaluations) << solver->notices;
        }
    }
    Outcome outcome = {solver.best(), solver.mean(), {}, *mfcma_get_progress(solver.get())};
    outcome.answering_centre = centres[found_by[outcome.best]];
    const bool is_start = largest_difference(outcome.best, start) < 1e-12; // no search found that
    if (solver.centre() == outcome.mean && (is_start || p.gap(outcome.mean) == p.gap(outcome.best)))
        outcome.answering_centre = outcome.mean;
    return outcome;
}

double violation_at(const ConvexProblem &p, const Vector &x) {
    double most = 0;
    for (const double value : p.constraints(x))
        most = std::max(most, value);
    return most;
}

void expect_a_true_report(const ConvexProblem &p, const Outcome &o) {
    for (size_t i = 0; i < p.n; i++) {
        EXPECT_TRUE(o.best[i] >= p.lower[i] && o.best[i] <= p.upper[i]);
        EXPECT_TRUE(p.integer[i] == 0 || o.best[i] == std::round(o.best[i]));
    }
    EXPECT_EQ(o.progress.violation, violation_at(p, o.best));
    EXPECT_EQ(o.mean, o.answering_centre);
    if (p.noise == 0)
        EXPECT_EQ(o.progress.best_f, p.f(o.best));
    else
        EXPECT_NEAR(o.progress.best_f, p.f(o.best), 5 * p.noise);
}

// Planes couple the integers, and then a point that no single hop improves needn't be the optimum.
void expect_a_true_success(const Trial &trial, const Outcome &o) {
    const ConvexProblem &p = trial.problem;
    EXPECT_EQ(o.progress.violation, 0);
    if (!std::isnan(trial.target_gap)) {
        EXPECT_LE(p.gap(o.best), trial.target_gap + p.noise / 2 + 1e-14);
        return;
    }
    for (size_t i = 0; i < p.n; i++) // an integer's mean roams its unit, and may just have left it
        EXPECT_NEAR(o.best[i], o.mean[i], p.integer[i] + 0.02);
    if (!p.has_integers || p.planes.empty()) {
        EXPECT_LT(p.gap(o.best), 1e-5 + 30 * std::sqrt(trial.tolerance));
    }
}

template <class Check>
void for_each_trial(int usual_count, const Check &check_trial) {
    const int first = number_from("MFCMA_PROPERTY_FIRST", 1);
    for (int seed = first; seed < first + number_from("MFCMA_PROPERTY_CASES", usual_count);
         seed++) {
        Dice dice(seed);
        const Trial trial(dice, seed);
        const ConvexProblem &p = trial.problem;
        std::string about = "seed " + std::to_string(seed) + ", n " + std::to_string(p.n) +
                            ", planes " + std::to_string(p.planes.size()) + ", integers " +
                            text_of(sphere(p.integer)) + ", noise " + text_of(p.noise) +
                            ", failures " + text_of(p.failures);
        for (const auto &[name, value] : trial.settings)
            about.append(", ").append(name).append(" ").append(value);
        SCOPED_TRACE(about);
        check_trial(trial, seed);
    }
}

} // namespace

TEST(Promises, SuccessTheValueAndTheMeanAreTrue) {
    Vector errors;
    int trials = 0, successes = 0;
    for_each_trial(100, [&](const Trial &trial, int seed) {
        const ConvexProblem &p = trial.problem;
        const Outcome outcome = run_trial(trial, seed);
        SCOPED_TRACE(mfcma_stop_name(outcome.progress.stop));
        expect_a_true_report(p, outcome);
        if (outcome.progress.success)
            expect_a_true_success(trial, outcome);
        trials++;
        successes += outcome.progress.success;
        if (p.noise > 0)
            errors.push_back(p.sign * (outcome.progress.best_f - p.f(outcome.best)) / p.noise);
    });
    const auto count = double(errors.size());
    const double bias = std::accumulate(errors.begin(), errors.end(), 0.0) / count;
    EXPECT_LT(std::abs(bias), 3.5 * std::sqrt(sphere(errors)) / count + 0.02);
    EXPECT_GT(successes, trials / 3);
}

// A change that rounds otherwise takes the search along another way, so single runs may differ as
// two seeds do, and only the typical run is held closely.
TEST(Promises, AnInactiveConstraintAWideBoxOrAConstantChangesLittle) {
    Vector digits_lost[3];
    for_each_trial(45, [&](const Trial &trial, int seed) {
        if (trial.problem.has_integers && !trial.problem.planes.empty())
            return; // it has many local minima
        Trial changed = trial;
        ConvexProblem &p = changed.problem;
        const int kind = seed % 3;
        if (kind == 0) {
            p.planes.emplace_back(p.n, 1);
            p.slack.push_back(1e6);
        }
        for (size_t i = 0; i < p.n && kind == 1; i++) {
            p.lower[i] = std::max(p.lower[i], -1e4);
            p.upper[i] = std::min(p.upper[i], 1e4);
        }
        p.offset += kind == 2 ? 1000 : 0;
        const Outcome before = run_trial(trial, seed), after = run_trial(changed, seed);
        const auto digits = [&](const Outcome &o) {
            return o.progress.violation > 0 ? 3 : std::log10(p.gap(o.best) + 1e-6 + p.noise);
        };
        digits_lost[kind].push_back(digits(after) - digits(before));
        EXPECT_LT(std::abs(digits_lost[kind].back()), 2) << kind;
    });
    for (const Vector &lost : digits_lost)
        EXPECT_LT(std::abs(std::accumulate(lost.begin(), lost.end(), 0.0)),
                  0.1 * double(lost.size()) + 1);
}

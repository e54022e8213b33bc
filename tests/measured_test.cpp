// Under any kind of noise, the answer is no worse than the start, and a claimed target is met.
// MFCMA_PROPERTY_CASES sets how many cases are drawn, and MFCMA_PROPERTY_FIRST the first one's
// seed. MFCMA_PROPERTY_LINES=1 prints a line for each.
#include <cstdio>
#include <numeric>
#include <optional>

#include "convex_problems.h"
#include "mfcma/detail/in_place.h"

// Named, because test files are compiled several at a time.
namespace measured {
namespace {

enum Noise { NONE, OWN, SHARED, OWN_MINIBATCH, SHARED_MINIBATCH, RARE, SKEWED };
const char *const noise_names[] = {"none", "own",   "shared", "own-minibatch", "shared-minibatch",
                                   "rare", "skewed"};

int from_environment(const char *variable, int fallback) {
    const char *text = std::getenv(variable);
    return text ? int(std::strtol(text, nullptr, 10)) : fallback;
}

double with_bits(double value, int bits) {
    int exponent = 0;
    const double fraction = std::frexp(value, &exponent);
    return std::ldexp(std::round(std::ldexp(fraction, bits)), exponent - bits);
}

// What a call draws: a normal number, and a minibatch's place in the table of tilts.
struct Luck {
    double normal = 0;
    size_t place = 0;
};

// f = least + (1 − least)·r^power, where r is a weighted distance from the optimum. Both r and f
// are 1 at the start. Noise has mean 0, so f is what a call gives on average.
struct Case {
    std::string method;
    size_t n;
    int64_t budget = 0, resume_every = 0;
    Vector start, optimum, weights, tilts;
    bool is_near = false, is_wide = false;
    Noise noise = NONE;
    double least = 0, power = 2, sigma = 0, target = NAN;
    double size = 0, rarity = 0, tail = 1, rounding = 0, failures = 0;
    double unit = 1; // the solver sees unit·f, and maximizes if that is negative
    Settings settings;

    Case(Dice &dice, int seed)
        : method(Names{"auto", "auto", "large", "cma", "lean", "module"}[dice.between(0, 5)]),
          n(size_t(dice.spread(3, method == "cma" ? 60 : 4000))) {
        settings = {{"seed", std::to_string(seed)}, {"method", is_module() ? "lean" : method}};
        choose_function(dice);
        choose_noise(dice);
        choose_limits(dice);
        choose_features(dice);
    }

    bool is_module() const { return method == "module"; }
    double squared_distance(const Vector &x) const {
        double sum = 0;
        for (size_t i = 0; i < n; i++) {
            const double along = weights[i] * (x[i] - optimum[i]);
            sum += along * along;
        }
        return sum;
    }
    double f(const Vector &x) const {
        return least + (1 - least) * std::pow(squared_distance(x), power / 2);
    }
    Luck luck(Dice &dice) const { return {dice.normal(), size_t(dice.between(0, PLACES - 1))}; }
    double rounded(double value) const {
        return rounding > 0 ? rounding * std::round(value / rounding) : value;
    }
    double observed(const Vector &x, const Luck &generations, Dice &dice) const {
        const double value = f(x), error = size * unit_noise(x, value, generations, dice);
        return dice.chance(failures) ? NAN : unit * rounded(value + error);
    }
    double deviation_at(const Vector &x) const {
        const double value = f(x), spread = value * (value + (1 - least) * squared_distance(x));
        const bool grows = noise == OWN_MINIBATCH || noise == SHARED_MINIBATCH;
        return std::hypot(size * (grows ? std::sqrt(spread) : 1), rounding / std::sqrt(12));
    }

  private:
    enum { PLACES = 1000 };

    // As in a regression, a minibatch both scales the loss and tilts it.
    double minibatch_noise(const Vector &x, double value, const Luck &drawn) const {
        double tilt = 0;
        for (size_t i = 0; i < n; i++)
            tilt += weights[i] * (x[i] - optimum[i]) * tilts[drawn.place + i];
        return drawn.normal * value + std::sqrt(value * (1 - least)) * tilt;
    }

    double unit_noise(const Vector &x, double value, const Luck &generations, Dice &dice) const {
        switch (noise) {
        case OWN:
            return dice.normal();
        case SHARED:
            return generations.normal;
        case OWN_MINIBATCH:
            return minibatch_noise(x, value, luck(dice));
        case SHARED_MINIBATCH:
            return minibatch_noise(x, value, generations);
        case RARE:
            return tail * (double(dice.chance(rarity)) - rarity) / std::sqrt(rarity * (1 - rarity));
        case SKEWED: // log-normal
            return tail * (std::exp(dice.normal()) - std::sqrt(M_E)) / std::sqrt(M_E * (M_E - 1));
        default:
            return 0;
        }
    }

    // A near start is a trained model's: there is little to gain, and much to lose.
    void choose_function(Dice &dice) {
        is_near = dice.chance(0.5);
        is_wide = dice.chance(0.4);
        least = is_near ? 1 - dice.spread(0.003, 0.3) : dice.spread(0.01, 0.3);
        power = dice.chance(0.25) ? 1 : 2;
        const double distance = is_near ? dice.spread(0.01, 0.3) : dice.spread(0.3, 3),
                     ratio = dice.spread(1, 10);
        for (size_t i = 0; i < n; i++) {
            start.push_back(with_bits(dice.normal(), is_module() ? 8 : 24));
            optimum.push_back(start.back() + distance * dice.normal());
            weights.push_back(dice.spread(1, ratio));
        }
        const double length = std::sqrt(squared_distance(start));
        for (double &weight : weights)
            weight /= length;
        sigma = distance / 3 * (is_wide ? 30 : 1);
    }

    void choose_noise(Dice &dice) {
        noise = Noise(dice.between(NONE, SKEWED));
        size = noise == NONE ? 0 : dice.spread(0.01, 0.5);
        rarity = dice.uniform(0.02, 0.15);
        tail = dice.chance(0.7) ? 1 : -1;
        rounding = dice.chance(0.25) ? dice.spread(1e-4, 0.05) : 0;
        // The table repeats and its halves cancel, so each variable's tilt has mean 0.
        for (size_t i = 0; i < PLACES + n; i++)
            tilts.push_back(i < PLACES / 2 ? dice.normal() : -tilts[i - PLACES / 2]);
    }

    void choose_limits(Dice &dice) {
        const auto count = double(n);
        const double population =
            std::max(34.0, method == "large" ? 1.25 * std::sqrt(count) + 4 : 0);
        const double affordable = std::min({300 * count, 3e7 / count, 2e4});
        budget = int64_t(dice.spread(std::max(count / 100, population), affordable));
        settings["max-evals"] = std::to_string(budget);
        if (dice.chance(0.6))
            target = dice.chance(0.6) ? least + (1 - least) * dice.uniform(0.05, 0.9)
                                      : least - dice.uniform(0.1, 0.4);
    }

    void choose_features(Dice &dice) {
        unit = dice.spread(0.01, 100) * (dice.chance(0.3) ? -1 : 1);
        settings["maximize"] = unit < 0 ? "true" : "false";
        if (!std::isnan(target))
            settings["target"] = text_of(unit * target);
        if (is_module())
            settings["precision"] = "32";
        if (dice.chance(0.3))
            settings["batch-size"] = std::to_string(dice.between(1, 9));
        if (dice.chance(0.3)) {
            double bound = 0;
            for (size_t i = 0; i < n; i++)
                bound = std::ceil(std::max({bound, std::abs(start[i]), std::abs(optimum[i])}));
            settings["lower"] = text_of(-bound);
            settings["upper"] = text_of(bound);
        }
        failures = dice.chance(0.2) ? dice.uniform(0, 0.1) : 0;
        resume_every = dice.chance(0.2) ? int64_t(double(budget) * dice.uniform(0.2, 0.9)) : 0;
    }
};

int read_start(int64_t first, int64_t count, double *x0, double *sigma, void *user) {
    const Case &c = *static_cast<const Case *>(user);
    std::copy_n(c.start.begin() + first, count, x0);
    std::fill_n(sigma, count, c.sigma);
    return 0;
}

Solver solver_for(const Case &c, const std::optional<std::string> &checkpoint) {
    Settings settings = {{"backend", "cpu"}, {"threads", "1"}};
    if (checkpoint)
        settings["resume"] = *checkpoint;
    else
        settings = settings + c.settings;
    if (!checkpoint && !c.is_module())
        return {int64_t(c.n), settings + Settings{{"sigma", text_of(c.sigma)}}, {{"x0", c.start}}};
    const Options options(settings);
    mfcma_module module = {read_start, const_cast<Case *>(&c)};
    if (c.is_module())
        mfcma_detail_set_source(options.handle.get(), &module);
    return {options, int64_t(c.n)};
}

Vector module_point(const Solver &solver, int64_t point) {
    std::vector<float> x(size_t(solver->n));
    check([&](mfcma_error *e) {
        return mfcma_detail_get_rows(solver.get(), point, 0, solver->n, x.data(), nullptr, e);
    });
    return {x.begin(), x.end()};
}

Vector point_of(const Solver &solver, const mfcma_batch &batch, int64_t point) {
    if (!batch.x)
        return module_point(solver, point);
    const double *x = static_cast<const double *>(batch.x) + point * batch.stride;
    return {x, x + batch.n};
}

Solver solved(const Case &c, Dice &dice) {
    Solver solver = solver_for(c, {});
    Luck shared;
    int64_t generation = -1, calls = 0, resumes = 0;
    while (mfcma_recheck(solver.get()) || solver->stop == MFCMA_RUNNING) {
        const mfcma_batch *batch = nullptr;
        check([&](mfcma_error *e) { return mfcma_ask(solver.get(), &batch, e); });
        if (batch->generation != generation)
            shared = c.luck(dice);
        generation = batch->generation;
        Vector values(size_t(batch->count));
        for (int64_t j = 0; j < batch->count; j++)
            values[j] = c.observed(point_of(solver, *batch, j), shared, dice);
        calls += batch->count;
        solver.tell(values);
        if (calls > 2 * c.budget + 100) {
            ADD_FAILURE() << "still running after " << calls << " calls, of which "
                          << solver->evaluations << " were counted";
            break;
        }
        const bool is_due =
            c.resume_every > 0 && resumes < 3 && calls > (resumes + 1) * c.resume_every;
        if (is_due && solver->stop == MFCMA_RUNNING) {
            const std::string path = temporary_path("measured");
            solver.save(path);
            solver = solver_for(c, path);
            resumes++;
        }
    }
    return solver;
}

std::string described(const Case &c, int seed) {
    std::ostringstream text;
    text.precision(3);
    text << "seed=" << seed << " method=" << c.method << " n=" << c.n << " budget=" << c.budget
         << " start=" << (c.is_near ? "near" : "far") << " least=" << c.least
         << " power=" << c.power << " sigma=" << (c.is_wide ? "wide" : "right")
         << " noise=" << noise_names[c.noise] << " size=" << c.size << " tail=" << c.tail
         << " rounding=" << c.rounding << " failures=" << c.failures
         << " bounds=" << c.settings.count("lower") << " batches=" << c.settings.count("batch-size")
         << " resumes=" << (c.resume_every > 0) << " maximize=" << (c.unit < 0)
         << " target=" << c.target;
    return text.str();
}

struct Tally {
    int cases = 0, worse = 0, falsely_met = 0, gained = 0, truly_met = 0;
    Vector errors; // of the reported f, in units of the noise; below 0 is too good

    // The negations count a NaN against the run.
    std::string add(const Case &c, const Solver &solver) {
        const Vector x = c.is_module() ? module_point(solver, MFCMA_DETAIL_BEST) : solver.best();
        const double f = c.f(x), reported = solver->best_f / c.unit;
        const bool claims = !std::isnan(c.target) && solver->success;
        const bool is_worse = !(f <= 1.1), is_false = claims && !(f <= c.target + 0.1);
        cases++;
        worse += is_worse;
        falsely_met += is_false;
        gained += f < 1 - 0.1 * (1 - c.least);
        truly_met += claims && f <= c.target;
        EXPECT_LE(solver->evaluations, c.budget);
        EXPECT_TRUE(std::isfinite(reported));
        if (c.noise == NONE) {
            EXPECT_NEAR(reported, c.rounded(f), 1e-5 * f);
            EXPECT_FALSE(solver->noisy);
        } else {
            errors.push_back((reported - f) / c.deviation_at(x));
        }
        std::ostringstream text;
        text << "ran=" << solver->method << " stop=" << solver.stop()
             << " evaluations=" << solver->evaluations << " noisy=" << solver->noisy << " f=" << f
             << " fun=" << reported << " error=" << (c.noise == NONE ? 0 : errors.back())
             << " worse=" << is_worse << " false=" << is_false;
        return text.str();
    }

    void print() const {
        const auto count = double(errors.size());
        const double percent = 100.0 / cases,
                     bias = std::accumulate(errors.begin(), errors.end(), 0.0) / count;
        std::printf(
            "Of %d cases, %.2f%% end over 10%% worse than the start, and %.2f%% claim a "
            "target that they miss by over 10%% of its f.\n"
            "%.1f%% gain a tenth of what there is to gain, and %.1f%% truly meet a target.\n"
            "The reported f is off by %+.3f +- %.3f of the noise.\n",
            cases, worse * percent, falsely_met * percent, gained * percent, truly_met * percent,
            bias, std::sqrt((sphere(errors) / count - bias * bias) / count));
    }
};

} // namespace

TEST(Promises, TheAnswerIsNoWorseThanTheStartAndAClaimedTargetIsMet) {
    const int first = from_environment("MFCMA_PROPERTY_FIRST", 1),
              count = from_environment("MFCMA_PROPERTY_CASES", 600);
    Tally tally;
    for (int seed = first; seed < first + count; seed++) {
        Dice dice(seed);
        const Case c(dice, seed);
        SCOPED_TRACE(described(c, seed));
        const std::string outcome = tally.add(c, solved(c, dice));
        if (from_environment("MFCMA_PROPERTY_LINES", 0))
            std::printf("%s %s\n", described(c, seed).c_str(), outcome.c_str());
    }
    tally.print();
    // The promise is of 2000 cases. Fewer may exceed their share by three standard deviations.
    const double share = 0.02 * count, allowed = share + (count < 2000 ? 3 * std::sqrt(share) : 0);
    EXPECT_LE(tally.worse, allowed);
    EXPECT_LE(tally.falsely_met, allowed);
    EXPECT_GE(tally.gained, 0.3 * count - 1.5 * std::sqrt(count)) << "staying put is no answer";
}

} // namespace measured

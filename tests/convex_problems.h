// Random convex problems whose optimum is known from the Lagrange conditions.
#ifndef MFCMA_TESTS_CONVEX_PROBLEMS_H
#define MFCMA_TESTS_CONVEX_PROBLEMS_H

#include <algorithm>
#include <random>
#include <sstream>

#include "harness.h"

class Dice {
  public:
    explicit Dice(int seed) : engine(seed) {}
    double uniform(double low = 0, double high = 1) {
        return low + (high - low) * (double(engine() >> 11) + 0.5) * 0x1p-53;
    }
    // Uniform in its logarithm.
    double spread(double low, double high) { return low * std::pow(high / low, uniform()); }
    double normal() {
        const double radius = std::sqrt(-2 * std::log(uniform()));
        return radius * std::cos(2 * M_PI * uniform());
    }
    bool chance(double share) { return uniform() < share; }
    int64_t between(int64_t least, int64_t most) {
        return least + int64_t(engine() % uint64_t(most - least + 1));
    }

  private:
    std::mt19937_64 engine;
};

inline std::string text_of(double value) {
    std::ostringstream text;
    text.precision(17);
    text << value;
    return text.str();
}

// f = offset + Σ w·d² + slope·d with d = x − optimum, under planes a·d ≤ slack. The slope is what
// the active planes and bounds hold back.
struct ConvexProblem {
    size_t n;
    Vector optimum, weights, slope, start, lower, upper, integer, slack;
    std::vector<Vector> planes;
    double offset = 0, noise = 0, failures = 0, sign = 1;
    bool has_integers;

    explicit ConvexProblem(Dice &dice)
        : n(dice.chance(0.75)  ? dice.between(1, 12)
            : dice.chance(0.4) ? dice.between(13, 30)
                               : dice.between(65, 90)) {
        const double integers = dice.chance(0.3) ? dice.uniform() : 0,
                     bounded = dice.chance(0.4) ? dice.uniform() : 0;
        for (size_t i = 0; i < n; i++)
            add_variable(dice, dice.chance(integers), dice.chance(bounded));
        has_integers = sphere(integer) > 0;
        for (int64_t k = dice.chance(0.5) ? dice.between(1, int64_t(n)) : 0; k > 0; k--)
            add_plane(dice, dice.chance(0.85));
        noise = dice.chance(0.25) ? std::pow(10, dice.uniform(-3, 0)) : 0;
        failures = dice.chance(0.2) ? dice.uniform(0, 0.1) : 0;
        sign = dice.chance(0.3) ? -1 : 1;
        offset = dice.chance(0.5) ? dice.uniform(-10, 10) : 0;
    }

    double gap(const Vector &x) const {
        double sum = 0;
        for (size_t i = 0; i < n; i++)
            sum += (x[i] - optimum[i]) * (weights[i] * (x[i] - optimum[i]) + slope[i]);
        return sum;
    }
    double f(const Vector &x) const { return sign * (offset + gap(x)); }
    double observed(const Vector &x, Dice &dice) const {
        return dice.chance(failures) ? NAN : f(x) + noise * dice.normal();
    }
    Vector constraints(const Vector &x) const {
        Vector values;
        for (size_t k = 0; k < planes.size(); k++) {
            values.push_back(-slack[k]);
            for (size_t i = 0; i < n; i++)
                values.back() += planes[k][i] * (x[i] - optimum[i]);
        }
        return values;
    }

  private:
    void add_variable(Dice &dice, bool is_integer, bool is_bounded) {
        const double best = is_integer ? double(dice.between(-4, 4)) : dice.uniform(-4, 4);
        const bool is_held = is_bounded && dice.chance(0.3);
        integer.push_back(is_integer);
        optimum.push_back(best);
        weights.push_back(std::pow(10, dice.uniform(0, 1.5)));
        lower.push_back(is_held ? best : is_bounded ? best - dice.uniform(1, 9) : -HUGE_VAL);
        upper.push_back(is_bounded ? best + dice.uniform(1, 9) : INFINITY);
        slope.push_back(is_held ? dice.uniform(0.5, 3) : 0);
        start.push_back(std::clamp(best + dice.uniform(-3, 3), lower.back(), upper.back()));
    }

    // Each leans a little away from the lower bounds, so that the feasible set has an interior.
    void add_plane(Dice &dice, bool is_active) {
        const double scale = std::pow(10, dice.uniform(-3, 3)), multiplier = dice.uniform(0.5, 3);
        Vector normal(n);
        double tilt = 0;
        for (double &a : normal)
            tilt += a = dice.normal();
        for (double &a : normal)
            a -= tilt / double(n) + 0.3;
        const double length = std::sqrt(sphere(normal));
        for (size_t i = 0; i < n; i++) {
            slope[i] -= is_active ? multiplier * normal[i] / length : 0;
            normal[i] *= scale / length;
        }
        planes.push_back(normal);
        slack.push_back(is_active ? 0 : scale * dice.uniform(0.5, 3));
    }
};

#endif

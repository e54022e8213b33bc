/* The basic functions of the CEC'2017 suite (Awad, Ali, Suganthan, Liang and Qu), as its reference
 * code computes them, for the CPU and the device. */
#ifndef MFCMA_OBJECTIVES_CEC_BASIC_H
#define MFCMA_OBJECTIVES_CEC_BASIC_H

#include "objectives/terms.h"

// NOLINTBEGIN(bugprone-macro-parentheses): `i` is declared, and OpenMP wants it bare
#ifdef __cplusplus
#define CEC_FUNCTION static __device__
#define CEC_SIMD
#define CEC_SUM_OVER(i, count, term)                                                               \
    double sum = 0;                                                                                \
    for (int i = 0; i < (count); i++)                                                              \
    sum += (term)
#else
#define CEC_FUNCTION static inline
#define CEC_SIMD _Pragma("omp simd")
#define CEC_SUM_OVER(i, count, term)                                                               \
    double sum = 0;                                                                                \
    _Pragma("omp simd reduction(+ : sum)") for (int i = 0; i < (count); i++) sum += (term)
#endif
// NOLINTEND(bugprone-macro-parentheses)

typedef enum cec_basic {
    CEC_CIGAR,
    CEC_DISCUS,
    CEC_ELLIPTIC,
    CEC_POWERS,
    CEC_ZAKHAROV,
    CEC_ROSENBROCK,
    CEC_RASTRIGIN,
    CEC_LEVY,
    CEC_SCHWEFEL,
    CEC_ACKLEY,
    CEC_GRIEWANK,
    CEC_WEIERSTRASS,
    CEC_KATSUURA,
    CEC_HAPPYCAT,
    CEC_HGBAT,
    CEC_GRIEROSEN,
    CEC_SCHAFFER6,
    CEC_SCHAFFER7,
    CEC_LUNACEK
} cec_basic;

MFCMA_SHARED double cec_sin(double x) {
    return mfcma_sin_pi(x * (1 / MFCMA_PI));
}
MFCMA_SHARED double cec_cos_turns(double turns) {
    return 1 - 2 * mfcma_square(mfcma_sin_pi(turns));
}
MFCMA_SHARED double cec_cos(double x) {
    return cec_cos_turns(x * (0.5 / MFCMA_PI));
}

/* What a function's argument is multiplied by. */
CEC_FUNCTION double cec_scale(cec_basic basic) {
    switch (basic) {
    case CEC_ROSENBROCK:
        return 2.048 / 100;
    case CEC_RASTRIGIN:
        return 5.12 / 100;
    case CEC_SCHWEFEL:
        return 10;
    case CEC_GRIEWANK:
        return 6;
    case CEC_WEIERSTRASS:
        return 0.5 / 100;
    case CEC_KATSUURA:
    case CEC_HAPPYCAT:
    case CEC_HGBAT:
    case CEC_GRIEROSEN:
        return 5.0 / 100;
    default:
        return 1;
    }
}

CEC_FUNCTION double cec_squares(const double *z, int m, double centre) {
    CEC_SUM_OVER(i, m, mfcma_square(z[i] - centre));
    return sum;
}

CEC_FUNCTION double cec_cosines(const double *z, int m) {
    CEC_SUM_OVER(i, m, cec_cos_turns(z[i]));
    return sum;
}

CEC_FUNCTION double cec_elliptic(const double *z, int m) {
    const double ratio = exp(log(1e6) / (m - 1));
    double sum = 0;
    for (int i = m - 1; i >= 0; i--)
        sum = sum * ratio + z[i] * z[i];
    return sum;
}

CEC_FUNCTION double cec_powers(const double *z, int m) {
    double sum = 0;
    for (int i = 0; i < m; i++) {
        double power = 1, base = fabs(z[i]);
        for (int exponent = i + 1; exponent > 0; exponent /= 2, base *= base)
            power *= exponent % 2 == 1 ? base : 1;
        sum += power;
    }
    return sum;
}

CEC_FUNCTION double cec_zakharov(const double *z, int m) {
    CEC_SUM_OVER(i, m, 0.5 * (i + 1) * z[i]);
    return cec_squares(z, m, 0) + sum * sum + mfcma_square(sum * sum);
}

CEC_FUNCTION double cec_rosenbrock(const double *z, int m) {
    CEC_SUM_OVER(i, m - 1, mfcma_rosenbrock_term(z[i] + 1, z[i + 1] + 1));
    return sum;
}

CEC_FUNCTION double cec_rastrigin(const double *z, int m) {
    CEC_SUM_OVER(i, m, mfcma_rastrigin_term(z[i]));
    return sum;
}

MFCMA_SHARED double cec_levy_term(double w) {
    return mfcma_square(w - 1) * (1 + 10 * mfcma_square(mfcma_sin_pi(w + 1 / MFCMA_PI)));
}

CEC_FUNCTION double cec_levy(const double *z, int m) {
    const double first = 1 + (z[0] - 1) / 4, last = 1 + (z[m - 1] - 1) / 4;
    CEC_SUM_OVER(i, m - 1, cec_levy_term(1 + (z[i] - 1) / 4));
    return mfcma_square(mfcma_sin_pi(first)) + sum +
           mfcma_square(last - 1) * (1 + mfcma_square(mfcma_sin_pi(2 * last)));
}

MFCMA_SHARED double cec_schwefel_term(double a, int m) {
    const double size = fabs(a),
                 folded = size <= 500 ? size : 500 - (size - 500 * floor(size / 500));
    const double wave = folded * cec_sin(sqrt(fabs(folded)));
    return (a < 0 ? wave : -wave) + mfcma_square(mfcma_greater(size - 500, 0)) * (1e-4 / m);
}

CEC_FUNCTION double cec_schwefel(const double *z, int m) {
    CEC_SUM_OVER(i, m, 418.9828872724338 + cec_schwefel_term(z[i] + 420.9687462275036, m));
    return sum;
}

CEC_FUNCTION double cec_ackley(const double *z, int m) {
    return exp(1.0) - 20 * exp(-0.2 * sqrt(cec_squares(z, m, 0) / m)) - exp(cec_cosines(z, m) / m) +
           20;
}

CEC_FUNCTION double cec_griewank(double *z, int m) {
    const double squares = cec_squares(z, m, 0);
    double product = 1;
    for (int i = 0; i < m; i++)
        z[i] = cec_cos(z[i] / sqrt(i + 1.0));
    for (int i = 0; i < m; i++)
        product *= z[i];
    return 1 + squares / 4000 - product;
}

CEC_FUNCTION double cec_weierstrass(const double *z, int m) {
    double total = 0, amplitude = 1, frequency = 1;
    for (int j = 0; j <= 20; j++, amplitude /= 2, frequency *= 3) {
        CEC_SUM_OVER(i, m, cec_cos_turns(frequency * (z[i] + 0.5)));
        total += amplitude * (sum + m); /* at z = 0 every cosine is −1 */
    }
    return total;
}

CEC_FUNCTION double cec_katsuura(const double *z, int m) {
    double product = 1;
    for (int i = 0; i < m; i++) {
        double sum = 0, power = 2, inverse = 0.5;
        for (int j = 1; j <= 32; j++, power *= 2, inverse /= 2)
            sum += fabs(power * z[i] - floor(power * z[i] + 0.5)) * inverse;
        product *= 1 + (i + 1) * sum;
    }
    return 10.0 / (m * m) * (exp(log(product) * 10 * exp(-1.2 * log((double)m))) - 1);
}

/* HappyCat and HGBat differ in their first term only. */
CEC_FUNCTION double cec_happycat(const double *z, int m, bool hgbat) {
    const double squares = cec_squares(z, m, 1);
    CEC_SUM_OVER(i, m, z[i] - 1);
    return sqrt(hgbat ? fabs(squares * squares - sum * sum) : sqrt(fabs(squares - m))) +
           (squares / 2 + sum) / m + 0.5;
}

MFCMA_SHARED double cec_grierosen_term(double a, double b) {
    const double rho = mfcma_rosenbrock_term(a + 1, b + 1);
    return rho * rho / 4000 - cec_cos(rho) + 1;
}

CEC_FUNCTION double cec_grierosen(const double *z, int m) {
    CEC_SUM_OVER(i, m - 1, cec_grierosen_term(z[i], z[i + 1]));
    return sum + cec_grierosen_term(z[m - 1], z[0]);
}

MFCMA_SHARED double cec_schaffer6_term(double a, double b) {
    const double s = a * a + b * b;
    return 0.5 + (mfcma_square(cec_sin(sqrt(s))) - 0.5) / mfcma_square(1 + 0.001 * s);
}

CEC_FUNCTION double cec_schaffer6(const double *z, int m) {
    CEC_SUM_OVER(i, m - 1, cec_schaffer6_term(z[i], z[i + 1]));
    return sum + cec_schaffer6_term(z[m - 1], z[0]);
}

CEC_FUNCTION double cec_schaffer7(const double *z, int m) {
    double sum = 0;
    for (int i = 0; i < m - 1; i++) {
        // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): it takes m - 1 to wrap
        const double s = sqrt(z[i] * z[i] + z[i + 1] * z[i + 1]);
        sum += sqrt(s) * (1 + mfcma_square(cec_sin(50 * exp(0.2 * log(s)))));
    }
    return mfcma_square(sum / (m - 1));
}

/* Lunacek's two funnels; `waves` is the argument of its cosines. */
CEC_FUNCTION double cec_lunacek(const double *t, const double *waves, int m) {
    const double s = 1 - 1 / (2 * sqrt(m + 20.0) - 8.2), second_centre = -sqrt(5.25 / s) - 2.5;
    return fmin(cec_squares(t, m, 0), m + s * cec_squares(t, m, second_centre)) +
           10 * (m - cec_cosines(waves, m));
}

/* z is already scaled, and may be overwritten. */
CEC_FUNCTION double cec_basic_value(cec_basic basic, double *z, int m) {
    switch (basic) {
    case CEC_CIGAR:
        return z[0] * z[0] + 1e6 * cec_squares(z + 1, m - 1, 0);
    case CEC_DISCUS:
        return 1e6 * z[0] * z[0] + cec_squares(z + 1, m - 1, 0);
    case CEC_ELLIPTIC:
        return cec_elliptic(z, m);
    case CEC_POWERS:
        return cec_powers(z, m);
    case CEC_ZAKHAROV:
        return cec_zakharov(z, m);
    case CEC_ROSENBROCK:
        return cec_rosenbrock(z, m);
    case CEC_RASTRIGIN:
        return cec_rastrigin(z, m);
    case CEC_LEVY:
        return cec_levy(z, m);
    case CEC_SCHWEFEL:
        return cec_schwefel(z, m);
    case CEC_ACKLEY:
        return cec_ackley(z, m);
    case CEC_GRIEWANK:
        return cec_griewank(z, m);
    case CEC_WEIERSTRASS:
        return cec_weierstrass(z, m);
    case CEC_KATSUURA:
        return cec_katsuura(z, m);
    case CEC_HAPPYCAT:
    case CEC_HGBAT:
        return cec_happycat(z, m, basic == CEC_HGBAT);
    case CEC_GRIEROSEN:
        return cec_grierosen(z, m);
    case CEC_SCHAFFER6:
        return cec_schaffer6(z, m);
    case CEC_SCHAFFER7:
        return cec_schaffer7(z, m);
    default:
        return cec_lunacek(z, z, m);
    }
}

#endif

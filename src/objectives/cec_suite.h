/* The 30 CEC'2017 functions, for the CPU and the device. Where the suite's report and its code
 * disagree, this follows the code, which is what published results used. */
#ifndef MFCMA_OBJECTIVES_CEC_SUITE_H
#define MFCMA_OBJECTIVES_CEC_SUITE_H

#include "objectives/cec_basic.h"
#include "objectives/cec_data.h"

typedef struct cec_point {
    int n;
    double x[CEC_LARGEST_DIMENSION], shifted[CEC_LARGEST_DIMENSION], z[CEC_LARGEST_STRIDE];
} cec_point;

CEC_FUNCTION void cec_shift(cec_point *p, const double *data, double scale) {
    for (int i = 0; i < p->n; i++)
        p->shifted[i] = scale * (p->x[i] - data[i]);
}

MFCMA_SHARED void cec_multiply(cec_point *p, const double *matrix, int64_t first_row,
                               int64_t rows) {
    const int64_t stride = cec_stride(p->n);
    double sums[32];
    for (int64_t i = 0; i < rows; i++)
        sums[i] = 0;
    for (int64_t j = 0; j < p->n; j++) {
        CEC_SIMD
        for (int64_t i = 0; i < rows; i++)
            sums[i] += matrix[j * stride + first_row + i] * p->shifted[j];
    }
    for (int64_t i = 0; i < rows; i++)
        p->z[first_row + i] = sums[i];
}

/* z = M·shifted, in strips of a constant height, whose sums stay in registers. */
CEC_FUNCTION void cec_rotate(cec_point *p, const double *data) {
    const double *matrix = data + 2 * cec_stride(p->n);
    if (p->n <= 16)
        cec_multiply(p, matrix, 0, 16);
    else
        cec_multiply(p, matrix, 0, 32);
    if (p->n > 32)
        cec_multiply(p, matrix, 32, 24);
}

CEC_FUNCTION void cec_lunacek_argument(double *v, const double *signs, int m) {
    for (int i = 0; i < m; i++)
        v[i] *= signs[i] >= 0 ? 0.2 : -0.2;
}

CEC_FUNCTION double cec_standard(cec_basic basic, cec_point *p, const double *data) {
    cec_shift(p, data, cec_scale(basic));
    if (basic == CEC_SCHAFFER7) /* F6 uses no matrix */
        return cec_schaffer7(p->shifted, p->n);
    if (basic == CEC_LUNACEK) /* F7 uses it inside the cosines only */
        cec_lunacek_argument(p->shifted, data, p->n);
    cec_rotate(p, data);
    return basic == CEC_LUNACEK ? cec_lunacek(p->shifted, p->z, p->n)
                                : cec_basic_value(basic, p->z, p->n);
}

CEC_FUNCTION double cec_hybrid(int number, cec_point *p, const double *data) {
    static const struct {
        cec_basic basic;
        int tenths;
    } parts[10][CEC_MOST_COMPONENTS] = {
        {{CEC_ZAKHAROV, 2}, {CEC_ROSENBROCK, 4}, {CEC_RASTRIGIN, 4}},
        {{CEC_ELLIPTIC, 3}, {CEC_SCHWEFEL, 3}, {CEC_CIGAR, 4}},
        {{CEC_CIGAR, 3}, {CEC_ROSENBROCK, 3}, {CEC_LUNACEK, 4}},
        {{CEC_ELLIPTIC, 2}, {CEC_ACKLEY, 2}, {CEC_SCHAFFER7, 2}, {CEC_RASTRIGIN, 4}},
        {{CEC_CIGAR, 2}, {CEC_HGBAT, 2}, {CEC_RASTRIGIN, 3}, {CEC_ROSENBROCK, 3}},
        {{CEC_SCHAFFER6, 2}, {CEC_HGBAT, 2}, {CEC_ROSENBROCK, 3}, {CEC_SCHWEFEL, 3}},
        {{CEC_KATSUURA, 1},
         {CEC_ACKLEY, 2},
         {CEC_GRIEROSEN, 2},
         {CEC_SCHWEFEL, 2},
         {CEC_RASTRIGIN, 3}},
        {{CEC_ELLIPTIC, 2}, {CEC_ACKLEY, 2}, {CEC_RASTRIGIN, 2}, {CEC_HGBAT, 2}, {CEC_DISCUS, 2}},
        {{CEC_CIGAR, 2},
         {CEC_RASTRIGIN, 2},
         {CEC_GRIEROSEN, 2},
         {CEC_WEIERSTRASS, 2},
         {CEC_SCHAFFER6, 2}},
        {{CEC_HGBAT, 1},
         {CEC_KATSUURA, 1},
         {CEC_ACKLEY, 2},
         {CEC_RASTRIGIN, 2},
         {CEC_SCHWEFEL, 2},
         {CEC_SCHAFFER7, 2}}};
    cec_shift(p, data, 1);
    cec_rotate(p, data);
    const double *permutation = data + cec_stride(p->n);
    double *block = p->shifted, sum = 0;
    for (int part = 0, first = 0; first < p->n; part++) {
        const cec_basic basic = parts[number - CEC_FIRST_HYBRID][part].basic;
        const int m = parts[number - CEC_FIRST_HYBRID][part].tenths * p->n / 10;
        /* The reference code gives schaffer7 the first block in place of its own. */
        const int source = basic == CEC_SCHAFFER7 ? 0 : first;
        for (int i = 0; i < m; i++)
            block[i] = cec_scale(basic) * p->z[(int)permutation[source + i]];
        if (basic == CEC_LUNACEK)
            cec_lunacek_argument(block, data, m);
        sum += cec_basic_value(basic, block, m);
        first += m;
    }
    return sum;
}

CEC_FUNCTION double cec_composition(int number, cec_point *p, const double *table) {
    /* A part is a basic function, or in the last two rows a hybrid's number. */
    static const struct {
        int part;
        double factor, width;
    } parts[10][CEC_MOST_COMPONENTS] = {
        {{CEC_ROSENBROCK, 1, 10}, {CEC_ELLIPTIC, 1e-6, 20}, {CEC_RASTRIGIN, 1, 30}},
        {{CEC_RASTRIGIN, 1, 10}, {CEC_GRIEWANK, 10, 20}, {CEC_SCHWEFEL, 1, 30}},
        {{CEC_ROSENBROCK, 1, 10},
         {CEC_ACKLEY, 10, 20},
         {CEC_SCHWEFEL, 1, 30},
         {CEC_RASTRIGIN, 1, 40}},
        {{CEC_ACKLEY, 10, 10},
         {CEC_ELLIPTIC, 1e-6, 20},
         {CEC_GRIEWANK, 10, 30},
         {CEC_RASTRIGIN, 1, 40}},
        {{CEC_RASTRIGIN, 10, 10},
         {CEC_HAPPYCAT, 1, 20},
         {CEC_ACKLEY, 10, 30},
         {CEC_DISCUS, 1e-6, 40},
         {CEC_ROSENBROCK, 1, 50}},
        {{CEC_SCHAFFER6, 5e-4, 10},
         {CEC_SCHWEFEL, 1, 20},
         {CEC_GRIEWANK, 10, 20},
         {CEC_ROSENBROCK, 1, 30},
         {CEC_RASTRIGIN, 10, 40}},
        {{CEC_HGBAT, 10, 10},
         {CEC_RASTRIGIN, 10, 20},
         {CEC_SCHWEFEL, 2.5, 30},
         {CEC_CIGAR, 1e-26, 40},
         {CEC_ELLIPTIC, 1e-6, 50},
         {CEC_SCHAFFER6, 5e-4, 60}},
        {{CEC_ACKLEY, 10, 10},
         {CEC_GRIEWANK, 10, 20},
         {CEC_DISCUS, 1e-6, 30},
         {CEC_ROSENBROCK, 1, 40},
         {CEC_HAPPYCAT, 1, 50},
         {CEC_SCHAFFER6, 5e-4, 60}},
        {{15, 1, 10}, {16, 1, 30}, {17, 1, 50}},
        {{15, 1, 10}, {18, 1, 30}, {19, 1, 50}}};
    const int row = number - CEC_FIRST_COMPOSITION;
    double weighted = 0, weights = 0, plain = 0;
    int k = 0;
    for (; k < CEC_MOST_COMPONENTS && parts[row][k].width > 0; k++) {
        const double *data = table + k * cec_component_size(p->n);
        const double part = number >= CEC_FIRST_OF_HYBRIDS
                                ? cec_hybrid(parts[row][k].part, p, data)
                                : cec_standard((cec_basic)parts[row][k].part, p, data);
        const double value = parts[row][k].factor * part + 100 * k;
        CEC_SUM_OVER(i, p->n, mfcma_square(p->x[i] - data[i]));
        const double weight =
            sum == 0 ? 1e99
                     : exp(-sum / (2 * p->n * mfcma_square(parts[row][k].width))) / sqrt(sum);
        weighted += weight * value;
        weights += weight;
        plain += value;
    }
    return weights > 0 ? weighted / weights : plain / k;
}

/* With the suite's bias of 100·F. */
CEC_FUNCTION double cec_value(const mfcma_function *function, const mfcma_batch *batch,
                              int64_t point) {
    static const cec_basic simple[10] = {CEC_CIGAR,     CEC_POWERS,    CEC_ZAKHAROV, CEC_ROSENBROCK,
                                         CEC_RASTRIGIN, CEC_SCHAFFER7, CEC_LUNACEK,  CEC_RASTRIGIN,
                                         CEC_LEVY,      CEC_SCHWEFEL};
    const int number = (int)function->parameter;
    cec_point p;
    p.n = (int)function->n;
    for (int i = 0; i < p.n; i++)
        p.x[i] = mfcma_batch_at(batch, point, i);
    const double value =
        number < CEC_FIRST_HYBRID        ? cec_standard(simple[number - 1], &p, function->table)
        : number < CEC_FIRST_COMPOSITION ? cec_hybrid(number, &p, function->table)
                                         : cec_composition(number, &p, function->table);
    return value + 100 * number;
}

#endif

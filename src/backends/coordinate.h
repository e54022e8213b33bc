/* What happens to one coordinate, written once for the host and the device. */
#ifndef MFCMA_BACKENDS_COORDINATE_H
#define MFCMA_BACKENDS_COORDINATE_H

#include "support/basics.h"

/* What the back end owns, as columns of n numbers. The vectors come first and hold doubles. */
typedef enum mfcma_array {
    MFCMA_MEAN,          /* m */
    MFCMA_DIAGONAL,      /* D */
    MFCMA_DIAGONAL_PATH, /* G */
    MFCMA_PROBE,         /* P */
    MFCMA_MEAN_SHIFT,    /* Δ = Y·u */
    MFCMA_MAGNITUDE,     /* Σ|y| over the directions */
    MFCMA_SECOND_SUM,    /* with mirroring g = (Z∘Z)·v, else Y·v */
    MFCMA_LOWER,         /* the box, if bounded */
    MFCMA_UPPER,
    MFCMA_MARGIN,
    MFCMA_VECTOR_COUNT,
    MFCMA_BEST = MFCMA_VECTOR_COUNT,
    MFCMA_ARCHIVE,   /* A */
    MFCMA_DIRECTIONS /* Y; readable without mirroring only */
} mfcma_array;

/* Maps the whole line onto [lower, upper]: the identity inside, a parabola within `margin` of a
 * bound, mirrored beyond. An optimum on a bound so becomes a smooth, symmetric one. It has no
 * branches, so that it vectorises; the selections discard what infinite bounds make NaN. */
MFCMA_SHARED double mfcma_into_box(double x, double lower, double upper, double margin) {
    const double low = lower - margin, high = upper + margin, period = 2 * (high - low);
    const double wrapped = low + fabs(x - low - period * nearbyint((x - low) / period));
    const double mirrored = x < low ? 2 * low - x : 2 * high - x;
    const double outside = period < INFINITY ? wrapped : mirrored;
    const double folded = mfcma_lesser(x - low, high - x) < 0 ? outside : x;
    const double depth = mfcma_lesser(folded - low, high - folded);
    const double rise = depth * (depth / (4 * margin));
    const double bent = folded - low < high - folded ? lower + rise : upper - rise;
    return mfcma_clamp(depth < 2 * margin ? bent : folded, lower, upper);
}

/* p_c is padded to a multiple of this, so that SIMD may read past its end. */
enum { MFCMA_PATH_PADDING = 32 };

typedef struct mfcma_advance {
    double mean_step, momentum; /* m ← m + mean_step·(Δ + momentum·p_c) */
    const double *path;         /* p_c on the host, padded with zeros */
    int64_t path_column;        /* where the archive has it, if momentum > 0 */
    /* P ← keep·P + shift·Δ + second·SECOND_SUM + path·p_c */
    double probe_keep, probe_shift, probe_second, probe_path;
    double deviation_unit;              /* MAGNITUDE times this estimates σ·sd(y) */
    double resolution, least_deviation; /* a smaller deviation is lost in rounding */
} mfcma_advance;

/* Facts about all coordinates, of which the host makes its decisions. Sums come first. */
enum {
    MFCMA_SUM_G,         /* Σg */
    MFCMA_SUM_GG,        /* Σg² */
    MFCMA_SUM_PATH_G,    /* ΣG·g */
    MFCMA_SUM_PATH_PATH, /* ΣG² */
    MFCMA_RESOLVED,      /* coordinates whose deviation shows in the working precision */
    MFCMA_CROWDING,      /* Σ min(1, deviation / the box's width) */
    MFCMA_SURVEY_SUMS,
    MFCMA_MAX_MEAN = MFCMA_SURVEY_SUMS,
    MFCMA_MAX_DEVIATION,
    MFCMA_NEGATED_MIN_DEVIATION, /* negated, so that the rest are all maxima; fixed variables aside
                                  */
    MFCMA_MAX_DIAGONAL,
    MFCMA_NEGATED_MIN_DIAGONAL,
    MFCMA_SURVEY_SIZE
};

typedef struct mfcma_survey {
    double value[MFCMA_SURVEY_SIZE];
} mfcma_survey;

MFCMA_SHARED double mfcma_survey_identity(int field) {
    return field < MFCMA_SURVEY_SUMS ? 0 : -HUGE_VAL;
}

MFCMA_SHARED double mfcma_survey_combine(int field, double a, double b) {
    return field < MFCMA_SURVEY_SUMS ? a + b : mfcma_greater(a, b);
}

MFCMA_SHARED mfcma_survey mfcma_empty_survey(void) {
    mfcma_survey survey;
    for (int field = 0; field < MFCMA_SURVEY_SIZE; field++)
        survey.value[field] = mfcma_survey_identity(field);
    return survey;
}

MFCMA_SHARED void mfcma_survey_add(mfcma_survey *total, const mfcma_survey *part) {
    for (int field = 0; field < MFCMA_SURVEY_SIZE; field++)
        total->value[field] = mfcma_survey_combine(field, total->value[field], part->value[field]);
}

MFCMA_SHARED void mfcma_survey_note(double *survey, int64_t stride, int field, double value) {
    survey[field * stride] = mfcma_survey_combine(field, survey[field * stride], value);
}

/* Moves coordinate i of the mean and the probe direction, and adds it to a survey whose fields
 * lie `stride` apart. */
MFCMA_SHARED void mfcma_advance_at(const mfcma_advance *a, double *const *vector, bool bounded,
                                   int64_t i, double evolution_path, double *survey,
                                   int64_t stride) {
    const double shift = vector[MFCMA_MEAN_SHIFT][i], g = vector[MFCMA_SECOND_SUM][i];
    const double diagonal = vector[MFCMA_DIAGONAL][i], path = vector[MFCMA_DIAGONAL_PATH][i];
    const double deviation = a->deviation_unit * vector[MFCMA_MAGNITUDE][i];
    const double width = bounded ? vector[MFCMA_UPPER][i] - vector[MFCMA_LOWER][i] : 0;
    const double mean =
        vector[MFCMA_MEAN][i] + a->mean_step * (shift + a->momentum * evolution_path);
    vector[MFCMA_MEAN][i] = mean;
    vector[MFCMA_PROBE][i] = a->probe_keep * vector[MFCMA_PROBE][i] + a->probe_shift * shift +
                             a->probe_second * g + a->probe_path * evolution_path;
    mfcma_survey_note(survey, stride, MFCMA_SUM_G, g);
    mfcma_survey_note(survey, stride, MFCMA_SUM_GG, g * g);
    mfcma_survey_note(survey, stride, MFCMA_SUM_PATH_G, path * g);
    mfcma_survey_note(survey, stride, MFCMA_SUM_PATH_PATH, path * path);
    mfcma_survey_note(survey, stride, MFCMA_RESOLVED,
                      deviation > a->resolution * fabs(mean) + a->least_deviation ? 1 : 0);
    mfcma_survey_note(survey, stride, MFCMA_CROWDING,
                      width > 0 ? mfcma_lesser(deviation / width, 1) : 0);
    mfcma_survey_note(survey, stride, MFCMA_MAX_MEAN, fabs(mean));
    mfcma_survey_note(survey, stride, MFCMA_MAX_DEVIATION, deviation);
    mfcma_survey_note(survey, stride, MFCMA_NEGATED_MIN_DEVIATION,
                      diagonal > 0 ? -deviation : -HUGE_VAL);
    mfcma_survey_note(survey, stride, MFCMA_MAX_DIAGONAL, diagonal);
    mfcma_survey_note(survey, stride, MFCMA_NEGATED_MIN_DIAGONAL,
                      diagonal > 0 ? -diagonal : -HUGE_VAL);
}

typedef struct mfcma_diagonal_update {
    double mean_g;
    double path_keep, path_gain; /* G ← keep·G + gain·(g − mean_g) */
    double rate;                 /* D ← D·exp(rate·(g − mean_g)) */
} mfcma_diagonal_update;

/* D stays within this factor of 1, so that float32 can hold D∘Z through any run. */
#define MFCMA_DIAGONAL_RANGE 1e18

/* exp(x) to 3e-13 for |x| ≤ ½, in a form that vectorises. */
MFCMA_SHARED double mfcma_small_exp(double x) {
    const double r = x / 4;
    const double tail =
        1 / 24.0 + r * (1 / 120.0 + r * (1 / 720.0 + r * (1 / 5040.0 + r * (1 / 40320.0))));
    return mfcma_square(mfcma_square(1 + r * (1 + r * (0.5 + r * (1 / 6.0 + r * tail)))));
}

MFCMA_SHARED void mfcma_adapt_coordinate(const mfcma_diagonal_update *update, double raw_g,
                                         double *path, double *diagonal) {
    const double g = raw_g - update->mean_g;
    const double scaled = *diagonal * mfcma_small_exp(mfcma_clamp(update->rate * g, -0.5, 0.5));
    *path = update->path_keep * *path + update->path_gain * g;
    /* A fixed variable has D = 0. */
    *diagonal =
        scaled > 0 ? mfcma_clamp(scaled, 1 / MFCMA_DIAGONAL_RANGE, MFCMA_DIAGONAL_RANGE) : 0;
}

#endif

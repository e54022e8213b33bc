/* The start and the box: x0, sigma, lower and upper. */
#ifndef MFCMA_SOLVER_DOMAIN_H
#define MFCMA_SOLVER_DOMAIN_H

#include "solver/settings.h"

/* A value for each coordinate, stored once if they are all the same. */
typedef struct mfcma_field {
    bool given;
    double everywhere;
    double *values;
} mfcma_field;

enum { MFCMA_FIELD_COUNT = MFCMA_OPTION_UPPER + 1 };

/* Indexed by the option. */
typedef struct mfcma_domain {
    mfcma_field field[MFCMA_FIELD_COUNT];
} mfcma_domain;

static inline double mfcma_field_at(const mfcma_domain *domain, mfcma_option option, int64_t i) {
    const mfcma_field *field = &domain->field[option];
    return field->values ? field->values[i] : field->everywhere;
}

/* The range of x and σ that the precision holds with room to spare. */
static inline double mfcma_largest_coordinate(int precision) {
    return precision == 32 ? 1e32 : 1e290;
}
static inline double mfcma_least_deviation(int precision) {
    return precision == 32 ? 1e-32 : 1e-290;
}
static inline double mfcma_epsilon(int precision) {
    return precision == 32 ? 0x1p-23 : 0x1p-52;
}

mfcma_status mfcma_load_domain(const mfcma_options *options, int64_t n, mfcma_domain *domain,
                               mfcma_error *error);
/* Refuses bounds in the options that differ from the domain's. */
mfcma_status mfcma_check_same_box(const mfcma_options *options, int64_t n,
                                  const mfcma_domain *domain, mfcma_error *error);
/* Also sets `bounded` and `free_variables`. */
mfcma_status mfcma_check_domain(const mfcma_domain *domain, mfcma_settings *settings,
                                mfcma_error *error);
void mfcma_free_domain(mfcma_domain *domain);

typedef struct mfcma_start {
    double mean;                 /* before mfcma_into_box */
    double sigma;                /* 0 for a fixed variable */
    double lower, upper, margin; /* the box, rounded inwards to the precision */
} mfcma_start;

mfcma_start mfcma_start_at(const mfcma_domain *domain, const mfcma_settings *settings,
                           int64_t restart, int64_t i);

/* Only a float32 point in a box too narrow to hold any float needs this. */
void mfcma_clamp_to_box(const mfcma_domain *domain, const mfcma_settings *settings, double *x);

#endif

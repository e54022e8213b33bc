/* The start and the box: x0, sigma, lower, upper and integer. */
#ifndef MFCMA_CONFIG_DOMAIN_H
#define MFCMA_CONFIG_DOMAIN_H

#include "config/settings.h"

/* A value for each coordinate, stored once if they are all the same. */
typedef struct mfcma_field {
    bool given;
    double everywhere;
    double *values;
    int64_t first; /* the coordinate that they begin at */
} mfcma_field;

/* The first four have their options' numbers. */
enum { MFCMA_INTEGER_FIELD = MFCMA_OPTION_UPPER + 1, MFCMA_FIELD_COUNT };

static inline mfcma_option mfcma_option_of_field(int field) {
    return field == MFCMA_INTEGER_FIELD ? MFCMA_OPTION_INTEGER : (mfcma_option)field;
}

typedef struct mfcma_domain {
    mfcma_field field[MFCMA_FIELD_COUNT];
    const mfcma_settings *settings; /* from mfcma_check_domain on */
    mfcma_module source; /* of a lean run's x0 and sigma, which then hold a window each */
} mfcma_domain;

static inline double mfcma_field_at(const mfcma_domain *domain, int which, int64_t i) {
    const mfcma_field *field = &domain->field[which];
    return field->values ? field->values[i - field->first] : field->everywhere;
}

/* Doubts about the files become the settings' notices. */
mfcma_status mfcma_load_domain(const mfcma_options *options, mfcma_settings *settings,
                               mfcma_domain *domain, mfcma_error *error);
/* Refuses bounds and integers in the options that differ from the domain's. */
mfcma_status mfcma_check_same_box(const mfcma_options *options, int64_t n,
                                  const mfcma_domain *domain, mfcma_error *error);
/* Also sets `bounded`, `has_integers`, `free_variables` and `free_integers`. */
mfcma_status mfcma_check_domain(mfcma_domain *domain, mfcma_settings *settings, mfcma_error *error);
/* A lean search holds its own x0 and sigma, and has no room for more. Only a later search needs
 * sigma. */
void mfcma_forget_start(mfcma_domain *domain);
void mfcma_free_domain(mfcma_domain *domain);

mfcma_starts mfcma_starts_in(mfcma_domain *domain, int64_t restart);

/* Only a float32 point in a box too narrow to hold any float needs this. */
void mfcma_clamp_to_box(const mfcma_domain *domain, double *x);
void mfcma_clamp_rows_to_box(const mfcma_domain *domain, mfcma_range rows, double *x);

#endif

#include "config/domain.h"

#include <string.h>

#include "support/error.h"
#include "support/memory.h"
#include "support/philox.h"

static mfcma_status load_field(const mfcma_options *options, mfcma_option option, int64_t n,
                               mfcma_field *field, mfcma_error *error) {
    const double fallback = option == MFCMA_OPTION_LOWER   ? -INFINITY
                            : option == MFCMA_OPTION_UPPER ? INFINITY
                                                           : 0;
    const mfcma_value *value = &options->value[option];
    const char *name = mfcma_option_at(option)->name;
    *field = (mfcma_field){.given = value->given,
                           .everywhere = mfcma_number_or(options, option, fallback)};
    if (!value->values && !value->text)
        return MFCMA_OK;
    if (value->values && value->count != n)
        return MFCMA_BAD_INPUT(error, "%s has %lld values, but the dimension is %lld", name,
                               (long long)value->count, (long long)n);
    field->everywhere = 0;
    field->values = mfcma_allocate(n, sizeof(double));
    if (!field->values)
        return MFCMA_NO_MEMORY(error, name);
    if (!value->values)
        return mfcma_in_context(mfcma_read_vector(value->text, n, field->values, error), name,
                                error);
    memcpy(field->values, value->values, (size_t)n * sizeof(double));
    return MFCMA_OK;
}

static mfcma_status read_source(mfcma_domain *domain, mfcma_range rows, mfcma_error *error) {
    mfcma_field *x0 = &domain->field[MFCMA_OPTION_X0], *sigma = &domain->field[MFCMA_OPTION_SIGMA];
    mfcma_forget_start(domain);
    *x0 = (mfcma_field){true, 0, mfcma_allocate(mfcma_length(rows), sizeof(double)), rows.first};
    *sigma = (mfcma_field){true, 0, mfcma_allocate(mfcma_length(rows), sizeof(double)), rows.first};
    if (!x0->values || !sigma->values)
        return MFCMA_NO_MEMORY(error, "the start");
    const int result = domain->source.read(rows.first, mfcma_length(rows), x0->values,
                                           sigma->values, domain->source.user);
    return result == 0 ? MFCMA_OK : MFCMA_BAD_INPUT(error, "cannot read x0 and sigma");
}

void mfcma_forget_start(mfcma_domain *domain) {
    const bool keeps_sigma = domain->settings && domain->settings->may_leave_lean;
    for (int field = MFCMA_OPTION_X0; field <= MFCMA_OPTION_SIGMA - keeps_sigma; field++) {
        mfcma_free(domain->field[field].values);
        domain->field[field] = (mfcma_field){0};
    }
}

mfcma_status mfcma_load_domain(const mfcma_options *options, mfcma_settings *settings,
                               mfcma_domain *domain, mfcma_error *error) {
    for (int field = 0; field < MFCMA_FIELD_COUNT; field++) {
        const mfcma_option option = mfcma_option_of_field(field);
        mfcma_error said = {{0}};
        const mfcma_status status =
            load_field(options, option, settings->setup.n, &domain->field[field], &said);
        if (status != MFCMA_OK)
            return MFCMA_FAIL(error, status, "%s", said.message);
        if (*said.message)
            mfcma_notify(settings, "%s: %s", mfcma_option_at(option)->name, said.message);
    }
    domain->source = options->source;
    return domain->source.read && !settings->method->starts_once
               ? read_source(domain, (mfcma_range){0, settings->setup.n}, error)
               : MFCMA_OK;
}

void mfcma_free_domain(mfcma_domain *domain) {
    for (int option = 0; option < MFCMA_FIELD_COUNT; option++)
        mfcma_free(domain->field[option].values);
}

mfcma_status mfcma_check_same_box(const mfcma_options *options, int64_t n,
                                  const mfcma_domain *domain, mfcma_error *error) {
    mfcma_domain given = {0};
    mfcma_status status = MFCMA_OK;
    for (int side = MFCMA_OPTION_LOWER; side < MFCMA_FIELD_COUNT && status == MFCMA_OK; side++) {
        const mfcma_option option = mfcma_option_of_field(side);
        status = load_field(options, option, n, &given.field[side], error);
        for (int64_t i = 0; i < n && status == MFCMA_OK && given.field[side].given; i++)
            if (mfcma_field_at(&given, side, i) != mfcma_field_at(domain, side, i))
                status = MFCMA_BAD_INPUT(
                    error, "it was made with %s %.17g at coordinate %lld, not %.17g",
                    mfcma_option_at(option)->name, mfcma_field_at(domain, side, i), (long long)i,
                    mfcma_field_at(&given, side, i));
    }
    mfcma_free_domain(&given);
    return status;
}

static bool is_frozen(const mfcma_domain *domain, int64_t i) {
    return domain->field[MFCMA_OPTION_SIGMA].given &&
           mfcma_field_at(domain, MFCMA_OPTION_SIGMA, i) == 0;
}

static mfcma_status check_coordinate(const mfcma_domain *domain, int precision, long long i,
                                     mfcma_error *error) {
    const double x0 = mfcma_field_at(domain, MFCMA_OPTION_X0, i),
                 sigma = mfcma_field_at(domain, MFCMA_OPTION_SIGMA, i);
    const double lower = mfcma_field_at(domain, MFCMA_OPTION_LOWER, i),
                 upper = mfcma_field_at(domain, MFCMA_OPTION_UPPER, i);
    const double largest = mfcma_largest_coordinate(precision) / 100;
    if (!(lower <= largest))
        return MFCMA_BAD_INPUT(
            error, "lower is %g at coordinate %lld; it must be -inf or a number up to %g", lower, i,
            largest);
    if (!(upper >= -largest))
        return MFCMA_BAD_INPUT(error,
                               "upper is %g at coordinate %lld; it must be inf or a number from %g",
                               upper, i, -largest);
    if (lower > upper)
        return MFCMA_BAD_INPUT(error, "lower (%.15g) is above upper (%.15g) at coordinate %lld",
                               lower, upper, i);
    if (!(fabs(x0) <= largest))
        return MFCMA_BAD_INPUT(error,
                               "x0 is %g at coordinate %lld; it must be a finite number within %g "
                               "of 0 in precision %d",
                               x0, i, largest, precision);
    if (domain->field[MFCMA_OPTION_X0].given && (x0 < lower || x0 > upper))
        return MFCMA_BAD_INPUT(
            error, "x0 (%.15g) is outside lower and upper [%.15g, %.15g] at coordinate %lld", x0,
            lower, upper, i);
    if (domain->field[MFCMA_OPTION_SIGMA].given && !(sigma >= 0 && sigma <= largest))
        return MFCMA_BAD_INPUT(
            error, "sigma is %g at coordinate %lld; it must be from 0 to %g in precision %d", sigma,
            i, largest, precision);
    if (is_frozen(domain, i) && !domain->field[MFCMA_OPTION_X0].given && lower < upper)
        return MFCMA_BAD_INPUT(error,
                               "sigma is 0 at coordinate %lld, which holds it at x0; give x0", i);
    return MFCMA_OK;
}

static mfcma_status check_integer(const mfcma_domain *domain, int precision, long long i,
                                  mfcma_error *error) {
    const double mark = mfcma_field_at(domain, MFCMA_INTEGER_FIELD, i),
                 lower = mfcma_field_at(domain, MFCMA_OPTION_LOWER, i),
                 upper = mfcma_field_at(domain, MFCMA_OPTION_UPPER, i);
    const double largest = precision == 32 ? 0x1p24 : 0x1p53;
    if (isnan(mark))
        return MFCMA_BAD_INPUT(error, "integer is nan at coordinate %lld; give 0 or 1", i);
    if (mark != 0 && ceil(lower) > upper)
        return MFCMA_BAD_INPUT(
            error, "no integer lies between lower (%.15g) and upper (%.15g) at coordinate %lld",
            lower, upper, i);
    for (int field = 0; field <= MFCMA_OPTION_UPPER && mark != 0; field++) {
        const double value = mfcma_field_at(domain, field, i);
        if (isfinite(value) && fabs(value) > largest)
            return MFCMA_BAD_INPUT(error,
                                   "%s is %.16g at integer coordinate %lld, but precision %d holds "
                                   "every integer only up to %.0f",
                                   mfcma_option_at(field)->name, value, i, precision, largest);
    }
    return MFCMA_OK;
}

/* Rounds a bound to the precision, towards the inside of the box. */
static double round_inwards(double bound, float inside, int precision) {
    if (precision == 64)
        return bound;
    const float nearest = (float)bound;
    return (inside > 0 ? nearest < bound : nearest > bound) ? nextafterf(nearest, inside) : nearest;
}

static mfcma_start box_at(const mfcma_domain *domain, int precision, int64_t i) {
    const bool is_integer = mfcma_field_at(domain, MFCMA_INTEGER_FIELD, i) != 0;
    double lower = mfcma_field_at(domain, MFCMA_OPTION_LOWER, i),
           upper = mfcma_field_at(domain, MFCMA_OPTION_UPPER, i);
    if (is_integer) {
        /* The end values get as much of the line as the others. */
        const double room = ceil(lower) < floor(upper) ? 0.5 : 0;
        lower = ceil(lower) - room;
        upper = floor(upper) + room;
    }
    mfcma_start box = {.lower = round_inwards(lower, INFINITY, precision),
                       .upper = round_inwards(upper, -INFINITY, precision),
                       .is_integer = is_integer};
    if (box.lower > box.upper)
        box.lower = box.upper = (float)lower;
    if (is_frozen(domain, i) && box.lower < box.upper) {
        const double x0 = mfcma_field_at(domain, MFCMA_OPTION_X0, i);
        box.lower = box.upper =
            is_integer ? mfcma_clamp(nearbyint(x0), ceil(box.lower), floor(box.upper))
                       : mfcma_clamp(precision == 32 ? (float)x0 : x0, box.lower, box.upper);
    }
    return box;
}

static bool has_vectors(const mfcma_domain *domain) {
    for (int field = 0; field < MFCMA_FIELD_COUNT; field++)
        if (domain->field[field].values)
            return true;
    return false;
}

mfcma_status mfcma_check_domain(mfcma_domain *domain, mfcma_settings *settings,
                                mfcma_error *error) {
    const bool varies = has_vectors(domain);
    domain->settings = settings;
    settings->setup.bounded = settings->setup.has_integers = false;
    settings->setup.free_variables = settings->setup.free_integers = 0;
    for (int64_t i = 0; i < (varies ? settings->setup.n : 1); i++) {
        MFCMA_TRY(check_coordinate(domain, settings->setup.precision, i, error));
        MFCMA_TRY(check_integer(domain, settings->setup.precision, i, error));
        const mfcma_start box = box_at(domain, settings->setup.precision, i);
        settings->setup.bounded |= isfinite(box.lower) || isfinite(box.upper) || box.is_integer;
        settings->setup.has_integers |= box.is_integer;
        const int64_t free_here = box.lower == box.upper ? 0 : varies ? 1 : settings->setup.n;
        settings->setup.free_variables += free_here;
        settings->setup.free_integers += box.is_integer ? free_here : 0;
    }
    return MFCMA_OK;
}

/* Bounds such as ±1e20 stand for none, and say nothing of the variable's scale. */
static bool is_enclosed(const mfcma_domain *domain, const mfcma_start *box, int64_t i) {
    const double x0 =
        mfcma_clamp(mfcma_field_at(domain, MFCMA_OPTION_X0, i), box->lower, box->upper);
    const double scale = fmax(fmax(1, fabs(x0)), mfcma_field_at(domain, MFCMA_OPTION_SIGMA, i));
    return box->upper - box->lower <=
           fmin(1e12 * scale, mfcma_largest_coordinate(domain->settings->setup.precision) / 100);
}

static double moved_inside(const mfcma_start *start, double x) {
    x = x < start->lower   ? start->lower + start->sigma
        : x > start->upper ? start->upper - start->sigma
                           : x;
    return mfcma_clamp(x, start->lower, start->upper);
}

static mfcma_start start_at(const void *context, int64_t restart, int64_t i) {
    const mfcma_domain *domain = context;
    const mfcma_settings *settings = domain->settings;
    mfcma_start start = box_at(domain, settings->setup.precision, i);
    const double width = start.upper - start.lower;
    const bool enclosed = is_enclosed(domain, &start, i);
    if (width == 0) {
        start.x = start.lower;
        return start;
    }
    start.sigma = enclosed ? width / 4 : settings->hints.sigma > 0 ? settings->hints.sigma : 1;
    if (domain->field[MFCMA_OPTION_SIGMA].given)
        start.sigma = mfcma_lesser(mfcma_field_at(domain, MFCMA_OPTION_SIGMA, i), width / 3);

    if (start.is_integer) /* or the neighbouring values would hardly be tried */
        start.sigma = mfcma_greater(start.sigma, 0.4);

    double x = mfcma_field_at(domain, MFCMA_OPTION_X0, i);
    if (!domain->field[MFCMA_OPTION_X0].given || (enclosed && restart > 0)) {
        const double uniform =
            mfcma_uniform_at(settings->setup.seed, MFCMA_STREAM_START,
                             (uint64_t)restart * (uint64_t)settings->setup.n + (uint64_t)i);
        x = enclosed ? start.lower + uniform * width
                     : settings->hints.start_radius * (2 * uniform - 1);
        x = moved_inside(&start, x);
        const double low = enclosed ? start.lower
                                    : moved_inside(&start, -settings->hints.start_radius),
                     high = enclosed ? start.upper
                                     : moved_inside(&start, settings->hints.start_radius);
        start.centre = low / 2 + high / 2;
        start.radius = fabs(high - low) / 2;
    }
    /* A step that rounding would swallow is raised until it shows. */
    start.sigma =
        mfcma_greater(start.sigma, 16 * (mfcma_epsilon(settings->setup.precision) * fabs(x) +
                                         mfcma_least_deviation(settings->setup.precision)));
    start.x = mfcma_clamp(x, start.lower, start.upper);
    return start;
}

static mfcma_status load_rows(void *context, mfcma_range rows, mfcma_error *error) {
    mfcma_domain *domain = context;
    if (!domain->source.read)
        return MFCMA_OK;
    MFCMA_TRY(read_source(domain, rows, error));
    for (int64_t i = rows.first; i < rows.end; i++)
        MFCMA_TRY(check_coordinate(domain, domain->settings->setup.precision, i, error));
    return MFCMA_OK;
}

/* The rules for a start are monotone in x and in |x|. So what holds at the extremes and nearest to
 * 0 holds for every row. */
static bool starts_alike(mfcma_domain *domain, int64_t first, const mfcma_loan *loan,
                         mfcma_start *alike) {
    const double cases[] = {loan->least, loan->most, mfcma_clamp(0, loan->least, loan->most)};
    domain->field[MFCMA_OPTION_SIGMA] = (mfcma_field){true, loan->sigma};
    for (int k = 0; k < MFCMA_COUNT_OF(cases); k++) {
        domain->field[MFCMA_OPTION_X0] = (mfcma_field){true, cases[k]};
        if (check_coordinate(domain, domain->settings->setup.precision, first, NULL) != MFCMA_OK)
            return false;
        const mfcma_start start = start_at(domain, 0, first);
        if (start.x != cases[k] ||
            (k > 0 && (start.sigma != alike->sigma || start.lower != alike->lower)))
            return false;
        *alike = start;
    }
    return true;
}

/* Rows that aren't alike are left to `load_rows`, which also names any that is wrong. */
static mfcma_status borrow_rows(void *context, int64_t first, int card, int bits, mfcma_loan *loan,
                                mfcma_start *alike, mfcma_error *error) {
    mfcma_domain *domain = context;
    if (domain->source.lend(first, card, bits, loan, domain->source.user) != 0)
        return MFCMA_BAD_INPUT(error, "cannot read x0 and sigma");
    mfcma_forget_start(domain);
    if (loan->x0 && (has_vectors(domain) || !starts_alike(domain, first, loan, alike)))
        loan->x0 = NULL;
    return MFCMA_OK;
}

mfcma_starts mfcma_starts_in(mfcma_domain *domain, int64_t restart) {
    return (mfcma_starts){start_at,
                          domain,
                          restart,
                          load_rows,
                          !domain->source.read && !has_vectors(domain),
                          domain->source.shapes,
                          domain->source.matrix_count,
                          domain->source.lend ? borrow_rows : NULL,
                          domain->source.narrow_type};
}

void mfcma_clamp_rows_to_box(const mfcma_domain *domain, mfcma_range rows, double *x) {
    for (int64_t i = rows.first; i < rows.end && domain->settings->setup.bounded; i++, x++)
        *x = mfcma_clamp(*x, mfcma_field_at(domain, MFCMA_OPTION_LOWER, i),
                         mfcma_field_at(domain, MFCMA_OPTION_UPPER, i));
}

void mfcma_clamp_to_box(const mfcma_domain *domain, double *x) {
    mfcma_clamp_rows_to_box(domain, (mfcma_range){0, domain->settings->setup.n}, x);
}

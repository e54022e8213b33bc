/* Setting options by name, checked against the table. A refused value leaves the old one. */
#include "config/options.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "support/basics.h"
#include "support/error.h"
#include "support/memory.h"
#include "support/numbers.h"
#include "support/spelling.h"

mfcma_options *mfcma_options_create(void) {
    return mfcma_allocate(1, sizeof(mfcma_options));
}

static void replace_value(mfcma_value *value, mfcma_value replacement) {
    mfcma_free(value->text);
    mfcma_free(value->values);
    *value = replacement;
}

void mfcma_options_destroy(mfcma_options *options) {
    for (int option = 0; options && option < MFCMA_OPTION_COUNT; option++)
        replace_value(&options->value[option], (mfcma_value){0});
    mfcma_free(options);
}

static mfcma_status find_option(const mfcma_options *options, const char *name, int *found,
                                mfcma_error *error) {
    if (!options)
        return MFCMA_FAIL(
            error, MFCMA_ERROR_MEMORY,
            "the options are NULL: mfcma_options_create ran out of memory, or wasn't called");
    if (!name)
        return MFCMA_BAD_INPUT(error, "the option's name is NULL");
    int least = INT32_MAX;
    for (int option = 0; option < MFCMA_OPTION_COUNT; option++) {
        const int distance = mfcma_spelling_distance(name, mfcma_option_at(option)->name);
        if (distance < least) {
            least = distance;
            *found = option;
        }
    }
    if (least > 0 && mfcma_advice_on(name))
        return MFCMA_BAD_INPUT(error, "unknown option '%.60s'; %s", name, mfcma_advice_on(name));
    if (least > 0)
        return MFCMA_BAD_INPUT(error, "unknown option '%.60s'; did you mean '%s'?", name,
                               mfcma_option_at(*found)->name);
    return MFCMA_OK;
}

static bool is_among(const char *text, const char *choices) {
    for (const char *choice = choices; *choice; choice += *choice == '|') {
        const size_t length = strcspn(choice, "|");
        if (length == strlen(text) && strncmp(choice, text, length) == 0)
            return true;
        choice += length;
    }
    return false;
}

static mfcma_status keep_text(const char *text, mfcma_value *value, mfcma_error *error) {
    value->text = mfcma_copy_text(text);
    return value->text ? MFCMA_OK : MFCMA_NO_MEMORY(error, "an option");
}

static mfcma_status parse_real(const mfcma_option_info *info, const char *text, mfcma_value *value,
                               mfcma_error *error) {
    if (!mfcma_parse_real(text, &value->number) || isnan(value->number))
        return MFCMA_BAD_INPUT(error, "%s must be a number, not '%.60s'", info->name, text);
    if (value->number < info->minimum)
        return MFCMA_BAD_INPUT(error, "%s must be at least %.10g, not %.60s", info->name,
                               info->minimum, text);
    if (value->number > info->maximum)
        return MFCMA_BAD_INPUT(error, "%s must be at most %.10g, not %.60s", info->name,
                               info->maximum, text);
    return MFCMA_OK;
}

/* Digits are taken exactly; 1e6 goes through a double. */
static mfcma_status parse_integer(const mfcma_option_info *info, const char *text,
                                  mfcma_value *value, mfcma_error *error) {
    MFCMA_TRY(parse_real(info, text, value, error));
    char *end = NULL;
    errno = 0;
    value->whole = strtoull(text, &end, 10);
    if (*end == '\0' && errno == 0)
        return MFCMA_OK;
    if (value->number != floor(value->number) || value->number >= 0x1p64)
        return MFCMA_BAD_INPUT(error, "%s must be a whole number below 2^64, not %.60s", info->name,
                               text);
    value->whole = (uint64_t)value->number;
    return MFCMA_OK;
}

static mfcma_status parse_value(const mfcma_option_info *info, const char *text, mfcma_value *value,
                                mfcma_error *error) {
    if (!text || !*text)
        return MFCMA_BAD_INPUT(error, "%s needs a value", info->name);
    value->given = true;
    if (strcmp(info->type, "real") == 0)
        return parse_real(info, text, value, error);
    if (strcmp(info->type, "integer") == 0)
        return parse_integer(info, text, value, error);
    if (strcmp(info->type, "flag") == 0) {
        value->number = is_among(text, "true|yes|on|1");
        if (value->number == 0 && !is_among(text, "false|no|off|0"))
            return MFCMA_BAD_INPUT(error, "%s must be true or false, not '%.60s'", info->name,
                                   text);
        return MFCMA_OK;
    }
    if (info->choices && !is_among(text, info->choices))
        return MFCMA_BAD_INPUT(error, "%s must be one of %s, not '%.60s'", info->name,
                               info->choices, text);
    if (info->choices && strcmp(text, "auto") == 0) {
        value->given = false;
        return MFCMA_OK;
    }
    const bool is_number = mfcma_parse_real(text, &value->number);
    return is_number && strcmp(info->type, "vector") == 0 ? MFCMA_OK
                                                          : keep_text(text, value, error);
}

mfcma_status mfcma_options_set(mfcma_options *options, const char *name, const char *text,
                               mfcma_error *error) {
    int option = 0;
    mfcma_value value = {0};
    MFCMA_TRY(find_option(options, name, &option, error));
    if (option == MFCMA_OPTION_BATCH_SIZE && text && strcmp(text, "auto") == 0)
        value = (mfcma_value){.given = true, .number = MFCMA_FITTING_BATCHES};
    else
        MFCMA_TRY(parse_value(mfcma_option_at(option), text, &value, error));
    replace_value(&options->value[option], value);
    return MFCMA_OK;
}

mfcma_status mfcma_options_set_number(mfcma_options *options, const char *name, double value,
                                      mfcma_error *error) {
    char text[32];
    mfcma_format(text, sizeof text, "%.17g", value);
    return mfcma_options_set(options, name, text, error);
}

mfcma_status mfcma_options_set_vector(mfcma_options *options, const char *name,
                                      const double *values, int64_t count, mfcma_error *error) {
    int option = 0;
    MFCMA_TRY(find_option(options, name, &option, error));
    if (strcmp(mfcma_option_at(option)->type, "vector") != 0)
        return MFCMA_BAD_INPUT(error, "%s takes one value, not a vector", name);
    if (!values || count < 1 || count > MFCMA_MAX_DIMENSION)
        return MFCMA_BAD_INPUT(error, "%s needs 1 to %d values, not %lld", name,
                               MFCMA_MAX_DIMENSION, values ? (long long)count : 0);
    double *copy = mfcma_allocate(count, sizeof(double));
    if (!copy)
        return MFCMA_NO_MEMORY(error, name);
    memcpy(copy, values, (size_t)count * sizeof(double));
    replace_value(&options->value[option],
                  (mfcma_value){.given = true, .values = copy, .count = count});
    return MFCMA_OK;
}

void mfcma_options_set_stream(mfcma_options *options, void *stream) {
    if (options) {
        options->has_stream = true;
        options->stream = stream;
    }
}

void mfcma_detail_set_source(mfcma_options *options, const mfcma_module *module) {
    if (options && module)
        options->source = *module;
}

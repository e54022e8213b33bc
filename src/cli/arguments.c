#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "cli.h"

mfcma_status bad_usage(invocation *call, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(call->error.message, sizeof call->error.message, format, arguments);
    va_end(arguments);
    for (char *c = call->error.message; *c; c++)
        if ((unsigned char)*c < ' ')
            *c = '?';
    return MFCMA_ERROR_INPUT;
}

bool takes_option(const command *c, const char *name) {
    char padded[80];
    snprintf(padded, sizeof padded, " %s ", name);
    return !c->options || strstr(c->options, padded);
}

static const flag_info *find_flag(const command *c, const char *name) {
    static const flag_info help = {FLAG_HELP, "help", NULL, NULL};
    for (const flag_info *info = c->flags; info->name; info++)
        if (strcmp(name, info->name) == 0)
            return info;
    return strcmp(name, help.name) == 0 ? &help : NULL;
}

static const mfcma_option_info *find_option(const char *name) {
    const mfcma_option_info *info = NULL;
    for (int i = 0; (info = mfcma_option_at(i)) && strcmp(name, info->name) != 0;)
        i++;
    return info;
}

/* The most letters at its start that an option shares. */
static size_t shared_with_options(const char *name) {
    const mfcma_option_info *info = NULL;
    size_t most = 0;
    for (int i = 0; (info = mfcma_option_at(i)); i++)
        while (name[most] && strncmp(name, info->name, most + 1) == 0)
            most++;
    return most;
}

/* The library suggests among its options; a flag of ours wins if more of its start agrees. */
static mfcma_status refuse_unknown(invocation *call, const char *name) {
    const bool is_option = find_option(name) != NULL;
    const size_t shared = call->command->options ? 0 : shared_with_options(name);
    for (const flag_info *info = call->command->flags; info->name && !is_option; info++)
        if (strncmp(name, info->name, shared < 2 ? 2 : shared + 1) == 0)
            return bad_usage(call, "unknown option '--%s'; did you mean '--%s'?", name, info->name);
    if (is_option || call->command->options)
        return bad_usage(call, "%s has no option '--%s'; see 'mfcma %s --help'",
                         call->command->name, name, call->command->name);
    return mfcma_options_set(call->options, name, "", &call->error);
}

static bool is_truth_value(const char *word) {
    return word && (strcmp(word, "true") == 0 || strcmp(word, "false") == 0);
}

static mfcma_status set_option(invocation *call, const char *name, const char *value) {
    if (strcmp(name, "checkpoint") == 0)
        call->checkpoint = value;
    else if (strcmp(name, "log") == 0)
        call->log = value;
    else if (strcmp(name, "record") == 0)
        call->record = value;
    else if (strcmp(name, "resume-if-present") == 0)
        call->resumes_if_present = strcmp(value, "false") != 0;
    else if (strcmp(name, "backend") == 0)
        call->backend = value;
    call->has_batch_size |= strcmp(name, "batch-size") == 0;
    return mfcma_options_set(call->options, name, value, &call->error);
}

/* Takes --name, --name=value or --name value; `used` counts the words. */
static mfcma_status parse_one(invocation *call, const char *word, const char *next, int *used) {
    if (strncmp(word, "--", 2) != 0)
        return bad_usage(call, "unexpected argument '%.60s'; options look like --name value%s",
                         word, call->command == &run_command ? ", and a program follows --" : "");
    char name[64];
    const char *value = strchr(word, '=');
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 2, "="), word + 2);
    for (char *c = name; (c = strchr(c, '_'));)
        *c = '-';
    const flag_info *own = find_flag(call->command, name);
    const mfcma_option_info *option =
        own || !takes_option(call->command, name) ? NULL : find_option(name);
    if (!own && !option)
        return refuse_unknown(call, name);
    if (own && !own->value && value)
        return bad_usage(call, "--%s takes no value", name);
    const bool is_switch =
        own ? !own->value : strcmp(option->type, "flag") == 0 && !is_truth_value(next);
    *used = value || is_switch ? 1 : 2;
    value = value ? value + 1 : is_switch ? "true" : next;
    if (!value || (*used == 2 && strncmp(value, "--", 2) == 0))
        return bad_usage(call, "--%s needs a value", name);
    if (!own)
        return set_option(call, name, value);
    call->flag[own->which] = value;
    return MFCMA_OK;
}

mfcma_status parse_arguments(invocation *call, int count, char **words) {
    mfcma_status status = MFCMA_OK;
    for (int i = 0, used = 1; i < count && status == MFCMA_OK; i += used) {
        if (strcmp(words[i], "--") == 0 && call->command == &run_command) {
            call->program.words = words + i + 1;
            break;
        }
        status = parse_one(call, strcmp(words[i], "-h") == 0 ? "--help" : words[i],
                           i + 1 < count ? words[i + 1] : NULL, &used);
    }
    return status;
}

mfcma_status parse_dimension(invocation *call, const char *text, int64_t *n) {
    char *end = NULL;
    const double value = strtod(text, &end);
    if (end == text || *end != '\0' || value != floor(value) || fabs(value) > 9e18)
        return bad_usage(call, "--dim must be a whole number from 1 to 1000000000, not '%.60s'",
                         text);
    *n = (int64_t)value;
    return MFCMA_OK;
}

static double number_in(const char *text, double fallback) {
    char *end = NULL;
    const double value = text ? strtod(text, &end) : fallback;
    return text && (end == text || *end != '\0') ? NAN : value;
}

mfcma_status declare_residuals(invocation *call, mfcma_solver *solver) {
    const char *text = call->flag[FLAG_RESIDUALS];
    const double count = number_in(text, 0);
    if (!(fabs(count) < 9e18 && count == floor(count)))
        return bad_usage(call, "--residuals must be their count, a whole number, not '%.60s'",
                         text);
    if (!text && call->flag[FLAG_RESIDUAL_FILE] && call->program.words &&
        mfcma_get_progress(solver)->residuals == 0)
        return bad_usage(call, "--output-residuals needs --residuals M");
    return text ? mfcma_set_residuals(solver, (int64_t)count, &call->error) : MFCMA_OK;
}

static mfcma_status check_program(invocation *call) {
    enum { MOST_WORKERS = 1024 };
    const char *workers = call->flag[FLAG_WORKERS], *timeout = call->flag[FLAG_TIMEOUT];
    mfcma_program *program = &call->program;
    if (!program->words && (workers || timeout))
        return bad_usage(call, "--%s needs a program after --; else use --%s",
                         workers ? "workers" : "timeout",
                         workers ? "parallel-objective" : "max-seconds");
    if (!program->words && call->flag[FLAG_TEMPLATE])
        return bad_usage(call, "--template needs a program after --");
    if (program->words && (!program->words[0] || call->flag[FLAG_OBJECTIVE]))
        return bad_usage(call, "give either --objective, or a program after --");
    const double count = number_in(workers, 1);
    if (!(count >= 1 && count <= MOST_WORKERS && count == floor(count)))
        return bad_usage(call, "--workers must be a whole number from 1 to %d, not '%.60s'",
                         MOST_WORKERS, workers);
    program->workers = (int)count;
    program->template_path = call->flag[FLAG_TEMPLATE];
    program->own_files[0] = call->checkpoint;
    program->own_files[1] = call->log;
    program->own_files[2] = call->record;
    program->timeout = number_in(timeout, INFINITY);
    return program->timeout > 0
               ? MFCMA_OK
               : bad_usage(call, "--timeout must be a number of seconds above 0, not '%.60s'",
                           timeout);
}

mfcma_status open_objective(invocation *call, int64_t *n, mfcma_problem **problem) {
    const char *objective = call->flag[FLAG_OBJECTIVE], *dimension = call->flag[FLAG_DIM];
    if (objective && !dimension && strncmp(objective, "cartpole", strlen("cartpole")) == 0 &&
        !strstr(objective, ".so"))
        dimension = "4609";
    if (!objective && !call->program.words)
        return bad_usage(call, "--objective is missing; for example: %s", call->command->example);
    if (check_program(call) != MFCMA_OK)
        return MFCMA_ERROR_INPUT;
    const mfcma_status status = dimension ? parse_dimension(call, dimension, n)
                                          : mfcma_options_dimension(call->options, n, &call->error);
    if (status != MFCMA_OK)
        return status;
    const mfcma_error doubt = call->error;
    if (!dimension && *n == 0 && *doubt.message)
        return bad_usage(call, "%.400s; give --dim", doubt.message);
    if (!dimension && *n == 0)
        return bad_usage(call, "--dim is missing, and no file shows it clearly; for example: %s",
                         call->command->example);
    return objective ? mfcma_problem_open(objective, *n, call->options, problem, &call->error)
                     : MFCMA_OK;
}

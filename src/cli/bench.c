#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli.h"
#include "mfcma/diagnostics.h"

enum { ITEM_SIZE = 32 };

typedef struct sweep {
    invocation *call;
    double seconds, cpu_seconds;
    int rows;
    bool cuda_missing;
} sweep;

typedef struct column {
    const char *key, *heading;
    double value;
    int width;
} column;

static void print_headings(const sweep *s, const column *columns, int count) {
    const bool csv = s->call->flag[FLAG_CSV];
    printf(csv ? "backend,method" : "backend   method");
    for (int i = 0; i < count; i++)
        if (csv)
            printf(",%s", columns[i].key);
        else
            printf(" %*s", columns[i].width, columns[i].heading);
    putchar('\n');
}

static void print_cell(const invocation *call, const column *c) {
    const int digits = c->value == floor(c->value)                     ? 12
                       : call->flag[FLAG_JSON] || call->flag[FLAG_CSV] ? 6
                                                                       : 3;
    char text[ITEM_SIZE] = "";
    if (!isnan(c->value))
        snprintf(text, sizeof text, "%.*g", digits, c->value);
    if (call->flag[FLAG_JSON])
        printf(", \"%s\": %s", c->key, *text ? text : "null");
    else if (call->flag[FLAG_CSV])
        printf(",%s", text);
    else
        printf(" %*s", c->width, *text ? text : "-");
}

static void print_row(const mfcma_measurement *m, void *context) {
    sweep *s = context;
    const mfcma_progress *run = m->run;
    if (strcmp(run->backend, "cpu") == 0)
        s->cpu_seconds = m->seconds;
    const column columns[] = {
        {"dim", "dim", (double)run->n, 8},
        {"population", "pop", (double)run->population, 5},
        {"precision", "bits", run->precision, 4},
        {"threads", "thr", run->threads, 3},
        {"candidates_per_second", "cand/s", (double)m->points / m->seconds, 8},
        {"generation_ms", "ms/gen", 1e3 * m->seconds, 7},
        {"fill_ms", "fill", 1e3 * m->fill_seconds, 7},
        {"gemm_ms", "GEMM", 1e3 * m->gemm_seconds, 7},
        {"place_ms", "place", 1e3 * m->place_seconds, 7},
        {"objective_ms", "f", 1e3 * m->objective_seconds, 7},
        {"update_ms", "update", 1e3 * m->update_seconds, 7},
        {"transfer_ms", "bus", 1e3 * m->transfer_seconds, 7},
        {"gb_per_second", "GB/s", m->bytes / m->seconds / 1e9, 6},
        {"percent_of_peak_bandwidth", "%peak",
         100 * m->bytes / m->seconds / m->peak_bytes_per_second, 5},
        {"gflop_per_second", "GFLOP/s", m->flops / m->seconds / 1e9, 7},
        {"percent_of_peak_flops", "%peak", 100 * m->flops / m->seconds / m->peak_flops_per_second,
         5},
        {"gpu_cpu_ratio", "GPU/CPU",
         strcmp(run->backend, "cuda") == 0 ? s->cpu_seconds / m->seconds : NAN, 7},
    };
    const int count = sizeof columns / sizeof columns[0];
    const bool json = s->call->flag[FLAG_JSON];
    if (s->rows == 0 && !json)
        print_headings(s, columns, count);
    if (json)
        printf("%s{\"backend\": \"%s\", \"method\": \"%s\"", s->rows == 0 ? "[" : ",\n ",
               run->backend, run->method);
    else
        printf(s->call->flag[FLAG_CSV] ? "%s,%s" : "%-9s %-6s", run->backend, run->method);
    for (int i = 0; i < count; i++)
        print_cell(s->call, &columns[i]);
    putchar(json ? '}' : '\n');
    fflush(stdout);
    s->rows++;
}

/* Takes the next item off a list with commas. */
static bool next_item(const char **list, char item[ITEM_SIZE]) {
    if (!*list)
        return false;
    const char *comma = strchr(*list, ',');
    snprintf(item, ITEM_SIZE, "%.*s", (int)strcspn(*list, ","), *list);
    *list = comma ? comma + 1 : NULL;
    return true;
}

static const char *flag_or(const invocation *call, flag which, const char *fallback) {
    return call->flag[which] ? call->flag[which] : fallback;
}

/* A missing GPU, unless it was asked for, or a case too large, leaves a note and not a failure. */
static mfcma_status measure_backends(sweep *s, int64_t n) {
    invocation *call = s->call;
    const int64_t largest_for_reference = 1000;
    mfcma_status status = MFCMA_OK;
    char backend[ITEM_SIZE];
    s->cpu_seconds = NAN;
    for (const char *list = flag_or(call, FLAG_BACKENDS, "reference,cpu,cuda");
         status == MFCMA_OK && next_item(&list, backend);) {
        const bool by_default = !call->flag[FLAG_BACKENDS], cuda = strcmp(backend, "cuda") == 0;
        if (by_default && ((cuda && s->cuda_missing) ||
                           (strcmp(backend, "reference") == 0 && n > largest_for_reference)))
            continue;
        status = mfcma_options_set(call->options, "backend", backend, &call->error);
        if (status == MFCMA_OK)
            status = mfcma_benchmark(flag_or(call, FLAG_OBJECTIVE, "sphere"), n, call->options,
                                     s->seconds, print_row, s, &call->error);
        const bool missing = by_default && cuda && status == MFCMA_ERROR_UNAVAILABLE;
        s->cuda_missing |= missing;
        if (missing || status == MFCMA_ERROR_TOO_LARGE) {
            fprintf(stderr, "skipping %s: %s\n", backend, call->error.message);
            status = MFCMA_OK;
        }
    }
    return status;
}

static mfcma_status measure_dimension(sweep *s, int64_t n) {
    invocation *call = s->call;
    char population[ITEM_SIZE], precision[ITEM_SIZE];
    mfcma_status status = MFCMA_OK;
    for (const char *populations = flag_or(call, FLAG_POPULATIONS, "32,256");
         status == MFCMA_OK && next_item(&populations, population);)
        for (const char *precisions = flag_or(call, FLAG_PRECISIONS, "32,64");
             status == MFCMA_OK && next_item(&precisions, precision);) {
            status = mfcma_options_set(call->options, "population", population, &call->error);
            if (status == MFCMA_OK)
                status = mfcma_options_set(call->options, "precision", precision, &call->error);
            if (status == MFCMA_OK)
                status = measure_backends(s, n);
        }
    return status;
}

static mfcma_status run(invocation *call) {
    char dimension[ITEM_SIZE], *end = NULL;
    sweep s = {.call = call, .seconds = strtod(flag_or(call, FLAG_SECONDS, "0.5"), &end)};
    if (*end != '\0' || !(s.seconds >= 0))
        return bad_usage(call, "--seconds must be a number from 0, not '%.60s'",
                         call->flag[FLAG_SECONDS]);
    mfcma_status status = MFCMA_OK;
    for (const char *list = flag_or(call, FLAG_DIM, "1000,10000,100000,1000000");
         status == MFCMA_OK && next_item(&list, dimension);) {
        int64_t n = 0;
        status = parse_dimension(call, dimension, &n);
        if (status == MFCMA_OK)
            status = measure_dimension(&s, n);
    }
    if (call->flag[FLAG_JSON] && s.rows > 0)
        puts("]");
    return status == MFCMA_OK && s.rows == 0 ? bad_usage(call, "no case could be measured")
                                             : status;
}

static const flag_info flags[] = {
    {FLAG_DIM, "dim", "N,...", "the dimensions (default: 1000,10000,100000,1000000)"},
    {FLAG_POPULATIONS, "population", "N,...", "the populations (default: 32,256)"},
    {FLAG_PRECISIONS, "precision", "BITS,...", "the precisions (default: 32,64)"},
    {FLAG_BACKENDS, "backend", "NAME,...",
     "the back ends; put cpu before cuda for their ratio (default: all that are available, "
     "reference up to dim 1000)"},
    {FLAG_OBJECTIVE, "objective", "NAME", "a built-in objective (default: sphere)"},
    {FLAG_SECONDS, "seconds", "S", "the time for each case (default: 0.5)"},
    {FLAG_CSV, "csv", NULL, "print CSV"},
    {FLAG_JSON, "json", NULL, "print a JSON array"},
    {0},
};

const command bench_command = {
    "bench",
    "time a generation and its stages on each back end, with the archive full",
    "mfcma bench --dim 1e6 --population 256 --precision 32",
    flags,
    " method step-rule window draws batch-size seed threads simd device tf32 rotate cec-data ",
    run};

/* What a run prints. */
#include <math.h>
#include <string.h>

#include "cli.h"

void print_notices(const mfcma_progress *p, size_t *printed) {
    const char *unsaid = p->notices + *printed;
    *printed = strlen(p->notices);
    for (const char *line = unsaid; *line; line += *line == '\n') {
        const int length = (int)strcspn(line, "\n");
        fprintf(stderr, "mfcma: %.*s\n", length, line);
        line += length;
    }
}

void print_summary(const mfcma_progress *p) {
    char time[32];
    printf("stop         %s: %s\n", mfcma_stop_name(p->stop), mfcma_stop_message(p->stop));
    printf("success      %s%s%s\n", p->success ? "yes" : "no", *p->shortfall ? ": " : "",
           p->shortfall);
    if (p->noisy)
        printf("best f       %.6g, estimated at the recommended point: f is noisy\n", p->best_f);
    else
        printf("best f       %.15g\n", p->best_f);
    if (p->violation > 0)
        printf("feasible     no: the least violating point misses a constraint by %.3g\n",
               p->violation);
    else if (p->inequalities + p->equalities > 0)
        puts("feasible     yes");
    printf("evaluations  %lld in %lld generations and %s", (long long)p->evaluations,
           (long long)p->generations, duration(p->seconds, time));
    if (p->restarts > 0)
        printf(", restarts %lld", (long long)p->restarts);
    if (p->non_finite_evaluations > 0)
        printf(", %lld not finite", (long long)p->non_finite_evaluations);
    printf("\nmethod       %s with %s, population %lld, sigma %.3g\n", p->method, p->step_rule,
           (long long)p->population, p->sigma);
    printf("backend      %s, %d bits, threads %d, seed %llu\n", p->backend, p->precision,
           p->threads, (unsigned long long)p->seed);
    if (*p->backend_reason)
        printf("not cuda     %s\n", p->backend_reason);
}

/* JSON has no infinity. */
static void print_real(const char *name, double value) {
    if (isfinite(value))
        printf("\"%s\": %.17g, ", name, value);
    else
        printf("\"%s\": null, ", name);
}

void print_json(const mfcma_progress *p, int ranks) {
    putchar('{');
    print_real("best_f", p->best_f);
    printf("\"evaluations\": %lld, \"generations\": %lld, ", (long long)p->evaluations,
           (long long)p->generations);
    print_real("sigma", p->sigma);
    printf("\"stop\": \"%s\", \"method\": \"%s\", \"step_rule\": \"%s\", \"backend\": \"%s\", ",
           mfcma_stop_name(p->stop), p->method, p->step_rule, p->backend);
    printf("\"seed\": %llu, \"seconds\": %.6f, \"dim\": %lld, \"population\": %lld, \"restarts\": "
           "%lld, ",
           (unsigned long long)p->seed, p->seconds, (long long)p->n, (long long)p->population,
           (long long)p->restarts);
    printf("\"success\": %s, ", p->success ? "true" : "false");
    print_real("violation", p->violation);
    printf("\"feasible\": %s, ", p->violation == 0 ? "true" : "false");
    printf("\"noisy\": %s, ", p->noisy ? "true" : "false");
    printf("\"non_finite\": %lld, \"precision\": %d, \"threads\": %d, \"ranks\": %d}\n",
           (long long)p->non_finite_evaluations, p->precision, p->threads, ranks);
}

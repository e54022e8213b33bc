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

static long long failures_of(const mfcma_program *program) {
    return program->crashed + program->timed_out + program->unreadable;
}

void print_summary(const mfcma_progress *p, const mfcma_program *program) {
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
    if (*p->comparison && isfinite(p->start_f))
        printf("start f      %.*g: %s\n", p->noisy ? 6 : 15, p->start_f, p->comparison);
    printf("evaluations  %lld in %lld generations and %s", (long long)p->evaluations,
           (long long)p->generations, duration(p->seconds, time));
    if (p->restarts > 0)
        printf(", restarts %lld", (long long)p->restarts);
    if (p->non_finite_evaluations > 0)
        printf(", %lld not finite", (long long)p->non_finite_evaluations);
    if (failures_of(program) > 0)
        printf("\nfailed       %lld: %lld crashed, %lld timed out, %lld unreadable",
               failures_of(program), (long long)program->crashed, (long long)program->timed_out,
               (long long)program->unreadable);
    if (program->has_best_folder)
        printf("\nbest folder  %s/best", program->folders);
    if (program->failed_folders > 0)
        printf("\nfailures in  %s/failed-*", program->folders);
    printf("\nmethod       %s with %s, population %lld, sigma %.3g\n", p->method, p->step_rule,
           (long long)p->population, p->sigma);
    if (*p->method_reason)
        printf("why lean     %s\n", p->method_reason);
    printf("backend      %s, %d bits, threads %d, seed %llu\n", p->backend, p->precision,
           p->threads, (unsigned long long)p->seed);
    if (*p->backend_reason)
        printf("not cuda     %s\n", p->backend_reason);
    if (*p->advice)
        printf("advice       %s\n", p->advice);
}

/* JSON has no infinity. */
static void print_real(const char *name, double value) {
    if (isfinite(value))
        printf("\"%s\": %.17g, ", name, value);
    else
        printf("\"%s\": null, ", name);
}

/* A folder's name is the user's text. */
static void print_folder(const char *name, const mfcma_program *program, bool is_there,
                         const char *ending) {
    printf("\"%s\": %s", name, is_there ? "\"" : "null");
    for (const char *at = program->folders; *at && is_there; at++)
        printf((unsigned char)*at < ' ' || *at == '"' || *at == '\\' ? "\\u%04x" : "%c", *at);
    printf("%s%s, ", is_there ? ending : "", is_there ? "\"" : "");
}

/* The keys, for docs/reference/calls.md:
 * best_f: f at the best point, or under noise an estimate of it; null if no value was finite
 * start_f: f at x0, measured as best_f is; null if it has no value
 * comparison: whether the best point's gain on the start is real
 * success: the target was met; or with none, a search converged at that point
 * stop: why the run ended
 * advice: what would give a better result next time, or ""
 * feasible, violation: whether that point meets the constraints, and the most that it misses one by
 * noisy: f gave another value for the same point
 * evaluations, generations, restarts, seconds: counted from the run's start, also after a resume
 * non_finite: the evaluations that were NaN or infinite, or failed
 * failed: a program's crashes, timeouts and unreadable lines, since this command began
 * folders, best_folder: with --template, where the kept folders are, and the best point's; or null
 * sigma, population: the last search's
 * dim, seed, method, step_rule, backend, precision, threads, ranks: as given, or as chosen
 */
void print_json(const mfcma_progress *p, const mfcma_program *program, int ranks) {
    putchar('{');
    print_real("best_f", p->best_f);
    print_real("start_f", p->start_f);
    printf("\"comparison\": \"%s\", ", p->comparison);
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
    printf("\"failed\": %lld, \"advice\": \"%s\", ", failures_of(program), p->advice);
    print_folder("folders", program, program->has_best_folder || program->failed_folders > 0, "");
    print_folder("best_folder", program, program->has_best_folder, "/best");
    printf("\"non_finite\": %lld, \"precision\": %d, \"threads\": %d, \"ranks\": %d}\n",
           (long long)p->non_finite_evaluations, p->precision, p->threads, ranks);
}

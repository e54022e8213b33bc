#include <string.h>

#include "cli.h"

enum { HELP_COLUMN = 30, LINE_WIDTH = 100 };

void print_overview(FILE *out, const command *const *commands) {
    fputs("mfcma minimises a black-box function of up to a billion variables.\n\n"
          "usage: mfcma COMMAND [options]\n\n",
          out);
    for (const command *const *c = commands; *c; c++)
        fprintf(out, "  %-8s%s\n", (*c)->name, (*c)->summary);
    fprintf(out,
            "\nTry:\n  %s\n  mfcma run --objective ./mine.so --dim 10000 --x0 0 --sigma 1 "
            "--max-seconds 10\n\n"
            "'mfcma COMMAND --help' lists a command's options.\n",
            run_command.example);
}

static void print_entry(const char *name, const char *value, const char *help) {
    int column = printf("  --%s %s", name, value ? value : "");
    if (column >= HELP_COLUMN)
        column = LINE_WIDTH; /* so the text starts on the next line */
    for (const char *word = help; *word; word += *word == ' ') {
        const int length = (int)strcspn(word, " ");
        if (column + length >= LINE_WIDTH) {
            putchar('\n');
            column = 0;
        }
        column +=
            printf("%*s%.*s", column < HELP_COLUMN ? HELP_COLUMN - column : 1, "", length, word);
        word += length;
    }
    putchar('\n');
}

static const char *placeholder(const mfcma_option_info *info) {
    static const char *const by_type[][2] = {{"integer", "N"},
                                             {"real", "V"},
                                             {"vector", "V|FILE"},
                                             {"path", "PATH"},
                                             {"flag", "[true|false]"}};
    for (size_t i = 0; i < sizeof by_type / sizeof by_type[0]; i++)
        if (strcmp(info->type, by_type[i][0]) == 0)
            return by_type[i][1];
    return info->choices;
}

/* New options join the table's end, whatever their section. */
static bool opens_section(int index) {
    for (int i = 0; i < index; i++)
        if (strcmp(mfcma_option_at(i)->section, mfcma_option_at(index)->section) == 0)
            return false;
    return true;
}

static void print_section(const command *c, const char *section) {
    const mfcma_option_info *info = NULL;
    for (int i = 0, printed = 0; (info = mfcma_option_at(i)); i++) {
        if (strcmp(section, info->section) != 0 || !takes_option(c, info->name))
            continue;
        if (printed++ == 0)
            printf("\n%s:\n", section);
        char help[400];
        snprintf(help, sizeof help, "%s (default: %s)", info->help, info->fallback);
        print_entry(info->name, placeholder(info), help);
    }
}

static void print_objectives(void) {
    puts("\nBuilt-in objectives:");
    for (int i = 0; mfcma_problem_help(i); i++)
        printf("  %s\n", mfcma_problem_help(i));
    puts("\nYour own is a shared object that exports\n"
         "  double mfcma_objective(const double *x, size_t n)\n"
         "Build it with: cc -O2 -shared -fPIC mine.c -o mine.so\n\n"
         "Or it is a program: mfcma run --dim 500 --workers 8 -- ./sim.sh ARGS\n"
         "It reads x on standard input, one number a line. Its last line of output is f, and\n"
         "then any constraints' values, which are at most 0 where x is feasible.\n\n"
         "V is one number for every coordinate; a FILE holds one each, as text or .npy.");
}

void print_help(const command *c) {
    printf("mfcma %s: %s\n\nFor example:\n  %s\n\n", c->name, c->summary, c->example);
    for (const flag_info *info = c->flags; info->name; info++)
        print_entry(info->name, info->value, info->help);
    const mfcma_option_info *info = NULL;
    for (int i = 0; (info = mfcma_option_at(i)); i++)
        if (opens_section(i))
            print_section(c, info->section);
    if (c == &run_command || c == &eval_command)
        print_objectives();
    puts(
        "\nExit status: 0 after any stop, 2 for bad usage or input, 1 for a failure, and 130 after "
        "an interrupt.");
}

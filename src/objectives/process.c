#include "objectives/process.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/basics.h"
#include "support/error.h"
#include "support/machine.h"
#include "support/memory.h"
#include "support/numbers.h"

/* Reading stops after a pipe's usual capacity, so a program that never stops writing still times
 * out. */
enum { READ_BYTES = 1 << 16, LONGEST_LINE = 64 << 20 };

/* A file, and no pipe: then a program that reads late, or not at all, holds nobody up. */
static FILE *input_for(const void *x, int64_t n, int precision) {
    const int descriptor = memfd_create("mfcma point", MFD_CLOEXEC);
    FILE *file = descriptor >= 0 ? fdopen(descriptor, "w+") : NULL;
    if (!file && descriptor >= 0)
        close(descriptor);
    for (int64_t i = 0; i < n && file; i++) {
        char number[32];
        mfcma_format(number, sizeof number, "%.17g\n", mfcma_element(x, precision, i));
        fputs(number, file);
    }
    if (file && (fflush(file) != 0 || ferror(file) || lseek(descriptor, 0, SEEK_SET) != 0)) {
        fclose(file);
        return NULL;
    }
    return file;
}

static int spawn(pid_t *pid, char *const *words, const int *descriptors) {
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t ours;
    sigemptyset(&ours);
    sigaddset(&ours, SIGXFSZ);
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigdefault(&attributes, &ours);
    int result =
        posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF);
    for (int stream = 0; stream <= STDERR_FILENO && result == 0; stream++)
        result = posix_spawn_file_actions_adddup2(&actions, descriptors[stream], stream);
    if (result == 0)
        result = posix_spawnp(pid, words[0], &actions, &attributes, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return result;
}

static mfcma_status refuse_start(const char *name, int cause, mfcma_error *error) {
    const bool is_here = access(name, F_OK) == 0;
    const char *advice =
        cause == EACCES    ? "; make it executable, with chmod +x"
        : cause == ENOEXEC ? "; no shell is used, so a script needs a first line such as #!/bin/sh"
        : cause == EMFILE || cause == EAGAIN ? "; use fewer workers"
        : cause != ENOENT                    ? ""
        : !is_here
            ? "; no shell is used, so give the program and each argument as a word of its own"
        : strchr(name, '/') ? "; its #! line names no program, or ends as on Windows"
                            : "; for one in this folder, put ./ before its name";
    return MFCMA_FAIL(error, *advice ? MFCMA_ERROR_INPUT : MFCMA_ERROR_OBJECTIVE,
                      "cannot start %.200s: %s%s", name, strerror(cause), advice);
}

static void close_pipe(int *descriptor) {
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
}

mfcma_status mfcma_start_process(mfcma_process *process, char *const *words, const void *x,
                                 int64_t n, int precision, mfcma_error *error) {
    *process = (mfcma_process){.pipes = {-1, -1}, .output = process->output, .room = process->room};
    FILE *input = input_for(x, n, precision);
    int theirs[1 + MFCMA_PIPES] = {input ? fileno(input) : -1, -1, -1}, result = input ? 0 : errno;
    for (int k = 0; k < MFCMA_PIPES && result == 0; k++) {
        int ends[2] = {-1, -1};
        result =
            pipe2(ends, O_CLOEXEC) == 0 && fcntl(ends[0], F_SETFL, O_NONBLOCK) == 0 ? 0 : errno;
        process->pipes[k] = ends[0];
        theirs[1 + k] = ends[1];
    }
    if (result == 0)
        result = spawn(&process->pid, words, theirs);
    process->started = mfcma_now();
    if (input)
        fclose(input);
    for (int k = 0; k < MFCMA_PIPES; k++) {
        close_pipe(&theirs[1 + k]);
        if (result != 0)
            close_pipe(&process->pipes[k]);
    }
    process->pid = result == 0 ? process->pid : 0;
    return result == 0 ? MFCMA_OK : refuse_start(words[0], result, error);
}

static void keep_output(mfcma_process *process, const char *bytes, int64_t count) {
    int64_t start = count;
    while (start > 0 && isspace((unsigned char)bytes[start - 1]))
        start--;
    const bool has_content = start > 0;
    while (start > 0 && bytes[start - 1] != '\n')
        start--;
    if (has_content &&
        (start > 0 || (process->length > 0 && process->output[process->length - 1] == '\n')))
        process->length = process->has_overflowed = 0;
    char *grown =
        process->length < LONGEST_LINE
            ? mfcma_with_room(process->output, 1, process->length + count + 1, &process->room)
            : NULL;
    process->has_overflowed |= !grown;
    if (!grown)
        return;
    process->output = grown;
    memcpy(grown + process->length, bytes + start, (size_t)(count - start));
    process->length += count - start;
}

static void keep_errors(mfcma_process *process, const char *bytes, size_t count) {
    const size_t taken = count < MFCMA_QUOTED_BYTES ? count : MFCMA_QUOTED_BYTES,
                 had = strlen(process->errors),
                 kept = had + taken > MFCMA_QUOTED_BYTES ? MFCMA_QUOTED_BYTES - taken : had;
    memmove(process->errors, process->errors + had - kept, kept);
    for (size_t i = 0; i < taken; i++) {
        const char letter = bytes[count - taken + i];
        process->errors[kept + i] = (char)((unsigned char)letter < ' ' ? ' ' : letter);
    }
    process->errors[kept + taken] = '\0';
}

/* Returns whether there may be more. */
static bool read_pipe(mfcma_process *process, int which) {
    char bytes[READ_BYTES];
    const ssize_t count =
        process->pipes[which] >= 0 ? read(process->pipes[which], bytes, sizeof bytes) : 0;
    if (count == 0)
        close_pipe(&process->pipes[which]);
    else if (count > 0 && which == MFCMA_OUTPUT_PIPE)
        keep_output(process, bytes, count);
    else if (count > 0)
        keep_errors(process, bytes, (size_t)count);
    return count > 0;
}

/* A child that it has left behind may hold the pipes open, so their end isn't waited for. */
bool mfcma_tend_process(mfcma_process *process) {
    enum { LARGEST_PIPE_IN_READS = 16 };
    const bool has_ended =
        waitpid(process->pid, &process->wait_status, process->was_killed ? 0 : WNOHANG) != 0;
    for (int which = 0; which < MFCMA_PIPES; which++) {
        for (int reads = has_ended ? LARGEST_PIPE_IN_READS : 1;
             reads > 0 && read_pipe(process, which);)
            reads--;
        if (has_ended)
            close_pipe(&process->pipes[which]);
    }
    process->pid = has_ended ? 0 : process->pid;
    return has_ended;
}

void mfcma_kill_process(mfcma_process *process) {
    kill(-process->pid, SIGKILL);
    kill(process->pid, SIGKILL); /* it may have left its group */
    process->was_killed = true;
}

void mfcma_free_process(mfcma_process *process) {
    if (process->pid > 0) {
        mfcma_kill_process(process);
        mfcma_tend_process(process);
    }
    mfcma_free(process->output);
    *process = (mfcma_process){0};
}

const char *mfcma_last_line(mfcma_process *process) {
    while (process->length > 0 && isspace((unsigned char)process->output[process->length - 1]))
        process->length--;
    if (process->length == 0 || process->has_overflowed)
        return "";
    process->output[process->length] = '\0';
    const char *end_of_another = memrchr(process->output, '\n', (size_t)process->length);
    return end_of_another ? end_of_another + 1 : process->output;
}

/* A comma parts numbers only before a blank: "1,5" may be a decimal. */
int64_t mfcma_parse_line(const char *line, double *values, int64_t room) {
    static const char blanks[] = " \t\r";
    int64_t count = 0;
    for (line += strspn(line, blanks); *line; line += strspn(line, blanks), count++) {
        const size_t length = strcspn(line, blanks);
        char number[400];
        double value = 0;
        mfcma_format(number, sizeof number, "%.*s", (int)length - (line[length - 1] == ','), line);
        char *fortran_exponent = strpbrk(number, "dD");
        if (fortran_exponent)
            *fortran_exponent = 'e';
        if (length >= sizeof number || !mfcma_parse_real(number, &value))
            return 0;
        if (count < room)
            values[count] = value;
        line += length;
    }
    return count;
}

#include "objectives/program/process.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/error.h"
#include "support/memory.h"
#include "support/numbers.h"

/* Reading stops after a pipe's usual capacity, so a program that never stops writing holds up no
 * other. */
enum { READ_BYTES = 1 << 16 };

void mfcma_write_input(FILE *file, const double *x, int64_t n) {
    for (int64_t i = 0; i < n; i++) {
        char number[32];
        mfcma_format(number, sizeof number, "%.17g\n", x[i]);
        fputs(number, file);
    }
}

/* A file, and no pipe: then a program that reads late, or not at all, holds nobody up. */
static FILE *input_for(const double *x, int64_t n) {
    const int descriptor = memfd_create("mfcma point", MFD_CLOEXEC);
    FILE *file = descriptor >= 0 ? fdopen(descriptor, "w+") : NULL;
    if (!file && descriptor >= 0)
        close(descriptor);
    if (file)
        mfcma_write_input(file, x, n);
    if (file && (fflush(file) != 0 || ferror(file) || lseek(descriptor, 0, SEEK_SET) != 0)) {
        fclose(file);
        return NULL;
    }
    return file;
}

/* The keeper is this executable again: a fork would copy a large run, and its CUDA and MPI. It has
 * a group of its own and hears no signal, so that what ends the run leaves it to clean up. */
static int spawn(pid_t *pid, const char **words, const int *descriptors) {
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t all;
    sigfillset(&all);
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &all);
    int result =
        posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
    for (int k = 0; k <= MFCMA_PIPES && result == 0; k++)
        result = posix_spawn_file_actions_adddup2(&actions, descriptors[k],
                                                  k <= STDERR_FILENO ? k : descriptors[k]);
    if (result == 0)
        result = posix_spawn(pid, "/proc/self/exe", &actions, &attributes, (char **)words, environ);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return result;
}

static int start_keeper(pid_t *pid, const mfcma_program *program, const char *folder,
                        const int *descriptors) {
    int count = 0;
    while (program->words[count])
        count++;
    const char **words = mfcma_allocate(MFCMA_KEEPER_WORDS + count + 1, sizeof *words);
    if (!words)
        return ENOMEM;
    char socket[16], timeout[32];
    mfcma_format(socket, sizeof socket, "%d", descriptors[1 + MFCMA_KEEPER_PIPE]);
    mfcma_format(timeout, sizeof timeout, "%.17g", program->timeout);
    words[0] = MFCMA_KEEPER_NAME;
    words[MFCMA_KEEPER_SOCKET] = socket;
    words[MFCMA_KEEPER_TIMEOUT] = timeout;
    words[MFCMA_KEEPER_TEMPLATE] = *folder ? program->template_path : "";
    words[MFCMA_KEEPER_FOLDER] = folder;
    for (int k = 0; k < MFCMA_OWN_FILES; k++)
        words[MFCMA_KEEPER_LEFT_OUT + k] = program->own_files[k] ? program->own_files[k] : "";
    memcpy(words + MFCMA_KEEPER_WORDS, program->words, (size_t)count * sizeof *words);
    const int result = spawn(pid, words, descriptors);
    mfcma_free(words);
    return result;
}

mfcma_status mfcma_refuse_start(const char *name, int cause, mfcma_error *error) {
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

mfcma_status mfcma_start_process(mfcma_process *process, const mfcma_program *program,
                                 const char *folder, const double *x, int64_t n,
                                 mfcma_error *error) {
    mfcma_free_screen(&process->output);
    *process = (mfcma_process){.pipes = {-1, -1, -1}};
    FILE *input = input_for(x, n);
    int theirs[1 + MFCMA_PIPES] = {input ? fileno(input) : -1, -1, -1, -1},
                   result = input ? 0 : errno;
    for (int k = 0; k < MFCMA_PIPES && result == 0; k++) {
        int ends[2] = {-1, -1};
        const int made = k == MFCMA_KEEPER_PIPE
                             ? socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends)
                             : pipe2(ends, O_CLOEXEC);
        result = made == 0 && fcntl(ends[0], F_SETFL, O_NONBLOCK) == 0 ? 0 : errno;
        process->pipes[k] = ends[0];
        theirs[1 + k] = ends[1];
    }
    if (result == 0)
        result = start_keeper(&process->keeper, program, folder, theirs);
    if (input)
        fclose(input);
    for (int k = 0; k < MFCMA_PIPES; k++) {
        close_pipe(&theirs[1 + k]);
        if (result != 0)
            close_pipe(&process->pipes[k]);
    }
    process->keeper = result == 0 ? process->keeper : 0;
    return result == 0 ? MFCMA_OK : mfcma_refuse_start(program->words[0], result, error);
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
        mfcma_show_bytes(&process->output, bytes, count);
    else if (count > 0)
        keep_errors(process, bytes, (size_t)count);
    return count > 0;
}

static void await_keeper(mfcma_process *process) {
    for (int k = 0; k < MFCMA_PIPES; k++)
        close_pipe(&process->pipes[k]);
    while (waitpid(process->keeper, NULL, 0) < 0 && errno == EINTR)
        continue;
    process->keeper = 0;
}

/* A child that it has left behind may hold the pipes open, so their end isn't waited for. */
bool mfcma_tend_process(mfcma_process *process) {
    enum { LARGEST_PIPE_IN_READS = 16 };
    mfcma_keeper_report report = {MFCMA_LOST_KEEPER};
    const ssize_t heard = read(process->pipes[MFCMA_KEEPER_PIPE], &report, sizeof report);
    const bool is_gone = heard == 0 || (heard < 0 && errno != EAGAIN && errno != EINTR),
               ends_now = !process->has_ended && (heard > 0 || is_gone);
    for (int which = 0; which < MFCMA_KEEPER_PIPE; which++) {
        for (int reads = ends_now ? LARGEST_PIPE_IN_READS : 1;
             reads > 0 && read_pipe(process, which);)
            reads--;
        if (ends_now)
            close_pipe(&process->pipes[which]);
    }
    if (ends_now)
        process->report = report;
    process->has_ended |= ends_now;
    if (is_gone)
        await_keeper(process);
    return ends_now;
}

bool mfcma_has_exited_well(const mfcma_process *process) {
    return process->has_ended && process->report.fate == MFCMA_ENDED && process->report.code == 0;
}

void mfcma_dismiss_process(mfcma_process *process) {
    if (process->keeper > 0)
        shutdown(process->pipes[MFCMA_KEEPER_PIPE], SHUT_WR);
}

void mfcma_free_process(mfcma_process *process) {
    if (process->keeper > 0)
        await_keeper(process);
    mfcma_free_screen(&process->output);
}

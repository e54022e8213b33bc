#include "objectives/program/keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "files/atomic_file.h"
#include "files/tree.h"
#include "objectives/program/descendants.h"
#include "support/basics.h"
#include "support/machine.h"
#include "support/memory.h"

/* It leads a group, as under a shell, and gets the signals that the keeper blocks. */
static int spawn(pid_t *pid, const char *path, char *const *words) {
    posix_spawnattr_t attributes;
    sigset_t signals;
    sigemptyset(&signals);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &signals);
    sigaddset(&signals, SIGXFSZ);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF |
                                              POSIX_SPAWN_SETSIGMASK);
    const int result = posix_spawnp(pid, path, NULL, &attributes, words, environ);
    posix_spawnattr_destroy(&attributes);
    return result;
}

static int start_in(const char *folder, char *const *words, pid_t *pid) {
    if (!*folder)
        return spawn(pid, words[0], words);
    char *path = strchr(words[0], '/') ? mfcma_absolute_path(words[0]) : mfcma_copy_text(words[0]);
    const int result = path && chdir(folder) == 0 && setenv("PWD", folder, 1) == 0
                           ? spawn(pid, path, words)
                           : errno;
    mfcma_free(path);
    return result;
}

/* Orphans come to the keeper too. Returns whether the program's fate is known. */
static bool hear_of_children(pid_t program, mfcma_keeper_report *report) {
    int status = 0;
    for (pid_t pid = 0; (pid = waitpid(-1, &status, WNOHANG | WUNTRACED)) > 0;) {
        const bool wants_terminal =
            WIFSTOPPED(status) && (WSTOPSIG(status) == SIGTTIN || WSTOPSIG(status) == SIGTTOU);
        if (wants_terminal || (pid == program && !WIFSTOPPED(status))) {
            *report =
                (mfcma_keeper_report){wants_terminal ? MFCMA_WANTED_TERMINAL : MFCMA_ENDED, status};
            return true;
        }
    }
    return false;
}

/* Only a child's stop is signalled, so the others are looked at now and then. */
static mfcma_keeper_report await(pid_t program, int socket, double timeout) {
    const double start = mfcma_now(), between_looks = 1;
    sigset_t children;
    sigemptyset(&children);
    sigaddset(&children, SIGCHLD);
    struct pollfd ways[] = {{socket, POLLIN},
                            {signalfd(-1, &children, SFD_CLOEXEC | SFD_NONBLOCK), POLLIN}};
    mfcma_keeper_report report = {MFCMA_LOST_KEEPER};
    while (!hear_of_children(program, &report) && ways[0].revents == 0) {
        const double left = start + timeout - mfcma_now();
        if (left <= 0)
            return (mfcma_keeper_report){MFCMA_TIMED_OUT};
        struct signalfd_siginfo signal;
        if (poll(ways, 2, (int)ceil(1e3 * fmin(left, between_looks))) == 0 &&
            mfcma_descendant_wants_terminal())
            return (mfcma_keeper_report){MFCMA_WANTED_TERMINAL};
        while (read(ways[1].fd, &signal, sizeof signal) > 0)
            continue;
    }
    return report;
}

/* What a program leaves running when it exits may be meant to last, such as a server. */
static mfcma_keeper_report keep(char *const *words, int socket) {
    mfcma_keeper_report report = {MFCMA_LACKED_FOLDER};
    const char *folder = words[MFCMA_KEEPER_FOLDER];
    if (*folder && mfcma_copy_tree(words[MFCMA_KEEPER_TEMPLATE], folder,
                                   (const char *const *)words + MFCMA_KEEPER_LEFT_OUT,
                                   MFCMA_OWN_FILES, &report.detail) != MFCMA_OK)
        return report;
    const double start = mfcma_now();
    pid_t program = 0;
    const int result = start_in(folder, words + MFCMA_KEEPER_WORDS, &program);
    if (result != 0)
        return (mfcma_keeper_report){MFCMA_NEVER_STARTED, result};
    report = await(program, socket, strtod(words[MFCMA_KEEPER_TIMEOUT], NULL));
    report.seconds = mfcma_now() - start;
    if (report.fate != MFCMA_ENDED || !WIFEXITED(report.code))
        mfcma_end_descendants(program);
    return report;
}

int mfcma_detail_act_as_keeper(int count, char **words) {
    if (count <= MFCMA_KEEPER_WORDS || strcmp(words[0], MFCMA_KEEPER_NAME) != 0)
        return 0;
    const int socket = (int)strtol(words[MFCMA_KEEPER_SOCKET], NULL, 10);
    fcntl(socket, F_SETFD, FD_CLOEXEC);
    prctl(PR_SET_NAME, MFCMA_KEEPER_NAME);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    const mfcma_keeper_report report = keep(words, socket);
    send(socket, &report, sizeof report, MSG_NOSIGNAL);
    char nothing = 0;
    if (*words[MFCMA_KEEPER_FOLDER] && recv(socket, &nothing, 1, 0) <= 0)
        mfcma_remove_tree(words[MFCMA_KEEPER_FOLDER]);
    return 1;
}

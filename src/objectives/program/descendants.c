#include "objectives/program/descendants.h"

#include <dirent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "support/machine.h"
#include "support/memory.h"

typedef struct family {
    pid_t *members;
    int64_t count, room;
} family;

static void add_member(family *all, pid_t pid) {
    pid_t *members = mfcma_with_room(all->members, sizeof pid, all->count + 1, &all->room);
    if (!members)
        return;
    all->members = members;
    members[all->count++] = pid;
}

static void add_listed(family *all, const char *path) {
    FILE *list = fopen(path, "re");
    char *word = NULL;
    size_t room = 0;
    while (list && getdelim(&word, &room, ' ', list) > 0)
        if (strtol(word, NULL, 10) > 0)
            add_member(all, (pid_t)strtol(word, NULL, 10));
    free(word);
    if (list)
        fclose(list);
}

/* Each thread has its own list of children. */
static void add_children(family *all, pid_t parent) {
    char path[320];
    snprintf(path, sizeof path, "/proc/%d/task", parent);
    DIR *threads = opendir(path);
    for (const struct dirent *thread = NULL; threads && (thread = readdir(threads));) {
        snprintf(path, sizeof path, "/proc/%d/task/%s/children", parent, thread->d_name);
        if (*thread->d_name != '.')
            add_listed(all, path);
    }
    if (threads)
        closedir(threads);
}

static family find_descendants(void) {
    family all = {0};
    add_children(&all, getpid());
    for (int64_t k = 0; k < all.count; k++)
        add_children(&all, all.members[k]);
    return all;
}

/* In /proc/PID/stat the state follows the name, and the signal that stopped it is field 52. */
static bool wants_terminal(pid_t pid) {
    enum { STATE_FIELD = 3, SIGNAL_FIELD = 52 };
    char text[1200];
    snprintf(text, sizeof text, "/proc/%d/stat", pid);
    FILE *file = fopen(text, "re");
    const char *field = file && fgets(text, sizeof text, file) ? strrchr(text, ')') : NULL;
    if (file)
        fclose(file);
    if (!field || strncmp(field, ") T", 3) != 0)
        return false;
    for (int k = STATE_FIELD; field && k <= SIGNAL_FIELD; k++)
        field = strchr(field + 1, ' ');
    const long number = field ? strtol(field, NULL, 10) : 0;
    return number == SIGTTIN || number == SIGTTOU;
}

bool mfcma_descendant_wants_terminal(void) {
    const family all = find_descendants();
    bool wants = false;
    for (int64_t k = 0; k < all.count; k++)
        wants |= wants_terminal(all.members[k]);
    mfcma_free(all.members);
    return wants;
}

static void signal_all(pid_t group, int number) {
    const family all = find_descendants();
    bool has_leader = false;
    for (int64_t k = 0; k < all.count; k++) {
        kill(all.members[k], number);
        has_leader |= all.members[k] == group;
    }
    if (!has_leader)
        kill(-group, number);
    mfcma_free(all.members);
}

static bool are_all_gone(void) {
    pid_t ended = 0;
    while ((ended = waitpid(-1, NULL, WNOHANG)) > 0)
        continue;
    return ended < 0;
}

/* One that can't be killed, as on a dead disk, is left after a while. */
void mfcma_end_descendants(pid_t group) {
    const double start = mfcma_now(), grace = 1, longest = 5;
    signal_all(group, SIGTERM);
    signal_all(group, SIGCONT);
    while (!are_all_gone() && mfcma_now() - start < longest) {
        if (mfcma_now() - start > grace)
            signal_all(group, SIGKILL);
        nanosleep(&(struct timespec){0, 2000000}, NULL);
    }
}

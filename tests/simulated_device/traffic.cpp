// Counts a piece of work's traffic by page faults: a page counts once if it is read, and once more
// if it is written. So it is what a device with a perfect cache, emptied before each piece, moves.
#include <sys/mman.h>
#include <ucontext.h>

#include <csignal>

#include "internal.h"

namespace {

constexpr size_t page = 4096;
int64_t faults;

// Elsewhere than on x86, a page that is only written counts twice.
bool is_write(const void *context, bool was_read) {
#ifdef __x86_64__
    return (static_cast<const ucontext_t *>(context)->uc_mcontext.gregs[REG_ERR] & 2) != 0;
#else
    return was_read;
#endif
}

void on_fault(int, siginfo_t *info, void *context) {
    static const void *last;
    char *address = static_cast<char *>(info->si_addr);
    const int access = is_write(context, last == address) ? PROT_READ | PROT_WRITE : PROT_READ;
    last = address;
    faults++;
    if (mprotect(address - reinterpret_cast<uintptr_t>(address) % page, page, access) != 0)
        std::signal(SIGSEGV, SIG_DFL);
}

} // namespace

int64_t simulator::count_traffic(const std::function<void()> &work) {
    struct sigaction counting = {}, before = {};
    counting.sa_sigaction = on_fault;
    counting.sa_flags = SA_SIGINFO;
    sigaction(SIGSEGV, &counting, &before);
    for_each_mapping([](char *start, size_t bytes) { mprotect(start, bytes, PROT_NONE); });
    faults = 0;
    work();
    open_memory();
    sigaction(SIGSEGV, &before, nullptr);
    return faults * int64_t(page);
}

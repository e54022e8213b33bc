#include "failing_allocations.h"

#include <pthread.h>
#include <sys/mman.h>

#include <cerrno>

HostAllocations host_allocations;

// NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names.
extern "C" {
void *__real_calloc(size_t count, size_t size);
void __real_free(void *memory);
void *__real_mmap(void *place, size_t size, int access, int flags, int file, off_t offset);
int __real_munmap(void *memory, size_t size);
int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                          void *(*start)(void *), void *argument);

void *__wrap_calloc(size_t count, size_t size) {
    if (++host_allocations.count == host_allocations.failing)
        return nullptr;
    host_allocations.live++;
    return __real_calloc(count, size);
}

void __wrap_free(void *memory) {
    host_allocations.live--;
    __real_free(memory);
}

void *__wrap_mmap(void *place, size_t size, int access, int flags, int file, off_t offset) {
    if (++host_allocations.count == host_allocations.failing)
        return MAP_FAILED; // NOLINT(performance-no-int-to-ptr)
    host_allocations.live++;
    return __real_mmap(place, size, access, flags, file, offset);
}

int __wrap_munmap(void *memory, size_t size) {
    host_allocations.live--;
    return __real_munmap(memory, size);
}

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                          void *(*start)(void *), void *argument) {
    return ++host_allocations.count == host_allocations.failing
               ? EAGAIN
               : __real_pthread_create(thread, attributes, start, argument);
}
}
// NOLINTEND(bugprone-reserved-identifier)

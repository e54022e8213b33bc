#include "support/memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

/* Blocks from this size on are mapped, so that the memory check sees them free once they are:
 * malloc may keep them as holes. The sanitizer guards only what malloc gives. */
#ifdef __SANITIZE_ADDRESS__
static const size_t least_mapped = SIZE_MAX;
#else
static const size_t least_mapped = 128 << 10;
#endif

/* Stands just before the memory handed out. */
typedef struct block_header {
    void *allocation;
    size_t size;
    void *previous_in_arena;
} block_header;

static block_header *header_of(void *memory) {
    return (block_header *)memory - 1;
}

static char *align_up(char *pointer, size_t alignment) {
    return pointer + (alignment - (uintptr_t)pointer % alignment) % alignment;
}

static char *take_zeros(size_t size) {
    if (size < least_mapped)
        return calloc(1, size);
    char *mapped = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED)
        return NULL;
    if (size >= HUGE_PAGE)
        madvise(mapped, size, MADV_HUGEPAGE);
    return mapped;
}

void *mfcma_allocate(int64_t count, size_t size) {
    size_t bytes = 0;
    if (count < 0 || __builtin_mul_overflow((size_t)count, size, &bytes) || bytes > SIZE_MAX / 2)
        return NULL;
    bytes += sizeof(block_header) + CACHE_LINE;
    char *allocation = take_zeros(bytes);
    if (!allocation)
        return NULL;
    char *memory = align_up(allocation + sizeof(block_header), CACHE_LINE);
    *header_of(memory) = (block_header){allocation, bytes};
    return memory;
}

void mfcma_free(void *memory) {
    if (!memory)
        return;
    const block_header block = *header_of(memory);
    if (block.size < least_mapped)
        free(block.allocation);
    else
        munmap(block.allocation, block.size);
}

void *mfcma_with_room(void *list, size_t size, int64_t count, int64_t *room) {
    if (list && count <= *room)
        return list;
    void *grown = mfcma_allocate(2 * count, size);
    if (!grown)
        return NULL;
    if (list)
        memcpy(grown, list, (size_t)*room * size);
    mfcma_free(list);
    *room = 2 * count;
    return grown;
}

char *mfcma_copy_text(const char *text) {
    const size_t size = strlen(text) + 1;
    char *copy = mfcma_allocate(1, size);
    return copy ? memcpy(copy, text, size) : NULL;
}

void *mfcma_arena_take(mfcma_arena *arena, int64_t count, size_t size) {
    void *memory = arena->failed ? NULL : mfcma_allocate(count, size);
    if (!memory) {
        arena->failed = true;
        return NULL;
    }
    header_of(memory)->previous_in_arena = arena->last;
    arena->last = memory;
    return memory;
}

void *mfcma_arena_copy(mfcma_arena *arena, const void *object, size_t size) {
    void *copy = mfcma_arena_take(arena, 1, size);
    return copy ? memcpy(copy, object, size) : NULL;
}

void mfcma_arena_free(mfcma_arena *arena) {
    void *memory = arena->last;
    *arena = (mfcma_arena){0};
    while (memory) {
        void *previous = header_of(memory)->previous_in_arena;
        mfcma_free(memory);
        memory = previous;
    }
}

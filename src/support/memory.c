#include "support/memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { CACHE_LINE = 64, PAGE = 4096, HUGE_PAGE = 2 << 20 };

/* Stands just before the memory handed out. */
typedef struct block_header {
    void *allocation;
    void *previous_in_arena;
} block_header;

static block_header *header_of(void *memory) {
    return (block_header *)memory - 1;
}

static char *align_up(char *pointer, size_t alignment) {
    return pointer + (alignment - (uintptr_t)pointer % alignment) % alignment;
}

void *mfcma_allocate(int64_t count, size_t size) {
    size_t bytes = 0;
    if (count < 0 || __builtin_mul_overflow((size_t)count, size, &bytes) || bytes > SIZE_MAX / 2)
        return NULL;
    char *allocation = calloc(1, bytes + sizeof(block_header) + CACHE_LINE);
    if (!allocation)
        return NULL;
    char *memory = align_up(allocation + sizeof(block_header), CACHE_LINE);
#ifdef MADV_HUGEPAGE
    if (bytes >= HUGE_PAGE)
        madvise(align_up(memory, PAGE), bytes - PAGE, MADV_HUGEPAGE);
#endif
    header_of(memory)->allocation = allocation;
    return memory;
}

void mfcma_free(void *memory) {
    if (memory)
        free(header_of(memory)->allocation);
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

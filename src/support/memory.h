#ifndef MFCMA_SUPPORT_MEMORY_H
#define MFCMA_SUPPORT_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeroed and aligned to a cache line; NULL on failure. */
void *mfcma_allocate(int64_t count, size_t size);
void mfcma_free(void *memory);
/* The list, moved if its `room` is less than `count` items; NULL on failure, and then it stays. */
void *mfcma_with_room(void *list, size_t size, int64_t count, int64_t *room);
char *mfcma_copy_text(const char *text);

/* Owns many arrays, so that their holder checks for failure once and frees them once. */
typedef struct mfcma_arena {
    void *last;
    bool failed;
} mfcma_arena;

void *mfcma_arena_take(mfcma_arena *arena, int64_t count, size_t size);
/* Taken last, it is NULL if anything before it failed. */
void *mfcma_arena_copy(mfcma_arena *arena, const void *object, size_t size);
void mfcma_arena_free(mfcma_arena *arena);

#endif

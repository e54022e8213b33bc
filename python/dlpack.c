/* DLPack export of a batch on the device. It is C because a consumer may free the tensor on any
 * thread, without the GIL, and even while Python shuts down. */
#include <stdlib.h>

#include "mfcma/mfcma.h"

/* From Python's stable ABI, so that building needs no Python headers. */
int PyCapsule_IsValid(void *capsule, const char *name);
void *PyCapsule_GetPointer(void *capsule, const char *name);
void *PyCapsule_New(void *pointer, const char *name, void (*destructor)(void *capsule));
void *PyErr_NoMemory(void);

enum { DLPACK_CUDA = 2, DLPACK_FLOAT = 2 };

/* DLPack's DLManagedTensor, followed by the arrays that it points to. */
typedef struct exported_tensor {
    const void *data;
    struct {
        int32_t type, id;
    } device;
    int32_t dimensions;
    struct {
        uint8_t code, bits;
        uint16_t lanes;
    } element;
    int64_t *shape, *strides;
    uint64_t byte_offset;
    mfcma_hold *hold;
    void (*deleter)(struct exported_tensor *tensor);
    int64_t own_shape[2], own_strides[2];
} exported_tensor;

static void delete_tensor(exported_tensor *tensor) {
    mfcma_release(tensor->hold);
    free(tensor);
}

/* A consumer renames the capsule, and deletes the tensor itself. */
static void delete_unless_consumed(void *capsule) {
    if (PyCapsule_IsValid(capsule, "dltensor"))
        delete_tensor(PyCapsule_GetPointer(capsule, "dltensor"));
}

MFCMA_API void *mfcma_dlpack_capsule(mfcma_solver *solver, const mfcma_batch *batch) {
    exported_tensor *tensor = malloc(sizeof *tensor);
    if (!tensor)
        return PyErr_NoMemory();
    *tensor = (exported_tensor){.data = batch->x,
                                .device = {DLPACK_CUDA, batch->device},
                                .dimensions = 2,
                                .element = {DLPACK_FLOAT, (uint8_t)batch->precision, 1},
                                .shape = tensor->own_shape,
                                .strides = tensor->own_strides,
                                .hold = mfcma_hold_batch(solver),
                                .deleter = delete_tensor,
                                .own_shape = {batch->count, batch->n},
                                .own_strides = {batch->stride, 1}};
    void *capsule = PyCapsule_New(tensor, "dltensor", delete_unless_consumed);
    if (!capsule)
        delete_tensor(tensor);
    return capsule;
}

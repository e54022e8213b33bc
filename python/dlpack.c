/* DLPack export of a batch on the device. It is C because a consumer may free the tensor on any
 * thread, without the GIL, and even while Python shuts down. Debian's dlpack.h predates version 1,
 * so the layouts are spelled out here; a test checks them against PyTorch's copy. */
#include <stdbool.h>
#include <stdlib.h>

#include "mfcma/mfcma.h"

/* From Python's stable ABI, so that building needs no Python headers. */
int PyCapsule_IsValid(void *capsule, const char *name);
void *PyCapsule_GetPointer(void *capsule, const char *name);
void *PyCapsule_New(void *pointer, const char *name, void (*destructor)(void *capsule));
void *PyErr_NoMemory(void);
void PyErr_SetString(void *type, const char *message);
extern void *PyExc_BufferError;

enum { DLPACK_CUDA = 2, DLPACK_FLOAT = 2, DLPACK_IS_COPIED = 2 };

/* DLTensor */
typedef struct plain_tensor {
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
} plain_tensor;

/* DLManagedTensor or DLManagedTensorVersioned, followed by what it points to. */
typedef struct exported_tensor {
    union {
        struct {
            plain_tensor tensor;
            void *context;
            void (*deleter)(struct exported_tensor *exported);
        } legacy;
        struct {
            uint32_t major, minor;
            void *context;
            void (*deleter)(struct exported_tensor *exported);
            uint64_t flags;
            plain_tensor tensor;
        } versioned;
    };
    mfcma_hold *hold;
    int64_t shape[2], strides[2];
} exported_tensor;

static const char *const capsule_names[] = {"dltensor", "dltensor_versioned"};

static void delete_tensor(exported_tensor *exported) {
    mfcma_release(exported->hold);
    free(exported);
}

/* A consumer renames the capsule, and deletes the tensor itself. */
static void delete_unless_consumed(void *capsule) {
    for (int versioned = 0; versioned < 2; versioned++)
        if (PyCapsule_IsValid(capsule, capsule_names[versioned]))
            delete_tensor(PyCapsule_GetPointer(capsule, capsule_names[versioned]));
}

MFCMA_API void *mfcma_dlpack_capsule(mfcma_solver *solver, const mfcma_batch *batch, bool versioned,
                                     bool copied) {
    exported_tensor *exported = malloc(sizeof *exported);
    if (!exported)
        return PyErr_NoMemory();
    *exported = (exported_tensor){.shape = {batch->count, batch->n}, .strides = {batch->stride, 1}};
    plain_tensor tensor = {.data = batch->x,
                           .device = {DLPACK_CUDA, batch->device},
                           .dimensions = 2,
                           .element = {DLPACK_FLOAT, (uint8_t)batch->precision, 1},
                           .shape = exported->shape,
                           .strides = exported->strides};
    mfcma_error error;
    if (!copied) {
        exported->hold = mfcma_hold_batch(solver);
    } else if (mfcma_hold_copy(solver, &tensor.data, &exported->hold, &error) != MFCMA_OK) {
        free(exported);
        PyErr_SetString(PyExc_BufferError, error.message);
        return NULL;
    }
    /* Not marked read-only, which PyTorch and JAX would refuse. */
    if (versioned) {
        exported->versioned.major = 1;
        exported->versioned.minor = 0;
        exported->versioned.context = exported;
        exported->versioned.deleter = delete_tensor;
        exported->versioned.flags = copied ? DLPACK_IS_COPIED : 0;
        exported->versioned.tensor = tensor;
    } else {
        exported->legacy.tensor = tensor;
        exported->legacy.context = exported;
        exported->legacy.deleter = delete_tensor;
    }
    void *capsule = PyCapsule_New(exported, capsule_names[versioned], delete_unless_consumed);
    if (!capsule)
        delete_tensor(exported);
    return capsule;
}

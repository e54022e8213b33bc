// Switching between stacks. On x86-64 a few instructions beat swapcontext fifty times over.
#ifndef MFCMA_SIMULATED_FIBER_H
#define MFCMA_SIMULATED_FIBER_H

#include <cstddef>

#ifdef __x86_64__

using Context = void **;

extern "C" void simulated_switch(Context *save, Context resume);
asm(R"(
    .pushsection .text
    .hidden simulated_switch
    .globl simulated_switch
simulated_switch:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    pop %rax
    jmp *%rax
    .popsection
)");

inline void switch_context(Context &save, Context &resume) {
    simulated_switch(&save, resume);
}

inline void make_context(Context &context, char *stack, size_t size, void (*entry)()) {
    const int saved_registers = 6;
    context = reinterpret_cast<void **>(stack + size) - 2;
    *context = reinterpret_cast<void *>(entry);
    context -= saved_registers;
}

#else
#include <ucontext.h>

using Context = ucontext_t;

inline void switch_context(Context &save, Context &resume) {
    swapcontext(&save, &resume);
}

inline void make_context(Context &context, char *stack, size_t size, void (*entry)()) {
    getcontext(&context);
    context.uc_stack.ss_sp = stack;
    context.uc_stack.ss_size = size;
    makecontext(&context, entry, 0);
}

#endif
#endif

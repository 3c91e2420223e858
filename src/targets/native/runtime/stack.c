/* The target runs on a stack of its own, as large as a process's, with nothing below it for a large frame to land on. */

#define STACK_SIZE (8 * MIB)
#define STACK_GUARD (4 * GIB)
/* Stands for the callers' frames, which a read or write just past a local array would reach. */
#define STACK_HEADROOM (64 * KIB)
#define PREFERRED_STACK ((uintptr_t)0x410000000000)

/* Both supported ABIs pass these in registers, so a function that takes fewer never notices the rest. */
typedef uint64_t Entry(uint64_t, uint64_t, uint64_t, uint64_t);

static Span stack;

/* Null unless AddressSanitizer is loaded. */
static void (*asan_start_switch)(void **, uintptr_t, size_t);
static void (*asan_finish_switch)(void *, uintptr_t *, size_t *);

static bool start_stack(void) {
  asan_start_switch = dlsym(RTLD_DEFAULT, "__sanitizer_start_switch_fiber");
  asan_finish_switch = dlsym(RTLD_DEFAULT, "__sanitizer_finish_switch_fiber");
  uintptr_t guard = reserve(PREFERRED_STACK, STACK_GUARD + STACK_SIZE + STACK_HEADROOM + page_size);
  stack = (Span){guard + STACK_GUARD, guard + STACK_GUARD + STACK_SIZE + STACK_HEADROOM};
  return guard && mprotect((void *)stack.start, length_of(stack), READ_WRITE) == 0;
}

/* Whether a bad access came of running out of stack. A frame may be larger than the guard, though hardly a terabyte. */
static bool overflowed_stack(uintptr_t address, uintptr_t stack_pointer) {
  return within((Span){stack.start - 64 * KIB, stack.start}, address) ||
         within((Span){stack.start - TIB, stack.start}, stack_pointer);
}

/* AddressSanitizer must know the stack, to clear the red zones of frames that an exception leaves. Gives the last. */
static inline Span announce_stack(Span next) {
  if (!asan_start_switch) return next;
  void *fake_stack;
  uintptr_t start;
  size_t length;
  asan_start_switch(&fake_stack, next.start, length_of(next));
  asan_finish_switch(fake_stack, &start, &length);
  return (Span){start, start + length};
}

/* Calls `entry` with the stack pointer at `top`. An exception that gets this far meets on_unwind, in exceptions.c. */
__attribute__((visibility("hidden"))) uint64_t call_on_stack(uint64_t a, uint64_t b, uint64_t c, uint64_t d,
                                                             Entry *entry, uintptr_t top);
__asm__(".pushsection .text\n"
        ".p2align 4\n"
        ".globl call_on_stack\n"
        ".hidden call_on_stack\n"
        ".type call_on_stack, %function\n"
        "call_on_stack:\n"
        ".cfi_startproc\n"
        ".cfi_personality 0x1b, on_unwind\n" /* 0x1b: a 32-bit offset from here */
#if defined(__x86_64__)
        "push %rbp\n"
        ".cfi_def_cfa_offset 16\n"
        ".cfi_offset %rbp, -16\n"
        "mov %rsp, %rbp\n"
        ".cfi_def_cfa_register %rbp\n"
        "mov %r9, %rsp\n"
        "call *%r8\n"
        "leave\n"
        ".cfi_def_cfa %rsp, 8\n"
#elif defined(__aarch64__)
        "stp x29, x30, [sp, -16]!\n"
        "mov x29, sp\n"
        ".cfi_def_cfa x29, 16\n"
        ".cfi_offset x29, -16\n"
        ".cfi_offset x30, -8\n"
        "mov sp, x5\n"
        "blr x4\n"
        "mov sp, x29\n"
        "ldp x29, x30, [sp], 16\n"
        ".cfi_def_cfa sp, 0\n"
        ".cfi_restore x29\n"
        ".cfi_restore x30\n"
#else
#error "Native targets need x86-64 or AArch64."
#endif
        "ret\n"
        ".cfi_endproc\n"
        ".size call_on_stack, . - call_on_stack\n"
        ".popsection\n");

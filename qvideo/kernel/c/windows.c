/* The three things that the kernel needs of a C library. The Windows build has none; setup.py says why. */
#if defined(_WIN32) && !__STDC_HOSTED__
#include <stddef.h>

void *memcpy(void *restrict to, const void *restrict from, size_t count) {
    for (size_t i = 0; i < count; i++) ((char *)to)[i] = ((const char *)from)[i];
    return to;
}

void *memset(void *to, int value, size_t count) {
    for (size_t i = 0; i < count; i++) ((char *)to)[i] = (char)value;
    return to;
}

/* Windows grows a stack only when its next page is touched. A function with a large frame first calls this,
 * with the frame's size in rax, and counts on it to change no register. */
__attribute__((naked)) void ___chkstk_ms(void) {
    __asm__("    push %rax\n"
            "    push %rcx\n"
            "    lea 24(%rsp), %rcx\n" /* the caller's stack, above these two and the return address */
            "    neg %rax\n"
            "    add %rcx, %rax\n" /* where the frame will end */
            "1:  sub $4096, %rcx\n"
            "    cmp %rax, %rcx\n"
            "    cmovb %rax, %rcx\n"
            "    testb $0, (%rcx)\n"
            "    cmp %rax, %rcx\n"
            "    ja 1b\n"
            "    pop %rcx\n"
            "    pop %rax\n"
            "    ret\n");
}
#endif

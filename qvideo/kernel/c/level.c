/* Detecting the highest level that this processor can run. */
#include "planes.h"

enum { LEVEL_OFF, LEVEL_PORTABLE, LEVEL_AVX2, LEVEL_AVX512 }; /* as LEVELS in native.py */

/* This must equal _INTERFACE in native.py. Raise both when a function's arguments change. */
EXPORT int qv_interface(void) { return 8; }

#ifdef __x86_64__
/* Not __builtin_cpu_supports: it needs a start-up routine, which a Windows library may never run. */
#include <cpuid.h>

enum { BASIC_LEAF = 1, EXTENDED_LEAF = 7 };
enum { AVX_REGISTERS = 0x06, AVX512_REGISTERS = 0xE6 };

static bool has(unsigned flags, unsigned wanted) { return (flags & wanted) == wanted; }

/* The sets of registers that the operating system saves for each thread. */
static unsigned kept_registers(void) {
    unsigned low, high;
    __asm__("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}

EXPORT int qv_level(void) {
    unsigned a, b, c, d;
    if (!__get_cpuid(BASIC_LEAF, &a, &b, &c, &d) || !has(c, bit_SSSE3 | bit_SSE4_1)) return LEVEL_OFF;
    if (!has(c, bit_OSXSAVE | bit_AVX | bit_FMA) || !has(kept_registers(), AVX_REGISTERS))
        return LEVEL_PORTABLE;
    if (!__get_cpuid_count(EXTENDED_LEAF, 0, &a, &b, &c, &d) || !has(b, bit_AVX2)) return LEVEL_PORTABLE;
    const bool has_avx512 = has(b, bit_AVX512F | bit_AVX512BW | bit_AVX512VL) && has(c, bit_AVX512VBMI);
    return has_avx512 && has(kept_registers(), AVX512_REGISTERS) ? LEVEL_AVX512 : LEVEL_AVX2;
}
#else
EXPORT int qv_level(void) { return LEVEL_PORTABLE; }
#endif

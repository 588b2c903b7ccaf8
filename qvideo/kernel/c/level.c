#include "planes.h"

enum { LEVEL_OFF, LEVEL_AVX2, LEVEL_AVX512 }; /* as LEVELS in native.py; the last adds warp512.c */

/* As _INTERFACE in native.py. Raise both when a function's arguments change. */
int qv_interface(void) { return 3; }

/* What this processor can run. */
int qv_level(void) {
#ifdef KERNEL
    const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool has_avx512 = __builtin_cpu_supports("avx512vbmi") && __builtin_cpu_supports("avx512vl") &&
                            __builtin_cpu_supports("avx512bw");
    if (has_avx2 && has_avx512) return LEVEL_AVX512;
    if (has_avx2) return LEVEL_AVX2;
#endif
    return LEVEL_OFF;
}

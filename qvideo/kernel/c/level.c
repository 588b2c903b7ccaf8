#include "planes.h"

/* What this processor can run: 0 nothing, 1 the AVX2 loops, 2 also warp512.c. */
int qv_level(void) {
#ifdef KERNEL
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return 1 + (__builtin_cpu_supports("avx512vbmi") && __builtin_cpu_supports("avx512vl") &&
                    __builtin_cpu_supports("avx512bw"));
#endif
    return 0;
}

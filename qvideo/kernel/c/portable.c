/* The loops at 128 bits: NEON on arm64, and SSE4.1 on x86-64. */
#define VECTOR_BYTES 16
#define NAMED(name) qv_portable_##name
#include "loops/all.h"

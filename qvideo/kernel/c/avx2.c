/* The loops at 256 bits. */
#ifdef __x86_64__
#define VECTOR_BYTES 32
#define NAMED(name) qv_avx2_##name
#include "loops/all.h"
#endif

/* The loops, each written once for any width. Whoever includes this defines VECTOR_BYTES and NAMED. */
#include "../vectors/vectors.h"

#include "colour.h"
#include "combine.h"
#include "dither.h"
#include "points.h"
#include "reflections.h"
#include "rows.h"
#include "sums.h"
#include "tone.h"
#include "turn.h"
#include "warp.h"

/* Each of these builds on those before it. */
#include "smear.h"

#include "layer.h"
#include "twist.h"

#include "bands.h"
#include "image.h"
#include "polar.h"
#include "unwind.h"

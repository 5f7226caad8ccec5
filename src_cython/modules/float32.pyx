"""The search in single precision, which screens the starts."""

import numpy as np

cdef extern from "simd.h":
    ctypedef float real
    ctypedef float pack

REAL = np.dtype(np.float32)

include "build_id.pxi"
include "packs.pxi"
include "logarithm.pxi"
include "triangles.pxi"
include "tiles.pxi"
include "products.pxi"
include "gain_terms.pxi"
include "passes.pxi"
include "objective.pxi"
include "lbfgs.pxi"
include "multistart.pxi"
include "peaks.pxi"
include "starts.pxi"
include "screening.pxi"
include "sign_flips.pxi"

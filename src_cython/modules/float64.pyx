"""The kernels that need double precision."""

import numpy as np

cdef extern from "simd.h":
    ctypedef double real
    ctypedef double pack

REAL = np.dtype(np.float64)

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
include "sign_flips.pxi"

include "deflation.pxi"
include "matrices.pxi"
include "accumulate.pxi"
include "entropy.pxi"
include "eigen.pxi"
include "em.pxi"
include "layout.pxi"
include "sine_tapers.pxi"
include "spline.pxi"
include "autoregression.pxi"

"""The kernels that need double precision."""

import numpy as np

from foreca._kernels.common cimport *

cdef extern from "simd.h":
    ctypedef double real
    ctypedef double pack

REAL = np.dtype(np.float64)

include "build_id.pxi"
include "simd/packs.pxi"
include "simd/logarithm.pxi"
include "spectra/triangles.pxi"
include "search/tiles.pxi"
include "hot_loops/entropy.pxi"
include "hot_loops/accumulate.pxi"
include "hot_loops/deflate.pxi"
include "search/objective.pxi"
include "search/lbfgs.pxi"
include "search/multistart.pxi"
include "series/sign_flips.pxi"

include "spectra/blas.pxi"
include "spectra/matrices.pxi"
include "spectra/matrix_sums.pxi"
include "search/eigen.pxi"
include "search/em.pxi"
include "search/subspace.pxi"
include "search/optimisers.pxi"
include "search/findings.pxi"
include "search/extraction.pxi"
include "spectra/layout.pxi"
include "spectra/welch.pxi"
include "spectra/sine_tapers.pxi"
include "spectra/spline.pxi"
include "series/autoregression.pxi"
include "series/extremes.pxi"
include "series/glance.pxi"
include "series/moments.pxi"
include "series/whitening.pxi"
include "series/text.pxi"
include "series/fill.pxi"

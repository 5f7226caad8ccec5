"""The search in single precision, which surveys the starts."""

import numpy as np

from foreca._kernels.common cimport *

cdef extern from "simd.h":
    ctypedef float real
    ctypedef float pack

REAL = np.dtype(np.float32)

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
include "search/peaks.pxi"
include "search/starts.pxi"
include "search/survey.pxi"
include "search/surveyor.pxi"
include "series/sign_flips.pxi"

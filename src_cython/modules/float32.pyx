"""The kernels in single precision, where a register holds twice as many numbers.

A .pxi is not a module: `include` pastes its text here. So each one is compiled with the `real` and
the `pack` that are declared below, and can use `np`, `REAL` and all that common.pxd declares.
"""

import numpy as np

from foreca._kernels.common cimport *

# Cython is told that a pack is a number, so that it allows arithmetic. simd.h has the true type.
cdef extern from "simd.h":
    ctypedef float real
    ctypedef float pack

REAL = np.dtype(np.float32)

# The checksum of the sources.
include "build_id.pxi"

# Arithmetic on vector registers. These and the next two groups are in float64.pyx too.
include "simd/packs.pxi"
include "simd/logarithm.pxi"
include "spectra/triangles.pxi"

# The spectrum as the search stores it, and the loops that run over it.
include "search/tiles.pxi"
include "hot_loops/entropy.pxi"
include "hot_loops/accumulate.pxi"
include "hot_loops/accumulate_short.pxi"
include "hot_loops/deflate.pxi"

# The objective, and L-BFGS from many starts.
include "search/objective.pxi"
include "search/lbfgs.pxi"
include "search/multistart.pxi"

# The coarse search: where to start, and how many starts to take.
include "search/peaks.pxi"
include "search/starts.pxi"
include "search/stopping_rule.pxi"
include "search/coarse_search.pxi"

# The Fourier transform, and the surrogates of the sign-flip test of single series.
include "spectra/fft.pxi"
include "series/sign_flips.pxi"

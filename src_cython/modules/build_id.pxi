"""The checksum of the sources that a module was compiled from; see foreca/_kernels/digest.py.

Needs: no other file. setup.py defines the macro.
Used by: every .pyx in modules/; the Python of `foreca._kernels`, which refuses a stale module.
"""

cdef extern from *:
    const unsigned long FORECA_SOURCE_DIGEST

SOURCE_DIGEST = FORECA_SOURCE_DIGEST

"""Which sources this module was compiled from; see foreca/_kernels/digest.py."""

cdef extern from *:
    const unsigned long FORECA_SOURCE_DIGEST

SOURCE_DIGEST = FORECA_SOURCE_DIGEST

"""Hot loop 3 of 3: deflation.

Goerg (2013) finds the components one after another. Each is sought among the directions that are
uncorrelated with those before it, so after a component w every spectral matrix is projected:

    S_j  <-  N' S_j N,    where the columns of N are an orthonormal basis of what is left.

The paper projects the data and estimates the spectrum again. The estimators are quadratic in the
data, so projecting the matrices gives the same. For N we take all but the last column of the
Householder reflection H = I - 2 u u' that turns w into the last axis. Then

    S_j  <-  H S_j H,    without its last row and column,

which is an update of rank two, in place: O(n^2) for each frequency, where N' S_j N would be O(n^3).
If S_j = Z_j' Z_j is stored by its factor, it is just Z_j <- Z_j H.

`deflate_tiles` is the loop.

Needs: simd/packs.pxi for `pack` and its operations; spectra/triangles.pxi for `multiply_triangle`;
search/tiles.pxi for `Tiles` and `strip_at`; modules/common.pxd for `Chunk`.
Used by: `Subspace.remove` in search/subspace.pxi, which finds u, for the float64 tiles;
search/coarse_search.pxi for their float32 copy; and `Tiles.reflect`, for the tests.
"""


cdef int deflate_tiles(Tiles spectrum, const double* u) except -1 nogil:
    """Reflect every S_j by H = I - 2 u u', and drop its last coordinate.

    In: u (dim,), of unit length.
    """
    spectrum.set_vector(u)
    spectrum.run_pass(reflect_strips)
    spectrum.set_dim(spectrum.dim - 1)
    return 0


cdef void reflect_strips(void* tiles, Chunk strips) noexcept nogil:
    """Reflect the matrices of one chunk of the frequencies."""
    cdef pack* slab = strip_at(<Tiles>tiles, strips.first)
    cdef pack* end = strip_at(<Tiles>tiles, strips.last)
    while slab < end:
        reflect_slab(<Tiles>tiles, slab, strips.thread)
        slab += (<Tiles>tiles).stride


cdef inline void reflect_slab(Tiles spectrum, pack* slab, int thread) noexcept nogil:
    """Reflect a triangle of S_j, or a row of Z_j, for a pack of frequencies at once."""
    cdef const pack* u = spectrum.vector
    cdef Py_ssize_t n = spectrum.dim
    if spectrum.packed:
        reflect_triangle(slab, u, n, spectrum.scratch + thread * n)
    else:
        add_multiple(slab, splat(-2) * dot(slab, u, n), u, n)  # z <- z - 2 (z' u) u


cdef void reflect_triangle(pack* matrix, const pack* u, Py_ssize_t n, pack* p) noexcept nogil:
    """Replace the lower triangle of a symmetric M by that of H M H, for H = I - 2 u u'.

    Multiplied out, H M H = M + u p' + p u', where p = -2 (M u - (u' M u) u).
    In: u (n,) packs; p (n,) packs, scratch memory.
    """
    cdef Py_ssize_t row, column
    multiply_triangle(matrix, u, n, p)
    add_multiple(p, -dot(p, u, n), u, n)
    rescale(p, splat(-2), n)
    for row in range(n):
        for column in range(row + 1):
            matrix[column] += u[row] * p[column] + p[row] * u[column]
        matrix += row + 1

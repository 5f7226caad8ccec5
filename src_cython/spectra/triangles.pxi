"""Arithmetic on symmetric matrices that are stored as triangles, with a matrix in each lane.

The *triangle* of a symmetric matrix is its lower triangle, row after row, as in LAPACK's packed
storage. That is the sense of "packed" in the kernels; it has nothing to do with the type `pack`.

Needs: simd/packs.pxi for `pack`, `dot` and `add_multiple`.
Used by: spectra/matrices.pxi, spectra/matrix_sums.pxi, hot_loops/deflate.pxi, search/eigen.pxi,
search/em.pxi, search/objective.pxi, search/peaks.pxi, search/tiles.pxi and series/imputation.pxi.
"""


cdef inline Py_ssize_t triangle_size(Py_ssize_t n) noexcept nogil:
    """Return the number of entries in a triangle of order n, which is also where row n begins."""
    return n * (n + 1) // 2


cdef void outer_triangle(const pack* v, Py_ssize_t n, pack* out) noexcept nogil:
    """Compute the triangle of v v', with the entries off the diagonal doubled.

    Its dot product with the triangle of a matrix S is then v' S v.
    In: v (n,) packs. Out: `out` (triangle_size(n),) packs.
    """
    cdef Py_ssize_t row, column
    for row in range(n):
        for column in range(row):
            out[column] = (v[row] + v[row]) * v[column]
        out[row] = v[row] * v[row]
        out += row + 1


cdef void multiply_triangle(
    const pack* matrix, const pack* v, Py_ssize_t n, pack* out
) noexcept nogil:
    """Multiply a symmetric matrix by a vector.

    In: matrix (triangle_size(n),) packs; v (n,) packs. Out: `out` (n,) packs.
    """
    cdef Py_ssize_t row, column
    cdef pack total, entry, own
    for row in range(n):
        own = v[row]
        total = matrix[row] * own
        for column in range(row):
            entry = matrix[column]
            total += entry * v[column]
            out[column] += entry * own  # the same entry, above the diagonal
        out[row] = total
        matrix += row + 1

"""The top eigenpairs of LANES symmetric matrices at once, as for the EM step.

LAPACK takes one matrix at a time, and at the sizes of an EM step its calls cost more than all the
rest. The method is the usual one: reduce the matrix to a tridiagonal T, find the eigenvalue by
bisection and the eigenvector by inverse iteration, and transform it back.

T is held as `diagonal` and `subdiagonal`, each (n,) packs, where subdiagonal[i] joins i - 1 and i.

Needs: simd/packs.pxi for `require`, `Scratch` and `pack` with its operations; spectra/triangles.pxi
for `triangle_size` and `multiply_triangle`.
Used by: search/em.pxi, search/slow_features.pxi and search/subspace.pxi; foreca/_cycles/scan.py.
"""

from libc.float cimport DBL_EPSILON

cdef enum:
    BISECTIONS = 54         # narrow the interval to about the rounding error of |T|
    INVERSE_ITERATIONS = 3  # from a shift that is within rounding error of the eigenvalue

cdef double TINY_LENGTH = 1e-150  # a shorter vector counts as zero; its square could underflow

# Bisection begins with the bound BOUND_FACTOR |T| + MIN_BOUND, which is above every eigenvalue.
cdef const double BOUND_FACTOR = 1.01
cdef const double MIN_BOUND = 1e-100
cdef const double SHIFT_MARGIN = 4  # times DBL_EPSILON |T|: keeps the shift above the eigenvalue


cdef void top_eigenvector(pack* matrix, Py_ssize_t n, pack* v, pack* work) noexcept nogil:
    """Compute the eigenvector of the largest eigenvalue, in each lane.

    In: matrix (triangle_size(n),) packs, which is overwritten; work (4 n,) packs, scratch memory.
    Out: v (n,) packs, of unit length.
    """
    cdef pack* diagonal = work
    cdef pack* subdiagonal = work + n
    cdef pack* pivots = work + 2 * n
    cdef pack* u
    cdef Py_ssize_t i

    # 1. Reduce the matrix to T, and factor shift I - T for a shift just above the top eigenvalue.
    tridiagonalise(matrix, n, diagonal, subdiagonal, work + 3 * n)
    cdef pack shift = bound_top_eigenvalue(diagonal, subdiagonal, n, pivots)
    factor_shifted(diagonal, subdiagonal, n, shift, pivots)

    # 2. Choose a first vector. With its signs matched to the subdiagonal, the top eigenvector is
    # positive, so this one cannot be orthogonal to it.
    v[0] = splat(1)
    for i in range(1, n):
        v[i] = if_less(subdiagonal[i], splat(0), -v[i - 1], v[i - 1])

    # 3. Solve with shift I - T a few times, by forward and back substitution.
    for _ in range(INVERSE_ITERATIONS):
        for i in range(1, n):
            v[i] += subdiagonal[i] * v[i - 1] / pivots[i - 1]
        v[n - 1] /= pivots[n - 1]
        for i in range(n - 2, -1, -1):
            v[i] = (v[i] + subdiagonal[i + 1] * v[i + 1]) / pivots[i]
        rescale(v, splat(1) / pack_sqrt(dot(v, v, n)), n)

    # 4. Undo the reflections of step 1.
    for i in range(2, n):
        u = matrix + triangle_size(i)
        add_multiple(v, -dot(u, v, i), u, i)


cdef void tridiagonalise(
    pack* matrix, Py_ssize_t n, pack* diagonal, pack* subdiagonal, pack* p
) noexcept nogil:
    """Reduce a symmetric matrix A to T by Householder reflections I - u u'.

    From the last row up, the part of each row left of the diagonal is reflected onto its last
    entry.
    In: matrix, the triangle of A; p (n,) packs, scratch memory.
    Out: diagonal and subdiagonal. Row i of `matrix` holds the u (i,) that reflected it.
    """
    cdef Py_ssize_t i, row
    cdef pack* u
    cdef pack length, half_square, factor
    for i in range(n - 1, 1, -1):
        u = matrix + triangle_size(i)
        length = pack_sqrt(dot(u, u, i))
        subdiagonal[i] = if_less(u[i - 1], splat(0), length, -length)
        u[i - 1] -= subdiagonal[i]

        # Scale u to u'u = 2, or to zero if there is nothing to reflect.
        half_square = splat(0.5) * dot(u, u, i)
        factor = splat(1) / pack_sqrt(half_square)
        rescale(u, if_less(splat(TINY_LENGTH * TINY_LENGTH), half_square, factor, splat(0)), i)

        # (I - u u') A (I - u u') = A - u p' - p u', where p = A u - (u' A u) u / 2.
        multiply_triangle(matrix, u, i, p)
        add_multiple(p, splat(-0.5) * dot(p, u, i), u, i)
        for row in range(i):
            add_multiple(matrix + triangle_size(row), -u[row], p, row + 1)
            add_multiple(matrix + triangle_size(row), -p[row], u, row + 1)

    subdiagonal[0] = splat(0)
    if n > 1:
        subdiagonal[1] = matrix[1]
    for i in range(n):
        diagonal[i] = matrix[triangle_size(i) + i]


cdef pack factor_shifted(
    const pack* diagonal, const pack* subdiagonal, Py_ssize_t n, pack shift, pack* pivots
) noexcept nogil:
    """Factor shift I - T, and return the smallest pivot, or 1 if that is smaller.

    The result is positive if no eigenvalue of T reaches the shift. Out: pivots (n,) packs.
    """
    cdef pack pivot = splat(1)
    cdef pack min_pivot = pivot
    cdef Py_ssize_t i
    for i in range(n):
        pivot = shift - diagonal[i] - subdiagonal[i] * subdiagonal[i] / pivot
        min_pivot = if_less(pivot, min_pivot, pivot, min_pivot)
        pivots[i] = pivot
    return min_pivot


cdef pack bound_top_eigenvalue(
    const pack* diagonal, const pack* subdiagonal, Py_ssize_t n, pack* pivots
) noexcept nogil:
    """Return a number just above the top eigenvalue of T, by bisection.

    In: pivots (n,) packs, scratch memory.
    """
    cdef pack norm = pack_sqrt(
        dot(diagonal, diagonal, n) + splat(2) * dot(subdiagonal, subdiagonal, n)
    )
    cdef pack high = norm * splat(BOUND_FACTOR) + splat(MIN_BOUND)
    cdef pack low = -high
    cdef pack middle, min_pivot
    for _ in range(BISECTIONS):
        middle = splat(0.5) * (low + high)
        min_pivot = factor_shifted(diagonal, subdiagonal, n, middle, pivots)
        high = if_less(splat(0), min_pivot, middle, high)
        low = if_less(splat(0), min_pivot, low, middle)
    return high + norm * splat(SHIFT_MARGIN * DBL_EPSILON)


def top_eigenvalues(const double[:, :, ::1] matrices not None):
    """Return the largest eigenvalue of each symmetric matrix. In: matrices (count, n, n)."""
    cdef Py_ssize_t count = matrices.shape[0]
    cdef Py_ssize_t n = matrices.shape[1]
    require(matrices.shape[2] == n > 0)
    cdef double[::1] values = np.empty(count)
    cdef Scratch memory = Scratch()
    cdef pack* matrix = memory.empty_packs(triangle_size(n))
    cdef pack* diagonal = memory.empty_packs(3 * n)
    cdef pack* subdiagonal = diagonal + n
    cdef pack* work = diagonal + 2 * n
    cdef pack top
    cdef Py_ssize_t group, first, index, row
    cdef int lane
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            first = group * LANES
            for lane in range(LANES):
                index = min(first + lane, count - 1)  # idle lanes repeat the last matrix
                for row in range(n):
                    write_lane(matrix + triangle_size(row), lane, &matrices[index, row, 0], row + 1)
            tridiagonalise(matrix, n, diagonal, subdiagonal, work)
            top = bound_top_eigenvalue(diagonal, subdiagonal, n, work)
            copy_vector(lanes(&top), &values[first], min(LANES, count - first))
    return values.base


def top_eigenvectors(const double[:, ::1] triangles not None, Py_ssize_t n):
    """Return the `top_eigenvector` of each matrix, (count, n), for the tests.

    In: triangles (count, triangle_size(n)).
    """
    require(n > 0 and triangles.shape[1] == triangle_size(n))
    result = np.empty((triangles.shape[0], n))
    cdef double[:, ::1] vectors = result
    cdef Scratch memory = Scratch()
    cdef pack* matrix = memory.zero_packs(triangle_size(n))
    cdef pack* v = memory.zero_packs(5 * n)  # and the scratch memory of `top_eigenvector`
    cdef Py_ssize_t index
    for index in range(triangles.shape[0]):
        write_lane(matrix, index % LANES, &triangles[index, 0], triangle_size(n))
        top_eigenvector(matrix, n, v, v + n)
        read_lane(v, index % LANES, &vectors[index, 0], n)
    return result

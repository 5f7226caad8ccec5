"""The top eigenvectors of LANES symmetric matrices at once.

LAPACK takes one matrix at a time, and at the sizes of an EM step its calls cost more than all the
rest. The method is the usual one: reduce to tridiagonal form, bisect, iterate, and transform back.
"""

cdef enum:
    BISECTIONS = 54
    INVERSE_ITERATIONS = 3

cdef double TINY = 1e-150


cdef void top_eigenvector(pack* a, Py_ssize_t n, pack* v, pack* work) noexcept nogil:
    """In: a, a triangle of order n, which is overwritten; work (4 n,).
    Out: v (n,), of unit length. All are packs.
    """
    cdef pack* diagonal = work
    cdef pack* beside = work + n  # beside[i] joins i - 1 and i
    cdef pack* pivots = work + 2 * n
    cdef Py_ssize_t i
    tridiagonalise(a, n, diagonal, beside, work + 3 * n)
    factor_shifted(diagonal, beside, n, just_above_top(diagonal, beside, n, pivots), pivots)

    # With its signs matched to `beside`, the top eigenvector is positive; so this start holds it.
    v[0] = splat(1)
    for i in range(1, n):
        v[i] = if_less(beside[i], splat(0), -v[i - 1], v[i - 1])
    for _ in range(INVERSE_ITERATIONS):
        for i in range(1, n):
            v[i] += beside[i] * v[i - 1] / pivots[i - 1]
        v[n - 1] /= pivots[n - 1]
        for i in range(n - 2, -1, -1):
            v[i] = (v[i] + beside[i + 1] * v[i + 1]) / pivots[i]
        rescale(v, splat(1) / pack_sqrt(dot(v, v, n)), n)
    for i in range(2, n):
        add_multiple(v, -dot(a + triangle(i), v, i), a + triangle(i), i)


cdef void tridiagonalise(
    pack* a, Py_ssize_t n, pack* diagonal, pack* beside, pack* p
) noexcept nogil:
    """From the last row up, reflect each row onto its last entry.

    In: a, a triangle of order n; p (n,), scratch.
    Out: diagonal and beside (n,), the tridiagonal T; row i of `a` holds the u of its I - u u'.
    """
    cdef Py_ssize_t i, r
    cdef pack* u
    cdef pack size
    for i in range(n - 1, 1, -1):
        u = a + triangle(i)
        size = pack_sqrt(dot(u, u, i))
        beside[i] = if_less(u[i - 1], splat(0), size, -size)
        u[i - 1] -= beside[i]
        size = splat(0.5) * dot(u, u, i)
        rescale(u, if_less(splat(TINY * TINY), size, splat(1) / pack_sqrt(size), splat(0)), i)
        # (I - u u') A (I - u u') = A - u p' - p u', where p = A u - (u' A u) u / 2.
        multiply_triangle(a, u, i, p)
        add_multiple(p, splat(-0.5) * dot(p, u, i), u, i)
        for r in range(i):
            add_multiple(a + triangle(r), -u[r], p, r + 1)
            add_multiple(a + triangle(r), -p[r], u, r + 1)
    beside[0] = splat(0)
    if n > 1:
        beside[1] = a[1]
    for i in range(n):
        diagonal[i] = a[triangle(i) + i]


cdef pack factor_shifted(
    const pack* diagonal, const pack* beside, Py_ssize_t n, pack shift, pack* pivots
) noexcept nogil:
    """In: T, as diagonal and beside (n,). Out: pivots (n,) of shift I - T.
    Returns the least pivot, which is positive if no eigenvalue reaches `shift`.
    """
    cdef pack pivot = splat(1), least = pivot
    cdef Py_ssize_t i
    for i in range(n):
        pivot = shift - diagonal[i] - beside[i] * beside[i] / pivot
        least = if_less(pivot, least, pivot, least)
        pivots[i] = pivot
    return least


cdef pack just_above_top(
    const pack* diagonal, const pack* beside, Py_ssize_t n, pack* pivots
) noexcept nogil:
    """In: T, as diagonal and beside (n,). Returns a number just above its top eigenvalue."""
    cdef pack norm = pack_sqrt(dot(diagonal, diagonal, n) + splat(2) * dot(beside, beside, n))
    cdef pack high = norm * splat(1.01) + splat(1e-100), low = -high, middle, least
    for _ in range(BISECTIONS):
        middle = splat(0.5) * (low + high)
        least = factor_shifted(diagonal, beside, n, middle, pivots)
        high = if_less(splat(0), least, middle, high)
        low = if_less(splat(0), least, low, middle)
    return high + norm * splat(4 * DBL_EPSILON)


def top_eigenvectors(const double[:, ::1] triangles not None, Py_ssize_t n):
    """In: packed lower triangles (count, n (n + 1) / 2). Returns unit vectors (count, n)."""
    require(n > 0 and triangles.shape[1] == triangle(n))
    result = np.empty((triangles.shape[0], n))
    cdef double[:, ::1] vectors = result
    cdef Scratch memory = Scratch()
    cdef pack* a = memory.packs(triangle(n))
    cdef pack* v = memory.packs(5 * n)
    cdef Py_ssize_t k
    for k in range(triangles.shape[0]):
        write_lane(a, k % LANES, &triangles[k, 0], triangle(n))
        top_eigenvector(a, n, v, v + n)
        read_lane(v, k % LANES, &vectors[k, 0], n)
    return result

"""Packs, the vector registers of simd.h, and arrays of them.

Each lane belongs to a different start, or frequency. So `pack[n]` holds LANES vectors of length n,
and a formula written for one vector serves them all. In the kernels' comments, "(n,) packs" is
such an array, and a plain shape is an ordinary C-ordered array of reals.
"""

from libc.math cimport sqrt
from libc.stdint cimport uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memmove, memset  # no-cython-lint: for the other parts

cdef extern from "simd.h" nogil:
    enum:
        LANES
        WIDE_LANES
        GROUP
        GROUP_SIDE
    real sum_lanes(pack x)
    pack add_neighbours(pack a, pack b, bint last)
    pack splat(real x)
    pack if_less(pack a, pack b, pack yes, pack no)
    pack split(pack x, pack* exponent)
    void prefetch(const void* address)

N_LANES = LANES


cdef int require(bint shapes_agree) except -1 nogil:
    # The loops run unchecked, so every entry point states its shapes first.
    if not shapes_agree:
        with gil:
            raise ValueError("a kernel was given arrays whose shapes do not fit together")
    return 0


cdef inline pack* aligned(void* address) noexcept nogil:
    """The next address at which no pack straddles two cache lines; at most a pack further on."""
    return <pack*>((<uintptr_t>address // sizeof(pack) + 1) * sizeof(pack))


cdef class Scratch:
    """Aligned memory that needs no GIL, and is freed with its owner. Zeroed, unless "unset"."""

    cdef void* newest  # each block begins with the address of the one before

    def __dealloc__(self):
        self.release()

    cdef void* take_unset(self, Py_ssize_t count, size_t size) except NULL nogil:
        cdef void** block = <void**>malloc(sizeof(void*) + count * size + sizeof(pack))
        if block == NULL:
            with gil:
                raise MemoryError(f"no room for {count * size} bytes of scratch memory")
        block[0], self.newest = self.newest, block
        return aligned(block + 1)

    cdef void* take(self, Py_ssize_t count, size_t size) except NULL nogil:
        return memset(self.take_unset(count, size), 0, count * size)

    cdef real* unset_reals(self, Py_ssize_t count) except NULL nogil:
        return <real*>self.take_unset(count, sizeof(real))

    cdef pack* unset_packs(self, Py_ssize_t count) except NULL nogil:
        return <pack*>self.take_unset(count, sizeof(pack))

    cdef pack* packs(self, Py_ssize_t count) except NULL nogil:
        return <pack*>self.take(count, sizeof(pack))

    cdef real* reals(self, Py_ssize_t count) except NULL nogil:
        return <real*>self.take(count, sizeof(real))

    cdef void release(self) noexcept nogil:
        """All that was taken."""
        cdef void* block
        while self.newest != NULL:
            block, self.newest = self.newest, (<void**>self.newest)[0]
            free(block)


cdef inline real* lanes(const pack* x) noexcept nogil:
    """A pack as its LANES numbers."""
    return <real*>x


cdef inline pack pack_sqrt(pack x) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        lanes(&x)[lane] = <real>sqrt(lanes(&x)[lane])
    return x


cdef inline void clear(pack* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] = splat(0)


cdef inline pack dot(const pack* x, const pack* y, Py_ssize_t n) noexcept nogil:
    """x'y in each lane, for (n,) packs."""
    # Four sums, so that no addition waits for the one before it.
    cdef pack a = splat(0), b = a, c = a, d = a
    cdef Py_ssize_t i
    for i in range(0, n - 3, 4):
        a += x[i] * y[i]
        b += x[i + 1] * y[i + 1]
        c += x[i + 2] * y[i + 2]
        d += x[i + 3] * y[i + 3]
    for i in range(n - n % 4, n):
        a += x[i] * y[i]
    return (a + b) + (c + d)


cdef inline pack combine(const real* row, const pack* x, Py_ssize_t n) noexcept nogil:
    """In: row (n,); x (n,) packs. Returns their product in each lane."""
    cdef pack even = splat(0), odd = even
    cdef Py_ssize_t c
    for c in range(0, n - 1, 2):
        even += splat(row[c]) * x[c]
        odd += splat(row[c + 1]) * x[c + 1]
    if n % 2:
        even += splat(row[n - 1]) * x[n - 1]
    return even + odd


cdef inline void add_multiple(pack* y, pack factor, const pack* x, Py_ssize_t n) noexcept nogil:
    """y += factor x in each lane, for (n,) packs."""
    cdef Py_ssize_t i
    for i in range(n):
        y[i] += factor * x[i]


cdef inline pack add_then_dot(
    pack* y, pack factor, const pack* x, const pack* z, Py_ssize_t n
) noexcept nogil:
    """`add_multiple`, in the same sweep as z'y, which is returned."""
    cdef pack[4] sums
    cdef Py_ssize_t i, k
    clear(sums, 4)
    for i in range(0, n - 3, 4):
        for k in range(4):
            y[i + k] += factor * x[i + k]
            sums[k] += z[i + k] * y[i + k]
    for i in range(n - n % 4, n):
        y[i] += factor * x[i]
        sums[0] += z[i] * y[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline void rescale(pack* x, pack factor, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] *= factor


cdef inline void sum_each(pack* x, int count) noexcept nogil:
    """In: x (count,) packs, and one more if that is odd. Out: their sums, as plain numbers."""
    if LANES > 8:  # not as a loop, which the compiler would not unroll
        count = add_in_pairs(x, count, False)
    if LANES > 4:
        count = add_in_pairs(x, count, False)
    if LANES > 2:
        count = add_in_pairs(x, count, False)
    if LANES > 1:
        add_in_pairs(x, count, True)


cdef inline int add_in_pairs(pack* x, int count, bint last) noexcept nogil:
    cdef int i
    for i in range((count + 1) // 2):
        x[i] = add_neighbours(x[2 * i], x[2 * i + 1], last)
    return (count + 1) // 2


cdef inline void write_lane(pack* x, int lane, const real* vector, Py_ssize_t n) noexcept nogil:
    """Copy an (n,) vector into one lane of (n,) packs."""
    cdef Py_ssize_t i
    for i in range(n):
        lanes(x + i)[lane] = vector[i]


cdef inline void read_lane(const pack* x, int lane, real* vector, Py_ssize_t n) noexcept nogil:
    """Copy one lane of (n,) packs into an (n,) vector."""
    cdef Py_ssize_t i
    for i in range(n):
        vector[i] = lanes(x + i)[lane]


cdef inline void gather_lanes(
    const pack* x, const int* chosen, int count, pack* out, Py_ssize_t n
) noexcept nogil:
    """In: `count` rising lanes of x (n,) packs. Out: they are the first of `out` (n,) packs."""
    cdef Py_ssize_t i, k
    if chosen[count - 1] == count - 1:
        memcpy(out, x, n * sizeof(pack))
        return
    for k in range(count):
        for i in range(n):
            lanes(out + i)[k] = lanes(x + i)[chosen[k]]


cdef inline void scatter_lanes(
    const pack* x, const int* chosen, int count, pack* out, Py_ssize_t n
) noexcept nogil:
    """The reverse, which leaves the other lanes of `out` as they are."""
    cdef Py_ssize_t i, k
    if count == LANES:
        memcpy(out, x, n * sizeof(pack))
        return
    for k in range(count):
        for i in range(n):
            lanes(out + i)[chosen[k]] = lanes(x + i)[k]


cdef int append_lane(list vectors, const pack* x, int lane, Py_ssize_t n) except -1 with gil:
    """Append one lane of (n,) packs to a list, as an array."""
    vectors.append(np.empty(n, REAL))
    cdef real[::1] vector = vectors[len(vectors) - 1]
    read_lane(x, lane, &vector[0], n)
    return 0


cdef inline real inner(const real* x, const real* y, Py_ssize_t n) noexcept nogil:
    """x'y for two ordinary vectors, LANES entries at a time."""
    cdef Py_ssize_t i, whole = n // LANES
    cdef real total = 0
    cdef pack partial
    if whole:
        partial = dot(<const pack*>x, <const pack*>y, whole)
        total = sum_lanes(partial)
    for i in range(LANES - 1):  # a constant bound, so that this short loop is unrolled
        if whole * LANES + i >= n:
            break
        total += x[whole * LANES + i] * y[whole * LANES + i]
    return total


cdef inline void add_scaled(real* y, real factor, const real* x, Py_ssize_t n) noexcept nogil:
    """y += factor x for two ordinary vectors."""
    cdef Py_ssize_t i, whole = n // LANES
    add_multiple(<pack*>y, splat(factor), <const pack*>x, whole)
    for i in range(LANES - 1):
        if whole * LANES + i >= n:
            break
        y[whole * LANES + i] += factor * x[whole * LANES + i]


cdef inline void copy(const real* x, real* y, Py_ssize_t n) noexcept nogil:
    """y = x for two ordinary vectors, too short to repay a call to memcpy."""
    cdef Py_ssize_t i, whole = n // LANES
    for i in range(whole):
        (<pack*>y)[i] = (<const pack*>x)[i]
    for i in range(LANES - 1):
        if whole * LANES + i >= n:
            break
        y[whole * LANES + i] = x[whole * LANES + i]


cdef inline void normalise(real* x, Py_ssize_t n) noexcept nogil:
    """An ordinary vector, to unit length."""
    cdef real factor = 1 / <real>sqrt(inner(x, x, n))
    cdef Py_ssize_t i
    for i in range(n):
        x[i] *= factor


cdef copied(const real* values, Py_ssize_t count, Py_ssize_t n):
    """As an array (count, n)."""
    return np.array(<real[:count, :n]><real*>values)

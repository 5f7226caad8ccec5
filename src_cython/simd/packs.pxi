"""Packs and arrays of them, scratch memory, and short loops over plain vectors.

A *pack* is one vector (SIMD) register of `real` numbers. It holds LANES of them, up to 16,
depending on the precision and the instruction set. A *lane* is one of those places. Arithmetic on
packs acts on all lanes at once, and on each lane by itself.

In the kernels, each lane belongs to a different start of the search, or to a different frequency.
So an array of n packs holds LANES vectors of length n, and a formula that is written for one
vector serves them all. In docstrings, "(n,) packs" is such an array. A shape without that word is
a *plain* C-ordered array of reals.

Needs: simd/simd.h; `real`, `pack`, `REAL` and `np` from the module that includes this file.
Used by: every other .pxi but common/scheduler.pxi, series/parsing.pxi, spectra/blas.pxi and
modules/build_id.pxi.
"""

from libc.math cimport sqrt
from libc.stdint cimport uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

# simd.h describes each of these.
cdef extern from "simd.h" nogil:
    enum:
        LANES
        FLOAT64_LANES
        GROUP
        GROUP_SIDE
    real sum_lanes(pack x)
    pack add_neighbours(pack a, pack b, bint is_last)
    pack splat(real x)
    pack if_less(pack a, pack b, pack yes, pack no)
    pack split_exponent(pack x, pack* exponent)
    void prefetch(const void* address)

cdef enum:
    MAX_LANES = 16  # in any build: those of float32 with AVX-512

N_LANES = LANES


cdef int require(bint shapes_agree) except -1 nogil:
    """Raise a ValueError unless the condition holds.

    The loops run without bounds checks, so every entry point first states the shapes it needs.
    """
    if not shapes_agree:
        with gil:
            raise ValueError("a kernel was given arrays whose shapes do not fit together")
    return 0


# Memory


cdef inline pack* align_to_pack(void* address) noexcept nogil:
    """Return the next address at which no pack straddles two cache lines.

    It is at most one pack further on.
    """
    return <pack*>((<uintptr_t>address // sizeof(pack) + 1) * sizeof(pack))


cdef class Scratch:
    """Allocate aligned memory without the GIL, and free all of it with this object."""

    cdef void* newest_block  # of a linked list: each begins with the address of the one before

    def __dealloc__(self):
        self.release()

    cdef void* empty(self, Py_ssize_t count, size_t item_size) except NULL nogil:
        """Return uninitialised memory for `count` items."""
        cdef void** block = <void**>malloc(sizeof(void*) + count * item_size + sizeof(pack))
        if block == NULL:
            with gil:
                raise MemoryError(f"no room for {count * item_size} bytes of scratch memory")
        block[0] = self.newest_block
        self.newest_block = block
        return align_to_pack(block + 1)

    cdef void* zeros(self, Py_ssize_t count, size_t item_size) except NULL nogil:
        """Return zeroed memory for `count` items."""
        return memset(self.empty(count, item_size), 0, count * item_size)

    cdef real* empty_reals(self, Py_ssize_t count) except NULL nogil:
        """Return `count` uninitialised reals."""
        return <real*>self.empty(count, sizeof(real))

    cdef pack* empty_packs(self, Py_ssize_t count) except NULL nogil:
        """Return `count` uninitialised packs."""
        return <pack*>self.empty(count, sizeof(pack))

    cdef pack* zero_packs(self, Py_ssize_t count) except NULL nogil:
        """Return `count` packs of zeros."""
        return <pack*>self.zeros(count, sizeof(pack))

    cdef real* zero_reals(self, Py_ssize_t count) except NULL nogil:
        """Return `count` reals that are zero."""
        return <real*>self.zeros(count, sizeof(real))

    cdef void release(self) noexcept nogil:
        """Free all the memory that was handed out."""
        cdef void* block
        while self.newest_block != NULL:
            block = self.newest_block
            self.newest_block = (<void**>block)[0]
            free(block)


# Arithmetic in each lane


cdef inline real* lanes(const pack* x) noexcept nogil:
    """Return a view of a pack as its LANES numbers."""
    return <real*>x


cdef inline pack pack_sqrt(pack x) noexcept nogil:
    """Return the square root of each lane."""
    cdef int lane
    for lane in range(LANES):
        lanes(&x)[lane] = <real>sqrt(lanes(&x)[lane])
    return x


cdef inline void clear(pack* x, Py_ssize_t n) noexcept nogil:
    """Set x (n,) packs to zero."""
    cdef Py_ssize_t i
    for i in range(n):
        x[i] = splat(0)


cdef inline pack dot(const pack* x, const pack* y, Py_ssize_t n) noexcept nogil:
    """Return x'y in each lane. In: x and y (n,) packs."""
    # There are four sums, so that no addition waits for the one before it.
    cdef pack sum0 = splat(0)
    cdef pack sum1 = sum0
    cdef pack sum2 = sum0
    cdef pack sum3 = sum0
    cdef Py_ssize_t i
    for i in range(0, n - 3, 4):
        sum0 += x[i] * y[i]
        sum1 += x[i + 1] * y[i + 1]
        sum2 += x[i + 2] * y[i + 2]
        sum3 += x[i + 3] * y[i + 3]
    for i in range(n - n % 4, n):
        sum0 += x[i] * y[i]
    return (sum0 + sum1) + (sum2 + sum3)


cdef inline pack dot_plain(const real* vector, const pack* x, Py_ssize_t n) noexcept nogil:
    """Return the product of one plain vector with each lane. In: vector (n,); x (n,) packs."""
    cdef pack even_sum = splat(0)
    cdef pack odd_sum = even_sum
    cdef Py_ssize_t i
    for i in range(0, n - 1, 2):
        even_sum += splat(vector[i]) * x[i]
        odd_sum += splat(vector[i + 1]) * x[i + 1]
    if n % 2:
        even_sum += splat(vector[n - 1]) * x[n - 1]
    return even_sum + odd_sum


cdef inline void add_multiple(pack* y, pack factor, const pack* x, Py_ssize_t n) noexcept nogil:
    """Add factor * x to y in each lane. In: x (n,) packs. In and out: y (n,) packs."""
    cdef Py_ssize_t i
    for i in range(n):
        y[i] += factor * x[i]


cdef inline pack add_then_dot(
    pack* y, pack factor, const pack* x, const pack* z, Py_ssize_t n
) noexcept nogil:
    """Add factor * x to y and return z'y, in a single sweep. All three are (n,) packs."""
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
    """Multiply x (n,) packs by a factor for each lane."""
    cdef Py_ssize_t i
    for i in range(n):
        x[i] *= factor


# Sums across lanes, and moves between them


cdef inline void sum_each(pack* x, int count) noexcept nogil:
    """Add up the lanes of each of several packs, in place.

    In: x (count,) packs, and one more pack that may be read if `count` is odd.
    Out: the first `count` numbers of `lanes(x)` are the sums.
    """
    # The compiler would not unroll these steps if they were a loop.
    if LANES > 8:
        count = add_in_pairs(x, count, False)
    if LANES > 4:
        count = add_in_pairs(x, count, False)
    if LANES > 2:
        count = add_in_pairs(x, count, False)
    if LANES > 1:
        add_in_pairs(x, count, True)


cdef inline int add_in_pairs(pack* x, int count, bint is_last) noexcept nogil:
    """Take one step of `sum_each`, which halves the number of packs. Return the new number."""
    cdef int i
    for i in range((count + 1) // 2):
        x[i] = add_neighbours(x[2 * i], x[2 * i + 1], is_last)
    return (count + 1) // 2


cdef inline void write_lane(pack* x, int lane, const real* vector, Py_ssize_t n) noexcept nogil:
    """Copy a plain vector (n,) into one lane of x (n,) packs."""
    cdef Py_ssize_t i
    for i in range(n):
        lanes(x + i)[lane] = vector[i]


cdef inline void read_lane(const pack* x, int lane, real* vector, Py_ssize_t n) noexcept nogil:
    """Copy one lane of x (n,) packs into a plain vector (n,)."""
    cdef Py_ssize_t i
    for i in range(n):
        vector[i] = lanes(x + i)[lane]


cdef inline void gather_lanes(
    const pack* x, const int* chosen, int count, pack* out, Py_ssize_t n
) noexcept nogil:
    """Copy the chosen lanes of x into the first lanes of `out`.

    In: x (n,) packs; chosen (count,), in rising order. Out: `out` (n,) packs.
    """
    cdef Py_ssize_t i, lane
    if chosen[count - 1] == count - 1:  # they are the first lanes already
        memcpy(out, x, n * sizeof(pack))
        return
    for lane in range(count):
        for i in range(n):
            lanes(out + i)[lane] = lanes(x + i)[chosen[lane]]


cdef inline void scatter_lanes(
    const pack* x, const int* chosen, int count, pack* out, Py_ssize_t n
) noexcept nogil:
    """Copy the first lanes of x into the chosen lanes of `out`, and leave its others as they are.

    This undoes `gather_lanes`, and takes the same shapes.
    """
    cdef Py_ssize_t i, lane
    if count == LANES:
        memcpy(out, x, n * sizeof(pack))
        return
    for lane in range(count):
        for i in range(n):
            lanes(out + i)[chosen[lane]] = lanes(x + i)[lane]


cdef int append_lane(list vectors, const pack* x, int lane, Py_ssize_t n) except -1 with gil:
    """Append one lane of x (n,) packs to a list, as a NumPy array."""
    vectors.append(np.empty(n, REAL))
    cdef real[::1] vector = vectors[len(vectors) - 1]
    read_lane(x, lane, &vector[0], n)
    return 0


# Plain vectors
#
# The next three functions take whole packs first, and then the entries that are left. The second
# loop has a constant bound, so that the compiler unrolls it.


cdef inline real inner(const real* x, const real* y, Py_ssize_t n) noexcept nogil:
    """Return x'y. In: x and y (n,)."""
    cdef Py_ssize_t n_packs = n // LANES
    cdef Py_ssize_t i
    cdef real total = 0
    if n_packs:
        total = sum_lanes(dot(<const pack*>x, <const pack*>y, n_packs))
    for i in range(LANES - 1):
        if n_packs * LANES + i >= n:
            break
        total += x[n_packs * LANES + i] * y[n_packs * LANES + i]
    return total


cdef inline void add_scaled(real* y, real factor, const real* x, Py_ssize_t n) noexcept nogil:
    """Add factor * x to y. In: x (n,). In and out: y (n,)."""
    cdef Py_ssize_t n_packs = n // LANES
    cdef Py_ssize_t i
    add_multiple(<pack*>y, splat(factor), <const pack*>x, n_packs)
    for i in range(LANES - 1):
        if n_packs * LANES + i >= n:
            break
        y[n_packs * LANES + i] += factor * x[n_packs * LANES + i]


cdef inline void copy_vector(const real* source, real* target, Py_ssize_t n) noexcept nogil:
    """Copy a vector that is too short to repay a call to memcpy. Both are (n,)."""
    cdef Py_ssize_t n_packs = n // LANES
    cdef Py_ssize_t i
    for i in range(n_packs):
        (<pack*>target)[i] = (<const pack*>source)[i]
    for i in range(LANES - 1):
        if n_packs * LANES + i >= n:
            break
        target[n_packs * LANES + i] = source[n_packs * LANES + i]


cdef inline void normalise(real* x, Py_ssize_t n) noexcept nogil:
    """Scale x (n,) to unit length."""
    cdef real factor = 1 / <real>sqrt(inner(x, x, n))
    cdef Py_ssize_t i
    for i in range(n):
        x[i] *= factor


cdef to_array(const real* values, Py_ssize_t n_rows, Py_ssize_t n_columns):
    """Return a copy of values (n_rows, n_columns) as a NumPy array."""
    return np.array(<real[:n_rows, :n_columns]><real*>values)


cdef const Py_ssize_t[::1] as_indices(integers):
    """Return an array of integers as Py_ssize_t. NumPy 1 on Windows makes them 32 bits wide."""
    return integers.astype(np.intp, order="C", casting="safe", copy=False)

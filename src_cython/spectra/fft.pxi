"""The fast Fourier transform of LANES sequences at once, one in each lane of a pack.

SciPy transforms one sequence after another, so the columns of a table must be transposed on their
way in and out. Here neighbouring columns travel together, and no lane ever meets another.

This is Stockham's form of the algorithm, which needs no reordering at the end. The length N is
split into radices. Before the pass with radix p, the data are `stride` interleaved sequences of
length p m, where `stride` is the product of the earlier radices. The pass splits each into p
sequences of length m:

    y[r + stride (p q + j)] = w^(stride q j) sum_k x[r + stride (q + m k)] exp(-2 pi i j k / p),

for r < stride, q < m and j < p, with w = exp(-2 pi i / N). The sum is called a butterfly.

Needs: simd/packs.pxi for `pack`, `splat` and `GROUP_SIDE`.
Used by: spectra/welch.pxi and series/sign_flips.pxi.
"""

cdef enum:
    # So many pairs of outputs of an odd butterfly share each load of an input.
    OUTPUTS_AT_A_TIME = 2
    MAX_OUTPUTS_AT_A_TIME = 4  # for a large radix, where the registers allow
    LARGE_RADIX = 17


cdef struct ComplexPack:
    pack re
    pack im


cdef struct Roots:
    # The powers of w. `values` holds real and imaginary parts in turn.
    const double* values
    Py_ssize_t step  # from one power to the next, in doubles


cdef inline Roots every_nth_root(Roots roots, Py_ssize_t n) noexcept nogil:
    """Return the powers of w^n."""
    roots.step *= n
    return roots


cdef inline ComplexPack rotate(pack re, pack im, Roots roots, Py_ssize_t power) noexcept nogil:
    """Return (re + i im) w^power."""
    cdef pack root_re = splat(roots.values[power * roots.step])
    cdef pack root_im = splat(roots.values[power * roots.step + 1])
    cdef ComplexPack product
    product.re = re * root_re - im * root_im
    product.im = re * root_im + im * root_re
    return product


cdef inline Py_ssize_t next_radix(Py_ssize_t length) noexcept nogil:
    """Return 4 if that divides the length, and otherwise its smallest prime factor."""
    if length % 4 == 0:
        return 4
    cdef Py_ssize_t radix = 2
    while length % radix != 0:
        radix += 1
    return radix


cdef ComplexPack* fourier_transform(
    ComplexPack* x, ComplexPack* y, Py_ssize_t length, Roots roots
) noexcept nogil:
    """Transform x (N,), with y (N,) as scratch. Return whichever of the two holds the result."""
    cdef Py_ssize_t stride = 1
    cdef Py_ssize_t radix, m
    while stride < length:
        radix = next_radix(length // stride)
        m = length // (stride * radix)
        if radix == 4:
            pass_of_four(x, y, stride, m, roots)
        elif radix == 2:
            pass_of_two(x, y, stride, m, roots)
        elif radix == 3:  # as a constant, the radix lets the compiler unroll the butterfly
            pass_of_odd_radix(x, y, stride, m, 3, 1, roots)
        elif radix == 5:
            pass_of_odd_radix(x, y, stride, m, 5, OUTPUTS_AT_A_TIME, roots)
        elif radix >= LARGE_RADIX and GROUP_SIDE == 4:
            pass_of_odd_radix(x, y, stride, m, radix, MAX_OUTPUTS_AT_A_TIME, roots)
        else:
            pass_of_odd_radix(x, y, stride, m, radix, OUTPUTS_AT_A_TIME, roots)
        x, y = y, x
        stride *= radix
    return x


cdef void pass_of_two(
    const ComplexPack* x, ComplexPack* y, Py_ssize_t stride, Py_ssize_t m, Roots roots
) noexcept nogil:
    """Make one pass with the radix 2."""
    cdef Py_ssize_t q, r
    cdef ComplexPack a, b
    cdef ComplexPack* out
    for q in range(m):
        for r in range(stride):
            a = x[r + stride * q]
            b = x[r + stride * (q + m)]
            out = y + r + stride * 2 * q
            out[0].re = a.re + b.re
            out[0].im = a.im + b.im
            out[stride] = rotate(a.re - b.re, a.im - b.im, roots, stride * q)


cdef void pass_of_four(
    const ComplexPack* x, ComplexPack* y, Py_ssize_t stride, Py_ssize_t m, Roots roots
) noexcept nogil:
    """Make one pass with the radix 4, whose butterfly multiplies only by 1, -i, -1 and i."""
    cdef Py_ssize_t q, r
    cdef ComplexPack a, b, c, d  # the four inputs, and then their sums and differences
    cdef ComplexPack* out
    for q in range(m):
        for r in range(stride):
            a = x[r + stride * q]
            b = x[r + stride * (q + m)]
            c = x[r + stride * (q + 2 * m)]
            d = x[r + stride * (q + 3 * m)]
            sum_and_difference(&a, &c)
            sum_and_difference(&b, &d)
            out = y + r + stride * 4 * q
            out[0].re = a.re + b.re
            out[0].im = a.im + b.im
            out[stride] = rotate(c.re + d.im, c.im - d.re, roots, stride * q)
            out[2 * stride] = rotate(a.re - b.re, a.im - b.im, roots, 2 * stride * q)
            out[3 * stride] = rotate(c.re - d.im, c.im + d.re, roots, 3 * stride * q)


cdef inline void sum_and_difference(ComplexPack* a, ComplexPack* b) noexcept nogil:
    """Replace a by a + b, and b by a - b."""
    a.re, b.re = a.re + b.re, a.re - b.re
    a.im, b.im = a.im + b.im, a.im - b.im


cdef inline void pass_of_odd_radix(
    ComplexPack* x, ComplexPack* y, Py_ssize_t stride, Py_ssize_t m, Py_ssize_t radix, int count,
    Roots roots,
) noexcept nogil:
    """Make one pass with an odd radix p, `count` pairs of outputs at a time. This overwrites x.

    With exp(-2 pi i j k / p) = c + i s, the inputs k and p - k add c (x_k + x_(p-k)) and
    i s (x_k - x_(p-k)) to the output j, and the same with -s to the output p - j. So one sum of
    each kind serves two outputs.
    """
    cdef Py_ssize_t gap = stride * m  # between the inputs of a butterfly
    cdef Py_ssize_t q, r, j, k
    cdef ComplexPack total
    cdef ComplexPack sums[2 * MAX_OUTPUTS_AT_A_TIME]
    cdef ComplexPack* inputs
    cdef ComplexPack* out
    cdef ComplexPack even, odd
    cdef int i
    for q in range(m):
        for r in range(stride):
            inputs = x + r + stride * q
            out = y + r + stride * radix * q

            total = inputs[0]
            for k in range(1, radix // 2 + 1):
                sum_and_difference(&inputs[k * gap], &inputs[(radix - k) * gap])
                total.re += inputs[k * gap].re
                total.im += inputs[k * gap].im
            out[0] = total

            for k in range((radix // 2 + count - 1) // count):
                sum_odd_butterfly(inputs, gap, radix, 1 + k * count, count, roots, sums)
                for i in range(count):
                    j = 1 + k * count + i  # past p / 2, this merely repeats an output
                    even, odd = sums[2 * i], sums[2 * i + 1]
                    out[j * stride] = rotate(
                        even.re - odd.im, even.im + odd.re, roots, stride * q * j
                    )
                    out[(radix - j) * stride] = rotate(
                        even.re + odd.im, even.im - odd.re, roots, stride * q * (radix - j)
                    )


cdef inline void sum_odd_butterfly(
    const ComplexPack* inputs, Py_ssize_t gap, Py_ssize_t radix, Py_ssize_t first, int count,
    Roots roots, ComplexPack* sums,
) noexcept nogil:
    """Write the sum with c and then that with s, for each of `count` outputs j from `first` on."""
    cdef Roots of_radix = every_nth_root(roots, gap)
    cdef Py_ssize_t[MAX_OUTPUTS_AT_A_TIME] powers  # j k modulo p
    cdef ComplexPack plus, minus
    cdef pack cosine, sine
    cdef Py_ssize_t k
    cdef int i
    for i in range(count):
        powers[i] = 0
        sums[2 * i] = inputs[0]
        sums[2 * i + 1].re = sums[2 * i + 1].im = splat(0)
    for k in range(1, radix // 2 + 1):
        plus = inputs[k * gap]
        minus = inputs[(radix - k) * gap]
        for i in range(count):
            powers[i] += first + i
            powers[i] -= radix if powers[i] >= radix else 0
            cosine = splat(of_radix.values[powers[i] * of_radix.step])
            sine = splat(of_radix.values[powers[i] * of_radix.step + 1])
            sums[2 * i].re += cosine * plus.re
            sums[2 * i].im += cosine * plus.im
            sums[2 * i + 1].re += sine * minus.re
            sums[2 * i + 1].im += sine * minus.im


cdef inline ComplexPack untangle(
    const ComplexPack* z, Py_ssize_t half, Py_ssize_t j, Roots roots
) noexcept nogil:
    """Return the transform of a real x at the frequency j, for 0 <= j <= N / 2.

    z (N / 2,) is the transform of x_(2t) + i x_(2t+1). The even rows' own transform is
    E = (z_j + conj z_-j) / 2, and the odd rows' is O = (z_j - conj z_-j) / 2i. That of the whole
    is E + w^j O.
    """
    cdef const ComplexPack* ahead = z + (j if j < half else 0)
    cdef const ComplexPack* behind = z + (half - j if j > 0 else 0)
    cdef ComplexPack whole = rotate(ahead.im + behind.im, behind.re - ahead.re, roots, j)
    whole.re = (whole.re + (ahead.re + behind.re)) * splat(0.5)
    whole.im = (whole.im + (ahead.im - behind.im)) * splat(0.5)
    return whole

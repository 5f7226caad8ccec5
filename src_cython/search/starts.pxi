"""The table of starts: the guesses, and then the peaks with random starts among and after them."""

cpdef enum Kind:
    GUESS      # carried over from the last search, or made from the data as a whole
    PEAK
    RANDOM

cdef enum:
    PEAKS_IN_A_ROW = 3  # and then a random start

cdef real JITTER = 1e-4  # moves a start off any saddle point, and off zero


def arrange_starts(
    const double[:, ::1] guesses not None, const real[:, ::1] peaks not None,
    const unsigned char[::1] noise not None,
):
    """In: guesses and peaks, each (any, n); noise (count n,), random bytes.
    Returns the starts (count, n), of any length, and the Kind of each, (count,).
    """
    cdef Py_ssize_t n = guesses.shape[1], k, i, trial, peak
    require(peaks.shape[1] == n > 0 and noise.shape[0] % n == 0)
    cdef Py_ssize_t count = noise.shape[0] // n
    result = np.empty((count, n), REAL), np.empty(count, np.uint8)
    cdef real[:, ::1] starts = result[0]
    cdef unsigned char[::1] kinds = result[1]
    cdef const unsigned char* random
    cdef real* start
    for k in range(count):
        start, random, kinds[k] = &starts[k, 0], &noise[k * n], RANDOM
        for i in range(n):
            start[i] = (random[i] - <real>127.5) / 256
        trial = k - guesses.shape[0]
        peak = trial - trial // (PEAKS_IN_A_ROW + 1)
        if trial < 0:
            kinds[k] = GUESS
            for i in range(n):
                start[i] = <real>guesses[k, i] + JITTER * start[i]
        elif trial % (PEAKS_IN_A_ROW + 1) < PEAKS_IN_A_ROW and peak < peaks.shape[0]:
            kinds[k] = PEAK
            for i in range(n):
                start[i] = peaks[peak, i] + JITTER * start[i]
    return result

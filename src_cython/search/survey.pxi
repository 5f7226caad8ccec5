"""Decide how many starts to take, and stop as soon as it is clear which optimum is the best.

A *rival* is another optimum nearly as high as the best. A clear signal has none, and a few starts
settle it. Noise has many, and each one that a start turns up is a reason to try more. That ends
when many starts agree on the best, since a higher optimum seldom has a much smaller basin.

With few rows per series, every frequency has an optimum of its own, right beside its peak. The
peaks' first gains then tell the order, and the search ends when they can no longer catch up. The
margin for that is wide: an optimum that joins two frequencies lies several times further above its
peak than the others do, and may be the best.
"""

cdef enum:
    STARTS_PER_RIVAL = 6
    CLIMBS_TO_KNOW = 6  # from peaks, before the longest is believed
    PEAKS_TO_GIVE_UP = 8
    EVIDENCE = 8000  # hits^2 starts: 14 of 40, 9 of 100

cdef real CLIMB_MARGIN = 8  # a peak is climbed if this many times the longest climb would win
cdef real RIVAL_RANGE = 0.35  # of the way from the best gain down to that of a random direction


cdef class Survey(MultiStart):
    """Takes `least` starts, and more for each rival.

    In: as MultiStart, and the Kind of each start, (count,).
    """

    cdef const unsigned char[::1] kinds
    cdef unsigned char[::1] is_novel  # whether a run was the first to end where it did
    cdef Py_ssize_t least, n_random, n_climbs
    cdef real[::1] first_gain
    cdef real random_gain, longest_climb  # where random starts begin, and what peaks gained

    def __init__(
        self, objective, starts, const unsigned char[::1] kinds not None, Py_ssize_t least,
        tol, max_iter,
    ):
        MultiStart.__init__(self, objective, starts, tol, max_iter)
        require(kinds.shape[0] == self.starts.shape[0] and least > 0)
        self.kinds, self.least = kinds, least
        self.is_novel = np.zeros(kinds.shape[0], np.uint8)
        self.first_gain = np.empty(kinds.shape[0], REAL)

    cdef Py_ssize_t starts_wanted(self) noexcept nogil:
        if self.n_taken < self.least or self.least >= self.starts.shape[0]:
            return self.least
        cdef real best = self.gain[self.best], bar = best - RIVAL_RANGE * (best - self.random_gain)
        cdef Py_ssize_t k, rivals = 0, hits = 0, hopeless = 0
        for k in range(self.n_taken):
            hopeless += self.is_hopeless(k)
            if self.is_novel[k] and k != self.best and self.gain[k] > bar:
                rivals += 1
            if self.status[k] == MERGED and self.kinds[k] != GUESS:
                hits += same_optimum(inner(&self.end[k, 0], &self.end[self.best, 0], self.lbfgs.n))
        if hopeless >= PEAKS_TO_GIVE_UP or hits * hits * self.n_taken >= EVIDENCE:
            return self.least
        return self.least + STARTS_PER_RIVAL * rivals

    cdef bint is_hopeless(self, Py_ssize_t k) noexcept nogil:
        """Whether start k is a peak too low to win, by what is known now. It may have been climbed
        all the same: the more lanes there are, the more begin before anything is known.
        """
        if self.kinds[k] != PEAK or self.n_climbs < CLIMBS_TO_KNOW or self.step_count[k] < 0:
            return False
        return self.first_gain[k] + CLIMB_MARGIN * self.longest_climb < self.gain[self.best]

    cdef Status status_of(self, int lane, bint at_best) noexcept nogil:
        cdef Py_ssize_t k = self.start_in[lane]
        if self.step_count[k] == 0 and self.kinds[k] == RANDOM:
            self.n_random += 1
            self.random_gain += (self.gain[k] - self.random_gain) / self.n_random
        if self.step_count[k] == 0:
            self.first_gain[k] = self.gain[k]
            if self.is_hopeless(k):
                return ABANDONED
        return MultiStart.status_of(self, lane, at_best)

    cdef void end_run(self, int lane) noexcept nogil:
        cdef Py_ssize_t k = self.start_in[lane], other
        cdef bint merged = self.status[k] == MERGED
        cdef real cosine, reached = self.gain[self.best if merged else k]
        MultiStart.end_run(self, lane)
        if self.kinds[k] == PEAK:
            self.n_climbs += 1
            self.longest_climb = max(self.longest_climb, reached - self.first_gain[k])
        if merged or self.kinds[k] == GUESS or self.step_count[k] == 0:
            return
        if self.least < self.starts.shape[0]:
            for other in range(self.n_taken):
                if other != k and self.status[other] != RUNNING:
                    cosine = inner(&self.end[k, 0], &self.end[other, 0], self.lbfgs.n)
                    if cosine * cosine > 0.9:  # wider than `same_optimum`: both stopped short
                        return
            self.is_novel[k] = True

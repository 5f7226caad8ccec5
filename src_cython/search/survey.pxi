"""Decide how many starts to take, and stop as soon as it is clear which optimum is the best.

A *rival* is another optimum nearly as high as the best. A clear signal has none, and a few starts
settle it. Noise has many, and each one that a start turns up is a reason to try more. That ends
when many starts agree on the best, since a higher optimum seldom has a much smaller basin.

With few rows per series, every frequency has an optimum of its own, right beside its peak. The
peaks' first gains then tell the order, and the search ends when they can no longer catch up. The
margin for that is wide: an optimum that joins two frequencies lies several times further above its
peak than the others do, and may be the best.
"""

cimport cython

cdef enum:
    STARTS_PER_RIVAL = 6
    CLIMBS_TO_KNOW = 6  # from peaks, before the longest is believed
    PEAKS_TO_GIVE_UP = 8
    EVIDENCE = 8000  # hits^2 starts: 14 of 40, 9 of 100

cdef real CLIMB_MARGIN = 8  # a peak is climbed if this many times the longest climb would win
cdef real RIVAL_RANGE = 0.35  # of the way from the best gain down to that of a random direction


@cython.final
cdef class Survey(MultiStart):
    """Takes `least` starts, or `least_in_noise` unless the best stands clear of noise, and more for
    each rival. Without `kinds`, all count as random.
    """

    cdef const unsigned char* kinds
    cdef public Py_ssize_t least
    cdef Py_ssize_t least_in_noise, n_random, n_climbs
    cdef unsigned char* is_novel          # whether a run was the first to end where it did
    cdef real random_gain, longest_climb  # where random starts begin, and what peaks gained

    cdef int reset(self, const real* starts, Py_ssize_t count, int max_iter) except -1 nogil:
        MultiStart.reset(self, starts, count, max_iter)
        self.is_novel = <unsigned char*>self.memory.take(count, 1)
        self.random_gain = self.longest_climb = self.n_random = self.n_climbs = 0
        return 0

    cdef Py_ssize_t starts_wanted(self) noexcept nogil:
        if self.n_taken < self.least:
            return self.least
        cdef Py_ssize_t least = self.least_in_noise if self.may_be_noise() else self.least
        if self.n_taken < least:
            return least
        cdef real best = self.runs[self.best].gain
        cdef real bar = best - RIVAL_RANGE * (best - self.random_gain)
        cdef Py_ssize_t k, wanted = least, hits = 0, hopeless = 0
        for k in range(self.n_taken):
            if self.is_novel[k] and k != self.best and self.runs[k].gain > bar:
                wanted += STARTS_PER_RIVAL
        if wanted <= self.n_taken:
            return wanted
        for k in range(self.n_taken):
            hopeless += self.is_hopeless(k)
            if self.runs[k].status == MERGED and self.kind_of(k) != GUESS:
                hits += same_optimum(self.cosine(k, self.best))
        if hopeless >= PEAKS_TO_GIVE_UP or hits * hits * self.n_taken >= EVIDENCE:
            return least
        return wanted

    cdef bint may_be_noise(self) noexcept nogil:
        """In noise, the best gain's root is 1 + c sqrt(n / F) times that of a random direction,
        where c is about 1 for the periodogram, and below 2 for a smoother estimate.
        """
        cdef double c = 1.2 if self.lbfgs.objective.s.depth == 2 else 2
        cdef double reach = 1 + c * sqrt(self.n / <double>self.lbfgs.objective.s.n_freq)
        return self.n_random == 0 or self.runs[self.best].gain < reach * reach * self.random_gain

    cdef Kind kind_of(self, Py_ssize_t k) noexcept nogil:
        return RANDOM if self.kinds == NULL else <Kind>self.kinds[k]

    cdef bint is_hopeless(self, Py_ssize_t k) noexcept nogil:
        """Whether start k is a peak too low to win, by what is known now. It may have been climbed
        all the same: the more lanes there are, the more begin before anything is known.
        """
        if self.kind_of(k) != PEAK or self.n_climbs < CLIMBS_TO_KNOW or self.runs[k].steps < 0:
            return False
        cdef real reach = self.runs[k].first_gain + CLIMB_MARGIN * self.longest_climb
        return reach < self.runs[self.best].gain

    cdef Status status_of(self, int lane, bint at_best) noexcept nogil:
        cdef Py_ssize_t k = self.start_in[lane]
        if self.runs[k].steps == 0:
            self.runs[k].first_gain = self.runs[k].gain
            if self.kind_of(k) == RANDOM:
                self.n_random += 1
                self.random_gain += (self.runs[k].gain - self.random_gain) / self.n_random
            if self.is_hopeless(k):
                return ABANDONED
        return MultiStart.status_of(self, lane, at_best)

    cdef void end_run(self, int lane) noexcept nogil:
        cdef Py_ssize_t k = self.start_in[lane], other
        cdef bint merged = self.runs[k].status == MERGED
        cdef real cosine, reached = self.runs[self.best if merged else k].gain
        MultiStart.end_run(self, lane)
        if self.kind_of(k) == PEAK:
            self.n_climbs += 1
            self.longest_climb = max(self.longest_climb, reached - self.runs[k].first_gain)
        if merged or self.kind_of(k) == GUESS or self.runs[k].steps == 0:
            return
        if self.least < self.count:
            for other in range(self.n_taken):
                if other != k and self.runs[other].status != RUNNING:
                    cosine = self.cosine(k, other)
                    if cosine * cosine > 0.9:  # wider than `same_optimum`: both stopped short
                        return
            self.is_novel[k] = True

    cdef Py_ssize_t list_leaders(self, Leader* leaders) noexcept nogil:
        """Out: the best run on each of the highest optima, falling. Returns their number.
        This spoils the runs' gains.
        """
        cdef Py_ssize_t k, count = 0, chosen = self.best
        cdef Run run = self.runs[chosen]
        while True:
            leaders[count] = Leader(run.end, run.gain, chosen, run.steps, run.status == CONVERGED)
            count += 1
            for k in range(self.n_taken):
                if self.runs[k].gain > -INFINITY:
                    if k == chosen or same_optimum(self.cosine(k, chosen)):
                        self.runs[k].gain = -INFINITY
            for k in range(self.n_taken):
                if self.runs[k].gain > self.runs[chosen].gain:
                    chosen = k
            run = self.runs[chosen]
            if count > MOST_RUNNERS_UP or not run.gain > -INFINITY:
                return count

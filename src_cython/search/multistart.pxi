"""Run L-BFGS from many starts. A lane takes the next start as soon as its own run has ended."""

cimport cython

cdef enum Status:
    RUNNING
    CONVERGED
    OUT_OF_STEPS
    MERGED     # reached the best optimum so far
    ABANDONED  # cannot catch up with that optimum

cdef enum:
    TRUSTED_AFTER = 3     # steps before a run's expected rise is believed
    MOST_IDLE_STEPS = 12  # without a gain above rounding error, after which none is to be had

cdef real SAFETY_FACTOR = 40  # a run goes on while this many times its expected rise would win


cdef inline bint same_optimum(real cosine) noexcept nogil:
    return cosine * cosine > 0.97


cdef inline bint clearly_above(real gain, real other) noexcept nogil:
    return gain - NOISE * (gain + SMALL_GAIN) > other


cdef inline int busy_lanes(const Py_ssize_t* start_in) noexcept nogil:
    """In: the start that each lane is on, or -1. Returns a bit for each lane that is on one."""
    cdef int busy = 0
    cdef int lane
    for lane in range(LANES):
        busy |= (start_in[lane] >= 0) << lane
    return busy


cdef struct Run:
    real* end  # (n,); a MultiStart pads it with zeros to whole packs
    real gain
    real first_gain
    int steps
    Status status


cdef class MultiStart:
    """Maximises an objective from each start in turn, until the expected rise is below `tol`.

    After `run`, the first `n_taken` of `runs` hold the outcomes, and `best` is the highest.
    """

    cdef Lbfgs lbfgs
    cdef Scratch memory
    cdef real tol
    cdef int max_iter
    cdef const real* starts
    cdef Run* runs
    cdef readonly Py_ssize_t n, count, n_taken, best, evaluations
    cdef Py_ssize_t busy  # lanes
    cdef Py_ssize_t n_packs
    cdef Py_ssize_t[MAX_LANES] start_in  # which start each lane is on, or -1
    cdef real[MAX_LANES] last_expected, last_rise
    cdef int[MAX_LANES] idle_steps

    def __init__(self, Objective objective not None, double tol, double first_radius=1):
        self.lbfgs, self.memory, self.tol = Lbfgs(objective, first_radius), Scratch(), tol

    cdef int run(
        self, const real* starts, Py_ssize_t count, int max_iter, list path
    ) except -1 nogil:
        """In: starts (count, n), of any length. Out: `path`, if given, receives the first start's
        iterates.
        """
        cdef Py_ssize_t k
        cdef pack cosine
        cdef int lane
        self.reset(starts, count, max_iter)
        while True:
            # 1. Give each idle lane the next start, unless enough have been taken.
            if self.busy < LANES and self.n_taken < count:
                self.take_starts(min(self.starts_wanted(), count))
            if self.busy == 0:
                return 0

            # 2. Advance every run by one step.
            self.lbfgs.step(busy_lanes(self.start_in))
            self.evaluations += self.busy
            self.update_best()

            # 3. End the runs that have converged, merged with the best, or fallen behind.
            cosine = combine(self.runs[self.best].end, self.lbfgs.point, self.n)
            for lane in range(LANES):
                k = self.start_in[lane]
                if k < 0:
                    continue
                self.runs[k].steps += 1
                if k == 0 and path is not None:
                    append_lane(path, self.lbfgs.point, lane, self.n)
                self.runs[k].status = self.status_of(lane, same_optimum(lanes(&cosine)[lane]))
                if self.runs[k].status != RUNNING:
                    self.end_run(lane)

    cdef int reset(self, const real* starts, Py_ssize_t count, int max_iter) except -1 nogil:
        cdef int lane
        self.lbfgs.reset()
        self.starts, self.n, self.count, self.max_iter = starts, self.lbfgs.n, count, max_iter
        self.n_taken = self.best = self.evaluations = self.busy = 0
        self.memory.release()
        self.runs = <Run*>self.memory.take(count, sizeof(Run))
        self.n_packs = (self.n + LANES - 1) // LANES
        self.runs[0].end = lanes(self.memory.packs(count * self.n_packs))
        copy(starts, self.runs[0].end, self.n)
        for lane in range(LANES):  # idle lanes compute too, so give them finite numbers
            self.lbfgs.place(lane, starts)
            self.start_in[lane] = -1
        return 0

    cdef Py_ssize_t starts_wanted(self) noexcept nogil:
        return self.count

    cdef void take_starts(self, Py_ssize_t wanted) noexcept nogil:
        cdef Py_ssize_t k
        cdef int lane
        for lane in range(LANES):
            k = self.n_taken
            if self.start_in[lane] < 0 and k < wanted:
                self.lbfgs.place(lane, self.starts + k * self.n)
                self.start_in[lane], self.n_taken, self.busy = k, k + 1, self.busy + 1
                self.runs[k].end = self.runs[0].end + k * self.n_packs * LANES
                self.runs[k].steps, self.runs[k].status = -1, RUNNING
                self.last_expected[lane], self.last_rise[lane] = INFINITY, -INFINITY

    cdef void update_best(self) noexcept nogil:
        """The best may still be running: it can only rise, so the others are judged by it now."""
        cdef Py_ssize_t k
        cdef int lane
        for lane in range(LANES):
            if self.start_in[lane] >= 0:
                self.runs[self.start_in[lane]].gain = lanes(&self.lbfgs.gain)[lane]
        for lane in range(LANES):
            k = self.start_in[lane]
            if k >= 0 and clearly_above(self.runs[k].gain, self.runs[self.best].gain):
                self.best = k
        for lane in range(LANES):
            if self.start_in[lane] == self.best:
                read_lane(self.lbfgs.point, lane, self.runs[self.best].end, self.n)

    cdef void end_run(self, int lane) noexcept nogil:
        read_lane(self.lbfgs.point, lane, self.runs[self.start_in[lane]].end, self.n)
        self.start_in[lane] = -1
        self.busy -= 1

    cdef Status status_of(self, int lane, bint at_best) noexcept nogil:
        """Whether the run in this lane goes on after its latest step, and if not, why."""
        cdef Py_ssize_t k = self.start_in[lane]
        cdef real gain = lanes(&self.lbfgs.gain)[lane]
        # One small expected rise can be an accident of the model; two in a row are not.
        cdef real expected = max(lanes(&self.lbfgs.expected_rise)[lane], self.last_expected[lane])
        self.last_expected[lane] = lanes(&self.lbfgs.expected_rise)[lane]
        self.idle_steps[lane] += 1
        if clearly_above(gain, self.last_rise[lane]):
            self.last_rise[lane], self.idle_steps[lane] = gain, 0
        if expected < self.tol or self.idle_steps[lane] >= MOST_IDLE_STEPS:
            return CONVERGED
        if self.runs[k].steps >= self.max_iter:
            return OUT_OF_STEPS
        if k == self.best:
            return RUNNING
        if at_best:
            return MERGED
        if self.runs[k].steps < TRUSTED_AFTER:
            return RUNNING
        return ABANDONED if gain + SAFETY_FACTOR * expected < self.runs[self.best].gain else RUNNING

    @cython.final
    cdef inline real cosine(self, Py_ssize_t k, Py_ssize_t other) noexcept nogil:
        return sum_lanes(dot(<pack*>self.runs[k].end, <pack*>self.runs[other].end, self.n_packs))

    def __call__(self, const real[:, ::1] starts not None, int max_iter):
        """Returns the best end (n,), and whether it converged."""
        require(starts.shape[0] > 0 and starts.shape[1] == self.lbfgs.objective.s.dim)
        with nogil:
            self.run(&starts[0, 0], starts.shape[0], max_iter, None)
        cdef Run best = self.runs[self.best]
        return copied(best.end, 1, self.n)[0], best.status == CONVERGED

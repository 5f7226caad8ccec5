"""Run L-BFGS from many starts. A lane takes the next start as soon as its own run has ended."""

cpdef enum Status:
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


cdef class MultiStart:
    """Maximises an objective from each start in turn, until the expected rise is below `tol`.

    In: starts (count, n), of any length.
    After `run`, the first `n_taken` rows of `ends` (count, n) and of `gains`, `steps` and
    `statuses` (count,) hold the outcomes, and `best` is the row of the highest gain.
    """

    cdef Lbfgs lbfgs
    cdef const real[:, ::1] starts
    cdef real tol
    cdef int max_iter
    cdef readonly object ends, gains, steps, statuses
    cdef readonly Py_ssize_t n_taken, best, evaluations
    cdef real[:, ::1] end
    cdef real[::1] gain
    cdef int[::1] step_count, status
    cdef Py_ssize_t busy  # lanes
    cdef Py_ssize_t[MAX_LANES] start_in  # which start each lane is on, or -1
    cdef real[MAX_LANES] last_expected, last_rise
    cdef int[MAX_LANES] idle_steps

    def __init__(
        self, Objective objective not None, const real[:, ::1] starts not None,
        double tol, int max_iter, double first_radius=1,
    ):
        cdef Py_ssize_t count = starts.shape[0]
        require(count > 0 and starts.shape[1] == objective.s.dim and max_iter >= 0)
        self.lbfgs = Lbfgs(objective, first_radius)
        self.starts, self.tol, self.max_iter = starts, tol, max_iter
        self.ends, self.gains = np.empty((count, starts.shape[1]), REAL), np.empty(count, REAL)
        self.steps, self.statuses = np.empty(count, np.intc), np.empty(count, np.intc)
        self.end, self.gain = self.ends, self.gains
        self.step_count, self.status = self.steps, self.statuses

    def run(self, list path=None):
        """Out: `path`, if given, receives the first start's iterates."""
        cdef Py_ssize_t n = self.lbfgs.n, k, wanted
        cdef bint has_path = path is not None
        cdef pack cosine
        cdef int lane
        with nogil:
            for lane in range(LANES):  # idle lanes compute too, so give them finite numbers
                self.lbfgs.place(lane, &self.starts[0, 0])
                self.start_in[lane] = -1
            while True:
                # 1. Give each idle lane the next start, unless enough have been taken.
                wanted = min(self.starts_wanted(), self.starts.shape[0])
                for lane in range(LANES):
                    if self.start_in[lane] < 0 and self.n_taken < wanted:
                        self.take_start(lane)
                if self.busy == 0:
                    break

                # 2. Advance every run by one step.
                self.lbfgs.step(busy_lanes(self.start_in))
                self.evaluations += self.busy
                self.update_best()

                # 3. End the runs that have converged, merged with the best, or fallen behind.
                cosine = combine(&self.end[self.best, 0], self.lbfgs.point, n)
                for lane in range(LANES):
                    k = self.start_in[lane]
                    if k < 0:
                        continue
                    self.step_count[k] += 1
                    if has_path and k == 0:
                        append_lane(path, self.lbfgs.point, lane, n)
                    self.status[k] = self.status_of(lane, same_optimum(lanes(&cosine)[lane]))
                    if self.status[k] != RUNNING:
                        self.end_run(lane)
        return self

    cdef Py_ssize_t starts_wanted(self) noexcept nogil:
        return self.starts.shape[0]

    cdef void update_best(self) noexcept nogil:
        """The best may still be running: it can only rise, so the others are judged by it now."""
        cdef Py_ssize_t k
        cdef int lane
        for lane in range(LANES):
            if self.start_in[lane] >= 0:
                self.gain[self.start_in[lane]] = lanes(&self.lbfgs.gain)[lane]
        for lane in range(LANES):
            k = self.start_in[lane]
            if k >= 0 and clearly_above(self.gain[k], self.gain[self.best]):
                self.best = k
        for lane in range(LANES):
            if self.start_in[lane] == self.best:
                read_lane(self.lbfgs.point, lane, &self.end[self.best, 0], self.lbfgs.n)

    cdef void take_start(self, int lane) noexcept nogil:
        self.lbfgs.place(lane, &self.starts[self.n_taken, 0])
        self.start_in[lane] = self.n_taken
        self.step_count[self.n_taken], self.status[self.n_taken] = -1, RUNNING
        self.last_expected[lane], self.last_rise[lane] = INFINITY, -INFINITY
        self.n_taken += 1
        self.busy += 1

    cdef void end_run(self, int lane) noexcept nogil:
        read_lane(self.lbfgs.point, lane, &self.end[self.start_in[lane], 0], self.lbfgs.n)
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
        if self.step_count[k] >= self.max_iter:
            return OUT_OF_STEPS
        if k == self.best:
            return RUNNING
        if at_best:
            return MERGED
        if self.step_count[k] < TRUSTED_AFTER:
            return RUNNING
        return ABANDONED if gain + SAFETY_FACTOR * expected < self.gain[self.best] else RUNNING

    def distinct_best(self, Py_ssize_t count):
        """Returns a list of up to `count` rows: the best start on each of the highest optima."""
        cdef Py_ssize_t k, chosen = self.best
        cdef real[::1] open_gain = self.gains[:self.n_taken].copy()
        found = []
        while len(found) < count and open_gain[chosen] > -INFINITY:
            found.append(chosen)
            open_gain[chosen] = -INFINITY
            for k in range(self.n_taken):
                if same_optimum(inner(&self.end[k, 0], &self.end[chosen, 0], self.lbfgs.n)):
                    open_gain[k] = -INFINITY
            for k in range(self.n_taken):
                if open_gain[k] > open_gain[chosen]:
                    chosen = k
        return found

"""A penalised regression with a Gamma likelihood and a log link, whose smoothness is by REML.

Newton steps on the coefficients alternate with Fellner-Schall steps on the penalty's weight.
"""

from libc.math cimport exp
from scipy.linalg.cython_lapack cimport dgesv

cdef enum:
    MOST_FUNCTIONS = 10
    UNPENALISED = 2  # the constant and the line, which come first
    MOST_ROUNDS = 200
    MOST_HALVINGS = 200


cdef class GammaSpline:
    """In: basis (k, F), scaled to a penalty of sum(c^2); y (F,), positive and of mean 1."""

    cdef const double[:, ::1] basis
    cdef const double[::1] y
    cdef double[::1] fitted, ratio, scratch  # log of the curve, and y over the curve
    cdef Py_ssize_t k, n
    cdef double saturated, stiffness
    cdef double[MOST_FUNCTIONS] coefficients, step, variances

    def __cinit__(self, const double[:, ::1] basis not None, const double[::1] y not None):
        self.basis, self.y, self.k, self.n = basis, y, basis.shape[0], y.shape[0]
        require(UNPENALISED < self.k <= MOST_FUNCTIONS and self.k <= self.n == basis.shape[1])
        self.fitted, self.ratio, self.scratch = np.empty((3, self.n))
        self.saturated, self.stiffness = self.n + np.log(y).sum(), 1

    def log_curve(self):
        """Returns the logarithm of the fitted curve, (F,)."""
        cdef double before, after, misfit
        cdef Py_ssize_t i
        with nogil:
            misfit = self.misfit_after_step()
            for _ in range(MOST_ROUNDS):
                before = misfit + self.penalty_after_step()
                self.choose_newton_step()
                for _halving in range(MOST_HALVINGS):
                    misfit = self.misfit_after_step()
                    after = misfit + self.penalty_after_step()
                    if not after > before + 1e-9:
                        break
                    for i in range(self.k):
                        self.step[i] /= 2
                self.update_stiffness(after)
                if self.take_step() < 1e-7:
                    break
        return np.asarray(self.fitted)

    cdef void combination(self, const double* weights, double[::1] out) noexcept nogil:
        cdef Py_ssize_t i
        memset(&out[0], 0, self.n * sizeof(double))
        for i in range(self.k):
            add_scaled(&out[0], weights[i], &self.basis[i, 0], self.n)

    cdef double misfit_after_step(self) noexcept nogil:
        """Returns half the deviance there. Out: `fitted` and `ratio`, there."""
        cdef double[MOST_FUNCTIONS] moved
        cdef double total = 0, value
        cdef Py_ssize_t i, j
        for i in range(self.k):
            moved[i] = self.coefficients[i] + self.step[i]
        self.combination(moved, self.fitted)
        for j in range(self.n):
            value = min(max(self.fitted[j], -100), 100)
            self.ratio[j] = self.y[j] * exp(-value)
            total += self.ratio[j] + value
        return total - self.saturated

    cdef double wiggle_after_step(self) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(UNPENALISED, self.k):
            total += (self.coefficients[i] + self.step[i]) * (self.coefficients[i] + self.step[i])
        return total

    cdef double penalty_after_step(self) noexcept nogil:
        return self.stiffness * self.wiggle_after_step() / 2

    cdef int choose_newton_step(self) except -1 nogil:
        """Out: `step`, and `variances`, the diagonal of the inverse Hessian."""
        cdef double[MOST_FUNCTIONS][MOST_FUNCTIONS] hessian
        cdef double[MOST_FUNCTIONS + 1][MOST_FUNCTIONS] sides  # the identity, and the gradient
        cdef blas_int[MOST_FUNCTIONS] pivots
        cdef blas_int k = self.k, n_sides = k + 1, stride = MOST_FUNCTIONS, failed
        cdef Py_ssize_t i, other, j
        cdef double weight, total
        for i in range(k):
            weight, total = self.stiffness * (i >= UNPENALISED), 0
            for j in range(self.n):
                self.scratch[j] = self.basis[i, j] * self.ratio[j]
                total += self.scratch[j] - self.basis[i, j]
            for other in range(i + 1):
                hessian[i][other] = inner(&self.scratch[0], &self.basis[other, 0], self.n)
                hessian[other][i] = hessian[i][other]
                sides[i][other] = sides[other][i] = i == other
            hessian[i][i] += weight + 1e-10
            sides[k][i] = total - weight * self.coefficients[i]
        dgesv(&k, &n_sides, &hessian[0][0], &stride, pivots, &sides[0][0], &stride, &failed)
        if failed:
            with gil:
                raise np.linalg.LinAlgError("the smoothing spline's equations are singular")
        for i in range(k):
            self.step[i], self.variances[i] = sides[k][i], sides[i][i]
        return 0

    cdef void update_stiffness(self, double half_deviance) noexcept nogil:
        # 1 / shape of the Gamma distribution, in a closed form close to its maximum likelihood.
        cdef double s = max(half_deviance / (self.n - UNPENALISED), 1e-12)
        cdef double dispersion = 12 * s / (3 - s + sqrt((s - 3) * (s - 3) + 24 * s))
        cdef double freedom = 0, wanted
        cdef Py_ssize_t i
        for i in range(UNPENALISED, self.k):
            freedom += 1 - self.stiffness * self.variances[i]
        wanted = dispersion * max(freedom, 1e-12) / (self.wiggle_after_step() + 1e-300)
        wanted = min(max(wanted, self.stiffness / 10), self.stiffness * 10)
        self.stiffness = min(max(wanted, 1e-8), 1e12)

    cdef double take_step(self) noexcept nogil:
        """Returns the most that it moves the curve's logarithm."""
        cdef double most = 0
        cdef Py_ssize_t i, j
        self.combination(self.step, self.scratch)
        for j in range(self.n):
            most = max(most, fabs(self.scratch[j]))
        for i in range(self.k):
            self.coefficients[i], self.step[i] = self.coefficients[i] + self.step[i], 0
        return most

"""The spline that smooths a spectrum: a penalised regression with Gamma likelihood and log link.

The weight of the penalty, and so the smoothness, is chosen by REML. Newton steps on the
coefficients alternate with Fellner-Schall steps on that weight.

Needs: simd/packs.pxi for `require`, `inner` and `add_scaled`; spectra/blas.pxi for `blas_int`.
Used by: the Python of `foreca._spectra`.
"""

from libc.math cimport exp, fabs, sqrt
from libc.string cimport memset
from scipy.linalg.cython_lapack cimport dgesv

cdef enum:
    MAX_BASIS_SIZE = 10      # functions
    N_UNPENALISED = 2        # the constant and the line, which come first in the basis
    MAX_NEWTON_STEPS = 200
    MAX_STEP_HALVINGS = 200  # in each Newton step

cdef const double SPLINE_TOL = 1e-7      # the fit ends when the curve's logarithm moves by less
cdef const double LOSS_SLACK = 1e-9      # a step is halved if it raises the loss by more
cdef const double MAX_LOG_CURVE = 100    # in magnitude, so that its exponential stays finite
cdef const double HESSIAN_RIDGE = 1e-10  # is added to the diagonal

# The weight of the penalty stays within these limits, and moves by at most this factor in a step.
cdef const double MIN_PENALTY_WEIGHT = 1e-8
cdef const double MAX_PENALTY_WEIGHT = 1e12
cdef const double MAX_PENALTY_CHANGE = 10

# These keep the three terms of the Fellner-Schall step positive.
cdef const double MIN_MEAN_DEVIANCE = 1e-12
cdef const double MIN_DEGREES_OF_FREEDOM = 1e-12
cdef const double MIN_ROUGHNESS = 1e-300


cdef class GammaSpline:
    """Fit a smooth positive curve to y.

    The *loss* is half the deviance plus the penalty. The methods whose names end in "after_step"
    evaluate their part of it at `coefficients + step`.

    In: basis (n_basis, F), scaled so that the roughness is the sum of the squares of the penalised
    coefficients; y (F,), positive and of mean 1.
    """

    cdef const double[:, ::1] basis
    cdef const double[::1] y
    cdef double[::1] log_fit  # (F,): the logarithm of the curve
    cdef double[::1] ratio    # (F,): y over the curve
    cdef double[::1] scratch  # (F,)
    cdef Py_ssize_t n_basis, n_freq
    cdef double saturated_loss  # the negative log-likelihood of the curve that equals y
    cdef double penalty_weight
    cdef double[MAX_BASIS_SIZE] coefficients, step, variances

    def __cinit__(self, const double[:, ::1] basis not None, const double[::1] y not None):
        self.basis = basis
        self.y = y
        self.n_basis = basis.shape[0]
        self.n_freq = y.shape[0]
        require(N_UNPENALISED < self.n_basis <= MAX_BASIS_SIZE)
        require(self.n_basis <= self.n_freq == basis.shape[1])
        self.log_fit, self.ratio, self.scratch = np.empty((3, self.n_freq))
        self.saturated_loss = self.n_freq + np.log(y).sum()
        self.penalty_weight = 1

    def log_curve(self):
        """Fit the curve, and return its logarithm, (F,)."""
        cdef double old_loss, new_loss, half_deviance
        cdef Py_ssize_t i
        with nogil:
            half_deviance = self.half_deviance_after_step()
            for _ in range(MAX_NEWTON_STEPS):
                old_loss = half_deviance + self.penalty_after_step()
                self.choose_newton_step()
                for _halving in range(MAX_STEP_HALVINGS):
                    half_deviance = self.half_deviance_after_step()
                    new_loss = half_deviance + self.penalty_after_step()
                    if not new_loss > old_loss + LOSS_SLACK:
                        break
                    for i in range(self.n_basis):
                        self.step[i] /= 2
                self.update_penalty_weight(new_loss)
                if self.take_step() < SPLINE_TOL:
                    break
        return np.asarray(self.log_fit)

    cdef void combine_basis(self, const double* weights, double[::1] out) noexcept nogil:
        """Compute a weighted sum of the basis. In: weights (n_basis,). Out: `out` (F,)."""
        cdef Py_ssize_t i
        memset(&out[0], 0, self.n_freq * sizeof(double))
        for i in range(self.n_basis):
            add_scaled(&out[0], weights[i], &self.basis[i, 0], self.n_freq)

    cdef double half_deviance_after_step(self) noexcept nogil:
        """Return half the deviance. Out: `log_fit` and `ratio`, at the same coefficients."""
        cdef double[MAX_BASIS_SIZE] new_coefficients
        cdef double total = 0
        cdef double log_value
        cdef Py_ssize_t i, j
        for i in range(self.n_basis):
            new_coefficients[i] = self.coefficients[i] + self.step[i]
        self.combine_basis(new_coefficients, self.log_fit)
        for j in range(self.n_freq):
            log_value = min(max(self.log_fit[j], -MAX_LOG_CURVE), MAX_LOG_CURVE)
            self.ratio[j] = self.y[j] * exp(-log_value)
            total += self.ratio[j] + log_value
        return total - self.saturated_loss

    cdef double roughness_after_step(self) noexcept nogil:
        """Return the sum of the squares of the penalised coefficients."""
        cdef double total = 0
        cdef double coefficient
        cdef Py_ssize_t i
        for i in range(N_UNPENALISED, self.n_basis):
            coefficient = self.coefficients[i] + self.step[i]
            total += coefficient * coefficient
        return total

    cdef double penalty_after_step(self) noexcept nogil:
        """Return the penalty, which is half the roughness times its weight."""
        return self.penalty_weight * self.roughness_after_step() / 2

    cdef int choose_newton_step(self) except -1 nogil:
        """Solve for the Newton step of the loss.

        Out: `step`; and `variances`, the diagonal of the inverse Hessian.
        """
        cdef double[MAX_BASIS_SIZE][MAX_BASIS_SIZE] hessian
        # The right-hand sides are the identity, and then the downhill gradient.
        cdef double[MAX_BASIS_SIZE + 1][MAX_BASIS_SIZE] sides
        cdef blas_int[MAX_BASIS_SIZE] pivots
        cdef blas_int n_basis = self.n_basis
        cdef blas_int n_sides = n_basis + 1
        cdef blas_int stride = MAX_BASIS_SIZE
        cdef blas_int failed
        cdef Py_ssize_t row, column, j
        cdef double weight, score

        for row in range(n_basis):
            weight = self.penalty_weight if row >= N_UNPENALISED else 0
            score = 0
            for j in range(self.n_freq):
                self.scratch[j] = self.basis[row, j] * self.ratio[j]
                score += self.scratch[j] - self.basis[row, j]
            for column in range(row + 1):
                hessian[row][column] = inner(&self.scratch[0], &self.basis[column, 0], self.n_freq)
                hessian[column][row] = hessian[row][column]
                sides[row][column] = 1 if row == column else 0
                sides[column][row] = sides[row][column]
            hessian[row][row] += weight + HESSIAN_RIDGE
            sides[n_basis][row] = score - weight * self.coefficients[row]

        dgesv(&n_basis, &n_sides, &hessian[0][0], &stride, pivots, &sides[0][0], &stride, &failed)
        if failed:
            with gil:
                raise np.linalg.LinAlgError("the smoothing spline's equations are singular")
        for row in range(n_basis):
            self.step[row] = sides[n_basis][row]
            self.variances[row] = sides[row][row]
        return 0

    cdef void update_penalty_weight(self, double loss) noexcept nogil:
        """Take a Fellner-Schall step: weight = dispersion * degrees of freedom / roughness."""
        # The dispersion is 1 / shape of the Gamma distribution. This closed form is close to its
        # maximum-likelihood estimate.
        cdef double s = max(loss / (self.n_freq - N_UNPENALISED), MIN_MEAN_DEVIANCE)
        cdef double dispersion = 12 * s / (3 - s + sqrt((s - 3) * (s - 3) + 24 * s))

        cdef double degrees_of_freedom = 0
        cdef Py_ssize_t i
        for i in range(N_UNPENALISED, self.n_basis):
            degrees_of_freedom += 1 - self.penalty_weight * self.variances[i]
        degrees_of_freedom = max(degrees_of_freedom, MIN_DEGREES_OF_FREEDOM)

        cdef double roughness = self.roughness_after_step() + MIN_ROUGHNESS
        cdef double weight = dispersion * degrees_of_freedom / roughness
        weight = max(weight, self.penalty_weight / MAX_PENALTY_CHANGE)
        weight = min(weight, self.penalty_weight * MAX_PENALTY_CHANGE)
        self.penalty_weight = min(max(weight, MIN_PENALTY_WEIGHT), MAX_PENALTY_WEIGHT)

    cdef double take_step(self) noexcept nogil:
        """Add the step to the coefficients. Return the largest change of the curve's logarithm."""
        cdef double max_change = 0
        cdef Py_ssize_t i, j
        self.combine_basis(self.step, self.scratch)
        for j in range(self.n_freq):
            max_change = max(max_change, fabs(self.scratch[j]))
        for i in range(self.n_basis):
            self.coefficients[i] += self.step[i]
            self.step[i] = 0
        return max_change

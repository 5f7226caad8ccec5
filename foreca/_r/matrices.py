"""R's small functions of matrices, and its rule for the sign of a vector."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._arguments import check_finite_result, check_square_matrix, check_vector
from .._spectra.result import is_hermitian
from .._types import Array, Data

_EPSILON = np.finfo(float).eps
_MIN_COLUMN_SCALE = 1e-300  # so that a column of zeros is not divided by 0
# Of the angles between a matrix's left and right null spaces; at or below it, it is defective.
_MIN_COSINE = 1e-8
_ROOT_TOLERANCE = 1e-8  # on the square of a root, for a matrix whose largest entry is 1


@dataclass(frozen=True, eq=False)
class MatrixRoot:
    """The result of `sqrt_matrix` with ``return_sqrt_only=False``. Its arrays may be complex.

    Attributes
    ----------
    values : (n,) ndarray
        The eigenvalues of the matrix, by falling real part.
    vectors : (n, n) ndarray
        Its eigenvectors as columns, in the same order.
    sqrt : (n, n) ndarray
        Its principal square root.
    sqrt_inverse : (n, n) ndarray
        The inverse of that root.
    """

    values: Array
    vectors: Array
    sqrt: Array
    sqrt_inverse: Array


def make_first_entry_positive(vectors: Array) -> Array:
    """Apply R's sign rule to a vector, or to each row: flip it if its first entry is negative."""
    return np.where(vectors[..., :1] < 0, -vectors, vectors)


def sqrt_matrix(
    mat: Data, return_sqrt_only: bool = True, symmetric: bool = False
) -> Array | MatrixRoot:
    """Compute the principal square root of a matrix.

    Parameters
    ----------
    mat : (n, n) array-like
        A real or complex square matrix.
    return_sqrt_only : bool
        If False, also return the eigendecomposition and the inverse of the root. The matrix must
        then not be singular.
    symmetric : bool
        Raise an error unless `mat` is symmetric. Symmetry is detected and used either way.

    Returns
    -------
    (n, n) ndarray or MatrixRoot
        The root, which is complex if an eigenvalue is negative. With ``return_sqrt_only=False``,
        a `MatrixRoot` that holds it.

    Examples
    --------
    >>> import foreca
    >>> foreca.sqrt_matrix([[5, 4], [4, 5]])
    array([[2., 1.],
           [1., 2.]])
    """
    matrix = check_square_matrix(mat, "mat")
    if is_hermitian(matrix):
        eigenvalues, eigenvectors = _decompose_hermitian(matrix)
        root = (eigenvectors * np.emath.sqrt(eigenvalues)) @ eigenvectors.conj().T
    elif symmetric:
        raise ValueError("symmetric=True, but mat is not symmetric")
    else:
        eigenvalues, eigenvectors = np.linalg.eig(matrix)
        scale = np.abs(matrix).max()
        root = _general_root(matrix / scale) * np.sqrt(scale)
    if return_sqrt_only:
        return check_finite_result(root, "the square root")

    if _is_singular(matrix):
        raise ValueError("mat is singular, so its root has no inverse: pass return_sqrt_only=True")
    order = np.argsort(-eigenvalues.real, kind="stable")
    inverse_root = check_finite_result(np.linalg.inv(root), "the inverse root")
    return MatrixRoot(eigenvalues[order], eigenvectors[:, order], root, inverse_root)


def _decompose_hermitian(matrix: Array) -> tuple[Array, Array]:
    """Return the eigenvalues and the eigenvectors of a Hermitian matrix.

    An eigenvalue that is negative only by rounding becomes 0, or it would make the root complex.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    rounding = len(matrix) * _EPSILON * np.abs(eigenvalues).max()
    eigenvalues[(eigenvalues < 0) & (eigenvalues > -rounding)] = 0
    return eigenvalues, eigenvectors


def _is_singular(matrix: Array) -> bool:
    """Tell whether a matrix is singular, whatever the units of its columns."""
    column_scales = np.maximum(np.abs(matrix).max(axis=0), _MIN_COLUMN_SCALE)
    return bool(np.linalg.matrix_rank(matrix / column_scales) < len(matrix))


def _general_root(matrix: Array) -> Array:
    """Return the principal root of any square matrix A whose largest entry has size 1.

    SciPy's `sqrtm` warns of a singular matrix, so it is given a regular one. Let P project onto the
    null space of A, along the other eigenvectors. Then A + P is regular, and its root is the root
    of A plus P. With bases of the right null space in the columns of R, and of the left one in the
    rows of L, that projector is P = R (L R)^-1 L. If L R is singular, A is defective.
    """
    left_vectors, singular_values, right_vectors = np.linalg.svd(matrix)
    is_null = singular_values <= len(matrix) * _EPSILON * singular_values[0]
    left_null = left_vectors[:, is_null].conj().T
    right_null = right_vectors[is_null].conj().T

    overlap = left_null @ right_null
    cosines = np.linalg.svd(overlap, compute_uv=False)
    if (cosines > _MIN_COSINE).all():
        projector = right_null @ np.linalg.solve(overlap, left_null)
        root: Array = linalg.sqrtm(matrix + projector) - projector
        if np.allclose(root @ root, matrix, rtol=0, atol=_ROOT_TOLERANCE):
            return root
    raise ValueError("mat is singular and defective: it has no square root")


def quadratic_form(mat: Data, vec: Data) -> float | complex:
    """Compute the quadratic form v^H M v, where v^H is the conjugate transpose of v.

    Parameters
    ----------
    mat : (n, n) array-like
        The matrix M, real or complex.
    vec : (n,) array-like
        The vector v, real or complex.

    Returns
    -------
    float or complex
        The value of the form. It is a float if M is Hermitian, or if both M and v are real.

    Examples
    --------
    >>> import foreca
    >>> foreca.quadratic_form([[2, 1], [1, 3]], [1, -1])
    3.0
    """
    matrix = check_square_matrix(mat, "mat")
    vector = check_vector(vec, "vec", len(matrix), allow_complex=True)
    with np.errstate(all="ignore"):
        value = check_finite_result(vector.conj() @ matrix @ vector, "the quadratic form")
    if np.isrealobj(value) or is_hermitian(matrix):
        return float(value.real)
    return complex(value)


def fill_hermitian(mat: Data) -> Array:
    """Fill a lower triangle of NaN with the conjugate of the upper triangle.

    Parameters
    ----------
    mat : (n, n) array-like
        A matrix with a real diagonal, and with NaN everywhere below it and nowhere else.

    Returns
    -------
    (n, n) ndarray
        A new Hermitian matrix with the diagonal and the upper triangle of `mat`.

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> foreca.fill_hermitian([[1, 2 + 1j], [np.nan, 3]])
    array([[1.+0.j, 2.+1.j],
           [2.-1.j, 3.+0.j]])
    """
    matrix = check_square_matrix(mat, "mat", allow_nan=True)
    is_below_diagonal = np.tri(len(matrix), k=-1, dtype=bool)
    if (np.isnan(matrix) != is_below_diagonal).any():
        raise ValueError(
            "mat must be NaN below the diagonal, in the lower triangle, and only there"
        )
    # As a 1 x 1 matrix, an entry is Hermitian if it is real but for rounding.
    if not is_hermitian(matrix.diagonal().reshape(-1, 1, 1)):
        raise ValueError("the diagonal of a Hermitian matrix must be real")
    return np.where(is_below_diagonal, matrix.conj().T, matrix)

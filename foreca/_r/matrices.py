"""R's small matrix helpers."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._arguments import check_finite_result, check_square_matrix, check_vector
from .._spectra.result import is_hermitian
from .._types import Array, Data


@dataclass(frozen=True, eq=False)
class MatrixRoot:
    """The full result of `sqrt_matrix`.

    Attributes
    ----------
    values, vectors
        The matrix's eigenvalues, falling, and its eigenvectors as columns.
    sqrt, sqrt_inverse
        Its principal square root, and the inverse of that.
    """

    values: Array
    vectors: Array
    sqrt: Array
    sqrt_inverse: Array


def make_first_entry_positive(vectors: Array) -> Array:
    """R's sign rule for a vector, or for each row: the first entry is not negative."""
    return np.where(vectors[..., :1] < 0, -vectors, vectors)


def sqrt_matrix(
    mat: Data, return_sqrt_only: bool = True, symmetric: bool = False
) -> Array | MatrixRoot:
    """The principal square root of a matrix: complex if an eigenvalue is negative.

    Parameters
    ----------
    mat : (n, n)
    return_sqrt_only : bool
        If False, also give the eigendecomposition and the inverse root.
    symmetric : bool
        Insist that `mat` is symmetric. Symmetry is detected and used either way.

    Returns
    -------
    ndarray or MatrixRoot

    Examples
    --------
    >>> import foreca
    >>> foreca.sqrt_matrix([[5, 4], [4, 5]])
    array([[2., 1.],
           [1., 2.]])
    """
    matrix = check_square_matrix(mat, "mat")
    values: Array
    if is_hermitian(matrix):
        values, vectors = np.linalg.eigh(matrix)
        rounding = len(matrix) * np.finfo(float).eps * np.abs(values).max()
        values[(values < 0) & (values > -rounding)] = 0
        root = (vectors * np.emath.sqrt(values)) @ vectors.conj().T
    elif symmetric:
        raise ValueError("symmetric=True, but mat is not symmetric")
    else:
        values, vectors = np.linalg.eig(matrix)
        size = np.abs(matrix).max()
        root = _general_root(matrix / size) * np.sqrt(size)
    if return_sqrt_only:
        return check_finite_result(root, "the square root")
    if np.linalg.matrix_rank(matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300)) < len(matrix):
        raise ValueError("mat is singular, so its root has no inverse: pass return_sqrt_only=True")
    falling = np.argsort(-values.real, kind="stable")
    inverse = check_finite_result(np.linalg.inv(root), "the inverse root")
    return MatrixRoot(values[falling], vectors[:, falling], root, inverse)


def _general_root(matrix: Array) -> Array:
    """SciPy warns of a singular matrix. If P projects onto the null space along the other
    eigenvectors, A + P is regular, and its root is that of A plus P."""
    left, sizes, right = np.linalg.svd(matrix)
    is_null = sizes <= len(matrix) * np.finfo(float).eps * sizes[0]
    left, right = left[:, is_null].conj().T, right[is_null].conj().T
    if (np.linalg.svd(left @ right, compute_uv=False) > 1e-8).all():
        projector = right @ np.linalg.solve(left @ right, left)
        root: Array = linalg.sqrtm(matrix + projector) - projector
        if np.allclose(root @ root, matrix, rtol=0, atol=1e-8):
            return root
    raise ValueError("mat is singular and defective: it has no square root")


def quadratic_form(mat: Data, vec: Data) -> float | complex:
    """v^H M v: real if M is Hermitian, or if both are real.

    Parameters
    ----------
    mat : (n, n)
    vec : (n,)

    Returns
    -------
    float or complex

    Examples
    --------
    >>> import foreca
    >>> foreca.quadratic_form([[2, 1], [1, 3]], [1, -1])
    3.0
    """
    matrix = check_square_matrix(mat, "mat")
    v = check_vector(vec, "vec", len(matrix), allow_complex=True)
    with np.errstate(all="ignore"):
        value = check_finite_result(v.conj() @ matrix @ v, "the quadratic form")
    return float(value.real) if np.isrealobj(value) or is_hermitian(matrix) else complex(value)


def fill_hermitian(mat: Data) -> Array:
    """Fill a lower triangle of NaN with the conjugate of the upper triangle.

    Parameters
    ----------
    mat : (n, n)
        With a real diagonal, and NaN everywhere below it.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> foreca.fill_hermitian([[1, 2 + 1j], [np.nan, 3]])
    array([[1.+0.j, 2.+1.j],
           [2.-1.j, 3.+0.j]])
    """
    matrix = check_square_matrix(mat, "mat", allow_nan=True)
    below = np.tri(len(matrix), k=-1, dtype=bool)
    if (np.isnan(matrix) != below).any():
        raise ValueError(
            "mat must be NaN below the diagonal, in the lower triangle, and only there"
        )
    if not is_hermitian(matrix.diagonal()[:, None, None]):
        raise ValueError("the diagonal of a Hermitian matrix must be real")
    return np.where(below, matrix.conj().T, matrix)

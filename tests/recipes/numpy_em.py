"""The paper's algorithm in plain vectorised NumPy: the baseline, and an independent check."""

import numpy as np

PRIOR_WEIGHT = 1e-3


def periodogram(white: np.ndarray) -> np.ndarray:
    """(F, n, n): the real parts of the spectral matrices."""
    a = np.fft.rfft(white, axis=0)[1:]
    return np.einsum("ji,jk->jik", a.real, a.real) + np.einsum("ji,jk->jik", a.imag, a.imag)


def iterate(spectra: np.ndarray, w: np.ndarray, tol: float, max_iter: int):
    """From one unit start, on matrices that sum to the identity: (vector, gain, steps)."""
    n_freq, n = spectra.shape[:2]
    flat = spectra.reshape(n_freq, n * n)
    gain, steps_left = -np.inf, max_iter
    for step in range(max_iter + 1):
        q = (1 - PRIOR_WEIGHT) * n_freq * (flat @ np.outer(w, w).ravel()) + PRIOR_WEIGHT
        log_q = np.log(q)
        before, gain = gain, q @ log_q / n_freq
        if step == steps_left:
            break
        if gain - before < tol:
            steps_left = min(steps_left, step + 1)
        w = np.linalg.eigh((log_q @ flat).reshape(n, n))[1][:, -1]
    return w, gain, step


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(values)


def fit(series: np.ndarray, n_comp: int, num_starts: int = 10, seed: int = 0) -> np.ndarray:
    """The scores, with R's limits on each start."""
    rng = np.random.default_rng(seed)
    centred = series - series.mean(axis=0)
    white, scores = centred @ inverse_root(np.cov(centred.T)), []
    for _ in range(n_comp):
        spectra = periodogram(white)
        frame = inverse_root(spectra.sum(axis=0))
        spectra = frame.T @ spectra @ frame
        starts = rng.standard_normal((num_starts, white.shape[1]))
        runs = [iterate(spectra, w / np.linalg.norm(w), 1e-6, 50) for w in starts]
        w = frame @ max(runs, key=lambda run: run[1])[0]
        rotated = white @ np.linalg.qr(w[:, None], mode="complete")[0]
        scores.append(rotated[:, 0])
        white = rotated[:, 1:]
    return np.column_stack(scores)

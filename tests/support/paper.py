"""The published model again, from the equations of docs/model.md, in NumPy and SciPy. No code is shared."""

import numpy as np
from scipy import ndimage, optimize, special

RING = np.array([[[1.0, 1, 1], [1, 0, 1], [1, 1, 1]]])


def around(planes):
    return ndimage.convolve(planes, RING, mode="constant")


def interactions(members, rho, scalar=False):
    """Λ by penalised pseudo-likelihood, from a plane of 0 and 1 for each class."""
    classes, labelled = len(members), members.any(axis=0)
    rows, weights = np.unique(
        np.vstack([members[:, labelled], around(members)[:, labelled]]), axis=1, return_counts=True
    )
    own, neighbours, upper = rows[:classes], rows[classes:], np.triu_indices(classes, 1)

    def matrix(values):
        half = np.zeros((classes, classes))
        half[upper] = values
        return half + half.T

    def loss(values):
        logs = special.log_softmax(matrix(values) @ neighbours, axis=0)
        slope = (np.exp(logs) - own) * weights @ neighbours.T + 2 * rho * matrix(values)
        slope = (slope + slope.T)[upper]
        return rho * np.sum(matrix(values) ** 2) - np.sum(weights * own * logs), slope.sum() if scalar else slope

    size = 1 if scalar else len(upper[0])
    return matrix(optimize.minimize(loss, -np.ones(size), jac=True, bounds=[(None, 0)] * size, tol=1e-14).x)


def updated(prior, x, weights):
    mean, beta, nu, psi = prior
    n = weights.sum()
    centre = x @ weights / n
    scatter = (x - centre[:, None]) * weights @ (x - centre[:, None]).T
    shift = np.outer(centre - mean, centre - mean)
    return (beta * mean + n * centre) / (beta + n), beta + n, nu + n, psi + scatter + beta * n / (beta + n) * shift


def expected_log_density(posterior, x):
    m, b, v, scale = posterior
    d, offsets = len(m), x - m[:, None]
    distances = np.sum(offsets * np.linalg.solve(scale, offsets), axis=0)
    return -(v * distances + d / b + np.linalg.slogdet(scale)[1] - special.digamma((v - np.arange(d)) / 2).sum()) / 2


def segment(external, members, target, sweeps, zeta=100, epsilon=0.99):
    """Each class's responsibilities, with no new class and from a start without noise. Images have NaN for no data."""
    known, valid = ~np.isnan(external).any(axis=0), ~np.isnan(target).any(axis=0)
    centre, (variances, axes) = external[:, known].mean(axis=1), np.linalg.eigh(np.cov(external[:, known], bias=True))
    seen, x = (
        axes.T @ (pixels - centre[:, None]) / np.sqrt(variances)[:, None]
        for pixels in (external[:, known], target[:, valid])
    )
    classes, d = len(members), len(x)
    vague = np.zeros(d), 1e-3, d + 2, np.eye(d) / classes ** (2 / d)
    priors = [
        (mean, 1 / (1 / kappa + 1 / zeta), (zeta * nu + d + 1) / (zeta + 1), zeta * psi / (zeta + 1))
        for mean, kappa, nu, psi in (updated(vague, seen, plane[known]) for plane in members)
    ]
    field = np.log(epsilon * members.sum(axis=(1, 2)) / members.sum() + (1 - epsilon) / classes)
    pairs, posteriors = interactions(members, 1), priors
    c, logits = np.zeros((2, classes, *valid.shape))
    for _ in range(sweeps):
        logits[:, valid] = np.array([expected_log_density(each, x) for each in posteriors]) + field[:, None]
        for row, column in np.ndindex(2, 2):
            colour = np.s_[:, row::2, column::2]
            c[colour] = (
                special.softmax(logits[colour] + np.tensordot(pairs, around(c)[colour], 1), axis=0) * valid[colour[1:]]
            )
        posteriors = [updated(prior, x, plane[valid]) for prior, plane in zip(priors, c)]
    return c, posteriors

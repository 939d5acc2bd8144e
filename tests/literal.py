"""The paper's formulas as it writes them: slow sums over cells, with no bins and no transforms."""

import numpy as np


def estimate(x, sizes, weights, kernel, h, derivative):
    return (
        kernel((x[:, None] - sizes) / h, derivative)
        @ weights
        / (sizes.size * h ** (1 + derivative))
    )


def gaussian_distances(sizes, weights, family, derivative):
    """The L2 distances between the estimates at (h, h') and at h', as sums over pairs of cells.

    Gaussians convolve into Gaussians, so each inner product is one Gaussian, or minus its second
    derivative, at the difference of two sizes.
    """
    variances = {a * h**2 + 2 * k**2 for h in family for k in family for a in (0, 1, 2)}
    inner = dict.fromkeys(variances, 0.0)
    for start in range(0, sizes.size, 16):
        rows = slice(start, start + 16)
        squares = (sizes[rows, None] - sizes) ** 2
        for v in variances:
            terms = np.exp(np.maximum(squares / (-2 * v), -200))
            if derivative:
                terms *= (v - squares) / v**2
            inner[v] += weights[rows] @ terms @ weights / np.sqrt(2 * np.pi * v) / sizes.size**2

    def distance(h, k):
        return np.sqrt(max(np.dot([1, -2, 1], [inner[a * h**2 + 2 * k**2] for a in (0, 1, 2)]), 0))

    return np.array([[distance(h, k) for k in family] for h in family])


def gaussian_criterion(sizes, weights, bound, family, derivative, chi=2.02):
    norm = np.sqrt(1 / (2 ** (1 + derivative) * np.sqrt(np.pi)))
    penalty = chi * bound * norm / np.sqrt(sizes.size * family ** (1 + 2 * derivative))
    excess = gaussian_distances(sizes, weights, family, derivative) - penalty
    return np.maximum(excess, 0).max(axis=1) + penalty


def dilation_recursion(phi):
    def half(u, i):
        return u[i // 2] if i % 2 == 0 else (u[(i - 1) // 2] + u[(i + 1) // 2]) / 2

    solution = [phi[0] / 3, 4 * phi[0] / 21 + phi[1] / 7]
    for i in range(2, len(phi)):
        solution.append((half(solution, i) + half(phi, i)) / 4)
    return np.array(solution)

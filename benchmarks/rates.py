"""Random division rates, for testing the estimators away from the named cases."""

import numpy as np
from scipy import special, stats

CELL_LIKE = ("hill", "logistic", "lognormal", "threshold", "dip", "decline", "shelf")
ABSTRACT = ("power", "step", "bump", "wave")


def random_rate(kind, rng):
    """Return a rate B of this kind and the power p of a growth law g = x^p that suits it."""
    u = rng.uniform
    height, steep = np.exp(u(np.log(4), np.log(30))), u(6, 18)
    place, width, size = u(0.9, 1.3), u(0.05, 0.15), u(0.3, 0.7)
    a, b, cv = u(0.8, 2), u(1, 4), u(0.08, 0.22)

    def hill(x):
        return height * special.expit(steep * np.log(x))

    def lognormal(x):
        z = np.log(x) / cv
        return np.exp(stats.norm.logpdf(z) - stats.norm.logsf(z)) / cv

    rates = {
        "hill": hill,
        "logistic": lambda x: height * special.expit(steep * (x - 1)),
        "lognormal": lognormal,
        "threshold": lambda x: -height * np.expm1(-((np.maximum(x - 1, 0) / (3 * width)) ** a)),
        "dip": lambda x: hill(x) * (1 - size * np.exp(-((np.log(x / place) / width) ** 2) / 2)),
        "decline": lambda x: hill(x) * (1 - size * special.expit(np.log(x / 1.1 / place) / 0.08)),
        "shelf": lambda x: hill(x) * (0.4 + (x / (1.5 * place)) ** (2 * b)),
        "power": lambda x: x ** (2 * b - 1),
        "step": lambda x: 1 + b * np.clip((x - a) / (3 * width), 0, 1),
        "bump": lambda x: 1 + b / 2 * np.exp(-(((x - a) / (3 * width)) ** 2) / 2),
        "wave": lambda x: x**a * np.exp(size * np.sin(2 * b * np.log(x))),
    }
    powers = [0] if kind in ("step", "bump") else [1, 1, 1, 0, 0.5]
    return rates[kind], float(rng.choice(powers))

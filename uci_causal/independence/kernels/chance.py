"""Random numbers and tail probabilities. NumPy's and SciPy's cannot be called from kernels."""

import math

import numpy as np

from uci_causal.compiled import Record, inlined, kernel

STEP = np.uint64(0x9E3779B97F4A7C15)
_LOG_FACTORIALS = np.array([math.lgamma(k + 1) for k in range(2048)])


@inlined
def mix(key: np.uint64) -> np.uint64:
    """The SplitMix64 hash. Applied to a counter that grows by `STEP`, it is a random stream."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@inlined
def uniform(head: Record) -> float:
    """A number strictly between 0 and 1."""
    head.random += STEP
    return float((np.int64(mix(head.random) >> np.uint64(12)) + 0.5) * 2.0**-52)


@kernel
def log_factorial(k: int) -> float:
    if k < len(_LOG_FACTORIALS):
        return float(_LOG_FACTORIALS[np.uint64(k)])
    return (k + 0.5) * math.log(k) - k + 0.9189385332046728 + 1 / (12.0 * k)  # Stirling, to 1e-12


@inlined
def _log_weight(k: int, good: int, bad: int, n: int) -> float:
    """The logarithm of a hypergeometric probability, up to a term free of k."""
    return -(log_factorial(k) + log_factorial(good - k) + log_factorial(n - k) + log_factorial(bad - n + k))


@kernel
def hypergeometric_mass(k: int, good: int, bad: int, n: int) -> float:
    """The chance of k good items among n drawn without replacement."""
    total = good + bad
    constant = log_factorial(good) + log_factorial(bad) + log_factorial(n) + log_factorial(total - n)
    return math.exp(constant - log_factorial(total) + _log_weight(k, good, bad, n))


@kernel
def hypergeometric(head: Record, good: int, bad: int, n: int) -> int:
    """Draw the number of good items among n, in a time that is bounded whatever the counts."""
    least = max(0, n - bad)
    most = min(n, good)
    if least == most:
        return least
    total = float(good + bad)
    mode = int((n + 1.0) * (good + 1.0) / (total + 2))
    mode = max(least, min(most, mode))
    if float(n) * good * bad * (total - n) > 400 * total * total * total:
        # A standard deviation above 20: ratio of uniforms, with Stadlober's (1990) hat.
        variance = float(n) * good * bad * (total - n) / (total * total * (total - 1))
        centre = n * (good / total) + 0.5
        width = 1.7155277699214135 * math.sqrt(variance + 0.5) + 0.8989161620588988
        peak = _log_weight(mode, good, bad, n)
        while True:
            u = uniform(head)
            point = centre + width * (uniform(head) - 0.5) / u
            if least <= point < most + 1:
                k = int(point)
                if u * u <= math.exp(_log_weight(k, good, bad, n) - peak):
                    return k
    # Inversion, outwards from the mode. Rounding may leave a sliver of mass; then draw again.
    at_mode = hypergeometric_mass(mode, good, bad, n)
    while True:
        u = uniform(head) - at_mode
        if u <= 0:
            return mode
        low = high = float(mode)
        below = above = at_mode
        while below + above > 1e-18:
            above *= (good - high) * (n - high) / ((high + 1) * (bad - n + high + 1))
            below *= low * (bad - n + low) / ((good - low + 1) * (n - low + 1))
            high += 1
            low -= 1
            u -= above + below
            if u <= 0:
                return int(high) if u + above > 0 else int(low)


@kernel
def gamma_tail(shape: float, x: float) -> float:
    """P(Gamma(shape) > x): by the power series below the mean, the continued fraction above."""
    if x <= 0:
        return 1.0
    front = math.exp(shape * math.log(x) - x - math.lgamma(shape))
    k = 0.0
    if x < shape + 1:
        term = total = 1 / shape
        while term > 1e-14 * total:
            k += 1
            term *= x / (shape + k)
            total += term
        return max(0.0, 1 - front * total)
    b = x + 1 - shape
    c, d = 1e300, 1 / b
    fraction = d
    while abs(c * d - 1) > 1e-14:
        k += 1
        b += 2
        c = b + k * (shape - k) / c
        d = 1 / (b + k * (shape - k) * d)
        fraction *= c * d
    return front * fraction

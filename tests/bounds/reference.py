"""The sum's distribution in mpmath, by a route that shares nothing with the product's.

With V ~ chi2(m - 1), S = m C + A V + A G^2 + B sqrt(m) G. For a modest noncentrality that is a
Poisson mixture of chi-squares; for a large one, an integral over V of a normal probability.
"""

import mpmath as mp

DIGITS = 50


def llr(model, mean, variance):
    """(A, B, C) from the paper's coefficients, with the model's floats taken as exact."""
    with mp.workdps(4 * DIGITS):
        mu0, var0, mu1, var1 = map(mp.mpf, (model.mu0, model.var0, model.mu1, model.var1))
        a = (var1 - var0) / (2 * var0 * var1)
        b = (var0 * mu1 - var1 * mu0) / (var0 * var1)
        c = mp.log(var0 / var1) / 2 + (var1 * mu0**2 - var0 * mu1**2) / (2 * var0 * var1)
        return a * variance, (2 * a * mean + b) * mp.sqrt(variance), (a * mean + b) * mean + c


def alpha(model, m, m_alpha, h):
    with mp.workdps(DIGITS):
        p = tail(llr(model, model.mu0, model.var0), m, h, upper=True)
        return -mp.expm1(m_alpha * mp.log1p(-p)) if p < 1 else mp.mpf(1)


def beta(model, m, h):
    return tail(llr(model, model.mu1, model.var1), m, h, upper=False)


def tail(form, m, h, upper):
    """P(S >= h) if `upper`, else P(S < h)."""
    with mp.workdps(4 * DIGITS):
        A, B, C = map(mp.mpf, form)
        if A == 0:
            z = (h - m * C) / (abs(B) * mp.sqrt(m))
            return mp.ncdf(-z if upper else z)
        noncentrality = m * (B / (2 * A)) ** 2
        x, beyond = (h - m * C) / A + noncentrality, upper == (A > 0)
        if x <= 0:
            return mp.mpf(beyond)
    if noncentrality < 3000 + m and x < 100 * (3000 + m):
        return _mixture(m, noncentrality, x, beyond)
    return _integral(m, noncentrality, x, beyond)


@mp.workdps(DIGITS)
def _mixture(m, noncentrality, x, beyond):
    rate, y, shape = noncentrality / 2, x / 2, mp.mpf(m) / 2
    middle = max(rate, mp.sqrt(rate * y))
    count = int(middle + 15 * mp.sqrt(middle) + 60)
    weights, steps = [mp.exp(-rate)], [mp.exp(shape * mp.log(y) - y - mp.loggamma(shape + 1))]
    for j in range(1, count):
        weights.append(weights[-1] * rate / j)
        steps.append(steps[-1] * y / (shape + j))
    # Each recurrence runs the way in which it only adds.
    total = 0
    if beyond:
        gamma = _incomplete_gamma(shape, y, True)
        for weight, step in zip(weights, steps, strict=True):
            total, gamma = total + weight * gamma, gamma + step
    else:
        gamma = _incomplete_gamma(shape + count, y, False)
        for weight, step in zip(weights[::-1], steps[::-1], strict=True):
            gamma += step
            total += weight * gamma
    return total


def _incomplete_gamma(shape, y, beyond):
    if y > shape:
        upper = mp.gammainc(shape, y, regularized=True)
        return upper if beyond else 1 - upper
    series = mp.hyp1f1(1, shape + 1, y, maxterms=10**6)
    lower = series * mp.exp(shape * mp.log(y) - y - mp.loggamma(shape + 1))
    return 1 - lower if beyond else lower


def _integral(m, noncentrality, x, beyond):
    with mp.workdps(4 * DIGITS):
        excess = x - noncentrality

    def given(v):
        if v >= x:
            return mp.mpf(beyond)
        far = mp.sqrt(x - v) + mp.sqrt(noncentrality)
        near, mirror = (excess - v) / far, mp.ncdf(-min(far, 1000))
        near = max(-1000, min(near, 1000))
        return mp.ncdf(-near) + mirror if beyond else mp.ncdf(near) - mirror

    with mp.workdps(20):
        if m == 1:
            return given(0)
        with mp.workdps(DIGITS):
            constant = (m - 3) * mp.log(2) / 2 + mp.loggamma(mp.mpf(m - 1) / 2)

        def integrand(r):  # r = sqrt(V), whose density is smooth and about 0.7 wide
            return mp.exp((m - 2) * mp.log(r) - r * r / 2 - constant) * given(r * r)

        grid = [r for r in (mp.sqrt(m) + k for k in range(-40, 41)) if r > 0]
        height, peak = max((integrand(r), r) for r in grid)
        if height == 0:
            return height
        points = sorted({max(0, peak + k) for k in (-12, -6, -3, -1, 1, 3, 6, 12)})
        return height * mp.quad(lambda r: integrand(r) / height, points, method="gauss-legendre")

"""Models and designs for the property tests, which are seeded so that a failure repeats."""

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from monitor.bounds import Design, Model

PAPER = Model(0.1, 4e-4, 0.2, 1.6e-3)


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def decades(low, high):
    """Numbers spread evenly from 10^low to 10^high."""
    return st.integers(100 * low, 100 * high).map(lambda hundredths: 10 ** (hundredths / 100))


@st.composite
def _models(draw, sigmas, shifts, ratios):
    sigma, ratio = draw(sigmas), draw(ratios | st.sampled_from([1.0, 1 + 1e-9, 1 - 1e-9, 1 + 1e-5]))
    mu0 = sigma * draw(st.sampled_from([0.0, 5.0, -1e4]))
    mu1 = mu0 + sigma * draw(st.sampled_from([1, -1, 1, 0])) * draw(shifts)
    if mu1 == mu0 and ratio == 1:
        mu1 += sigma
    return Model(mu0, sigma**2, mu1, ratio * sigma**2)


usual_models = _models(decades(-3, 1), decades(-1, 1), decades(-1, 2))
extreme_models = _models(decades(-120, 120), decades(-12, 7) | decades(-90, 49), decades(-49, 49))


def designs(methods, lengths=(1, 2, 3, 6, 25, 120, 1000), budgets=None):
    return st.builds(
        Design,
        m=st.sampled_from(lengths),
        m_alpha=st.sampled_from([2, 60, 900, 10**6]),
        pfa=decades(-12, -1) if budgets is None else budgets,
        pmd=decades(-9, -1),
        method=st.sampled_from(methods),
        guard=st.booleans(),
    )

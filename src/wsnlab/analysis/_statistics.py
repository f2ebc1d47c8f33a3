"""Tests and intervals for paired samples."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wsnlab.analysis._signed_ranks import signed_rank_p

ALPHA = 0.05
RESAMPLES = 2000
# Past this many values the bootstrap of a mean is the normal interval, at far greater cost.
MOST_RESAMPLED = 1000
# Two sums of the same moves in another order differ by rounding, which is no win.
TIE = 1e-9


class Gain(NamedTuple):
    """A mean paired gain and its 95% interval, over the runs in which both sides were feasible."""

    gain: float
    low: float
    high: float

    @classmethod
    def of(cls, gains: np.ndarray) -> "Gain":
        """The mean of some runs' gains. It is NaN if there are none."""
        gains = gains + 0.0  # turns -0.0 into 0.0
        return cls(float(gains.mean()) if gains.size else np.nan, *interval(gains))


def differences(a: ArrayLike, b: ArrayLike) -> np.ndarray:
    """a - b for the pairs in which neither is NaN, and exactly 0 where they agree to `TIE`."""
    first, second = np.asarray(a, float), np.asarray(b, float)
    gaps = np.where(np.isclose(first, second, rtol=TIE, atol=0), 0.0, first - second)
    return gaps[~np.isnan(gaps)]


def paired_test(a: ArrayLike, b: ArrayLike) -> float:
    """The two-sided p of Wilcoxon's signed-rank test. It is 1 if every pair is tied."""
    return signed_rank_test(differences(a, b))


def constrained_gains(gains: ArrayLike, violations: ArrayLike, rivals: ArrayLike) -> np.ndarray:
    """Paired gains in score, as far as they count beside the violations on both sides.

    If any trial is infeasible, only the order within a pair means anything, so each is 1, 0 or -1.
    """
    gains, own, other = (np.asarray(given, float) for given in (gains, violations, rivals))
    if not (own.any() or other.any()):
        return gains
    by_violation = (own + other > 0) & ~np.isnan(gains)
    return np.sign(np.where(by_violation, other - own, gains))


def signed_rank_test(gaps: np.ndarray) -> float:
    """The two-sided p that differences are symmetric about 0. Zeros are left out of the ranks."""
    return signed_rank_p(_signed_ranks(gaps))


def rank_biserial(gaps: np.ndarray) -> float:
    """(R+ - R-) / (R+ + R-), the signed-rank test's effect size: 1 if every difference is a win."""
    ranks = _signed_ranks(gaps)
    return float(ranks.sum() / np.abs(ranks).sum()) if ranks.size else 0.0


def favoured(gaps: np.ndarray, p_value: float) -> int:
    """The sign of the side that a significant test favours, or 0. The mean's may be the other."""
    return int(np.sign(rank_biserial(gaps))) if p_value < ALPHA else 0


def _signed_ranks(gaps: np.ndarray) -> np.ndarray:
    """Twice the rank of each size, so that the mean rank of a tie is whole, with its sign.

    Sizes that agree to `TIE` are tied: 0.3 - 0.2 and 0.2 - 0.1 differ only by rounding.
    """
    gaps = gaps[gaps != 0]
    gaps = gaps[np.argsort(np.abs(gaps))]
    sizes = np.abs(gaps)
    firsts = np.flatnonzero(np.diff(sizes, prepend=0) > TIE * sizes)
    counts = np.diff(firsts, append=sizes.size)
    return np.repeat(2 * firsts + counts + 1, counts) * np.sign(gaps).astype(int)


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's adjustment: the i-th smallest of m, from 0, times m - i, and never below the last."""
    p = np.asarray(p_values, float)
    order = np.argsort(p, kind="stable")
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(p.size, 0, -1))
    return np.minimum(adjusted, 1.0)


def fewest_runs(tests: int) -> int:
    """The fewest runs n at which the least possible p, 2 / 2^n, survives Holm's correction."""
    return int(np.log2(2 * tests / ALPHA)) + 1


def interval(values: ArrayLike) -> tuple[float, float]:
    """The seeded 95% percentile bootstrap interval of the mean. NaN for fewer than two values."""
    sample = np.asarray(values, float)
    sample = sample[~np.isnan(sample)]
    if sample.size < 2:
        return np.nan, np.nan
    if np.ptp(sample) == 0:
        low = high = sample[0]
    elif sample.size > MOST_RESAMPLED:
        from scipy.stats import norm, sem

        low, high = norm.interval(1 - ALPHA, sample.mean(), sem(sample))
    else:
        # These are the numbers of scipy.stats.bootstrap, whose import alone takes a second.
        draws = np.random.default_rng(0).integers(sample.size, size=(RESAMPLES, sample.size))
        low, high = np.quantile(sample[draws].mean(axis=1), [ALPHA / 2, 1 - ALPHA / 2])
    return float(low), float(high)


def ranked(scores: np.ndarray) -> np.ndarray:
    """Each score's rank in its row: 1 for the highest, with ties sharing the mean of theirs."""
    own, other = scores[:, :, None], scores[:, None, :]
    tied = np.isclose(own, other, rtol=TIE, atol=0)
    return ((other > own) & ~tied).sum(axis=2) + (tied.sum(axis=2) + 1) / 2


@dataclass(frozen=True, eq=False)
class Friedman:
    """Mean ranks that differ by more than `critical_difference` differ by Nemenyi's test."""

    ranks: np.ndarray
    runs: int
    p_value: float
    critical_difference: float


def friedman(scores: np.ndarray) -> Friedman:
    """Friedman's test on n rows of k scores, higher being better. For two it is the sign test.

    The critical difference is q sqrt(k (k + 1) / 12 n), q being the studentised range's 95% point.
    """
    from scipy.stats import binomtest, friedmanchisquare, studentized_range

    (n, k), ranks = scores.shape, ranked(scores)
    p_value = 1.0
    if np.ptp(ranks) and k > 2:
        p_value = friedmanchisquare(*ranks.T).pvalue
    elif np.ptp(ranks):
        p_value = binomtest(int((ranks[:, 0] == 1).sum()), int((ranks[:, 0] != 1.5).sum())).pvalue
    critical = studentized_range.ppf(1 - ALPHA, k, np.inf) * np.sqrt(k * (k + 1) / (12 * n))
    return Friedman(ranks.mean(axis=0), n, float(p_value), float(critical))

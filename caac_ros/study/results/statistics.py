"""The statistical tests. Each gives a result or says why there is none, and never a NaN."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from caac_ros.polytope import Array

MIN_SAMPLE = 3
ALPHA = 0.05
# Where the signed-rank test is exact. SciPy's own choice has changed between releases.
_EXACT_WITHOUT_TIES = 50
_EXACT_WITH_TIES = 13


@dataclass(frozen=True)
class Outcome:
    """`effect` is the rank-biserial correlation: +1 if the first sample is always the greater."""

    n: int
    p: float | None = None
    p_holm: float | None = None
    statistic: float | None = None
    effect: float | None = None
    note: str = ""


def signed_rank(differences: Sequence[float], alternative: str) -> Outcome:
    """Wilcoxon's test. `n` counts every pair, although equal ones carry no rank."""
    n = len(differences)
    if n < MIN_SAMPLE:
        return _too_few(n, "participants with both modes")
    changes = _rounded(differences)
    changes = changes[changes != 0]
    if not len(changes):
        return Outcome(n, note="all answers are tied between the modes, so there is no test")
    ranks = stats.rankdata(np.abs(changes))
    positive = float(ranks[changes > 0].sum())
    untied = len(set(ranks)) == n
    if n <= (_EXACT_WITHOUT_TIES if untied else _EXACT_WITH_TIES):
        p = _exact_tail(ranks, positive if alternative == "less" else ranks.sum() - positive)
    else:
        # By position, because SciPy renamed the last argument.
        p = float(stats.wilcoxon(changes, None, "wilcox", False, alternative, "approx").pvalue)
    note = ""
    if 0.5 ** len(changes) > ALPHA:
        note = f"too few participants differ between the modes to show an effect at {ALPHA}"
    return Outcome(n, p, statistic=positive, effect=2 * positive / ranks.sum() - 1, note=note)


def _exact_tail(ranks: Array, at_most: float) -> float:
    """The chance that ranks kept by a coin's toss sum to `at_most` or less. Ties give halves."""
    chances = np.ones(1)
    for halves in np.rint(2 * ranks).astype(int):
        chances = (np.pad(chances, (0, halves)) + np.pad(chances, (halves, 0))) / 2
    return min(1.0, float(chances[: round(2 * at_most) + 1].sum()))


def rank_sum(first: Sequence[float], second: Sequence[float], alternative: str) -> Outcome:
    """The Mann-Whitney U test. `n` counts both samples."""
    n = len(first) + len(second)
    if min(len(first), len(second)) < MIN_SAMPLE:
        return _too_few(n, "participants on each side")
    if len({*first, *second}) == 1:
        return Outcome(n, note="all answers are tied, so there is no test")
    u, p = map(float, stats.mannwhitneyu(first, second, alternative=alternative))
    return Outcome(n, p, statistic=u, effect=2 * u / (len(first) * len(second)) - 1)


def normality(sample: Sequence[float]) -> Outcome:
    """The Shapiro-Wilk test."""
    if len(sample) < MIN_SAMPLE:
        return _too_few(len(sample), "participants")
    if len(set(_rounded(sample))) == 1:
        return Outcome(len(sample), note="all values are equal, so there is no test")
    w, p = map(float, stats.shapiro(sample))
    return Outcome(len(sample), max(p, 0.0), statistic=w)


def with_holm(family: dict[str, Outcome]) -> dict[str, Outcome]:
    """Add Holm's step-down adjustment over those of the family that could be tested."""
    tested = sorted((outcome.p, key) for key, outcome in family.items() if outcome.p is not None)
    adjusted, so_far = dict(family), 0.0
    for rank, (p, key) in enumerate(tested):
        so_far = min(1.0, max(so_far, (len(tested) - rank) * p))
        adjusted[key] = replace(family[key], p_holm=so_far)
    return adjusted


def _too_few(n: int, what: str) -> Outcome:
    return Outcome(n, note=f"too few {what}: a test needs {MIN_SAMPLE}" if n else "no data")


def _rounded(values: Sequence[float]) -> Array:
    """Subtraction leaves noise in the last digits, which would break ties."""
    return np.round(np.asarray(values, dtype=float), 9)

"""Small examples whose answers can be counted by hand or found in tables."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

from caac_ros.study.results.statistics import Outcome, normality, rank_sum, signed_rank, with_holm

# Darwin's maize: crossed less self-fertilised heights, in eighths of an inch.
MAIZE = [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]


def test_six_of_six_in_the_expected_direction_is_one_chance_in_64():
    lower = [-1, -2, -3, -4, -5, -6]
    assert signed_rank(lower, "less") == Outcome(6, 1 / 64, statistic=0, effect=-1)
    assert signed_rank(lower, "greater").p == 1


def test_darwins_maize():
    outcome = signed_rank(MAIZE, "greater")
    assert (outcome.statistic, outcome.p) == (96, approx(676 / 2**15))
    assert outcome.effect == approx((96 - 24) / 120)


def test_small_tied_samples_match_counting_every_pattern_of_signs():
    ranks = [2, 2, 2, 4.5, 4.5, 6]
    sums = [np.dot(ranks, kept) for kept in itertools.product([0, 1], repeat=6)]
    outcome = signed_rank([0, 1, -1, -1, -2, -2, -3, 0], "less")
    assert (outcome.n, outcome.p) == (8, approx(np.mean(np.array(sums) <= 2)))


def test_large_tied_samples_use_the_normal_curve_with_the_tie_correction():
    # With every change of one size this is the sign test: z = (5 - 15) / sqrt(20).
    outcome = signed_rank([-1] * 15 + [1] * 5 + [0] * 4, "less")
    assert (outcome.n, outcome.p) == (24, approx(math.erfc(10 / math.sqrt(40)) / 2))


def test_rounding_noise_does_not_break_a_tie():
    noisy = [0.3 - 0.1, 0.5 - 0.7, 1, 2, 3]
    assert signed_rank(noisy, "greater") == signed_rank([0.2, -0.2, 1, 2, 3], "greater")


def test_separated_groups_are_one_ordering_in_seventy():
    outcome = rank_sum([1, 2, 3, 4], [5, 6, 7, 8], "less")
    assert (outcome.statistic, outcome.p, outcome.effect) == (0, approx(1 / 70), -1)
    assert rank_sum([5, 6, 7, 8], [1, 2, 3, 4], "two-sided").p == approx(2 / 70)


def test_shapiro_and_wilks_own_example():
    outcome = normality([148, 154, 158, 160, 161, 162, 166, 170, 182, 195, 236])
    assert outcome.statistic == approx(0.79, abs=0.005)
    assert outcome.p < 0.01


def test_holm_steps_down_over_the_tests_that_exist():
    raw = {"a": 0.01, "b": 0.04, "c": 0.03, "d": 0.005, "untested": None}
    adjusted = with_holm({key: Outcome(9, p) for key, p in raw.items()})
    assert [adjusted[key].p_holm for key in "abcd"] == approx([0.03, 0.06, 0.06, 0.02])
    assert adjusted["untested"].p_holm is None
    assert with_holm({"a": Outcome(9, 0.7), "b": Outcome(9, 0.8)})["a"].p_holm == 1


@pytest.mark.parametrize(
    ("outcome", "cause"),
    [
        (signed_rank([], "less"), "no data"),
        (signed_rank([1, 2], "less"), "too few"),
        (signed_rank([0] * 20, "less"), "tied"),
        (rank_sum([1, 2, 3], [4], "less"), "too few"),
        (rank_sum([2] * 9, [2] * 9, "two-sided"), "tied"),
        (normality([1, 2]), "too few"),
        (normality([3] * 9), "equal"),
    ],
)
def test_what_cannot_be_tested_says_why(outcome, cause):
    assert (outcome.p, outcome.effect) == (None, None)
    assert cause in outcome.note


def test_a_sample_too_small_to_ever_be_significant_says_so():
    outcome = signed_rank([-1, -2, -3, -4], "less")
    assert outcome.p == 1 / 16
    assert "too few" in outcome.note

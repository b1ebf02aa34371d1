"""The residual test where the plain regressions would mislead it, or blind it."""

import numpy as np
import pandas as pd
import pytest

import uci_causal as uc

SEEDS = range(10)


def p_values(make, **options):
    frames = [make(np.random.default_rng(seed)) for seed in SEEDS]
    given = [name for name in frames[0] if name.startswith("z")]
    return np.array(
        [uc.ci_test(frame, "x", "y", given, statistic="residual", **options).p_value for frame in frames]
    )


def table(x, y, z):
    return pd.DataFrame(z).add_prefix("z").assign(x=x, y=y)


@pytest.mark.parametrize(
    "shared",
    [lambda z: z[:, 0] * z[:, 1], lambda z: abs(z[:, 0] - z[:, 1]), lambda z: 4 * (z[:, 0] > 0.8)],
    ids=["product", "distance", "step"],
)
def test_a_shared_cause_that_is_no_sum_of_curves_is_held_fixed(shared):
    def make(rng):
        z = rng.normal(size=(3000, 8))
        x, y = shared(z) + 0.3 * z[:, 2:].sum(axis=1) + rng.normal(size=(2, 3000))
        return table(x, y, z)

    assert np.median(p_values(make)) > 0.05


def test_a_sign_that_turns_on_one_of_many_columns_is_seen():
    def make(rng):
        z = rng.integers(2, size=(1000, 12))
        x = rng.integers(2, size=1000)
        return table(x, x ^ z[:, 0] ^ (rng.random(1000) < 0.25), z)

    assert p_values(make).max() < 1e-6


def test_columns_that_describe_clusters_leave_a_clusters_treatment_something_to_show():
    def make(rng):
        cluster = np.arange(40).repeat(30)
        z = rng.normal(size=(40, 3))
        x = z[:, 0] / 2 + rng.normal(size=40) > 0
        means = x + 0.4 * (z.sum(axis=1) + rng.normal(size=40))
        return table(x[cluster], means[cluster] + rng.normal(size=1200), z[cluster]).assign(cluster=cluster)

    assert p_values(make, cluster="cluster").max() < 0.05


def test_rare_levels_give_noise_no_strength():
    def strength(rng):
        z = rng.geometric(0.8, 4000).clip(max=8)
        frame = table(rng.integers(2, size=4000), rng.poisson(0.15 * z**2).clip(max=9), z[:, None])
        frame["z1"] = rng.normal(size=4000)
        return uc.ci_test(frame, "x", "y", ["z0", "z1"], statistic="residual").effect_size

    assert max(strength(np.random.default_rng(seed)) for seed in SEEDS) < 0.08

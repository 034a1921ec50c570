import numpy as np
import pytest
from scipy import integrate, stats

import tailbook


def test_every_start_gives_the_same_answer():
    found = tailbook.convert_correlation(0.02, default=0.1)
    assert (found.asset, found.joint_default) == pytest.approx((0.393738, 0.00236), abs=5e-7)
    for kind in ("asset", "spearman", "loading"):
        again = tailbook.convert_correlation(0.02, **{kind: getattr(found, kind)})
        assert again.to_dict() == pytest.approx(found.to_dict())
    assert tailbook.convert_correlation(0.02, spearman=0.1).default == pytest.approx(
        0.0155, abs=5e-5
    )


@pytest.mark.parametrize(("asset", "degrees"), [(0.3, 4), (0.0, 8), (-0.5, 2.5)])
def test_the_t_copula_is_a_mixture_of_normals(asset, degrees):
    edges, normal = stats.t.ppf([0.01, 0.05], degrees), [[1, asset], [asset, 1]]

    def given(square):
        both = stats.multivariate_normal(cov=normal).cdf(edges * np.sqrt(square / degrees))
        return both * stats.chi2.pdf(square, degrees)

    found = tailbook.convert_correlation(0.01, 0.05, asset=asset, degrees_of_freedom=degrees)
    assert found.t_joint_default == pytest.approx(integrate.quad(given, 0, 80)[0], rel=1e-5)


def test_the_extremes():
    together, apart = (tailbook.convert_correlation(0.3, 0.9, asset=r) for r in (1, -1))
    assert (together.joint_default, apart.joint_default) == pytest.approx((0.3, 0.2))
    assert (apart.default, together.default) == pytest.approx(np.array([-0.07, 0.03]) / 0.0189**0.5)
    assert apart.loading is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pd": 0.02}, "exactly one"),
        ({"pd": 0.02, "asset": 0.1, "default": 0.1}, "exactly one"),
        ({"pd": 2, "asset": 0.1}, "0.02 for 2%"),
        ({"pd": "2%", "asset": 0.1}, "Give a number"),
        ({"pd": 0.02, "asset": float("nan")}, "asset cannot be nan"),
        ({"pd": 0.001, "other_pd": 0.2, "default": 0.1}, "between -0.0158 and 0.0633"),
        ({"pd": 0.02, "asset": 0.1, "degrees_of_freedom": 0}, "degrees_of_freedom"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(tailbook.InputError, match=message):
        tailbook.convert_correlation(**arguments)

"""Explanations of functions whose answers are known. All print six digits."""

import math

import numpy as np
import pytest

import deopt

CUBE = [(-1, 1)] * 4


def printed(value):
    return float(f"{value:.6g}")


def bowl(x):
    return printed(1 + 10 * (x[0] + 0.2) ** 2 + 100 * (x[1] - 0.3) ** 2 + (x[3] - 0.1) ** 2)


@pytest.fixture
def explain(client):
    def run(fun=bowl, space=CUBE, **options):
        options = {"budget": 120, "seed": 1} | options
        return deopt.minimize(fun, space, server=client, **options).explanation

    return run


@pytest.mark.parametrize("options", [{}, {"algorithm": "lshade", "budget": 2000}])
def test_the_ranking_and_an_inert_variable(explain, options):
    importance = explain(**options).importance
    assert list(importance) == ["x1", "x0", "x3", "x2"]
    assert list(importance.values()) == pytest.approx([100 / 111, 10 / 111, 1 / 111, 0], abs=2e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_leeway_ends_where_the_share_is_lost(explain, sign):
    leeway = explain(lambda x: sign * bowl(x), maximize=sign < 0, explain=0.04).leeway
    assert leeway["x1"] == pytest.approx((0.28, 0.32), abs=1e-3)
    assert leeway["x3"] == pytest.approx((-0.1, 0.3), abs=5e-3)
    assert 1 in np.abs(leeway["x2"])


def test_active_bounds_have_their_slopes_in_the_variables_own_units(explain):
    space = {"a": deopt.Real(2, 50, log=True), "b": (0, 3), "c": (-1, 1)}
    found = explain(lambda x: printed(x["a"] ** 2 - 5 * x["b"] + x["c"] ** 2), space).at_bound
    assert found == {
        "a": ("lower", pytest.approx(4, rel=0.02)),
        "b": ("upper", pytest.approx(5, rel=0.02)),
    }


@pytest.mark.parametrize(
    ("offset", "bounds"), [(1, (0, 1e6)), (1, (0, 1e10)), (1e7, (4.995, 14))], ids=str
)
def test_a_minimum_near_the_end_of_its_range_is_not_at_its_bound(client, offset, bounds):
    result = deopt.minimize(
        lambda x: offset + (x[0] - 5) ** 2, [bounds], x0=[5], budget=120, seed=1, server=client
    )
    assert result.x == pytest.approx([5], abs=1e-3)
    assert not result.explanation.at_bound


def test_a_bound_that_is_only_approached_is_active(explain):
    found = explain(lambda x: 2 * x[0] + x[1] ** 2, [(0, 1), (-1, 1)], algorithm="jde", budget=2500)
    assert found.at_bound == {"x0": ("lower", pytest.approx(2, rel=0.02))}


def test_a_discrete_bound_has_no_price(explain):
    found = explain(
        lambda x: 1 + (x[0] - 0.8) ** 2 + x[1] ** 2, [(1, 5), (-3, 3)], integrality=[True, False]
    )
    assert found.at_bound["x0"].side == "lower"
    assert "it is discrete" in found.left_out["gain", "x0"]


def test_a_slack_constraint_is_not_active_beside_one_that_is(explain):
    limits = {"tight": 4, "parallel": 4.5, "across": 1.2}
    found = explain(
        lambda x: (
            1 + (x[0] - 5) ** 2 + (x[1] - 1) ** 2,
            {"tight": x[0], "parallel": x[0], "across": x[1]},
        ),
        [(0, 1000)] * 2,
        constraints=[deopt.Constraint(name, max=limit) for name, limit in limits.items()],
    )
    assert found.active == {"tight": ("upper", pytest.approx(2, rel=0.02))}


@pytest.mark.parametrize(
    ("limit", "side", "gain"),
    [
        (deopt.Constraint("r", max=2), "upper", 0.5),
        (deopt.Constraint("r", min=2, max=2), "upper", 0.5),
        (deopt.Constraint("minus_r", min=-8), "lower", 0.25),
        (deopt.Constraint("known", max=2, formula="x0^2 + x1^2"), "upper", 0.5),
    ],
)
def test_a_constraints_multiplier(explain, limit, side, gain):
    def plane(x):
        r = printed(x @ x)
        return printed(9 + x.sum()), {"r": r, "minus_r": -r, "slack": x[0]}

    constraints = [limit, deopt.Constraint("slack", max=2)]
    explanation = explain(plane, [(-3, 3)] * 2, constraints=constraints)
    assert explanation.active == {limit.name: (side, pytest.approx(gain, rel=0.03))}


def test_a_constraint_ends_a_leeway(explain):
    explanation = explain(
        lambda x: (printed(9 + x.sum()), {"r": printed(x @ x)}),
        [(-3, 3)] * 2,
        constraints=[deopt.Constraint("r", max=2)],
    )
    assert explanation.leeway["x0"] == pytest.approx((-1, -0.93), abs=0.01)
    assert explanation.leeway_limits["x0"] == ("r", "objective")


def test_a_constraint_that_is_infinite_at_the_best_point_leaves_the_leeways(explain):
    def run(edge):
        return explain(
            lambda x: (bowl(x), {"c": 9 if x[3] > edge else -math.inf}),
            constraints=[deopt.Constraint("c", max=5)],
            explain=0.04,
        )

    assert run(2).leeway["x3"] == pytest.approx((-0.1, 0.3), abs=5e-3)
    assert "c is infinite at the best point" in run(0.11).left_out["highest", "x3"]


def test_choices_integers_and_variables_that_are_held(explain):
    space = {
        "kind": deopt.Categorical(["good", "bad"]),
        "count": deopt.Integer(0, 9),
        "size": (-1, 1),
        "extra": deopt.Real(0, 1, when={"kind": "bad"}),
        "fixed": (2, 2),
    }
    explanation = explain(
        lambda x: 1 + 8 * (x["kind"] == "bad") + (x["count"] - 4) ** 2 + x["size"] ** 2, space
    )
    assert list(explanation.importance)[:3] == ["kind", "count", "size"]
    assert explanation.leeway["count"] == (4, 4)
    assert explanation.left_out["importance", "extra"] == "it is not in use"
    assert explanation.left_out["importance", "fixed"] == "it is fixed"


def test_a_run_that_was_cut_short_is_still_improving(explain):
    def valley(x):
        return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))

    assert explain(valley, [(-2, 2)] * 4, budget=60).improving is True
    penalized = explain(
        lambda x: 1e20 if x[0] > 4 else valley(x), [(-5, 5)] * 4, x0=[4.5, 0, 0, 0], budget=60
    )
    assert penalized.improving is True
    assert explain(lambda x: x @ x, x0=[0.5] * 4).improving is False
    assert explain().improving is False
    assert explain(budget=5).improving is None


def test_what_the_evaluations_do_not_support_is_left_out(explain):
    few = explain(budget=5)
    assert all(map(math.isnan, [*few.importance.values(), *few.leeway["x0"]]))
    assert few.left_out["importance", "x0"] == "too few evaluations lie near the best point"

    rng = np.random.default_rng(0)
    assert all(map(math.isnan, explain(lambda x: 1 + rng.random()).importance.values()))

    infeasible = explain(lambda x: (bowl(x), {"g": 1}), constraints=[deopt.Constraint("g", max=0)])
    assert set(infeasible.left_out.values()) == {"no point is feasible"}


def test_a_leeway_does_not_reach_into_failures(explain):
    explanation = explain(lambda x: 1 + x[0] if x[0] > 0.5 else math.nan, [(0, 1)], x0=[0.9])
    assert explanation.left_out["lowest", "x0"] == "evaluations failed that way"
    assert explanation.leeway_limits["x0"][0] is None


def test_it_can_be_declined_and_a_bad_share_costs_nothing(client):
    assert deopt.minimize(bowl, CUBE, budget=9, explain=False, server=client).explanation is None
    with pytest.raises(deopt.InvalidArgumentError, match="positive share, got -1"):
        deopt.minimize(pytest.fail, CUBE, explain=-1, server=client)


@pytest.mark.parametrize("top", [1000, 10_000])
def test_a_minimum_near_the_end_of_a_wide_range_is_not_at_its_bound(explain, top):
    found = explain(lambda x: printed(x[0] + 1 / x[0]), [(0.01, top)], budget=200)
    assert found.at_bound == {}
    for end, true in zip(found.leeway["x0"], (0.868, 1.152), strict=True):
        assert math.isnan(end) or end == pytest.approx(true, abs=0.02)

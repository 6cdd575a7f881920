"""Turns the keywords of `minimize` and `Client.create` into a SessionSpec."""

import copy
import difflib
import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any, TypedDict

from google.protobuf.duration_pb2 import Duration
from numpy.typing import ArrayLike

from deopt._constraints import Constraint, ScipyLimit
from deopt._errors import InvalidArgumentError
from deopt._history import observations
from deopt._objectives import ObjectivesLike, parse_objectives, to_message
from deopt._results import Evaluation
from deopt._space import Point, Space, whole
from deopt.v1 import spec_pb2

_BUDGET_PER_VARIABLE = 1000


class Options(TypedDict, total=False):
    """What defines a search, besides its space and constraints. None is the same as leaving out."""

    budget: float | None
    algorithm: str | None
    settings: Mapping[str, str | float] | None
    seed: int | None
    target: float | None
    time_limit: float | timedelta | None
    stall: int | None
    window: int | None
    noisy: bool | None
    maximize: bool | None
    reuse_results: bool | None
    x0: Point | None
    start: Iterable[Point] | ArrayLike | None
    history: Iterable[Evaluation | tuple[Any, ...]] | ArrayLike | None
    name: str | None
    fit: bool | int | None
    absolute_sigma: bool | None
    objectives: ObjectivesLike | None


def duration(name: str, span: float | timedelta | None) -> timedelta | None:
    if span is None or isinstance(span, timedelta):
        return span
    try:
        return timedelta(seconds=float(span))
    except (TypeError, ValueError, OverflowError):
        raise InvalidArgumentError(f"{name} must be a number of seconds, got {span!r}") from None


def duration_message(name: str, span: float | timedelta | None) -> Duration | None:
    if (parsed := duration(name, span)) is None:
        return None
    message = Duration()
    message.FromTimedelta(parsed)
    return message


def count(name: str, value: Any, least: int = 1, bits: int = 31) -> int | None:
    """Checks a whole number, unless None, against the range of its field in the protocol."""
    if value is None:
        return None
    if not least <= whole(name, value) < 2**bits:
        raise InvalidArgumentError(f"{name} must be in [{least}, 2^{bits}), got {value!r}")
    return int(value)


def check_keywords(options: Mapping[str, Any], *takers: Callable[..., Any]) -> None:
    """Refuses what is neither in `Options` nor a keyword of one of the `takers`."""
    parameters = [each for taker in takers for each in inspect.signature(taker).parameters.values()]
    own = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    known = list(dict.fromkeys([*own, *Options.__annotations__]))
    if unknown := sorted(options.keys() - known):
        near = difflib.get_close_matches(unknown[0], known, 1, cutoff=0.75)
        hint = f'; did you mean "{near[0]}"?' if near else "."
        raise TypeError(
            f"unexpected keyword {unknown[0]!r}{hint} {takers[0].__name__} takes {', '.join(known)}"
        )


def build_spec(
    space: Space, constraints: Sequence[Constraint], options: Options
) -> spec_pb2.SessionSpec:
    """Holds only what was given, since a session that is continued keeps the rest."""
    if not isinstance(options.get("name"), str | None):
        raise InvalidArgumentError(f"name must be text, got {options['name']!r}")
    for flag in ("maximize", "noisy"):
        if isinstance(text := options.get(flag), str):  # Even "False" would be true.
            raise InvalidArgumentError(f"{flag} must be True or False, got {text!r}")
    start = [] if (x0 := options.get("x0")) is None else [space.encode(x0, "x0")]
    if (points := options.get("start")) is not None:
        rows = space.rows(points, "start")
        start += [space.encode(point, f"start[{i}]") for i, point in enumerate(rows)]
    goal = spec_pb2.GOAL_MAXIMIZE if options.get("maximize") else spec_pb2.GOAL_MINIMIZE
    objectives = parse_objectives(options.get("objectives"))
    if objectives and options.get("maximize"):
        raise InvalidArgumentError(
            "several objectives do not go with maximize, since each has its own: give "
            "deopt.Objective(name, maximize=True)"
        )
    spec = spec_pb2.SessionSpec(
        variables=space.messages(),
        constraints=[_constraint(each) for each in constraints],
        goal=None if options.get("maximize") is None or objectives else goal,
        algorithm=options.get("algorithm"),
        settings={
            key: setting_text(value) for key, value in (options.get("settings") or {}).items()
        },
        budget=count("budget", options.get("budget"), bits=63),
        target=options.get("target"),
        time_limit=duration_message("time_limit", options.get("time_limit")),
        stall=count("stall", options.get("stall"), bits=63),
        seed=count("seed", options.get("seed"), least=0, bits=64),
        window=count("window", options.get("window"), least=0),
        noisy=None if options.get("noisy") is None else bool(options["noisy"]),
        reuse_results=options.get("reuse_results"),
        start=[spec_pb2.Point(x=row) for row in start],
        fit=_fit(options),
        objectives=[to_message(each) for each in objectives],
    )
    spec.history.extend(observations(options.get("history"), space, spec))
    return spec


def for_new_session(given: spec_pb2.SessionSpec) -> spec_pb2.SessionSpec:
    """Adds the default budget, and leaves unsaid what is the default anyway.

    Clients of version 0.1.0 continue a session only if its spec is spelt like this.
    """
    spec = copy.copy(given)
    spec.budget = given.budget or _BUDGET_PER_VARIABLE * len(given.variables)
    if given.goal == spec_pb2.GOAL_MINIMIZE:
        spec.ClearField("goal")
    if not given.window:
        spec.ClearField("window")
    if not given.noisy:
        spec.ClearField("noisy")
    return spec


def feature_of_revision_1(spec: spec_pb2.SessionSpec) -> str | None:
    """The first thing in `spec` that a server of revision 0 would ignore."""
    if spec.HasField("fit"):
        return "a fit"
    if spec.objectives:
        return "several objectives"
    if spec.stall:
        return "stall"
    if any(each.formula for each in spec.constraints):
        return "formula"
    for each in spec.variables:
        if each.real.HasField("step") or each.integer.HasField("step"):
            return "step"
        if each.when:
            return "when"
    return None


def _fit(options: Options) -> spec_pb2.Fit | None:
    fit, known_sigma = options.get("fit"), bool(options.get("absolute_sigma"))
    if fit is not None and fit is not False:
        return spec_pb2.Fit(
            size=None if fit is True else count("size", fit), known_sigma=known_sigma
        )
    if known_sigma:
        raise InvalidArgumentError("absolute_sigma applies only to a fit")
    return None


def setting_text(value: str | float) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _constraint(constraint: Constraint) -> spec_pb2.Constraint:
    if not isinstance(constraint.formula, str | None):
        raise InvalidArgumentError(
            f"the formula of constraint {constraint.name!r} must be text, "
            f"got {constraint.formula!r}"
        )
    message = spec_pb2.Constraint(
        name=constraint.name,
        min=None if constraint.min == -math.inf else constraint.min,
        max=None if constraint.max == math.inf else constraint.max,
        tolerance=constraint.tolerance,
        formula=constraint.formula,
    )
    if isinstance(constraint, ScipyLimit):
        message.coefficients.extend(constraint.coefficients)
        message.checked_first = constraint.checked_first
    return message

"""Turns the keywords of `minimize` and `Client.create` into a SessionSpec."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any, TypedDict

from deopt._errors import InvalidArgumentError
from deopt._objective import Constraint, number, pick
from deopt._results import Evaluation
from deopt._space import Point, Space, whole
from deopt.v1 import spec_pb2

_BUDGET_PER_VARIABLE = 1000


class Options(TypedDict, total=False):
    """What defines a search, besides its space and constraints. None takes the default."""

    budget: float | None
    algorithm: str | None
    settings: Mapping[str, str | float] | None
    seed: int | None
    target: float | None
    time_limit: float | timedelta | None
    window: int | None
    noisy: bool
    maximize: bool
    reuse_results: bool | None
    x0: Point | None
    start: Iterable[Point] | None
    history: Iterable[Evaluation | tuple[Any, ...]] | None


def duration(name: str, span: float | timedelta | None) -> timedelta | None:
    if span is None or isinstance(span, timedelta):
        return span
    try:
        return timedelta(seconds=float(span))
    except (TypeError, ValueError, OverflowError):
        raise InvalidArgumentError(f"{name} must be a number of seconds, got {span!r}") from None


def count(name: str, value: Any, least: int = 1, bits: int = 31) -> int | None:
    """Checks a whole number, unless None, against the range of its field in the protocol."""
    if value is None:
        return None
    if not least <= whole(name, value) < 2**bits:
        raise InvalidArgumentError(f"{name} must be in [{least}, 2^{bits}), got {value!r}")
    return int(value)


def build_spec(
    space: Space, constraints: Sequence[Constraint], options: Options
) -> spec_pb2.SessionSpec:
    if unknown := sorted(options.keys() - Options.__optional_keys__):
        known = ", ".join(Options.__annotations__)
        raise TypeError(f"unexpected keyword {unknown[0]!r}; a search takes {known}")
    budget = count("budget", options.get("budget"), bits=63)
    start = [] if (x0 := options.get("x0")) is None else [space.encode(x0, "x0")]
    if (points := options.get("start")) is not None:
        start += [space.encode(point, f"start[{i}]") for i, point in enumerate(points)]
    names = [each.name for each in constraints]
    if isinstance(history := options.get("history") or (), str | os.PathLike):
        raise InvalidArgumentError(
            f"history must be a list of results, such as session.history(), not a file: {history!r}"
        )
    return spec_pb2.SessionSpec(
        variables=space.messages(),
        constraints=[_constraint(each) for each in constraints],
        goal=spec_pb2.GOAL_MAXIMIZE if options.get("maximize") else None,
        algorithm=options.get("algorithm"),
        settings={key: _setting(value) for key, value in (options.get("settings") or {}).items()},
        budget=budget or _BUDGET_PER_VARIABLE * len(space.variables),
        target=options.get("target"),
        time_limit=duration("time_limit", options.get("time_limit")),
        seed=count("seed", options.get("seed"), least=0, bits=64),
        window=count("window", options.get("window"), least=0),
        noisy=bool(options.get("noisy")),
        reuse_results=options.get("reuse_results"),
        start=[spec_pb2.Point(x=row) for row in start],
        history=[
            _observation(f"history[{i}]", entry, space, names) for i, entry in enumerate(history)
        ],
    )


def differences(stored: spec_pb2.SessionSpec, given: spec_pb2.SessionSpec) -> list[str]:
    """The fields that keep `given` from continuing a session made with `stored`."""
    ours, theirs = ({f.name: value for f, value in s.ListFields()} for s in (stored, given))
    names = (ours.keys() | theirs.keys()) - {"budget", "history"}
    return sorted(name for name in names if ours.get(name) != theirs.get(name))


def _setting(value: str | float) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _constraint(constraint: Constraint) -> spec_pb2.Constraint:
    return spec_pb2.Constraint(
        name=constraint.name,
        min=None if constraint.min == -math.inf else constraint.min,
        max=None if constraint.max == math.inf else constraint.max,
        tolerance=constraint.tolerance,
    )


def _observation(field: str, entry: Any, space: Space, names: list[str]) -> spec_pb2.Observation:
    if isinstance(entry, Evaluation):
        entry = (entry.x, entry.fun, entry.constraints)
    if not isinstance(entry, tuple | list) or len(entry) not in (2, 3):
        raise InvalidArgumentError(
            f"{field} must be an Evaluation, (x, value) or (x, value, outputs), got {entry!r}"
        )
    row = space.encode(entry[0], field)
    if entry[1] is None or not math.isfinite(value := number(entry[1])):
        return spec_pb2.Observation(x=row)
    outputs = pick(entry[2] if len(entry) == 3 else {}, names)
    return spec_pb2.Observation(x=row, value=value, constraints=outputs)

"""Constraints, and calling a user's function so that whatever happens becomes an outcome."""

import math
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from deopt._errors import InvalidArgumentError
from deopt._space import Array, Bounds, Space
from deopt.v1 import evaluation_pb2

# The value and the constraints' outputs, or why there are none.
Outcome: TypeAlias = tuple[float, list[float]] | str


@dataclass(frozen=True)
class Constraint:
    """Limits the output `name` of the objective. Equal limits make an equality.

    `tolerance` defaults to 0, and to 1e-4 for an equality.
    """

    name: str
    min: float | None = None
    max: float | None = None
    tolerance: float | None = None


ConstraintsLike: TypeAlias = Constraint | Bounds | Iterable[Constraint | Bounds]


def result_message(candidate_id: int, outcome: Outcome) -> evaluation_pb2.Result:
    if isinstance(outcome, str):
        # File names can hold lone surrogates, which protobuf refuses.
        text = outcome.encode(errors="backslashreplace").decode()
        return evaluation_pb2.Result(candidate_id=candidate_id, error=text)
    value, outputs = outcome
    return evaluation_pb2.Result(candidate_id=candidate_id, value=value, constraints=outputs)


def describe(error: BaseException) -> str:
    return "".join(traceback.format_exception(error)).rstrip()


def pick(outputs: Mapping[str, Any], names: Sequence[str]) -> list[Any]:
    """The outputs that constraints limit, in their order."""
    if missing := [name for name in names if name not in outputs]:
        raise InvalidArgumentError(f"the outputs {list(outputs)} lack the constraints {missing}")
    return [outputs[name] for name in names]


class _Formula:
    """SciPy's NonlinearConstraint, LinearConstraint or Bounds: limits on a function of x."""

    def __init__(self, name: str, constraint: Any, space: Space) -> None:
        if not (hasattr(constraint, "lb") and hasattr(constraint, "ub")):
            raise InvalidArgumentError(
                "a constraint must be a deopt.Constraint, or SciPy's NonlinearConstraint or "
                f"LinearConstraint, got {constraint!r}"
            )
        self._space = space
        self._function = getattr(constraint, "fun", None)
        self._matrix = getattr(constraint, "A", None)
        low, high = np.broadcast_arrays(np.atleast_1d(constraint.lb), constraint.ub)
        self._size = low.size if low.size > 1 else self._measure(name)
        low, high = np.broadcast_to(low, self._size), np.broadcast_to(high, self._size)
        self._limited = np.flatnonzero((low != -math.inf) | (high != math.inf))
        self.limits = [
            Constraint(name if self._size == 1 else f"{name}_{i}", low[i], high[i])
            for i in self._limited
        ]

    def __call__(self, x: Array) -> Array:
        """The limited outputs for one row, or for columns of them."""
        outputs: Array = self._compute(x).reshape(self._size, *x.shape[1:])[self._limited]
        return outputs

    def _compute(self, x: Array) -> Array:
        if self._function is None:
            return np.asarray(x if self._matrix is None else self._matrix @ x, dtype=float)
        point = self._space.decode(x) if x.ndim == 1 else self._space.decode_columns(x)
        return np.asarray(self._function(point), dtype=float)

    def _measure(self, name: str) -> int:
        try:
            return self._compute(self._space.middle()).size
        except Exception as error:
            error.add_note(
                f"deopt called {name} in the middle of the space to count its outputs, since its "
                "limits are single numbers."
            )
            raise


class Objective:
    """A function with its constraints. It can be sent to another process if they can."""

    def __init__(
        self,
        function: Callable[..., Any],
        args: Sequence[Any],
        space: Space,
        constraints: ConstraintsLike,
    ) -> None:
        if not callable(function):
            raise InvalidArgumentError(f"the objective must be callable, got {function!r}")
        if isinstance(args, str) or not np.iterable(args):
            raise InvalidArgumentError(f"args must be a tuple, such as ({args!r},), got {args!r}")
        self._function = function
        self._args = tuple(args)
        self._space = space
        many = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping)
        given = list(constraints) if isinstance(constraints, Iterable) and many else [constraints]
        named = [each for each in given if isinstance(each, Constraint)]
        self._names = [each.name for each in named]
        self._formulas = [
            _Formula(f"constraint{i}", each, space)
            for i, each in enumerate(given)
            if not isinstance(each, Constraint)
        ]
        self.limits = named + [limit for each in self._formulas for limit in each.limits]

    def __call__(self, row: Sequence[float]) -> Outcome:
        try:
            value, named = self._split(self._function(self._space.decode(row), *self._args))
            outputs = [number(each) for each in named]
            for formula in self._formulas:
                outputs += formula(np.array(row)).tolist()
            return number(value), outputs
        except Exception as error:
            return describe(error)

    def vectorized(self, rows: Sequence[Sequence[float]]) -> list[Outcome]:
        """Evaluates all `rows` in one call. An exception fails them all."""
        columns = np.array(rows).T
        try:
            returned = self._function(self._space.decode_columns(columns), *self._args)
            values, named = self._split(returned)
            table = [_numbers(each, len(rows)) for each in (values, *named)]
            for formula in self._formulas:
                table.extend(formula(columns))
            return [(value, outputs) for value, *outputs in np.array(table).T.tolist()]
        except Exception as error:
            return [describe(error)] * len(rows)

    def _split(self, returned: Any) -> tuple[Any, list[Any]]:
        if isinstance(returned, tuple) and len(returned) == 2 and isinstance(returned[1], Mapping):
            return returned[0], pick(returned[1], self._names)
        if self._names:
            raise TypeError(
                f"the objective must return (value, dict with {self._names}), got {returned!r}"
            )
        return returned, []


def number(value: Any) -> float:
    if isinstance(value, float):
        return value
    if isinstance(value, np.ndarray | list) and np.size(value) == 1:
        value = np.asarray(value).item()
    if np.iscomplexobj(value) or isinstance(value, np.ndarray) or not hasattr(value, "__float__"):
        raise TypeError(f"a value must be one real number, got {value!r}")
    return float(value)


def _numbers(values: Any, count: int) -> Array:
    array = np.asarray(values)
    if array.size != count or array.dtype.kind not in "biuf":
        raise TypeError(
            f"a vectorized objective must return a real number for each of the {count} columns "
            f"of x, got {array.dtype} of shape {array.shape}"
        )
    return array.astype(float).ravel()

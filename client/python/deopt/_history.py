"""Reads the option `history`: earlier results, in whichever form they come."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from deopt._errors import InvalidArgumentError, MalformedError
from deopt._layout import Layout, known_names
from deopt._results import Evaluation
from deopt._space import Space
from deopt.v1 import spec_pb2

# The columns of an export that hold numbers but are not outputs.
_BOOKKEEPING = ("candidate", "feasible")


def observations(
    history: Any, space: Space, spec: spec_pb2.SessionSpec
) -> list[spec_pb2.Observation]:
    """For a session with the constraints, the fit and the objectives of `spec`."""
    if isinstance(history, str | os.PathLike):
        raise InvalidArgumentError(
            f"history must be a list of results, such as session.history(), not a file: {history!r}"
        )
    layout = Layout(
        [each.name for each in spec.constraints],
        known=known_names(spec.constraints),
        fit=spec.HasField("fit"),
        objectives=[each.name for each in spec.objectives],
    )
    entries = () if history is None else space.rows(history, "history")
    if order := _column_order(history, len(space.variables), layout):
        entries = [[row[j] for j in order] if _is_flat(row) else row for row in entries]
    return [_observation(f"history[{i}]", entry, space, layout) for i, entry in enumerate(entries)]


def _column_order(table: Any, variables: int, layout: Layout) -> list[int] | None:
    """Puts columns that are named like a result in their places, and the others around them."""
    fields = getattr(getattr(table, "dtype", None), "names", None)
    labels = list(getattr(table, "columns", fields or ()))
    for constraints in (layout.constraints, layout.measured):
        wanted = [None] * variables + [*(layout.objectives or ["value"]), *constraints]
        named = {label: j for j, label in enumerate(labels) if label in wanted[variables:]}
        if named and len(labels) == len(wanted):
            others = (j for j in range(len(labels)) if j not in named.values())
            return [named[name] if name in named else next(others) for name in wanted]
    return None


def _is_flat(row: Any) -> bool:
    return not isinstance(row, Mapping) and all(np.isscalar(each) or each is None for each in row)


def _is_message(cell: Any) -> bool:
    """One message makes text of all the numbers in a column."""
    if not isinstance(cell, str):
        return False
    try:
        float(cell)
    except ValueError:
        return bool(cell.strip())
    return False


def _observation(field: str, entry: Any, space: Space, layout: Layout) -> spec_pb2.Observation:
    point, value, outputs = _parts(field, entry, list(space.variables), layout)
    if layout.measured != layout.constraints and set(outputs or ()) >= set(layout.constraints):
        # The first release needs them all.
        layout = Layout(layout.constraints, fit=layout.fit, objectives=layout.objectives)
    row = space.encode(point, field)
    try:
        measured = layout.measure(math.nan if value is None else value, outputs)
    except MalformedError as error:
        raise MalformedError(f"{field}: {error}") from None
    return layout.observation(row, measured)


def _parts(field: str, entry: Any, variables: list[str], layout: Layout) -> tuple[Any, Any, Any]:
    """The point, the value and the outputs of an entry of a history."""
    names = layout.constraints
    if isinstance(entry, Evaluation):
        return entry.x, _value_of(field, entry, layout), entry.outputs | entry.constraints
    if isinstance(entry, Mapping):
        return _named_row(field, entry, variables, layout)
    cells = list(entry) if isinstance(entry, tuple | list | np.ndarray) else []
    nested = bool(cells) and np.iterable(cells[0]) and not isinstance(cells[0], str)
    if nested and len(cells) in (2, 3):
        return cells[0], cells[1], cells[2] if len(cells) == 3 else None
    values = layout.objectives or ("value",)
    size, end = len(variables), len(variables) + len(values)
    for columns in (names, layout.measured):
        if not nested and len(cells) == end + len(columns):
            value = cells[size:end] if layout.objectives else cells[size]
            return cells[:size], value, dict(zip(columns, cells[end:], strict=True))
    raise InvalidArgumentError(
        f"{field} must be an Evaluation, (x, value), (x, value, outputs) or a row of "
        f"{[*variables, *values, *names]}, got {entry!r}"
    )


def _value_of(field: str, entry: Evaluation, layout: Layout) -> Any:
    """What a search with this `layout` would have been told."""
    if not math.isfinite(entry.fun):
        return entry.fun
    if not layout.objectives:
        if entry.values is not None:
            raise InvalidArgumentError(
                f"{field} has the objectives {list(entry.values.keys())}, but this search has one; "
                "say which, as in [(e.x, e.values[name], e.outputs) for e in history]"
            )
        return entry.residuals if layout.fit and entry.residuals is not None else entry.fun
    missing = [name for name in layout.objectives if name not in entry.outputs]
    # A single objective has no name, so it is the one that is not found.
    if len(missing) > (1 if entry.values is None else 0):
        raise InvalidArgumentError(
            f"{field}: the outputs {list(entry.outputs)} lack the objectives {missing}"
        )
    return [entry.outputs.get(name, entry.fun) for name in layout.objectives]


def _named_row(
    field: str, row: Mapping[str, Any], variables: Sequence[str], layout: Layout
) -> tuple[Any, Any, Any]:
    names = layout.constraints
    others = [key for key in row if key not in variables and key not in names]
    columns = list(layout.objectives) or (others if len(others) == 1 else ["value"])
    if not row.keys() >= {*variables, *columns}:
        wanted = [*variables, *(layout.objectives or ["value"]), *names]
        raise InvalidArgumentError(f"{field} must have the columns {wanted}, got {list(row)}")
    recorded = [key for key in others if key not in (*columns, "value", *_BOOKKEEPING)]
    outputs = {key: row[key] for key in names + recorded if key in row}
    values = [math.nan if row[key] is None else row[key] for key in columns]
    if "error" in recorded and _is_message(row["error"]):
        if all(isinstance(each, Real) and math.isfinite(each) for each in values):
            words = (
                f"history: a row with the error {row['error']!r} is a failure, despite its value"
            )
            warnings.warn(words, stacklevel=2)
        values = [math.nan] * len(columns)
    point = {name: row[name] for name in variables}
    return point, values if layout.objectives else values[0], outputs

"""Reads the option `history`: earlier results, in whichever form they come."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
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
    if order := _column_order(getattr(history, "columns", ()), list(space.variables), layout):
        entries = [row if isinstance(row, Mapping) else [row[j] for j in order] for row in entries]
    return [_observation(f"history[{i}]", entry, space, layout) for i, entry in enumerate(entries)]


def _column_order(labels: Iterable[Any], variables: list[str], layout: Layout) -> list[int] | None:
    """For a table that is read by position: where each cell is. A result's label places it."""
    given = list(labels)
    for constraints in (layout.constraints, layout.measured):
        wanted = [*variables, *(layout.objectives or ["value"]), *constraints]
        if len(set(given)) == len(given) == len(wanted):
            results = set(wanted[len(variables) :]) & set(given)
            unnamed = (j for j, label in enumerate(given) if label not in results)
            return [given.index(name) if name in results else next(unnamed) for name in wanted]
    return None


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
    failed = "error" in recorded and isinstance(row["error"], str) and row["error"].strip()
    values = [math.nan if failed or row[key] is None else row[key] for key in columns]
    point = {name: row[name] for name in variables}
    return point, values if layout.objectives else values[0], outputs

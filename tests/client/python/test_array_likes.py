"""Inputs that are not lists or arrays, but convert to one."""

import numpy as np
import pytest

import deopt

BOX = [(-5, 5)] * 2
NAMED = {"a": (-5, 5), "b": (-5, 5)}


class Series:
    """Like pandas's, it is neither a Sequence nor a Mapping, and has no truth value."""

    def __init__(self, values, labels):
        self.values, self.labels = np.array(values), list(labels)

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __bool__(self):
        raise ValueError("ambiguous")

    def __getitem__(self, label):
        return self.values[self.labels.index(label)]

    def keys(self):
        return self.labels


class Frame(Series):
    """Iterating over it gives the names of its columns."""

    columns = property(Series.keys)

    def __iter__(self):
        return iter(self.labels)


def first_points(session, count):
    return [each.x if isinstance(each.x, dict) else list(each.x) for each in session.ask(count)]


def test_bounds_and_start_points_go_by_position(client):
    session = client.create(
        Frame([(0, 1), (10, 20)], ["low", "high"]),
        x0=Series([1, 12], "pq"),
        start=Frame([(0, 20), (0.5, 10)], "pq"),
    )
    assert first_points(session, 3) == [[1, 12], [0, 20], [0.5, 10]]


def test_labels_are_matched_to_named_variables(client):
    session = client.create(NAMED, x0=Series([1, 2], "ba"), start=Frame([(3, 4)], "ba"))
    assert first_points(session, 2) == [{"a": 2, "b": 1}, {"a": 4, "b": 3}]
    with pytest.raises(deopt.InvalidArgumentError, match="x0 must have the keys"):
        client.create(NAMED, x0=Series([1, 2], "bc"))


@pytest.mark.parametrize(
    ("space", "history"),
    [
        (BOX, np.array([(1, 2, 7, 0), (3, 4, 0, 9)])),
        (BOX, Frame([(1, 2, 7, 0), (3, 4, 0, 9)], ["p", "q", "cost", "load"])),
        (BOX, Frame([(7, 1, 2, 0)], ["value", "p", "q", "load"])),
        (BOX, Frame([(0, 1, 2, 7)], ["load", "p", "q", "cost"])),
        (BOX, np.rec.fromrecords([(7, 1, 2, 0)], names="value,p,q,load")),
        (BOX, [(Series([1, 2], range(2)), 7, Series([0], ["load"]))]),
        (NAMED, Frame([(7, 0, 2, 1), (0, 9, 4, 3)], ["cost", "load", "b", "a"])),
        (NAMED, Frame([(1, 1, 2, 7, 0)], ["candidate", "a", "b", "value", "load"])),
        (NAMED, np.rec.fromrecords([(2, 1, 7, 0)], names="b,a,value,load")),
    ],
)
def test_a_history_may_be_a_table(client, space, history):
    limit = deopt.Constraint("load", max=1)
    best = client.create(space, constraints=limit, history=history).result()
    assert list(best.x.values() if space is NAMED else best.x) == [1, 2]
    assert (best.fun, best.constraints) == (7, {"load": 0})


@pytest.mark.parametrize(
    ("history", "cause"),
    [
        (np.zeros((3, 2)), r"a row of \['a', 'b', 'value'\]"),
        (Frame([(1, 2, 3, 4)], "abcd"), r"the columns \['a', 'b', 'value'\]"),
        ([((1, 2), "low")], r"history\[0\]: a value must be one real number"),
    ],
)
def test_a_table_that_cannot_be_read_for_certain_is_refused(client, history, cause):
    with pytest.raises(deopt.InvalidArgumentError, match=cause):
        client.create(NAMED, history=history)


@pytest.mark.parametrize("flag", ["maximize", "noisy"])
def test_a_text_is_no_truth_value(client, flag):
    with pytest.raises(deopt.InvalidArgumentError, match=f"{flag} must be True or False"):
        client.create(BOX, **{flag: "False"})


def test_a_row_with_an_error_is_a_failure(client):
    rows = [(1, 2, 7, "0.03"), (2, 2, 8, ""), (3, 4, 0, "crashed")]
    history = [dict(zip(("a", "b", "value", "error"), row, strict=True)) for row in rows]
    with pytest.warns(UserWarning, match="'crashed' is a failure"):
        assert client.create(NAMED, history=history).result().fun == 7

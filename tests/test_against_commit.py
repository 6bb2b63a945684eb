"""What the comparison with another commit reports, and what it lets pass as rounding."""

import copy

from benchmarks.against_commit import describe, differences, summary
from benchmarks.random_calls import Call
from benchmarks.record_calls import record

SCALE = 1e6
CALL = Call("ds.compare([2e5, 3e5, 9e5], 3, c=[4e5, 9e5], v_star=[0, 9e5])", ("observed",), SCALE)


def test_only_what_a_user_could_tell_apart_is_reported():
    old = record(CALL.text)
    revenue, chance = old["fields"]["revenue[draw]"], old["fields"]["sale_chance[draw]"]
    old["fields"] |= {"cube": [1.0, float("nan")], "rule[reserve]": "Reserve(900000.0)"}

    def found(fields=(), **changes):
        new = copy.deepcopy(old) | changes
        new["fields"].update(fields)
        return differences(old, new, SCALE)

    def named(fields=(), **changes):
        return [each.field for each in found(fields, **changes)]

    assert named() == []
    assert named({"revenue[draw]": revenue + 1e-4, "rule[reserve]": "Reserve(900000.0001)"}) == []
    for field, value in [
        ("revenue[draw]", revenue + 1e-2),
        ("sale_chance[draw]", chance - 1e-8),  # no money, so the scale does not excuse it
        ("rule[reserve]", "Reserve(900001.0)"),
        ("rule[reserve]", "Reserve(v_star=900000.0)"),
        ("cube", [1.0, 0.0]),
        ("cube", [1.0]),
        ("new_column", 0.0),
    ]:
        assert named({field: value}) == [field]
    assert named(warnings=["UserWarning: new"]) == ["warnings"]
    assert named(**record("ds.compare([1, 2], n=0)")) == ["taken, now refused"]
    assert named(**record("1 / 0")) == ["taken, now crashed"]

    moved = found({"revenue[draw]": revenue + 100})
    assert CALL.text in describe(CALL, moved).splitlines()
    assert "1.0e-04: revenue[draw]" in describe(CALL, moved)
    assert "1 of 2 calls differ" in summary({CALL: moved, Call("", ("observed",), 1): []})

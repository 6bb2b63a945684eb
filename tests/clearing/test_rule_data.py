"""Rules as files and mappings, and configs that `clear` must not take for costs."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import drawsweep as ds

CASES = Path(__file__).parent / "cases"
TENDER = "lot,kind,firm,bid,est\n1,Road,A,60,200\n1,Road,B,110,200\n1,Road,C,140,200"
RULE = {"auction": "draw", "k": 2, "c": 0.6, "scale_by": "est", "lowest_wins": True}
# As 41662c9 wrote it, with the direction and the scale outside the rule.
OLD_ADVICE = {
    "change": True,
    "rule": {"auction": "draw", "k": 2, "c": 0.6},
    "command": "drawsweep clear FILE --auction draw --k 2 --c 0.6 --lowest-wins",
    "scaled_by": "est",
    "segments": {},
}


@pytest.fixture
def award(command):
    def award(rule, options="", encoding="utf-8"):
        Path("r.json").write_text(rule if isinstance(rule, str) else json.dumps(rule), encoding)
        (sale,) = command("clear", TENDER, f"--rule r.json --json {options}")
        return sale["winner"], sale["price"]

    return award


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_rule_file_in_any_encoding(award, encoding):
    assert award(RULE, encoding=encoding) == ("A", 120)


@pytest.mark.parametrize(
    "rule, options",
    [
        (RULE | {"k": 2.0, "c": "0.6", "v_star": None}, ""),
        (RULE, "--auction draw --k 2 --c 0.60 --lowest-wins --scale-by est"),
        ({"rule": RULE, "note": "agreed in March"}, ""),
        (OLD_ADVICE, ""),
        (OLD_ADVICE["rule"], "--lowest-wins --scale-by est"),
        (OLD_ADVICE | {"segments": {"road": OLD_ADVICE}}, "--by kind"),
    ],
)
def test_other_spellings_of_one_rule(award, rule, options):
    assert award(rule, options) == ("A", 120)


def test_the_reason_speaks_of_money(command):
    options = "--auction draw --k 2 --c 0.6 --lowest-wins --scale-by est"
    assert "if 120 − x > (140 − x)/2" in command("clear", TENDER, options)


def test_old_advice_to_carry_on_with_first_price_does_so(award):
    assumed = "Past bids were equilibrium first-price bids, by bidders who knew their number."
    old = {"change": False, "rule": {"auction": "second-price"}, "assumptions": [assumed]}
    assert award(OLD_ADVICE | old) == ("A", 60)


@pytest.mark.parametrize(
    "rule, options, message",
    [
        (RULE | {"lowest_win": True}, "", "'lowest_win'.* 'lowest_wins'"),
        (RULE | {"lowest_wins": "no"}, "", "lowest_wins.* 'no'"),
        (RULE | {"c": "0,6"}, "", "'c'.* number"),
        (RULE | {"k": True}, "", "'k'.* number"),
        (RULE | {"k": 2.5}, "", "k .*whole"),
        (RULE | {"c": float("nan")}, "", "finite"),
        (RULE | {"scale_by": "estimate"}, "", "no column 'estimate'"),
        ({"k": 2, "c": 1}, "", "must name its auction"),
        ({"rule": RULE, "lowest_wins": True}, "", "lowest_wins.* 'rule'"),
        ({"rule": "draw"}, "", "must be an object"),
        ([RULE], "", "one JSON object"),
        ("", "", "not valid JSON"),
        ('{"auction": "draw", "k": 2, "k": 3}', "", "'k'.* twice"),
        (RULE, "--k 3", "--k .*k = 2"),
        (RULE, "--auction reserve", "--auction contradicts"),
        (RULE, "--by kind", "--by"),
        (OLD_ADVICE | {"command": "drawsweep clear"}, "--lowest-wins", "has no lowest_wins"),
        (OLD_ADVICE | {"segments": {"Road": OLD_ADVICE}}, "", "--by"),
        (OLD_ADVICE | {"segments": {"Rail": OLD_ADVICE}, "by": "kind"}, "", "Row 2: .* 'Road'"),
    ],
)
def test_mistakes_are_named(award, rule, options, message):
    with pytest.raises(SystemExit, match=message):
        award(rule, options)


def test_in_python_a_keyword_replaces_a_parameter_and_warns_if_that_is_the_direction(tmp_path):
    (bids := tmp_path / "bids.csv").write_text(TENDER)
    (file := tmp_path / "rule.json").write_text(json.dumps(RULE))
    assert ds.clear(bids, file).price.item() == ds.clear(bids, str(file)).price.item() == 120
    assert ds.clear(bids, RULE, c=0.61).price.item() == 122
    with pytest.warns(UserWarning, match="lowest.wins"):
        ds.clear(bids, RULE, lowest_wins=False)


def test_an_auction_has_one_appraisal():
    with pytest.raises(ds.DrawsweepError, match=r"Row 2, column 'est': .* 5 "):
        ds.clear(pd.DataFrame({"lot": 1, "bid": [1, 2], "est": [5, 6]}), RULE)


@pytest.mark.parametrize("has_comments", [True, False])
@pytest.mark.parametrize("rule", ["myerson", "bin-tac --d 2 --price 90"])
def test_a_config_saved_from_tenders_is_not_taken_for_costs(command, rule, has_comments):
    text = (CASES / "tenders_41662c9.yaml").read_text()
    Path("fit.yaml").write_text(text if has_comments else re.sub("#.*", "", text))
    with pytest.raises(SystemExit, match=r"saved from tenders.*--rule"):
        command("clear", TENDER, f"--auction {rule} --configfile fit.yaml --lowest-wins")


def test_a_config_in_other_units_draws_a_warning(command):
    Path("unit.yaml").write_text("model: {mixture: [{weight: 1, uniform: [0, 1]}]}")
    command("clear", TENDER, "--auction myerson --configfile unit.yaml")
    assert "Most bids lie outside the config's range" in command.messages
    command("clear", TENDER, "--auction myerson --configfile unit.yaml --scale-by est")
    assert "Most bids" not in command.messages

"""Lots that differ, judged against true markets by benchmarks/lots.py."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import drawsweep as ds
from benchmarks.lots import LOT_KINDS, LotKind, appraisals, keen_on_small_lots

TIMBER = LotKind(sales=400)


def test_the_logged_case_earns_nine_tenths_of_what_is_attainable():
    kind = LOT_KINDS["Covariates"]
    advice = kind.advice(Path(__file__).parent / "cases" / "covariates.csv.gz")
    score = kind.score(advice)
    assert score.earned >= 0.9 * 23.4
    assert score.covers
    assert advice.warnings == []


@pytest.mark.parametrize(
    "kind",
    [
        LotKind(floor=100),
        LotKind(options={"lowest_wins": True}),
        LotKind(floor=70, options={"format": "ascending"}),
        LotKind(options={"format": "first-price"}),
    ],
    ids=lambda kind: f"{kind.floor} {kind.options}",
)
def test_neither_floors_nor_keen_bidders_bend_the_formula(kind):
    formula = kind.advice(kind.log(3)).appraisal.formula
    lots = kind.lots(np.random.default_rng(0), 2000)
    assert np.log(appraisals(formula, lots) / lots["worth"]).std() < 0.06


def test_each_column_takes_the_form_that_is_true():
    kind = LOT_KINDS["Covariates in levels and codes"]
    columns = kind.advice(kind.log(0)).appraisal.formula["columns"]
    assert columns["age"]["rate"] == pytest.approx(-0.12, abs=0.005)
    assert columns["region"]["factors"]["7"] / columns["region"]["factors"]["6"] == pytest.approx(
        2.5, rel=0.05
    )


@pytest.mark.parametrize("options", [{"covariates": TIMBER.covariates}, {"scale_by": "estimate"}])
def test_the_gain_is_counted_in_money_when_it_comes_from_small_lots(options):
    def lots(rng, count):
        return keen_on_small_lots(rng, count).eval("estimate = worth")

    kind = LotKind(lots)
    score = kind.score(advice := ds.advise(kind.log(1), floor=0, **options))
    assert not score.harms and not score.overclaims
    assert any("worse on dear lots" in warning for warning in advice.warnings)


def test_columns_that_tell_nothing_give_no_appraisal_and_are_not_pointed_out():
    log = LOT_KINDS["Covariates that tell nothing"].log(0).rename(columns={"size": "width"})
    assert ds.advise(log).warnings == []
    advice = ds.advise(log, covariates=["width", "category"])  # and `grade` is unused
    assert advice.change and "appraisal" not in advice.rule
    (warning,) = advice.warnings
    assert "do not predict" in warning


def test_unused_columns_are_pointed_out_unless_they_are_results():
    log = TIMBER.log(0)
    log["top"] = log.groupby("auction")["bid"].transform("max")
    (warning,) = [w for w in ds.advise(log, covariates="size").warnings if "'grade'" in w]
    assert re.findall(r"--covariates (\w+)", warning) == ["category", "grade"]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda by: by["bid"].transform("max") * 1.2, "'x'.* best bid"),
        (lambda by: by["bid"].transform(lambda bids: bids.iloc[1]), "'x'.* second-best bid"),
        (lambda by: np.log10(by["bid"].transform("max")), "'x'.* best bid"),
        (lambda by: by["bidder"].transform("first"), "'x'.* winner"),
        (lambda by: by.cumcount(), "Row 2, column 'x': '1'"),
        (lambda by: by.ngroup().map("lot no. {} of many".format), "'x'.* 400 categories"),
        (lambda by: by.ngroup().where(by.ngroup() < 100), "column 'x'.* --covariates"),
        (lambda by: by.ngroup().astype(str).replace("5", "ask"), "Row 41, column 'x': 'ask'"),
    ],
)
def test_a_column_that_does_not_describe_the_lot_is_refused(column, message):
    log = TIMBER.log(0)
    log["bidder"] = [f"b{i % 13}" for i in range(len(log))]
    with pytest.raises(ds.DrawsweepError, match=message):
        ds.advise(log.assign(x=column(log.groupby("auction"))), covariates=["size", "x"])


def test_one_filled_cell_is_enough_and_sales_with_none_are_left_out():
    log = TIMBER.log(0)
    log["size"] = log["size"].mask(log["auction"].duplicated() | (log["auction"] == 2))
    advice = TIMBER.advice(log)
    assert advice.auctions_used == 399
    assert "'size'" in advice.warnings[0] and "row 17" in advice.warnings[0]


@pytest.mark.filterwarnings("ignore:The quantities in")  # where the rule has no use for `size`
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (LotKind(floor=40, sales=600), {}),
        (LotKind(sales=1200, options={"lowest_wins": True}), {"by": "category"}),
        (LOT_KINDS["Covariates and an estimate"], {}),
    ],
    ids=["floor", "procurement by category", "estimate"],
)
def test_the_file_the_object_and_the_command_all_earn_what_was_claimed(kind, options, command):
    advice = ds.advise(
        kind.log(0), covariates=kind.covariates, floor=kind.floor, **kind.options, **options
    )
    Path("advice.json").write_text(json.dumps(advice))
    fresh = kind.log(1).query("auction < 500")

    def held(table, flags):
        sales = command("clear", table.to_csv(index=False), [*flags, "--seed=1", "--json"])
        assert "far outside" not in command.messages
        return {sale["auction"]: sale["price"] for sale in sales}

    by_file = held(fresh, ["--rule", "advice.json"])
    in_python = ds.clear(fresh, advice, seed=1).set_index("auction")["price"]
    assert in_python.dropna().to_dict() == {k: v for k, v in by_file.items() if v is not None}
    for name, part in (advice.segments or {None: advice}).items():
        own = fresh[fresh["category"] == name] if name else fresh
        assert part.change and part.command in repr(advice)
        by_command = held(own, shlex.split(part.command)[3:])
        assert by_command.items() <= by_file.items()

        lots, sign = own.drop_duplicates("auction"), -1 if kind.lowest_wins else 1
        today = own.groupby("auction").nth(1).set_index("auction")["bid"]
        today = today.reindex(lots["auction"], fill_value=kind.floor).to_numpy()
        worth = appraisals(part.appraisal.formula, lots) * lots.get("estimate", 1)
        gains = sign * (np.nan_to_num(np.array([*by_command.values()], float)) - today) / worth
        luck = 3 * gains.std() / len(gains) ** 0.5
        assert part.gain.low - luck <= gains.mean() <= part.gain.high + luck

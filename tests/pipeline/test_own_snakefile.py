"""The workflow inside a user's Snakefile, beside their rules, config and handlers."""

import re
import shutil

import pytest

from tests.studies import SMALL, Study, rules_run

IMPORT = "from drawsweep import WORKFLOW\n"
INCLUDE = "include: WORKFLOW\n"
# With IMPORT and INCLUDE, this is the Snakefile that release 0.1.0 wrote.
ALL = "rule all:\n    input: rules.study.input\n"
HANDLERS = "".join(
    f"{name}:\n    print('my {name}')\n" for name in ("onstart", "onsuccess", "onerror")
)
READ = {
    "table": "results/tables/optima.csv",
    "figure": "results/figures/density.svg",
    "store": "results/revenue.zarr",
    "part": "results/optima.zarr/zarr.json",
    "folder": "results/tables",
}


def reader(name, path):
    return (
        f"rule {name}:\n    input: {path!r}\n    output: '{name}.txt'\n"
        "    shell: 'find {input} -type f | sort | xargs cat | cksum > {output}'\n"
    )


def module(name, config, more=""):
    return f"module {name}:\n    snakefile: WORKFLOW\n    config: {config}\n{more}"


def write(study, *parts):
    (study.folder / "Snakefile").write_text("".join([IMPORT, *parts]))


def scenarios(output):
    return [int(count) for count in re.findall(r"Study: (\d+) scenarios", output)]


@pytest.fixture
def study(tmp_path):
    """Its config.yaml has 4 scenarios, mine.yaml has 20, and the paper has 80."""
    (tmp_path / "mine.yaml").write_text("grid: {n: 7}")
    return Study(tmp_path, SMALL)


def test_their_rules_follow_the_config_and_their_handlers_run(finished_study):
    study = finished_study
    write(study, HANDLERS, INCLUDE, ALL, *(reader(*pair) for pair in READ.items()))
    for name in READ:
        (study.folder / f"{name}.txt").write_text("stale")
    assert rules_run(study.ask("-n", *READ)) == set()

    shutil.rmtree(study.folder / ".snakemake")  # so that only our stamps can tell
    study.configure(SMALL | {"grid": SMALL["grid"] | {"n": 4}})
    planned = rules_run(study.ask("-n", "store", "figure"))
    assert planned == {"sweep", "store", "plot_scenario", "figure"}
    assert rules_run(study.ask("-n", "part")) == {"sweep", "choose_optima", "part"}
    assert rules_run(study.ask("-n", "table", "folder")) >= {"sweep", "tabulate", "table", "folder"}
    output = study.snakemake("store.txt", "part.txt")
    assert "stale" not in {(study.folder / f"{name}.txt").read_text() for name in ("store", "part")}
    assert re.findall(r"my (on\w+)", output) == ["onstart", "onsuccess"]
    assert "report.html" not in output  # none was asked for, and the old one is gone


def test_their_failure_is_shown_by_a_quiet_run(finished_study):
    broken = "rule broken:\n    output: 'x'\n    shell: 'echo my words >&2; false'\n"
    write(finished_study, INCLUDE, ALL, HANDLERS, broken)
    output = finished_study.run("broken", succeeds=False)
    assert all(part in output for part in ("my words", "Error in rule broken", "my onerror"))


@pytest.mark.parametrize(
    "parts, options, count",
    [
        (["configfile: 'mine.yaml'\n", INCLUDE, ALL], [], 20),
        ([INCLUDE, ALL, 'configfile: "mine.yaml"  # last\n'], ["--config", "grid={b: 0.7}"], 10),
        (["configfile: 'mine.yaml'\nconfig['grid']['a'] = 0.1\nworkdir: 'w'\n", INCLUDE], [], 10),
        (["configfile: 'mine.yaml'\n", module("m", "config"), "use rule * from m\n"], [], 20),
        ([INCLUDE, ALL], ["-d", "elsewhere"], 4),
    ],
    ids=["before", "after", "edited", "module", "directory"],
)
def test_the_config_is_the_one_that_snakemake_would_use(study, parts, options, count):
    write(study, *parts)
    assert scenarios(study.ask("-n", *options)) == [count]


def test_run_finds_its_config_with_no_snakefile_and_takes_dotted_keys(study):
    (study.folder / "Snakefile").unlink()
    options = "--config", "grid.n=5", "--config", "grid.b=[0.6, 0.7, 0.8]"
    assert scenarios(study.ask_run("-n", "-d", "elsewhere", *options)) == [6]


def test_their_own_keys_are_left_to_them_and_a_slip_is_refused(study):
    write(study, "configfile: 'mine.yaml'\n", INCLUDE, ALL)
    (study.folder / "mine.yaml").write_text("samples: [a, b]")
    assert scenarios(study.ask("-n", "--config", "samples=c")) == [4]
    (study.folder / "mine.yaml").write_text("samples: [a, b]\ngird: {n: 7}")
    assert "Did you mean 'grid'?" in study.ask("-n", succeeds=False)


@pytest.mark.parametrize(
    "parts, message",
    [
        ([INCLUDE, "name = 'mine.yaml'\nconfigfile: name\n"], "move `configfile:`"),
        (
            [
                module("one", {"seed": 1}),
                module("two", {"seed": 2}),
                "use rule * from one as one_*\nuse rule * from two as two_*\n",
            ],
            "two studies would write to results",
        ),
        (
            [module("m", {"cluster": {"slurm": {"walltime": 5400}}}), "use rule * from m\n"],
            "walltime: put it in quotes",
        ),
    ],
    ids=["late", "clash", "walltime"],
)
def test_a_config_that_would_be_misread_is_refused(study, parts, message):
    write(study, *parts)
    assert message in study.ask("-n", succeeds=False)


def test_two_modules_keep_to_their_prefixes(finished_study):
    study = finished_study
    for prefix in ("a", "b"):
        shutil.copytree(study.results, study.folder / prefix / "results")
    shutil.rmtree(study.results)
    write(
        study,
        module("a", SMALL, "    prefix: 'a'\n"),
        module("b", SMALL | {"seed": 1}, "    prefix: 'b'\n"),
        "use rule * from a as a_*\nuse rule * from b as b_*\n",
        "use rule self_check from b as b_self_check with:\n    threads: 2\n",
        reader("mine", "b/results/tables/self_check.csv"),
    )
    before = (study.folder / "b/results/tables/self_check.csv").read_text()
    output = study.snakemake("a_study", "mine", "--no-hooks")
    assert rules_run(output) == {"b_self_check", "mine"}
    assert (study.folder / "b/results/tables/self_check.csv").read_text() != before
    assert f"Report: {study.folder}/a/results/report.html" in output
    assert not study.results.exists()

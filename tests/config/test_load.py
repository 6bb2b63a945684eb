import re

import pytest
import yaml

from drawsweep import DrawsweepError
from drawsweep.config.load import load_config
from drawsweep.config.results import results_path
from drawsweep.config.study import Config
from tests.studies import CHECKOUT

MIXTURE = "model: {mixture: [{weight: 1, uniform: [0, 300]}]}"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
        return load_config([tmp_path / "config.yaml"], overrides)

    return load


def test_the_shipped_config_spells_out_the_defaults():
    assert load_config([CHECKOUT / "config.yaml"]).plain() == Config().plain()


@pytest.mark.parametrize(
    "text, message",
    [
        ("gird: {n: 3}", "gird: unknown key. Did you mean 'grid'?"),
        ("search: {vstar: 1}", "search.vstar: unknown key. Did you mean 'v_star'?"),
        ("search: {c: {setp: 1}}", "search.c.setp: unknown key. Did you mean 'step'?"),
        ("grid: {a: 0.6}", "grid.a: 0.6 is not below"),
        ("grid: {np: 10}", "grid.np: must be at least 0 and below n = 10"),
        ("grid: {n: 1}", "grid.n: use from 2"),
        ("grid: {n: 2.5}", "grid.n: expected a whole number"),
        ("grid: {n: []}", "grid.n: the list has 0 values"),
        ("grid: {b: .nan}", "grid.b: expected a finite number"),
        ("grid: {a: {start: 0.1}}", "grid.a: a range needs start, stop and step"),
        ("grid: {a: {start: 0.1, stop: 0.2, step: 1e-12}}", "grid.a: this range has"),
        ("search: {c: {step: 0}}", "search.c: step must be above 0"),
        ("search: {c: {start: 2}}", "search.c: stop (1) is below start (2)"),
        ("search: {k: 50}", "search.k: every k is too large for n = 10"),
        ("model: {epsilon: 0.99}", "model.epsilon: leaves nothing for the low mode"),
        ("model: {low: unifrom}", "Did you mean 'uniform'?"),
        ("model: {high: {beta: [0, 1]}}", "model.high: beta needs two numbers above 0"),
        ("model: {mixture: [{weight: 0.5, point: 1}]}", "weights add up to 0.5"),
        ("model: {mixture: [{point: 1}]}", "model.mixture[0].weight: this key is missing"),
        ("model: {mixture: [{weight: 1}]}", "model.mixture[0]: give a weight and exactly one"),
        (f"grid: {{a: 0.3}}\n{MIXTURE}", "grid.a: not used with model.mixture"),
        ("robustness: {np_factors: 30}", "robustness.np_factors: 30 leaves"),
        ("engine: exactly", "engine: input should be 'exact' or 'monte_carlo'"),
        ("results: '{x}'", "results: expected a folder's path"),
        ("results: s3://bucket/out", "results: 's3://bucket/out' is a URL"),
        ("results: $(pwd)/out", "results: no command is run"),
        ("results: ${SCRATCH:-/tmp}", "results: expected a folder's path"),
        ("cluster: {slurm: {queue: 'a; ls'}}", "cluster.slurm.queue: expected"),
        ('cluster: {slurm: {directives: "-x\\nls"}}', "cluster.slurm.directives[0]: expected"),
        ("seed: 1\nseed: 2", "line 2 is not valid YAML: the key 'seed' is given twice"),
        ("grid: {n: [3", "line 1 is not valid YAML"),
        ("- 3", "must hold keys and values"),
    ],
)
def test_mistakes_are_refused_by_key(load, text, message):
    with pytest.raises(DrawsweepError, match=re.escape(message)):
        load(text)


def test_values_are_read_as_people_write_them(load):
    config = load(
        "{simulations: 1e6, grid: {a: '0.3', n: {start: 3, stop: 5}, np: [0.2, 1/10, 0.2]},"
        " cluster: {slurm: {walltime: 1:30:00, account: 0123}}}"
    )
    assert (config.simulations, config.grid.a, config.grid.n) == (10**6, (0.3,), (3, 4, 5))
    assert config.grid.np == (0.1, 0.2)
    assert (config.cluster.slurm.walltime, config.cluster.slurm.account) == ("1:30:00", "0123")
    assert 0.47 in config.search.c.within(0, 1, 100).points()
    assert Config.checked(config.plain()).plain() == config.plain()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, newline):
    config = load(f"results: résultats{newline}grid:{newline}  n: 7{newline}", encoding)
    assert (config.results, config.grid.n) == ("résultats", (7,))


def test_overrides_change_single_keys(load):
    text = "{grid: {n: 9, a: 0.3}, model: {low: {beta: [2, 5]}}}"
    config = load(text, grid={"n": ["5", "7"]}, model={"low": {"normal": ["0.5", "0.1"]}})
    assert (config.grid.n, config.grid.a, config.model.low.beta) == ((5, 7), (0.3,), None)


def test_a_mixture_given_as_an_override_drops_the_papers_units(load):
    mixture = {"mixture": [{"weight": "1", "uniform": ["0", "300"]}]}
    config = load((CHECKOUT / "config.yaml").read_text(), model=mixture)
    assert config.plain() == load(MIXTURE).plain()


@pytest.fixture
def variables(monkeypatch):
    values = {"HOME": "/home/me", "SCRATCH": "/s $HOME", "EMPTY": "", "BUCKET": "gs://b"}
    for name, value in values.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("UNSET", raising=False)


@pytest.mark.parametrize(
    "written, path",
    [
        ("$SCRATCH/out", "/s $HOME/out"),
        ("${HOME}_2/out", "/home/me_2/out"),
        ("~/out", "/home/me/out"),
        ("$$HOME in US$ at $5", "$HOME in US$ at $5"),
    ],
)
def test_the_results_folder_is_expanded_once(load, variables, written, path):
    assert str(results_path(load(f"results: {written}").results)) == path


@pytest.mark.parametrize(
    "written, message",
    [
        ("$UNSET/out", "$UNSET is not set"),
        ("$EMPTY/out", "$EMPTY is not set, or is empty"),
        ("$BUCKET/out", "'gs://b/out' is a URL"),
        ("~no-such-user/out", "no home folder for ~no-such-user"),
    ],
)
def test_a_results_folder_that_cannot_be_expanded_is_refused(variables, written, message):
    with pytest.raises(DrawsweepError, match=f"results: .*{re.escape(message)}"):
        results_path(written)


def test_a_rules_file_is_found_from_the_config_that_names_it(tmp_path, monkeypatch):
    monkeypatch.setattr(Config, "checked", lambda settings: settings)
    monkeypatch.chdir(tmp_path)
    (file := tmp_path / "sub/config.yaml").parent.mkdir()
    file.write_text("auctions: [bin_tac, {rule: 'a.py:A'}, {rule: 'pack.age:B'}]")
    expected = ["bin_tac", {"rule": f"{tmp_path}/sub/a.py:A"}, {"rule": "pack.age:B"}]
    assert load_config([file.relative_to(tmp_path)])["auctions"] == expected
    override = {"auctions": [{"rule": "a.py:A"}]}
    assert load_config([file], override)["auctions"] == [{"rule": f"{tmp_path}/a.py:A"}]


def aliases(levels, width, leaf="1"):
    """Each list holds the one before it, `width` times over."""
    lists = [f"&a{i + 1} [{', '.join([f'*a{i}'] * width)}]" for i in range(levels)]
    return f"seed: [&a0 {leaf}, {', '.join(lists)}]"


PAST_LIMITS = {
    "brackets": ("seed: " + "[" * 3000 + "]" * 3000, "nested past the limit of 20 levels"),
    "indents": ("".join(f"{' ' * i}a:\n" for i in range(1000)), "nested past the limit"),
    "dashes": ("seed:\n" + "- " * 3000 + "1", "nested past the limit"),
    "chain of aliases": (aliases(3000, 1), "nested past the limit"),
    "nested aliases": (aliases(10, 10), "expands past the limit of 250,000 values"),
    "aliases of a long text": (aliases(3, 10, "x" * 10_000), "or 2,000,000 characters"),
    "aliases as a key": (aliases(10, 10) + "\n? *a10\n: 1", "unhashable key"),
    "an alias of itself": ("seed: &a [*a]", "recursive"),
    "size": ("#" * 2_000_001, "over the limit of 2,000,000 bytes"),
}


@pytest.mark.parametrize("text, message", PAST_LIMITS.values(), ids=PAST_LIMITS)
def test_a_file_past_the_limits_is_refused(load, text, message):
    with pytest.raises(DrawsweepError, match=f"config.yaml.*{message}"):
        load(text)


def test_overrides_have_the_same_limits_and_modest_aliases_work(load):
    with pytest.raises(DrawsweepError, match="--config expands past"):
        load("", **yaml.safe_load(aliases(10, 10)))
    config = load("model: {low: &shape {beta: [2, 5]}, high: *shape}")
    assert config.model.high.beta == (2, 5)

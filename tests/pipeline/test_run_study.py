"""A study run from Python, and its lock."""

import errno
import fcntl
import logging
import os
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, get_task_stream

import drawsweep as ds
from benchmarks.soak import contents
from drawsweep.pipeline import lock, outputs
from drawsweep.store.folder import Folder
from tests.studies import SMALL, Study, rules_run


def process_state():
    logs = [logging.getLogger(name) for name in ("", "drawsweep")]
    return (
        [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        [(log.level, log.handlers.copy()) for log in logs],
        warnings.showwarning,
        dict(os.environ),
        Path.cwd(),
    )


def test_from_a_thread_on_the_users_client_it_writes_the_same_results(tmp_path, small):
    study = Study(tmp_path, SMALL)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, **local) as client, ThreadPoolExecutor() as notebook:
        before = process_state()
        with get_task_stream(client) as tasks:
            config = SMALL | {"results": study.results}
            assert notebook.submit(ds.run_study, config, client).result() == study.results
        assert process_state() == before
        assert tasks.data
        assert client.submit(abs, -1).result() == 1
    ours, theirs = contents(study.results), contents(small.results)
    assert {name for name, _ in ours.items() ^ theirs.items()} <= {
        "report.html"
    }  # names its folder
    assert ours.keys() == theirs.keys()
    assert rules_run(study.ask("-n")) == set()


def test_it_takes_over_from_the_workflow_and_does_only_what_is_missing(finished_study):
    before = finished_study.files()
    assert finished_study.in_process() == ""
    (welfare := finished_study.results / "tables/welfare.csv").unlink()
    finished_study.in_process()
    after = finished_study.files()
    rewritten = {path.stem for path in before if before[path] != after[path]}
    assert rewritten == {"welfare", "break_even"}  # the tables of one step
    assert after[welfare][1] == before[welfare][1]


@pytest.mark.parametrize(
    "config, message",
    [({"gird": {}}, "Did you mean 'grid'"), ("absent.yaml", "absent.yaml"), (3, "not int")],
)
def test_a_bad_config_is_refused_before_anything_is_written(tmp_path, monkeypatch, config, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ds.DrawsweepError, match=message):
        ds.run_study(config)
    assert not list(tmp_path.iterdir())


def test_a_table_can_belong_to_some_studies_only(tmp_path, monkeypatch):
    extra = outputs.Output("tabulate", "tables", "extra", lambda config: config.seed == 1)
    monkeypatch.setattr(outputs, "OUTPUTS", [*outputs.OUTPUTS, extra])
    study = Study(tmp_path, SMALL)
    assert "tables/extra.csv" in study.ask("--summary", "--config", "seed=1")
    assert "tables/extra.csv" not in study.ask("--summary")


def test_without_flock_it_warns_and_still_refuses_a_second_run(tmp_path, monkeypatch, caplog):
    folder, flock = Folder(tmp_path / "results"), fcntl.flock
    folder.work.mkdir(parents=True)

    def flock_but_not_in_results(descriptor, mode):
        if any(os.path.samestat(os.fstat(descriptor), p.stat()) for p in folder.work.iterdir()):
            raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))
        flock(descriptor, mode)

    monkeypatch.setattr(fcntl, "flock", flock_but_not_in_results)
    monkeypatch.setattr(lock, "_LOCAL_FOLDER", tmp_path)
    with lock.claim(folder), pytest.raises(ds.DrawsweepError, match="another run is writing"):
        ds.run_study(SMALL | {"results": folder.root})
    assert "has no locks" in caplog.text
    lock.refuse_if_live(folder)

    monkeypatch.setattr(lock, "_LOCAL_FOLDER", folder.work)
    with pytest.raises(ds.DrawsweepError, match="Choose a results folder on another file system"):
        ds.run_study(SMALL | {"results": folder.root})


def test_a_script_with_no_main_guard_is_told_to_add_one(tmp_path):
    config = SMALL | {"cluster": {"local": {"workers": 1}}}
    (tmp_path / "script.py").write_text(f"import drawsweep\ndrawsweep.run_study({config})")
    reply = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert b'under `if __name__ == "__main__":`' in reply.stderr.splitlines()[-1]

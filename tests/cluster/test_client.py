"""Opening a cluster on this machine, or on a user's client, and waiting for its tasks."""

import asyncio
import logging
import os
import re
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
from pydantic import TypeAdapter, ValidationError

from drawsweep import DrawsweepError
from drawsweep.cluster import client as client_module
from drawsweep.cluster import external
from drawsweep.cluster.client import open_cluster
from drawsweep.cluster.local import local_client
from drawsweep.config.cluster import ClusterChoice
from drawsweep.store.folder import Folder

SETTINGS = TypeAdapter(ClusterChoice)


@pytest.fixture
def opened(tmp_path):
    def open_(settings="local", cores=2, seconds=1, client=None):
        settings = SETTINGS.validate_python(settings)
        return open_cluster(settings, Folder(tmp_path), cores, seconds, client)

    return open_


def pids(cluster):
    return set(cluster.client.run(os.getpid).values())


def test_short_work_stays_in_this_process_in_an_event_loop_or_a_thread(opened):
    def run():
        with opened() as cluster:
            assert pids(cluster) == {os.getpid()}
            assert list(cluster.client.nthreads().values()) == [2]
            futures = cluster.client.map(abs, [-1, -2, -3])
            return [dict(cluster.completed(futures))[future] for future in futures]

    async def in_a_notebook():
        return run()

    with ThreadPoolExecutor() as threads:
        assert threads.submit(run).result() == [1, 2, 3]
        assert threads.submit(asyncio.run, in_a_notebook()).result() == [1, 2, 3]


def test_short_work_keeps_to_loopback_and_does_not_import_bokeh(tmp_path):
    script = """
import pathlib, sys
def watch(event, arguments):
    if event in ("socket.bind", "socket.connect") and arguments[1][0] != "127.0.0.1":
        print(event, arguments[1])
        raise OSError
sys.addaudithook(watch)
from drawsweep.cluster.client import Cluster, Folder, open_cluster
with open_cluster(Cluster(), Folder(pathlib.Path()), 2, 1) as cluster:
    print(cluster.client.submit(abs, -7).result(), "bokeh" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "7 False\n"


def test_local_options_start_processes_from_any_thread(opened):
    def run():
        with opened({"local": {"workers": 2, "threads": 3}}, cores=1) as cluster:
            assert list(cluster.client.nthreads().values()) == [3, 3]
            preloaded = cluster.client.run(lambda: "drawsweep.cluster.allocator" in sys.modules)
            assert all(preloaded.values())
            return pids(cluster)

    with ThreadPoolExecutor() as threads:
        workers = threads.submit(run).result()
    assert len(workers - {os.getpid()}) == 2
    assert not any(map(psutil.pid_exists, workers))


def test_the_dashboard_is_served_on_loopback_even_if_its_port_is_taken(opened, caplog):
    caplog.set_level(logging.INFO, "drawsweep")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with opened({"dashboard": port}), opened({"dashboard": port}):
        links = re.findall(r"Dask dashboard: (http://127\.0\.0\.1:(\d+)/status)", caplog.text)
        assert [int(taken) == port for _, taken in links] == [True, False]
        page = build_opener(ProxyHandler({})).open(links[1][0], timeout=60).read()
        assert b"Bokeh.embed" in page  # and not the page that asks for bokeh to be installed
        listening = [c for c in psutil.Process().net_connections() if c.status == "LISTEN"]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}


@pytest.mark.parametrize("settings, is_shown", [("local", True), ({"dashboard": False}, False)])
def test_long_work_has_a_dashboard_unless_refused(opened, caplog, settings, is_shown):
    caplog.set_level(logging.INFO, "drawsweep")
    with opened(settings, cores=1, seconds=60):
        assert ("Dask dashboard" in caplog.text) == is_shown


def test_futures_are_drawn_only_a_little_ahead(opened, monkeypatch):
    monkeypatch.setattr(client_module, "_MOST_UNFINISHED_FUTURES", 3)
    numbers = iter(range(10))
    with opened() as cluster:
        results = cluster.completed(cluster.client.submit(abs, number) for number in numbers)
        first = next(results)[1]
        assert next(numbers) == 3
        assert {first, *(result for _, result in results)} == set(range(10)) - {3}


@pytest.mark.parametrize("kind", [DrawsweepError, TimeoutError])
def test_a_tasks_error_is_raised_as_it_is(opened, kind):
    def fail():
        raise kind("its own words")

    with opened() as cluster, pytest.raises(kind, match="its own words"):
        list(cluster.completed([cluster.client.submit(fail)]))


def test_a_users_client_is_used_and_left_as_it_was(opened):
    with local_client(1, processes=False) as client:
        with opened({"slurm": {}}, client=client) as cluster:
            assert cluster.client is client
        assert client.submit(abs, -2).result() == 2
    with pytest.raises(DrawsweepError, match="client: give a running"), opened(client=client):
        pass


def test_a_client_with_no_workers_is_not_waited_on_for_ever(opened, monkeypatch):
    with local_client(0) as client, opened(client=client) as cluster:
        monkeypatch.setattr(external, "_SECONDS_WITHOUT_WORKERS", 0)
        with pytest.raises(DrawsweepError, match="client: the scheduler has had no workers"):
            list(cluster.completed([client.submit(abs, -1)]))


def test_a_lost_scheduler_is_reported(opened):
    with local_client(0) as theirs, opened(client=theirs) as cluster:
        future = theirs.submit(abs, -1)
        theirs.cluster.close()
        with pytest.raises(DrawsweepError, match="scheduler went away"):
            list(cluster.completed([future]))


@pytest.mark.parametrize(
    "given, plain",
    [
        ("local", "local"),
        ({"local": None}, "local"),
        ({"dashboard": "8787"}, {"dashboard": 8787}),
        ({"local": {"threads": 2}, "dashboard": 0}, {"local": {"threads": 2}, "dashboard": True}),
    ],
)
def test_settings_survive_being_written_out(given, plain):
    settings = SETTINGS.validate_python(given)
    assert SETTINGS.dump_python(settings) == plain
    assert SETTINGS.validate_python(plain) == settings


@pytest.mark.parametrize(
    "given, words",
    [
        ({"local": {}, "slurm": {}}, "either local or slurm"),
        ({"local": {"workers": 0}}, "greater than or equal to 1"),
        ({"dashboard": "0.0.0.0:8787"}, "a port such as 8787"),
        ({"dashboard": 70000}, "a port such as 8787"),
        ({"slurm": {"memory": "1GB", "directives": "--mem-per-cpu=1G"}}, "either memory or"),
        ({"slurm": {"directives": "--comment='open"}}, "close the quotation"),
    ],
)
def test_settings_that_cannot_work_are_refused(given, words):
    with pytest.raises(ValidationError, match=words):
        SETTINGS.validate_python(given)

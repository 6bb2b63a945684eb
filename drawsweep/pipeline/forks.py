"""Loading libraries once for all of a run's steps, since that is most of a small study's time.

A rule's command hands its arguments, environment and streams to one process, which forks to do the
step. While it waits, that process loads what the next steps need. A command that cannot reach it,
as on another node, does the step itself.
"""

import gc
import hashlib
import json
import os
import secrets
import select
import signal
import socket
import struct
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

_VARIABLE = "DRAWSWEEP_FORKS"
_READ_ON_LOADING = ("PYTHON", "NUMBA_", "MPL", "XDG_", "LD_")


class Forks:
    """Snakemake's end. The process lives until its input closes, so it cannot outlive a kill."""

    def __init__(self, steps: list[str]) -> None:
        os.environ[_VARIABLE] = secrets.token_hex(16)
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(_address())
            listener.listen()
            module, descriptor = "drawsweep.pipeline", listener.fileno()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, "--serve", str(descriptor), *steps],
                stdin=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pass_fds=[descriptor],
            )

    def stop(self) -> None:
        self._process.communicate()


def hand_over(arguments: list[str]) -> int | None:
    """The command's end. Returns the step's exit status, or None if there is nobody to do it."""
    with socket.socket(socket.AF_UNIX) as connection:
        if _VARIABLE not in os.environ or connection.connect_ex(_address()):
            return None
        if not _is_ours(connection):
            return None
        request = json.dumps([arguments, str(Path.cwd()), dict(os.environ)])
        with suppress(OSError):
            socket.send_fds(connection, [b"."], [0, 1, 2])
            connection.sendall(f"{request}\n".encode())
            on_stopping(lambda *_: connection.shutdown(socket.SHUT_WR))
            if status := connection.recv(1):
                return status[0]
    print(f"The step {arguments[0]} was killed, perhaps for lack of memory.", file=sys.stderr)
    return 1


def serve(
    descriptor: int,
    steps: list[str],
    load: Callable[[str], Iterator[None]],
    run: Callable[[list[str]], int],
) -> None:
    """`load` yields after each library. This returns in every fork too, once its step is done."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the steps
    ahead = (True for step in steps for _ in load(step))
    with socket.socket(fileno=descriptor) as listener:
        is_loading = True
        while True:
            ready = select.select([sys.stdin, listener], [], [], 0 if is_loading else None)[0]
            if sys.stdin in ready:
                break
            if not ready:
                is_loading = next(ahead, False)
                continue
            with listener.accept()[0] as connection:
                streams = socket.recv_fds(connection, 1, 3)[1] if _is_ours(connection) else []
                request = connection.makefile("rb").readline() if streams else b""
                if request.endswith(b"\n"):
                    arguments, folder, environment = json.loads(request)
                    list(load(arguments[0]))
                    gc.freeze()
                    if not os.fork():
                        listener.close()
                        _take_over(streams, folder, environment)
                        return _answer(connection, partial(run, arguments))
                for stream in streams:
                    os.close(stream)
    with suppress(ChildProcessError):
        while os.wait():
            pass


def on_stopping(handler: Callable[..., object]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # mind nohup
            signal.signal(number, handler)


def _take_over(streams: list[int], folder: str, environment: dict[str, str]) -> None:
    for own, theirs in enumerate(streams):
        os.dup2(theirs, own)
        os.close(theirs)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)


def _answer(connection: socket.socket, step: Callable[[], int]) -> None:
    def stop_with_the_command() -> None:
        with suppress(OSError):
            connection.recv(1)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=stop_with_the_command, daemon=True).start()
    status = step()
    with suppress(OSError):
        connection.sendall(bytes([status]))


def _address() -> str:
    """Linux's kind that is no file. A rule that changes how libraries load gets another."""
    settings = sorted(
        pair
        for pair in os.environ.items()
        if pair[0].startswith(_READ_ON_LOADING) and not pair[0].endswith("_NUM_THREADS")
    )
    name = hashlib.sha256(repr([os.environ[_VARIABLE], settings]).encode()).hexdigest()
    return f"\0drawsweep-{name}"


def _is_ours(connection: socket.socket) -> bool:
    """Any user of the machine can connect to such an address."""
    peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
    return struct.unpack("iII", peer)[1] == os.geteuid()

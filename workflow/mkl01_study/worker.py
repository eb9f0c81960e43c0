"""Processes that do steps on behalf of a job's script.

Importing Numba, sklearn or Matplotlib takes seconds, which would nearly double the time of the
default study. So a local run has one shared worker, which does the imports once and forks for each
job. A script that has none, as on a cluster, can start a private one to enforce a time limit.

A script sends a list of steps over a socket. For each step it gets back the id of the process, once
the warm-up is over, and then a `Failure` or None. The process ends when the script hangs up.
"""

import atexit
import gc
import os
import pickle
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mkl01_study.job import Step, perform, warm_up

DECLINED = "declined"  # the shared worker's only answer when it cannot fork safely

_ADDRESS_VARIABLE = "MKL01_WORKER"
_NO_THREADS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "NUMEXPR_NUM_THREADS": "1",
    "JE_ARROW_MALLOC_CONF": "background_thread:false",  # pandas imports PyArrow, which starts one
}


def start_shared() -> None:
    """Start a worker that lives as long as this process, and tell later jobs where it is."""
    if sys.platform != "linux" or os.environ.get("MKL01_NO_WORKER"):  # elsewhere forks are unsafe
        return
    # Only this user can enter the folder, so only this user's jobs can reach the socket.
    folder = tempfile.mkdtemp(prefix="mkl01-")
    address = os.path.join(folder, "worker")
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(address)
        except OSError:  # the path is too long for a socket
            shutil.rmtree(folder)
            return
        listener.listen(socket.SOMAXCONN)
        process = _launch("shared", listener)
    atexit.register(process.communicate)  # closes its standard input, which ends it
    os.environ[_ADDRESS_VARIABLE] = address


def connect_to_shared() -> socket.socket | None:
    """A connection to the shared worker, if there is one."""
    if _ADDRESS_VARIABLE not in os.environ:
        return None
    connection = socket.socket(socket.AF_UNIX)
    if connection.connect_ex(os.environ[_ADDRESS_VARIABLE]) != 0:
        connection.close()
        return None
    return connection


@contextmanager
def private_worker() -> Iterator[socket.socket]:
    """Start a worker for one list of steps, and give the connection to it."""
    script_end, worker_end = socket.socketpair()
    with worker_end:
        process = _launch("private", worker_end)
    with process, script_end:
        try:
            yield script_end
        finally:
            script_end.close()  # first, as only the hang-up ends the worker's own processes
            process.kill()


def _launch(role: str, connection: socket.socket) -> "subprocess.Popen[bytes]":
    # The shared worker must have no threads. A private one keeps those that Snakemake allows.
    environment = os.environ | _NO_THREADS if role == "shared" else None
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, role, str(connection.fileno())],
        stdin=subprocess.PIPE,
        pass_fds=[connection.fileno()],
        env=environment,
    )


def send(connection: socket.socket, message: object) -> None:
    """Send one message, which the other side reads with `pickle.load`."""
    connection.sendall(pickle.dumps(message))


def _receive_steps(connection: socket.socket) -> list[Step]:
    with connection.makefile("rb") as stream:
        return pickle.load(stream)


def _serve_forks(listener: socket.socket) -> None:
    """Fork for each script that connects, until standard input is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends the scripts, and the forks follow
    while listener in select.select([listener, sys.stdin], [], [])[0]:
        connection, _ = listener.accept()
        with connection, suppress(EOFError, OSError, pickle.PickleError):
            _fork_for(connection, listener)
        _reap_children(os.WNOHANG)
    shutil.rmtree(os.path.dirname(listener.getsockname()), ignore_errors=True)
    _reap_children(0)


def _fork_for(connection: socket.socket, listener: socket.socket) -> None:
    steps = _receive_steps(connection)
    for step in steps:
        with suppress(Exception):  # the fork meets the same error, and logs it
            warm_up(step)
    if len(os.listdir("/proc/self/task")) > 1:
        # A library has started threads. A fork would inherit their locks, and never see them freed.
        send(connection, DECLINED)
        return
    gc.freeze()  # or each fork's first collection would copy every page of the libraries' objects
    if os.fork() == 0:
        try:
            listener.close()
            _do_steps(steps, connection)
        finally:
            os._exit(0)


def _do_steps(steps: list[Step], connection: socket.socket) -> None:
    _end_on_hang_up(connection)
    for step in steps:
        failure = perform(step, on_start=lambda: send(connection, os.getpid()))
        send(connection, failure)


def _end_on_hang_up(connection: socket.socket) -> None:
    """Have Linux end this process when the script goes, even in the midst of a compiled loop.

    The signal goes to a process group of its own, so that a classifier's processes end too.
    """
    if sys.platform != "linux":
        return
    import fcntl

    signal.signal(signal.SIGIO, signal.SIG_DFL)
    os.setpgid(0, 0)
    fcntl.fcntl(connection, fcntl.F_SETOWN, -os.getpid())
    fcntl.fcntl(connection, fcntl.F_SETFL, os.O_ASYNC)
    if select.select([connection], [], [], 0)[0]:  # it has gone already
        os._exit(1)


def _reap_children(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _main(role: str, descriptor: str) -> None:
    connection = socket.socket(fileno=int(descriptor))
    connection.set_inheritable(False)  # or a classifier's own processes would hold it open
    if role == "shared":
        _serve_forks(connection)
    else:
        _do_steps(_receive_steps(connection), connection)
    os._exit(0)  # nothing is left to save, and unloading the libraries takes most of a second


if __name__ == "__main__":
    _main(*sys.argv[1:])

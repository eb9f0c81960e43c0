"""A warm process from which local jobs are forked.

Importing Numba, sklearn or seaborn takes seconds, longer than many jobs work. On a local run one
worker imports them, and each job's script asks it for a fork. A job is still a process of its own,
and ends with its script. Where there is no worker, as on a cluster, the script does the job itself.
"""

import atexit
import os
import pickle
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from typing import Any

_ADDRESS = "MKL01_WORKER"
_DECLINED = False  # the answer, in place of a job's failure or None, when no fork is safe
_NO_THREADS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "NUMEXPR_NUM_THREADS": "1",
    "JE_ARROW_MALLOC_CONF": "background_thread:false",  # pandas imports PyArrow, which starts one
}


def start() -> None:
    """Start a worker that lives as long as this process, and tell later jobs where it is."""
    if sys.platform != "linux" or os.environ.get("MKL01_NO_WORKER"):  # elsewhere forks are unsafe
        return
    # Only this user can enter the folder, so only this user's jobs can reach the socket.
    address = os.path.join(tempfile.mkdtemp(prefix="mkl01-"), "worker")
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(address)
        except OSError:  # the path is too long for a socket
            shutil.rmtree(os.path.dirname(address))
            return
        listener.listen(socket.SOMAXCONN)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=os.environ | _NO_THREADS,
        )
    atexit.register(process.communicate)  # closes its standard input, which ends it
    os.environ[_ADDRESS] = address


def hand_over(script: str, job: Any) -> None:
    """Exit once a fork has done the script's `work`. Return if the caller has to do it."""
    if _ADDRESS not in os.environ:
        return
    with socket.socket(socket.AF_UNIX) as connection:
        if connection.connect_ex(os.environ[_ADDRESS]) != 0:
            return
        connection.sendall(pickle.dumps((script, job)))
        try:
            failure = pickle.load(connection.makefile("rb"))
        except (EOFError, OSError):
            failure = f"mkl01: The job was killed, perhaps for lack of memory; see {job.log[0]}."
    if failure is not _DECLINED:
        sys.exit(failure)


@cache
def _work_of(script: str) -> Any:
    return runpy.run_path(script)["work"]


def _serve(listener: socket.socket) -> None:
    from mkl01_study.job import logged, warm_up

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends the scripts, and the forks follow
    while listener in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection, suppress(EOFError, OSError, pickle.PickleError):
            script, job = pickle.load(connection.makefile("rb"))
            with suppress(Exception):  # the fork meets the same error, and logs it
                warm_up(_work_of(script), job)
            # A library has started threads, whose locks a fork would inherit and never see freed.
            if len(os.listdir("/proc/self/task")) > 1:
                connection.sendall(pickle.dumps(_DECLINED))
            elif os.fork() == 0:
                try:
                    listener.close()
                    _end_with(connection)
                    connection.sendall(pickle.dumps(logged(_work_of(script), job)))
                finally:
                    os._exit(0)
        _reap(os.WNOHANG)
    shutil.rmtree(os.path.dirname(listener.getsockname()), ignore_errors=True)
    _reap(0)


def _end_with(connection: socket.socket) -> None:
    """Have the kernel end this process when the script goes, even in the midst of a solver."""
    import fcntl

    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(connection, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(connection, fcntl.F_SETFL, os.O_ASYNC)
    if select.select([connection], [], [], 0)[0]:  # it has gone already
        os._exit(1)


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)  # nothing is left to save, and unloading the libraries takes most of a second

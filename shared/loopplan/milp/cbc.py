"""What CBC needs beyond python-mip's public interface. The versions of both are pinned for this file's sake."""

import contextlib
import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import cffi
import mip.cbc

# Left to the garbage collector, this first look-up can happen while cffi holds its lock, and deadlock.
_DELETE_MODEL = mip.cbc.cbclib.Cbc_deleteModel

_ffi = cffi.FFI()
_ffi.cdef("""
    typedef struct {
        int size, kind; double seconds, primal, dual, gap; int nodes, has_incumbent, has_bound; const char *source;
    } Info;
    void Cbc_setProgressCallback(void *, int (*)(void *, Info *, void *), void *);
""")
_library: Any = _ffi.dlopen(mip.cbc.libfile)

Watcher = Callable[[float | None, float | None], bool]


def set_parameter(model: mip.Model, name: str, value: str) -> None:
    mip.cbc.cbc_set_parameter(model.solver, name, value)


@contextlib.contextmanager
def watched(model: mip.Model, should_stop: Watcher) -> Iterator[None]:
    """Tell `should_stop` of each incumbent and bound. Stopping keeps the best plan so far."""
    raised: list[BaseException] = []

    def on_event(_model: Any, info: Any, _data: Any) -> int:
        return int(should_stop(info.primal if info.has_incumbent else None, info.dual if info.has_bound else None))

    def on_error(_kind: Any, error: BaseException, _traceback: Any) -> int:
        # An exception, such as Ctrl-C, cannot travel through C: stop the search and raise it afterwards.
        raised.append(error)
        return 1

    callback = _ffi.callback("int(void *, Info *, void *)", on_event, onerror=on_error)
    set_parameter(model, "progressInterval", "0.05")
    _library.Cbc_setProgressCallback(model.solver._model, callback, _ffi.NULL)
    try:
        yield
    finally:
        _library.Cbc_setProgressCallback(model.solver._model, _ffi.NULL, _ffi.NULL)
    if raised:
        raise raised[0]


class _Silence:
    """Points C's `stdout` at the null device while any thread solves, because CBC logs linear programmes regardless.

    Redirecting file descriptor 1 instead would swallow what the caller's other threads print.
    """

    def __init__(self) -> None:
        libc = ctypes.CDLL(None)
        libc.fopen.restype = ctypes.c_void_p
        self._stdout = ctypes.c_void_p.in_dll(libc, "__stdoutp" if sys.platform == "darwin" else "stdout")
        self._original, self._null = self._stdout.value, libc.fopen(b"/dev/null", b"w")
        self._solving = 0
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        self._count(+1)

    def __exit__(self, *_: object) -> None:
        self._count(-1)

    def _count(self, change: int) -> None:
        with self._lock:
            self._solving += change
            self._stdout.value = self._null if self._solving else self._original


silence = _Silence()

"""No `sched_getaffinity` and no `prctl`. `/proc` is left only to libraries, which have a way of their own."""

import ctypes
import os
import sys

_ROOT = os.path.abspath(os.path.join(__file__, "../../../.."))
_OURS = tuple(os.path.join(_ROOT, package, "") for package in ("solvers", "cluster", "scheduler_jobs"))
_lookup, _stat = ctypes.CDLL.__getitem__, os.stat


def _refuse_proc(path):
    if not str(path).startswith(("/proc", "/sys/")):
        return
    frame = sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in sys.stdlib_module_names:
        frame = frame.f_back
    if frame.f_code.co_filename.startswith(_OURS):
        raise FileNotFoundError(2, "No such file or directory", str(path))


def _audit(event, arguments):
    if event in ("open", "os.listdir", "os.scandir"):
        _refuse_proc(arguments[0])


def _stat_without_proc(path, **options):
    _refuse_proc(path)
    return _stat(path, **options)


def _lookup_without_prctl(library, name):
    if name == "prctl" and sys._getframe(2).f_code.co_filename.startswith(_OURS):
        raise AttributeError("dlsym(RTLD_DEFAULT, prctl): symbol not found")
    return _lookup(library, name)


del os.sched_getaffinity, os.sched_setaffinity
os.stat, ctypes.CDLL.__getitem__ = _stat_without_proc, _lookup_without_prctl
sys.addaudithook(_audit)

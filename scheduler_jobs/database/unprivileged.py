"""Runs a program for root under another user id, since PostgreSQL refuses to run as root.

    python unprivileged.py namespace|capability PROGRAM [ARGUMENT]...

Neither way adds a user or changes a folder's permissions. This is a script, with no imports from the
project, because a process with threads can neither enter a user namespace nor safely run code after a fork.
"""

import ctypes
import os
import pwd
import sys

ACCOUNT = "nobody"  # initdb insists on a user id that has a name

_CLONE_NEWUSER = 0x10000000
_PR_SET_SECUREBITS, _SECBIT_NO_SETUID_FIXUP = 28, 1 << 2
_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE = 47, 2
_CAP_DAC_OVERRIDE = 1
_CAPABILITY_VERSION = 0x20080522


def _call(function: str, *arguments: object) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments) != 0:
        raise OSError(f"{function}: {os.strerror(ctypes.get_errno())}")


def _prctl(*values: int) -> None:
    _call("prctl", *(ctypes.c_ulong(value) for value in (*values, 0, 0, 0, 0)[:5]))


def _enter_namespace(uid: int, gid: int) -> None:
    """Stays root to the file system, but sees itself, and root's files, as `uid`."""
    maps = {"setgroups": "deny", "uid_map": f"{uid} 0 1", "gid_map": f"{gid} {os.getegid()} 1"}
    _call("unshare", _CLONE_NEWUSER)
    for name, content in maps.items():
        with open(f"/proc/self/{name}", "w") as file:
            file.write(content)


def _keep_file_access(uid: int, gid: int) -> None:
    """Becomes `uid`, with only the capability that it needs to pass through root's private folders."""
    _prctl(_PR_SET_SECUREBITS, _SECBIT_NO_SETUID_FIXUP)  # without it, access(2) ignores the capability
    os.setgroups([])
    os.setgid(gid)
    os.setuid(uid)
    kept = 1 << _CAP_DAC_OVERRIDE
    header = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION, 0)
    _call("capset", header, (ctypes.c_uint32 * 6)(kept, kept, kept))  # effective, permitted, inheritable
    _prctl(_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE, _CAP_DAC_OVERRIDE)


if __name__ == "__main__":
    way, *command = sys.argv[1:]
    try:
        account = pwd.getpwnam(ACCOUNT)
        {"namespace": _enter_namespace, "capability": _keep_file_access}[way](account.pw_uid, account.pw_gid)
        os.execv(command[0], command)
    except (OSError, KeyError, AttributeError) as error:
        sys.exit(f"{way}: {error}")

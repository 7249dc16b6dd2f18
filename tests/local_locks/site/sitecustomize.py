"""`flock` locks one byte, a different one for each host name. Such a lock too belongs to the open file."""

import fcntl
import os
import runpy
import struct
import zlib

_KINDS = {fcntl.LOCK_SH: fcntl.F_RDLCK, fcntl.LOCK_EX: fcntl.F_WRLCK, fcntl.LOCK_UN: fcntl.F_UNLCK}


def _flock(file, operation):
    byte = zlib.crc32(os.uname().nodename.encode())
    lock = struct.pack("hhqqi4x", _KINDS[operation & ~fcntl.LOCK_NB], os.SEEK_SET, byte, 1, 0)
    fcntl.fcntl(file, fcntl.F_OFD_SETLK if operation & fcntl.LOCK_NB else fcntl.F_OFD_SETLKW, lock)


fcntl.flock = _flock
runpy.run_path(os.path.join(os.path.dirname(__file__), "../../faulty/site/sitecustomize.py"))

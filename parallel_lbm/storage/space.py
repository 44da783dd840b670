"""Makes sure of a file's disk space before any rank writes to it."""

import ctypes
import errno
import os
import shutil
from pathlib import Path
from typing import BinaryIO


def require_space(directory: Path, needed: int) -> None:
    usage = shutil.disk_usage(directory)
    if usage.total and usage.free < needed:  # some file systems give no sizes
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def claim_space(stream: BinaryIO) -> None:
    """Allocate the whole file, if its file system can do that in one call.

    Where it cannot, as on Lustre and NFS 3, `os.posix_fallocate` would write to every block instead.
    """
    libc = ctypes.CDLL(None, use_errno=True)
    fallocate = getattr(libc, "fallocate64", None) or getattr(libc, "fallocate", None)
    size = os.fstat(stream.fileno()).st_size
    if fallocate and fallocate(stream.fileno(), 0, ctypes.c_int64(0), ctypes.c_int64(size)):
        code = ctypes.get_errno()
        if code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
            raise OSError(code, os.strerror(code))

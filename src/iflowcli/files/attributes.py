"""Carrying a file's owner, times, permissions, ACL and extended attributes over to the file made from it.

Whatever cannot be carried errs toward less access, never more.
"""

import contextlib
import errno
import os
import sys
from pathlib import Path
from typing import NamedTuple

_ACL = "system.posix_acl_access"
_ACLS = (_ACL, "system.nfs4_acl")
# These vouch for the old contents, or are the system's own to set.
_NOT_CARRIED = ("security.capability", "security.ima", "security.evm")
_PERMISSIONS, _OWNER_ONLY, _OTHERS_ONLY = 0o777, 0o700, 0o007
_TO_GROUP = 3  # the shift from the bits of the others
_COPYFILE_ACL, _COPYFILE_XATTR = 1, 4  # from macOS's copyfile.h


class Attributes(NamedTuple):
    """Of a regular file, as it was when read. An extended attribute that could not be read is None."""

    path: Path
    status: os.stat_result
    extended: dict[str, bytes | None]

    @property
    def carried(self) -> tuple[object, ...]:
        """Equal for two files if neither has anything to give the other."""
        status = self.status
        return status.st_mode, status.st_uid, status.st_gid, status.st_mtime_ns, self.extended


def read_attributes(path: Path, descriptor: int, status: os.stat_result) -> Attributes:
    """Those of an open file."""
    extended: dict[str, bytes | None] = {}
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # the file system has none
            extended = {name: None for name in os.listxattr(descriptor) if name not in _NOT_CARRIED}
        for name in extended:
            with contextlib.suppress(OSError):
                extended[name] = os.getxattr(descriptor, name)
    return Attributes(path, status, extended)


def apply_attributes(like: Attributes, path: str, descriptor: int) -> list[str]:
    """Gives them to an open file; a new one should so far be private. Returns what could not be carried over."""
    wanted, found = like.status, os.fstat(descriptor)
    if hasattr(os, "chown") and (found.st_uid, found.st_gid) != (wanted.st_uid, wanted.st_gid):
        with contextlib.suppress(OSError):
            os.chown(descriptor, wanted.st_uid if os.geteuid() == 0 else -1, wanted.st_gid)
        found = os.fstat(descriptor)
    same_group = found.st_gid == wanted.st_gid
    lost, acl_is_right = _carry_extended(like, path, descriptor, same_group)
    if not same_group:
        lost.append("group")
    mode = wanted.st_mode & _PERMISSIONS
    if not acl_is_right:
        mode &= _OWNER_ONLY  # an ACL may have kept someone out whom the mode lets in
    elif not same_group:
        # People move between the group and the others, so both get what both had.
        common = (mode >> _TO_GROUP) & mode & _OTHERS_ONLY
        mode = (mode & _OWNER_ONLY) | (common << _TO_GROUP) | common
    file = descriptor if os.name == "posix" else path
    with contextlib.suppress(OSError):
        os.utime(file, ns=(wanted.st_atime_ns, wanted.st_mtime_ns))
    with contextlib.suppress(OSError):
        os.chmod(file, mode)
    if os.name == "posix" and os.fstat(descriptor).st_mode & _PERMISSIONS != wanted.st_mode & _PERMISSIONS:
        lost.append("permissions")
    return lost


def _carry_extended(like: Attributes, path: str, descriptor: int, same_group: bool) -> tuple[list[str], bool]:
    """What was lost, and whether the file's ACL is now the original's, be that none."""
    if sys.platform == "darwin":
        import ctypes

        flags = _COPYFILE_ACL | _COPYFILE_XATTR
        failed = ctypes.CDLL(None).copyfile(os.fsencode(like.path), os.fsencode(path), None, flags)
        return (["ACL and extended attributes"], False) if failed else ([], True)
    if sys.platform != "linux":
        return [], True
    lost, acl_is_right = [], True
    try:
        os.removexattr(descriptor, _ACL)  # inherited from the folder, it would come alive with the mode
    except OSError as error:
        acl_is_right = error.errno in (errno.ENODATA, errno.ENOTSUP)
    # The ACL goes last, since it may take away the right to write the others.
    for name, value in sorted(like.extended.items(), key=lambda item: item[0] in _ACLS):
        if value is not None and (same_group or name not in _ACLS):
            with contextlib.suppress(OSError):
                os.setxattr(descriptor, name, value)
                continue
        if name in _ACLS:
            lost.append("ACL")
            acl_is_right = False
        elif not name.startswith("security."):  # a label is the system's to give
            lost.append(f"attribute {name}")
    return lost, acl_is_right

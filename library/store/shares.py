"""Whether a file lies on another machine, where SQLite's write-ahead log does not work."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path, PurePath, PureWindowsPath

from library.paths import host_of, mapped_drives

_NETWORK_KINDS = re.compile(
    r"nfs4?|cifs|smb.*|afpfs|afs|9p|drvfs|ceph|.*(davfs|webdav|sshfs|gvfsd.*|rclone)"
)
_LINUX_MOUNT = re.compile(r"^\S+ (\S+) (\S+)", re.MULTILINE)
_MACOS_MOUNT = re.compile(r" on (/.*) \(([^,)]+)")


def is_on_share(path: PurePath) -> bool:
    """Of an absolute path."""
    if isinstance(path, PureWindowsPath):
        return host_of(path) is not None or path.drive.upper() in mapped_drives()
    real = Path(os.path.realpath(path))
    kinds = {point: kind for point, kind in _mounts(real) if real.is_relative_to(point)}
    return bool(kinds and _NETWORK_KINDS.fullmatch(kinds[max(kinds, key=len)]))


def _mounts(path: Path) -> list[tuple[str, str]]:
    """Mount points, each with its kind of file system."""
    with suppress(OSError):
        if sys.platform != "darwin":
            return linux_mounts(os.fsdecode(Path("/proc/self/mounts").read_bytes()))
        if not path.is_relative_to(Path.home() / "Library"):  # spare the usual place a process
            import subprocess

            return macos_mounts(
                os.fsdecode(subprocess.run("/sbin/mount", capture_output=True).stdout)
            )
    return []


def linux_mounts(table: str) -> list[tuple[str, str]]:
    def unescaped(point: str) -> str:
        return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), point)

    return [(unescaped(point), kind) for point, kind in _LINUX_MOUNT.findall(table)]


def macos_mounts(table: str) -> list[tuple[str, str]]:
    return _MACOS_MOUNT.findall(table)

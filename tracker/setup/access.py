"""What another user may do with a path, by its owners and modes: asking the kernel would need root."""

import os
import pwd
import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

SERVICE_USER = "suntrack"
READ, WRITE, ENTER = os.R_OK, os.W_OK, os.X_OK


class Account(NamedTuple):
    name: str
    uid: int
    gids: frozenset[int]

    def obstacle(self, path: Path, wanted: int) -> str | None:
        """What keeps this user from the path, in words. What is missing or hidden from us is no obstacle."""
        closed = [*path.absolute().parents[::-1], *Path(os.path.realpath(path)).parents[::-1]]
        for step, bits in (*((parent, ENTER) for parent in closed), (path, wanted)):
            with suppress(OSError):
                if not self._may(found := step.stat(), bits) and not _has_acl(step):
                    return f"{step} belongs to {user_name(found.st_uid)}, with mode {found.st_mode & 0o777:o}"
        return None

    def _may(self, found: os.stat_result, bits: int) -> bool:
        shift = 6 if found.st_uid == self.uid else 3 if found.st_gid in self.gids else 0
        return self.uid == 0 or stat.S_IMODE(found.st_mode) >> shift & bits == bits


def account_of(uid: int, *more_gids: int) -> Account:
    gids = set(more_gids)
    with suppress(KeyError):
        entry = pwd.getpwuid(uid)
        gids.update(os.getgrouplist(entry.pw_name, entry.pw_gid))
    return Account(user_name(uid), uid, frozenset(gids))


def user_name(uid: int) -> str:
    with suppress(KeyError):
        return pwd.getpwuid(uid).pw_name
    return f"user {uid}"


def _has_acl(path: Path) -> bool:
    with suppress(OSError, AttributeError):
        return bool(os.getxattr(path, "system.posix_acl_access"))
    return False

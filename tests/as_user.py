"""Runs the command on the fake Pi as the user and with the umask in $AS_USER. Only root can."""

import os
import sys

uid, gid, umask, *groups = (int(word, 0) for word in os.environ["AS_USER"].split())
# Python itself may lie in root's home, so its directories are reached through descriptors.
roots = sorted({os.path.abspath(path) for path in sys.path if os.path.isdir(path or ".")}, key=len)[::-1]
handles = {root: f"/proc/self/fd/{os.open(root, os.O_RDONLY)}" for root in roots}


def through_handle(path):
    path = os.path.abspath(path)
    return next((path.replace(root, handles[root], 1) for root in roots if path.startswith(root)), path)


sys.path[:] = map(through_handle, sys.path)
for module in list(sys.modules.values()):
    if isinstance(getattr(module, "__path__", None), list):
        module.__path__[:] = map(through_handle, module.__path__)
os.setgroups(groups)
os.setgid(gid)
os.setuid(uid)
os.umask(umask)
sys.dont_write_bytecode = True

if __name__ == "__main__":
    from tests.fake_pi import main

    main()

"""The service's child: `python -m tracker.auditor DATA_DIR UNTIL_S`. It prints one line if it fails."""

import os
import sys
from contextlib import suppress
from pathlib import Path

with suppress(AttributeError, OSError):  # before the imports, which take a Pi seconds
    os.nice(19)
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    Path("/proc/self/oom_score_adj").write_text("1000")  # if memory runs out, it goes before the service

from tracker.auditor.run import audit
from tracker.errors import StationError

try:
    audit(Path(sys.argv[1]), float(sys.argv[2]))
except (StationError, OSError) as error:
    print(str(error)[:500])
    sys.exit(1)

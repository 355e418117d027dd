"""Time a command and read its peak memory from the system, which needs Linux."""

import os
import subprocess
import sys
import time


def measure(*arguments: str) -> tuple[float, float]:
    """Run one Python command. Returns its seconds and its peak memory in GB."""
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], env=os.environ | one_thread) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(arguments)}")
    return time.perf_counter() - started, usage.ru_maxrss / 1e6

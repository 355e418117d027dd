"""Time a command and read its peak memory from the system, which needs Linux."""

import os
import resource
import subprocess
import sys
import time


def measure(*arguments: str, cap_gb: float | None = None) -> tuple[float, float]:
    """Run one Python command. Returns its seconds and the peak memory of one process, in GB."""

    def cap() -> None:
        if cap_gb:
            resource.setrlimit(resource.RLIMIT_AS, (int(cap_gb * 1e9),) * 2)

    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments], env=os.environ | one_thread, preexec_fn=cap
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(arguments)}")
    return time.perf_counter() - started, usage.ru_maxrss / 1e6

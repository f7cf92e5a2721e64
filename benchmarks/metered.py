"""Runs a command, and prints its seconds and the peak memory of its largest process, in MB.

A process inherits the peak of the one that started it, so the benchmarks, which grow large, leave
that to this small one. The command's own output goes to standard error.
"""

import resource
import subprocess
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
    seconds, usage = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    print(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
    sys.exit(status)

import os
import shutil
import subprocess
import sys

from wsdb_geo.compiled import seed_cache

KERNEL = """
from wsdb_geo.compiled import compiled

@compiled
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits))
"""


def test_kernels_that_were_built_elsewhere_load_from_a_new_cache(tmp_path):
    (script := tmp_path / "kernel.py").write_text(KERNEL)

    def result_and_hits(cache):
        env = os.environ | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_CPU_NAME": "generic"}
        return subprocess.check_output([sys.executable, script], env=env, text=True).split()

    built, cache = tmp_path / "built", tmp_path / "cache"
    assert result_and_hits(built) == ["42", "0"]
    seed_cache(built, cache)
    shutil.rmtree(built)
    assert result_and_hits(cache) == ["42", "1"]

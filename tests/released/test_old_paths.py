"""An old path or name gives the very same object as the new one, however it is reached."""

import importlib
import pickle
import subprocess
import sys

import pytest

from wsdb_compat.old_names import GROWN_MODULES, MOVED_MODULES, RENAMED

FORMS = {
    "import": "import {old}\nfound = {old}",
    "import as": "import {old} as found",
    "from": "from {package} import {module} as found",
    "import_module": "found = importlib.import_module('{old}')",
}


@pytest.mark.parametrize("form", FORMS)
def test_an_old_path_gives_the_same_module(form):
    """Each form has a new interpreter, so that no other has loaded the old path for it."""
    lines = ["import importlib"]
    for old, new in MOVED_MODULES.items():
        package, _, module = old.rpartition(".")
        lines.append(FORMS[form].format(old=old, package=package, module=module))
        lines.append(f"assert found is importlib.import_module('{new}'), '{old}'")
        lines.append(f"assert found.__name__ == found.__spec__.name == '{new}', '{old}'")
    done = subprocess.run([sys.executable, "-c", "\n".join(lines)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_star_import_of_an_old_path_gives_the_same_names():
    for old, new in (MOVED_MODULES | GROWN_MODULES).items():
        exec(f"from {old} import *", by_old := {})
        exec(f"from {new} import *", by_new := {})
        assert by_old.keys() == by_new.keys()
        assert all(by_old[name] is by_new[name] for name in by_new)


def test_an_old_name_is_the_same_object_when_imported_and_when_unpickled():
    for path, names in RENAMED.items():
        paths = [
            path,
            *(old for old, new in (MOVED_MODULES | GROWN_MODULES).items() if new == path),
        ]
        for old, new in names.items():
            for each in paths if "." not in old else ():
                exec(f"from {each} import {old} as found", scope := {})
                unpickled = pickle.loads(f"c{each}\n{old}\n.".encode())
                assert scope["found"] is unpickled is getattr(importlib.import_module(path), new)


def test_an_instance_pickled_under_an_old_path_loads_in_a_new_interpreter():
    from wsdb_runtime.messaging.events import Record

    pickled = pickle.dumps(Record("topic", "key", b"value"), protocol=0)
    as_released = pickled.replace(b"wsdb_runtime.messaging.events", b"wsdb_runtime.events")
    assert as_released != pickled
    code = (
        "import pickle, sys; record = pickle.load(sys.stdin.buffer)\n"
        "from wsdb_runtime import Record; print(type(record) is Record, record.key)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], input=as_released) == b"True key\n"

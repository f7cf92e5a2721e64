import socket
from contextlib import ExitStack

from wsdb import processes
from wsdb.processes import LOOPBACK, free_port


def test_a_port_that_waits_for_its_child_goes_to_no_other_socket():
    waiting = {free_port() for _ in range(300)}
    with ExitStack() as stack:
        others = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(300)]
        assert len(waiting) == 300
        assert waiting.isdisjoint(each.getsockname()[1] for each in others)


def test_a_port_in_use_is_passed_over(monkeypatch):
    monkeypatch.setattr(processes, "_ports_given", set())
    with socket.create_server((LOOPBACK, 0)) as held:
        spare = free_port()
        monkeypatch.setattr(processes, "_ports_given", set())
        monkeypatch.setattr(processes, "CHILD_PORTS", [held.getsockname()[1]] * 99 + [spare])
        assert free_port() == spare

"""Resets the connections of a server that a test has started, as a load balancer would."""

import subprocess


def reset_connections(port):
    """Returns how many there were. It needs iproute2, and root."""
    command = ["ss", "--kill", "--tcp", "--no-header", "state", "established"]
    done = subprocess.run(
        [*command, "src", f"127.0.0.1:{port:d}"], capture_output=True, text=True, check=True
    )
    return len(done.stdout.splitlines())

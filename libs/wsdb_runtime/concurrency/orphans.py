"""A worker process ends with its parent, even if that is killed."""

import multiprocessing
import os
import threading


def end_with_the_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    threading.Thread(target=watch, daemon=True).start()

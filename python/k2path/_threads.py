"""What the native part must know of the interpreter's threads."""

import os
import threading

from . import _native


def register() -> None:
    """Name the thread that handles signals, and have the workers stopped before each fork."""
    _native.set_main_thread(threading.main_thread().ident or 0)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_native.before_fork, after_in_child=_native.after_fork)

"""The `k2path` command."""

import signal
import sys

from . import _native


def main() -> None:
    # Python's handler would wait for the command to end, and the command sets its own.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    restart = [sys.executable, *sys.orig_argv[1:]]
    sys.exit(_native.run_command(["k2path", *sys.argv[1:]], restart))


if __name__ == "__main__":
    main()

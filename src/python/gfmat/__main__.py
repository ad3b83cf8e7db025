"""The `gfmat` command."""

import os
import signal
import sys

from . import _native


def main() -> None:
    # The command has handlers of its own, and Python's would only swallow an early Ctrl-C.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if __name__ == "__main__":
        from ._interpreter import command_directory

        directory = command_directory()
    else:
        directory = os.path.dirname(os.path.realpath(sys.argv[0]))
    # Threads of the command may still run, so the interpreter is not taken apart under them.
    os._exit(_native.run_command_line(["gfmat", *sys.argv[1:]], sys.executable, directory))


if __name__ == "__main__":
    main()

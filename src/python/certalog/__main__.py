"""The `certalog` command, which is also `python -m certalog`."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command line, which handles Ctrl-C itself."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["certalog", *sys.argv[1:]]))


if __name__ == "__main__":
    main()

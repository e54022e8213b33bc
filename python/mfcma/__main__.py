"""The mfcma command: `plot` is Python, and everything else is the C program."""

import os
import signal
import sys

from ._library import FOLDER


def main() -> None:
    if sys.argv[1:2] == ["plot"]:
        from ._plot import plot_command

        sys.exit(plot_command(sys.argv[2:]))
    if sys.argv[1:] in (["--help"], ["-h"]):
        print("From Python, there is also 'mfcma plot LOG.csv'.\n", flush=True)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and exec would keep that
    os.execv(FOLDER / "bin/mfcma", ["mfcma", *sys.argv[1:]])


if __name__ == "__main__":
    main()

"""The `hearken` command."""

import os
import signal
import sys

from . import _native


def find_alsa_plugins() -> None:
    """The wheel's own ALSA library looks for plugins, such as PipeWire's, only where Debian keeps them."""
    if sys.platform == "linux" and not os.path.isdir(f"/usr/lib/{os.uname().machine}-linux-gnu/alsa-lib"):
        for folder in filter(os.path.isdir, ["/usr/lib64/alsa-lib", "/usr/lib/alsa-lib"]):
            os.environ.setdefault("ALSA_PLUGIN_DIR", folder)


def main() -> None:
    find_alsa_plugins()
    # Python's own handler would only take note of Ctrl-C, for when the command is over.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.run_command(["hearken", *sys.argv[1:]]))


if __name__ == "__main__":
    main()

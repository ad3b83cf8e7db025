"""Where the installation has put the `gfmat` command, which workers on other hosts run."""

import os
import sysconfig


def command_directory() -> str:
    packages = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    # pip's --target has it beside the packages, and an environment, --user and --prefix have it beside `lib`.
    candidates = (os.path.normpath(os.path.join(packages, up, "bin")) for up in (".", "../../.."))
    found = (directory for directory in candidates if os.path.isfile(os.path.join(directory, "gfmat")))
    return next(found, None) or sysconfig.get_path("scripts")

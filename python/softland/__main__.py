"""The `softland` command."""

import os
import subprocess
import sys

from ._engine_command import engine_command, engine_environment


def main() -> None:
    command = engine_command(sys.argv[1:])
    if os.name == "nt":
        sys.exit(subprocess.call(command, env=engine_environment()))
    os.execve(command[0], command, engine_environment())


if __name__ == "__main__":
    main()

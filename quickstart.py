"""Install pathdtr from this folder, and then run its demo or its tests.

PowerShell 5.1, cmd and bash share no way to join two commands, so this script joins them.
"""

import subprocess
import sys
from pathlib import Path

TASKS = {
    "demo": (["pip", "install", "--quiet", "."], ["pathdtr", "demo", "out"]),
    "test": (["pip", "install", "--quiet", "-e", ".[test]"], ["pytest"]),
}


def main(arguments: list[str]) -> int | str:
    if len(arguments) != 1 or arguments[0] not in TASKS:
        return "Type one of: python quickstart.py demo, or python quickstart.py test"
    print("Installing pathdtr and its libraries. This can take a few minutes.", flush=True)
    for step in TASKS[arguments[0]]:
        if code := subprocess.call([sys.executable, "-m", *step], cwd=Path(__file__).parent):
            return code
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

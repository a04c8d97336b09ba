"""The plain Firedrake script. Firedrake has no mesher, so the option `mesh` names a Gmsh file."""

import json
import sys
from pathlib import Path

from benchmarks.timed import arguments, time_round, use_condas_compiler


def main() -> None:
    run, folder = arguments()
    case = folder / "case.json"
    case.write_text(json.dumps(run["case"] | {"mesh": {"file": run["options"]["mesh"]}}))
    script = Path(__file__).with_name("plain_firedrake.py")
    use_condas_compiler()
    with time_round(folder) as timed:
        timed.run([sys.executable, script, case, folder / "answers.json"])


if __name__ == "__main__":
    main()

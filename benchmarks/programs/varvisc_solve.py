"""`varvisc solve`, from whichever source is first on the PYTHONPATH."""

import json
import sys

from benchmarks.timed import arguments, time_round, use_condas_compiler


def main() -> None:
    run, folder = arguments()
    case, result = folder / "case.yaml", folder / "run.nc"
    case.write_text(json.dumps(run["case"]))
    result.unlink(missing_ok=True)
    cores = ["--cores", run["cores"]] if run["cores"] > 1 else []
    use_condas_compiler()
    with time_round(folder) as timed:
        timed.run([sys.executable, "-m", "varvisc", "solve", case, "-o", result, *cores])


if __name__ == "__main__":
    main()

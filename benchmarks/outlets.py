"""What each outlet costs where a domain is cut, in steady flow."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import varvisc
from varvisc.analysis.outflow import truncation_errors
from varvisc.tables.yaml_file import read_yaml

ROOT = Path(__file__).parents[1]


def outlets() -> Iterator[dict[str, Any]]:
    venturi = read_yaml(ROOT / "config.yaml")["venturi"]["case"]
    venturi |= {"time": "steady", "probes": {}, "lines": {}}
    step = read_yaml(ROOT / "workflow/config/validation.yaml")["validation"]["gartling"]["case"]
    step["mesh"] |= {"size": 0.05, "aspect": 2}
    for name, case, cuts in (("Venturi", venturi, (0, 0.7)), ("Gartling", step, (7, 12))):
        full = varvisc.solve(case | {"formulation": "GL"})
        for x in cuts:
            row = {"cut": f"{name}, x = {x}"}
            for label, form in (("SD", "SD"), ("GL", "GL"), ("free", "GL")):
                short = case | {
                    "formulation": form,
                    "mesh": case["mesh"] | {"cuts": [{"point": [x, 0], "normal": [1, 0]}]},
                    "boundaries": case["boundaries"]
                    | {"outlet": {"type": "outflow", "free": label == "free"}},
                }
                error = truncation_errors(varvisc.solve(short), full, None)["velocity_error"]
                row[label] = f"{100 * error:.3f} %"
            yield row


if __name__ == "__main__":
    print(pd.DataFrame(outlets()).to_markdown(index=False))

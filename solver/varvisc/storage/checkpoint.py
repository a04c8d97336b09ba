"""Checkpoints: a run's whole state in the mesh's own numbering, so any rank count can resume it."""

import json
import logging
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.npyio import NpzFile

from varvisc.case.model import Case
from varvisc.case.time import AUTO
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.prepare import as_formerly, recipe
from varvisc.provenance import code_digest, file_digest
from varvisc.runtime import on_root_alone
from varvisc.storage.archive import read_archive, write_archive
from varvisc.storage.migrations import migrate
from varvisc.storage.netcdf import mesh_from_dataset, mesh_to_dataset
from varvisc.storage.together import Rows

FORMAT_VERSION = 6
State = dict[str, np.ndarray]
SpreadState = dict[str, np.ndarray | Rows]
# What is as large as the mesh. When it is read, it is empty on all ranks but 0.
_FIELDS = (
    "velocities",
    "pressures",
    "increments",
    "lu_wind",
    "beat_velocity",
    "scalar_",
    "polymer_",
    "recycled_",
    "snapshot_",
)
_MESH = "generated_mesh/"
_TELLS_THE_MESH = ("velocities", "history_kinetic_energy", "history_flow_rate")
QUADRATURE = 1e-5  # by which two rules may differ on curved cells, relative

log = logging.getLogger(__name__)


def mesh_to_resume(path: Path | None, case: Case, mesh: Mesh) -> Mesh:
    """The checkpoint's own, if another Gmsh or release made it from what gave `mesh` today."""
    if path is None or not path.exists():
        return mesh
    try:
        with path.open("rb") as file, NpzFile(file, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
            if header["mesh"] == mesh.digest() or not case.mesh.has_geometry:
                return mesh
            is_same_recipe = header.get("recipe") == recipe(case)
            former = _mesh_in(archive) if is_same_recipe else None
            state = {name: archive[name] for name in _TELLS_THE_MESH}
    except Exception:  # loading it will say what is wrong
        return mesh
    if "recipe" not in header:
        former = as_formerly(case, header["format_version"])
    if former is None or not _is_its_mesh(former, case, header, state):
        return mesh
    log.info("note: the checkpoint's mesh is kept; another Gmsh or release made it")
    return replace(former, uncut=mesh.uncut)


def _is_its_mesh(mesh: Mesh, case: Case, header: dict[str, Any], state: State) -> bool:
    """A mesh that is made again differs in its last digits from one BLAS to another. It is then
    known by giving the stored velocity its stored energy and flow rates."""
    if header["mesh"] == mesh.digest():
        return True
    if "recipe" in header or not case.mesh.has_geometry:
        return False
    velocities, energies, flow_rates = (state[name] for name in _TELLS_THE_MESH)
    if velocities.shape[::2] != mesh.points.shape or flow_rates.shape[1:] != (len(case.patches),):
        return False
    velocity, rates = velocities[:, 0], flow_rates[-1]
    weights = np.array([mesh.flux_weights(name) for name in case.patches])
    missed = np.abs(np.einsum("pni,ni->p", weights, velocity) - rates).max()
    largest = np.abs(weights).sum(axis=(0, 2)) @ np.linalg.norm(velocity, axis=1)
    energy = case.rho * mesh.l2_norm(velocity) ** 2 / 2
    has_its_energy = abs(energy - energies[-1]) < QUADRATURE * energy
    return bool(has_its_energy and missed <= QUADRATURE * largest)


def _mesh_arrays(mesh: Mesh) -> State:
    description = mesh_to_dataset(mesh).to_dict(data="array")
    arrays = {}
    for name, variable in (description["coords"] | description["data_vars"]).items():
        arrays[f"{_MESH}{name}"] = variable.pop("data")
    return arrays | {f"{_MESH}description": np.array(json.dumps(description))}


def _mesh_in(archive: NpzFile) -> Mesh:
    description = json.loads(str(archive[f"{_MESH}description"]))
    for name, variable in (description["coords"] | description["data_vars"]).items():
        variable["data"] = archive[f"{_MESH}{name}"]
    return mesh_from_dataset(xr.Dataset.from_dict(description))


class Checkpoint:
    def __init__(self, path: Path, case: Case, mesh: Mesh | None, comm: Any) -> None:
        """Saving and loading are collective. Only rank 0 needs the mesh."""
        self.path, self._case, self._mesh, self._comm = path, case, mesh, comm
        waveforms = [file_digest(file) for file in case.table_files()]
        self._header = {
            "format_version": FORMAT_VERSION,
            "case": case.to_json(),
            "mesh": mesh and mesh.digest(),
            "recipe": mesh and recipe(case),
            "waveforms": waveforms,
            "code": code_digest("solve"),
        }

    def save(self, state: SpreadState) -> None:
        if self._mesh and self._header["recipe"]:
            state = state | _mesh_arrays(self._mesh)
        header = json.dumps({**self._header, "arrays": sorted(state)})
        write_archive(self._comm, self.path, {"header": np.array(header), **state})

    def load(self) -> State | None:
        """The saved state, or None. A file that does not fit is set aside, with a warning."""
        state = on_root_alone(self._comm, self._read)
        light = state and {n: a[:0] if n.startswith(_FIELDS) else a for n, a in state.items()}
        light = self._comm.bcast(light)
        return state or light

    def _read(self) -> State | None:
        if not self.path.exists():
            return None
        try:
            state = read_archive(self.path)
            header = json.loads(str(state.pop("header")))
            objection = self._objection(header, state)
            if objection is None and self._mesh:
                migrate(header, state, self._mesh.points)
        except Exception as error:  # damage can surface as almost any exception
            objection = f"is damaged ({error})"
        if objection is None:
            if header["code"] != self._header["code"]:
                log.warning("warning: %s was written by another version of the solver", self.path)
            return {name: array for name, array in state.items() if not name.startswith(_MESH)}
        names = (self.path.with_name(f"{self.path.name}.rejected-{n}") for n in count(1))
        kept = self.path.rename(next(name for name in names if not name.exists()))
        log.warning(
            "warning: the checkpoint %s; starting from t = 0. It is kept as %s", objection, kept
        )
        return None

    def _objection(self, header: dict[str, Any], state: State) -> str | None:
        if header["format_version"] > FORMAT_VERSION:
            return "needs a newer varvisc"
        if header["arrays"] != sorted(state):
            return "is damaged (arrays are missing)"
        if not (self._mesh and _is_its_mesh(self._mesh, self._case, header, state)):
            return "belongs to another mesh"
        if header["waveforms"] != self._header["waveforms"]:
            return "belongs to another waveform or flow curve"
        # Through the model, so that keys added in later releases get their defaults.
        data = json.loads(header["case"])
        if self._case.time.scheme == AUTO and header["format_version"] == 1:
            data["time"]["scheme"] = data["time"]["scheme"].replace(
                "coupled", AUTO
            )  # the default then
        stored, current = _essentials(Case.from_json(json.dumps(data))), _essentials(self._case)
        if changed := [key for key in current if stored[key] != current[key]]:
            return f"belongs to another case ({', '.join(changed)} changed)"
        return None

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)


def _essentials(case: Case) -> dict[str, str]:
    """The case without what may differ on resuming. Files are compared by content instead."""
    data = case.resolved()
    del data["mesh"], data["units"], data["output"]["checkpoint_seconds"]
    del data["report"], data["error_estimate"]
    data["viscosity"].pop("file", None)
    for condition in [*data["boundaries"].values(), data["other_boundaries"] or {}]:
        for value in condition.values():
            if isinstance(value, dict):
                value.pop("file", None)
    # Releases convert a unit to other last digits.
    data = json.loads(json.dumps(data), parse_float=lambda text: float(f"{float(text):.12g}"))
    return {key: json.dumps(value) for key, value in data.items()}  # order fixes history columns

from functools import cache

import meshio
import numpy as np
import pytest

import varvisc
import writers
from cases import NEWTONIAN, channel, difference, own_gmsh
from varvisc.case.mesh_source import MeshFile, Pipe, Venturi
from varvisc.meshing.prepare import full_mesh
from varvisc.meshing.readers.registry import files

SOURCES = {2: Venturi(size=0.25), 3: Pipe(length=1, size=0.35, order=1)}
ALL = writers.WITH_NAMES + writers.WITH_NUMBERS


@cache
def plain(dimension):
    return writers.Plain(full_mesh(SOURCES[dimension]))


def run_on(mesh, dimension, names=("inlet", "wall", "outlet")):
    case = channel(mesh=mesh, viscosity=NEWTONIAN, probes={"a": [0.3, 0.1, 0.1][:dimension]})
    case["boundaries"] = dict(zip(names, case["boundaries"].values(), strict=True))
    return varvisc.solve(case | {"time": {"step": 0.01, "steps": 2}})


@cache
def reference(dimension):
    return run_on(SOURCES[dimension].model_dump(), dimension)


@pytest.mark.xdist_group("pipes")
@pytest.mark.parametrize(
    ("write", "dimension"),
    [(write, d) for write in ALL for d in (2, 3) if (write, d) != (writers.openfoam, 2)],
    ids=lambda value: getattr(value, "__name__", None),
)
def test_the_same_mesh_in_every_format_gives_the_same_answer(tmp_path, write, dimension):
    names = ("inlet", "wall", "outlet") if write in writers.WITH_NAMES else (1, 3, 2)
    run = run_on({"file": write(plain(dimension), tmp_path)}, dimension, names)
    for name in ("probe_pressure", "probe_velocity", "flow_rate"):
        assert difference(run, reference(dimension), name) < 1e-7
    assert run.warnings == reference(dimension).warnings


@pytest.mark.parametrize("write", ALL, ids=lambda write: write.__name__)
def test_a_file_that_is_cut_off_is_refused(tmp_path, write):
    source = MeshFile(file=write(plain(3), tmp_path))
    for path in files(source):
        path.write_bytes(path.read_bytes()[: 2 * path.stat().st_size // 3])
    with pytest.raises(varvisc.InputError):
        full_mesh(source)


def test_two_sets_of_markers_are_not_guessed_between(tmp_path):
    mesh, path = plain(2), writers.xdmf(plain(2), tmp_path)
    meshio.Mesh(mesh.points, [("line", mesh.facets)], cell_data={"f": [mesh.tags + 5]}).write(
        tmp_path / "b.xdmf"
    )
    with pytest.raises(varvisc.InputError, match="name the file to use with 'markers'"):
        full_mesh(MeshFile(file=path))
    assert list(full_mesh(MeshFile(file=path, markers=[tmp_path / "b.xdmf"])).groups) == [6, 7, 8]


@pytest.mark.parametrize("suffix", [".stl", ".binary.stl", ".vtp"])
def test_an_open_surface_is_capped_named_and_filled(tmp_path, suffix):
    tube = writers.Plain(full_mesh(Pipe(length=2, size=0.12, order=1)))
    wall, path = tube.groups[3].copy(), tmp_path / f"tube{suffix}"
    wall[::3] = wall[::3, ::-1]  # segmentations do not always face one way
    if suffix == ".vtp":
        writers.vtp(path, tube.points, wall)
    else:
        meshio.Mesh(tube.points, [("triangle", wall)]).write(path, binary="binary" in suffix)
    mesh = full_mesh(MeshFile(file=path, groups={"inlet": {"near": [0, 0, 0]}}))
    assert {"wall", "opening_1", "opening_2", "inlet"} == set(mesh.names)
    assert mesh.cell_quadrature()[1].sum() == pytest.approx(np.pi / 2, rel=0.015)
    assert mesh.flux_weights("inlet").sum(axis=0) == pytest.approx([-np.pi / 4, 0, 0], abs=0.015)


def test_a_step_model_is_meshed_with_curved_cells(tmp_path):
    with own_gmsh() as gmsh:
        gmsh.model.occ.addCylinder(0, 0, 0, 2, 0, 0, 0.5)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "tube.step"))
    mesh = full_mesh(MeshFile(file=tmp_path / "tube.step"))
    assert mesh.cell_quadrature()[1].sum() == pytest.approx(np.pi / 2, rel=1e-3)
    assert len(mesh.groups) == 3

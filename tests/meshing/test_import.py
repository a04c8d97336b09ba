import codecs
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import gmsh
import numpy as np
import pytest

import varvisc
from cases import channel, difference, own_gmsh
from varvisc.case.mesh_source import Cylinder, MeshFile, Pipe
from varvisc.case.model import Case
from varvisc.meshing.boundary.values import BoundaryVelocity
from varvisc.meshing.prepare import full_mesh
from varvisc.schema import validate

SCRIPT = """\
Point(1) = {0, 0, 0, 0.3}; Point(2) = {2, 0, 0, 0.3}; Point(3) = {2, 1, 0, 0.3};
Point(4) = {0, 1, 0, 0.3}; Point(9) = {5, 5, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {-4, -3, -2, -1}; Plane Surface(1) = {1};
Physical Curve("inlet", 1) = {4}; Physical Curve("outlet", 2) = {2};
Physical Curve("wall", 3) = {1, 3}; Physical Curve("lid", 7) = {3};
Physical Point("stray", 1) = {9};
Physical Surface("fluid", 1) = {1}; Physical Surface("again", 2) = {1};
"""


def inflow_on(mesh, **amplitude):
    case = channel()
    case["boundaries"]["inlet"] = {"type": "inflow", **amplitude}
    given, velocity = (
        BoundaryVelocity(validate(Case, case, "test"), mesh),
        np.zeros_like(mesh.points),
    )
    velocity[given.nodes] = given.at(0)
    return velocity


def export(folder, name, script=SCRIPT, **options):
    (folder / "mesh.geo").write_text(script)
    with own_gmsh():
        gmsh.open(str(folder / "mesh.geo"))
        for option, value in options.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(folder / name))
    return folder / name


def test_one_mesh_in_every_form_gives_the_same_run(tmp_path):
    forms = [
        {"file": export(tmp_path, f"{v}-{b}-{o}.msh", MshFileVersion=v, Binary=b, ElementOrder=o)}
        for v, b in ((2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1))
        for o in (1, 2)
    ]
    forms += [{"file": tmp_path / "mesh.geo"}, {"file": export(tmp_path, "all.msh", SaveAll=1)}]
    forms.append({"file": export(tmp_path, "mm.msh", ScalingFactor=1000), "scale": 1e-3})
    for name in ("2.2-0-1.msh", "4.1-0-2.msh", "mesh.geo"):
        windows = codecs.BOM_UTF8 + (tmp_path / name).read_bytes().rstrip().replace(b"\n", b"\r\n")
        (tmp_path / f"windows {name}").write_bytes(windows)
        forms.append({"file": tmp_path / f"windows {name}"})
    case = channel(probes={"a": [0, 0.3], "b": [1.9, 0.8]}, time={"step": 0.01, "steps": 3})
    runs = [varvisc.solve({**case, "mesh": mesh}) for mesh in forms]
    by_number = dict(zip((1, 3, 2), case["boundaries"].values(), strict=True))
    runs.append(varvisc.solve({**case, "mesh": forms[0], "boundaries": by_number}))
    for run in runs[1:]:
        for name in ("probe_pressure", "probe_velocity", "kinetic_energy"):
            assert difference(run, runs[0], name) < 1e-10


@pytest.mark.parametrize(
    "options", [{}, {"ElementOrder": 2}, {"ElementOrder": 2, "SecondOrderIncomplete": 1}]
)
def test_quadrilaterals(tmp_path, options):
    script = SCRIPT + "Transfinite Curve{1:4} = 5; Transfinite Surface{1}; Recombine Surface{1};\n"
    mesh = full_mesh(MeshFile(file=export(tmp_path, "quads.msh", script, **options)))
    assert (mesh.element.name, len(mesh.cells), mesh.curved) == ("quadrilateral", 16, False)
    assert mesh.cell_quadrature()[1].sum() == pytest.approx(2)


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("share", [0, 0.3, 0.9, 0.999])
def test_a_cut_off_file(tmp_path, binary, share):
    path = export(tmp_path, "mesh.msh", Binary=binary)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(varvisc.InputError, match=r"mesh\.msh: .*(cut off|not a Gmsh mesh)"):
        varvisc.check(channel(mesh={"file": path}))


def test_a_script_error_is_bad_input(tmp_path):
    (tmp_path / "bad.geo").write_text("Point(1) = {0, 0;\n")
    with pytest.raises(varvisc.InputError, match="Gmsh says"):
        varvisc.check(channel(mesh={"file": tmp_path / "bad.geo"}))


def test_second_order_cells_stay_curved():
    hole = 44 * 8.2 - full_mesh(Cylinder(size=2, order=2)).cell_quadrature()[1].sum()
    assert hole == pytest.approx(np.pi, rel=2e-4)


def test_the_profile_on_a_disc_is_a_paraboloid():
    mesh = full_mesh(Pipe(length=0.5, size=0.2))
    nodes = mesh.nodes_of(["inlet"])
    exact = 1 - 4 * (mesh.points[nodes, 1:] ** 2).sum(axis=1)
    assert inflow_on(mesh, peak=1)[nodes, 0] == pytest.approx(exact, abs=2e-3)


def test_the_profile_on_a_square_has_the_known_peak_to_mean_ratio():
    mesh = full_mesh(
        Cylinder(
            length=3, height=1, depth=1, centre=[2, 0.5], diameter=0.4, size=0.15, refinement=1
        )
    )
    flow_rate = -np.vdot(mesh.flux_weights("inlet"), inflow_on(mesh, peak=1))
    # The Fourier series of flow in a square duct.
    n = np.arange(1, 100, 2)
    peak = 1 / 8 - 4 / np.pi**3 * ((-1) ** (n // 2) / n**3 / np.cosh(n * np.pi / 2)).sum()
    mean = 1 / 12 - 16 / np.pi**5 * (np.tanh(n * np.pi / 2) / n**5).sum()
    assert flow_rate == pytest.approx(mean / peak, rel=2e-3)


def test_a_tilted_inlet(tmp_path):
    script = SCRIPT + "Rotate {{0, 0, 1}, {0, 0, 0}, 0.7} { Surface{1}; }\n"
    mesh = full_mesh(MeshFile(file=export(tmp_path, "tilted.msh", script)))
    nodes = mesh.nodes_of(["inlet"])
    across = np.linalg.norm(mesh.points[nodes], axis=1)
    exact = np.outer(6 * across * (1 - across), [np.cos(0.7), np.sin(0.7)])
    assert inflow_on(mesh, flow_rate=1)[nodes] == pytest.approx(exact, abs=1e-9)


def test_a_cap_out_of_flat_has_the_exact_flow_rate():
    mesh = full_mesh(Pipe(length=1, size=0.25))
    points = mesh.points.copy()
    points[:, 0] += 0.08 * np.sin(6 * points[:, 1]) * (1 - points[:, 0])
    bent = replace(mesh, points=points)
    assert np.vdot(bent.flux_weights("inlet"), inflow_on(bent, flow_rate=3)) == pytest.approx(-3)


def test_a_callers_gmsh_model_and_signals_survive_and_threads_may_mesh():
    handlers = [signal.getsignal(number) for number in (signal.SIGHUP, signal.SIGTERM)]
    with own_gmsh():
        gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeFactor", 0.1)
        with ThreadPoolExecutor(2) as pool:
            meshes = list(pool.map(full_mesh, [Cylinder(size=3)] * 2))
        assert gmsh.model.getEntities(2) == [(2, 1)]
    assert meshes[0].digest() == meshes[1].digest() == full_mesh(Cylinder(size=3)).digest()
    assert handlers == [signal.getsignal(number) for number in (signal.SIGHUP, signal.SIGTERM)]

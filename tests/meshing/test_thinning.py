import meshio
import numpy as np
import pytest

from varvisc.case.mesh_source import MeshFile
from varvisc.meshing.prepare import full_mesh, raw_mesh
from varvisc.meshing.readers import surface


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"refine": 1, "layers": 0}])
def test_a_fine_tube_is_thinned_and_its_nodes_return_to_the_wall(tmp_path, monkeypatch, more):
    z, angle = np.meshgrid(np.linspace(0, 2, 60), np.arange(192) * np.pi / 96, indexing="ij")
    here = np.arange(z.size).reshape(z.shape)
    corners = here[:-1], here[1:], np.roll(here, 1, 1)[1:], np.roll(here, 1, 1)[:-1]
    cells = np.dstack([corners[i] for i in (0, 1, 2, 0, 2, 3)]).reshape(-1, 3)
    points = np.dstack([np.cos(angle), np.sin(angle), z]).reshape(-1, 3)
    meshio.Mesh(points, [("triangle", cells)]).write(path := tmp_path / "tube.stl", binary=True)
    counts, ask = [], surface.ask_gmsh
    monkeypatch.setattr(
        surface,
        "ask_gmsh",
        lambda task, given: counts.append(len(given["triangles"])) or ask(task, given),
    )
    raw = raw_mesh(source := MeshFile(file=path, **more))
    wall = [block.nodes for block in raw.of_dimension(2) if raw.names[2]["wall"] in block.tags]
    assert max(counts) < len(cells) / 3
    radii = np.hypot(*raw.points[np.unique(np.vstack(wall)), :2].T)
    assert radii == pytest.approx(1, abs=1.01 * (1 - np.cos(np.pi / 192)))  # the file's own chords
    mesh = full_mesh(source, raw=raw)
    assert mesh.cell_quadrature()[1].sum() == pytest.approx(2 * np.pi, rel=1e-3)

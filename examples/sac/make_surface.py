"""Write this example's made-up surface: an artery that forks, with a sac in the fork."""

from pathlib import Path

import gmsh
import meshio
import numpy as np
from scipy.sparse import coo_array

# In millimetres: where each vessel ends, from the fork at the origin, and its radius.
VESSELS = [((0, -7, 0), 1.7), ((7.5, -1, 0), 1.4), ((-6.5, -0.5, 0), 1.2)]
SAC = (0.9, 2.2, 0, 2.7)
FILLET = 0.5

gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
occ = gmsh.model.occ
solids = [occ.addSphere(0, 0, 0, 2.1), occ.addSphere(*SAC)]
solids += [occ.addCylinder(0, 0, 0, *end, radius) for end, radius in VESSELS]
occ.fuse([(3, solids[0])], [(3, solid) for solid in solids[1:]])
occ.synchronize()
gmsh.option.setNumber("Mesh.MeshSizeMax", 0.4)
gmsh.model.mesh.generate(2)
tags, coordinates, _ = gmsh.model.mesh.getNodes()
points = np.zeros((tags.max() + 1, 3))
points[tags] = coordinates.reshape(-1, 3)
faces = {face: gmsh.model.getType(2, face) == "Plane" for _, face in gmsh.model.getEntities(2)}
nodes = {face: gmsh.model.mesh.getElementsByType(2, face)[1].astype(int) for face in faces}
triangles = np.concatenate([nodes[f] for f, is_end in faces.items() if not is_end]).reshape(-1, 3)
ends = np.concatenate([nodes[face] for face, is_end in faces.items() if is_end])


def distance(x: np.ndarray) -> np.ndarray:
    """From the same shapes, with fillets between them."""
    each = [np.linalg.norm(x - SAC[:3], axis=1) - SAC[3]]
    for end, radius in VESSELS:
        along = (x @ end / np.dot(end, end)).clip(0)
        each.append(np.linalg.norm(x - np.outer(along, end), axis=1) - radius)
    return -FILLET * np.logaddexp.reduce(-np.array(each) / FILLET)


# The points spread out evenly as they move onto the filleted surface.
edges = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
links = coo_array((np.ones(triangles.size), edges), (len(points),) * 2).tocsr()
links += links.T
inner = np.setdiff1d(triangles, ends)
for _ in range(40):
    x = (points + links @ points / links.sum(axis=1).clip(1)[:, None])[inner] / 2
    slope = np.column_stack([distance(x + 1e-6 * e) - distance(x) for e in np.eye(3)]) / 1e-6
    points[inner] = x - slope * (distance(x) / np.vecdot(slope, slope))[:, None]
meshio.Mesh(points, [("triangle", triangles)]).write(
    Path(__file__).with_name("fork.stl"), binary=True
)

"""The paper's method as a plain Firedrake script: assemble, factorise and solve at every step.

Usage: plain_firedrake.py CASE.json ANSWERS.json. It reads the same case as `varvisc solve`,
but shares no code with it, so it also serves as an independent check of the solver.
"""

import json
import sys
from pathlib import Path

import firedrake as fd
import numpy as np

case = json.loads(Path(sys.argv[1]).read_text())
form, law, tau = case["formulation"], case["viscosity"], case["time"]["step"]
INLET, OUTLET = 1, 2

mesh = fd.Mesh(case["mesh"]["file"])
walls = [tag for tag in mesh.exterior_facets.unique_markers if tag not in (INLET, OUTLET)]
dx, ds = fd.dx(degree=5), fd.ds(OUTLET, degree=5)
V, Q = fd.VectorFunctionSpace(mesh, "CG", 2), fd.FunctionSpace(mesh, "CG", 1)
W = V * Q
(u, p), (w, q) = fd.TrialFunctions(W), fd.TestFunctions(W)
solution, old, older = fd.Function(W), fd.Function(V), fd.Function(V)
nu_old, nu_older = fd.Function(Q), fd.Function(Q)
bdf2 = fd.Constant(0)  # 0 in the first step, which is BDF1


def eta(velocity: fd.Function) -> fd.Function:
    strain = fd.sym(fd.grad(velocity))
    rate = fd.sqrt(2 * fd.inner(strain, strain) + 1e-20)
    thinning = (1 + (law["lambda"] * rate) ** law["a"]) ** ((law["n"] - 1) / law["a"])
    return law["nu_min"] + (law["nu_max"] - law["nu_min"]) * thinning


star = old + bdf2 * (old - older)
nu = eta(star)
rate_of_change = (u - old + bdf2 * (u - 2 * old + older) / 2) / tau
F = (fd.inner(rate_of_change + fd.grad(u) * star, w) - p * fd.div(w) + fd.div(u) * q) * dx
if form in ("SD", "SDP"):
    F += 2 * nu * fd.inner(fd.sym(fd.grad(u)), fd.sym(fd.grad(w))) * dx
if form == "SDP":
    F -= nu * fd.inner(fd.grad(u).T * fd.FacetNormal(mesh), w) * ds
if form == "GL":
    F += nu * fd.inner(fd.grad(u), fd.grad(w)) * dx
if form == "ROT":
    F += nu * (fd.curl(u) * fd.curl(w) + fd.div(u) * fd.div(w)) * dx
explicit = {"GL": 1, "ROT": 2}.get(form)
if explicit:
    now, before = fd.grad(old).T * fd.grad(nu_old), fd.grad(older).T * fd.grad(nu_older)
    F -= explicit * fd.inner(now + bdf2 * (now - before), w) * dx
    test = fd.TestFunction(Q)
    projection = fd.LinearVariationalSolver(
        fd.LinearVariationalProblem(
            fd.TrialFunction(Q) * test * dx, eta(old) * test * dx, nu_old, constant_jacobian=True
        )
    )

heights = mesh.coordinates.dat.data_ro[:, 1]
across = (fd.SpatialCoordinate(mesh)[1] - heights.min()) / np.ptp(heights)
peak = case["boundaries"]["inlet"]["peak"]
inflow = fd.Function(V).interpolate(fd.as_vector([4 * peak * across * (1 - across), 0]))
conditions = [fd.DirichletBC(W.sub(0), inflow, INLET), fd.DirichletBC(W.sub(0), 0, walls)]
solver = fd.LinearVariationalSolver(
    fd.LinearVariationalProblem(fd.lhs(F), fd.rhs(F), solution, conditions),
    solver_parameters={
        "mat_type": "aij",
        "ksp_type": "preonly",
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "mumps",
    },
)

inlet_pressure = solution.subfunctions[1] / np.ptp(heights) * fd.ds(INLET)
drops = []
for _ in range(case["time"]["steps"]):
    solver.solve()
    older.assign(old)
    old.assign(solution.subfunctions[0])
    if explicit:
        nu_older.assign(nu_old)
        projection.solve()
    bdf2.assign(1)
    drops.append(fd.assemble(inlet_pressure))

averaged = drops[round(case["output"]["average_from"] / tau) - 1 :]
drop = np.trapezoid(averaged) / (len(averaged) - 1)
Path(sys.argv[2]).write_text(json.dumps({"size": W.dim(), "steps": len(drops), "drop": drop}))

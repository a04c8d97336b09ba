"""Usage: python -m benchmarks.programs.pyoomph_cylinder FOLDER, which holds a run.json.

Creeping Oldroyd-B flow past the confined cylinder, with pyoomph's own equations: Taylor–Hood and a
quadratic conformation, on curved triangles from the case's Gmsh script. The one option is the
`formulation`, `log-conf` or `conformation`.
"""

import json
import sys
from pathlib import Path
from typing import Any

import gmsh
from pyoomph import DirichletBC, IntegralObservables, InterfaceEquations, Problem
from pyoomph.equations.navier_stokes import NoSlipBC, StokesEquations
from pyoomph.equations.viscoelastic import OldroydB, ViscoelasticEquations, ViscoelasticInflowBC
from pyoomph.expressions import var, var_and_test, vector, weak
from pyoomph.meshes.gmsh import GmshTemplate

Keys = dict[str, Any]
HALF_WIDTH = 2
# Newton's method diverges from rest, and from a first stage that is twice as elastic as this.
FIRST_RELAXATION_TIME = 0.1


class HeldAlongX(InterfaceEquations):
    """No slip by a multiplier. Its integral is a more accurate drag than that of the stress."""

    def define_fields(self) -> None:
        self.define_scalar_field("reaction", "C2")

    def define_residuals(self) -> None:
        (reaction, test), (speed, w) = var_and_test("reaction"), var_and_test("velocity_x")
        self.add_residual(weak(speed, test) + weak(reaction, w))


def write_mesh(mesh: Keys, path: Path) -> None:
    gmsh.initialize()
    gmsh.open(mesh["file"])
    gmsh.option.setNumber("Mesh.MeshSizeFactor", mesh["size_factor"])
    gmsh.option.setNumber("Mesh.ElementOrder", 2)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(path))
    gmsh.finalize()


def equations(case: Keys, formulation: str, relaxation_time: Any) -> Any:
    peak = 1.5 * case["boundaries"]["inlet"]["flow_rate"] / HALF_WIDTH
    inflow = vector(peak * (1 - (var("coordinate_y") / HALF_WIDTH) ** 2), 0)
    polymer = ViscoelasticEquations(
        model=OldroydB(),
        relaxation_time=relaxation_time,
        polymer_viscosity=case["polymer"]["nu"],
        formulation=formulation,
    )
    return (
        StokesEquations(dynamic_viscosity=case["viscosity"]["nu"])
        + polymer
        + (DirichletBC(velocity=inflow) + ViscoelasticInflowBC(inflow)) @ "inlet"
        + NoSlipBC() @ "wall"
        + DirichletBC(velocity_y=0) @ ["centre", "outlet", "cylinder"]
        + (HeldAlongX() + IntegralObservables(force=var("reaction"))) @ "cylinder"
    )


def main(folder: Path) -> None:
    run = json.loads((folder / "run.json").read_text())
    case = run["case"]
    write_mesh(case["mesh"], folder / "mesh.msh")
    with Problem() as problem:
        problem.ignore_command_line, problem.write_states = True, False
        problem.set_output_directory(str(folder / "output"))
        problem.set_linear_solver("pardiso")
        problem.set_c_compiler("system")
        relaxation_time = problem.define_global_parameter(relaxation=FIRST_RELAXATION_TIME)
        problem += GmshTemplate(str(folder / "mesh.msh"))
        formulation = run["options"]["formulation"]
        problem += equations(case, formulation, relaxation_time) @ "fluid"
        problem.solve(newton_solver_tolerance=1)  # one iteration is start enough
        relaxation_time.value = case["polymer"]["lambda"]
        # The residuals are integrals over cells, and so shrink with them.
        tolerance = 1e-3 * case["mesh"]["size_factor"]
        problem.solve(newton_solver_tolerance=tolerance, max_newton_iterations=20)
        force = float(problem.get_mesh("fluid/cylinder").evaluate_observable("force"))
        answers = {"size": problem.ndof(), "steps": 1, "drag": 2 * force}
    (folder / "answers.json").write_text(json.dumps(answers))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""What is measured at every step. Values are in the case's units."""

from collections import defaultdict
from typing import Any

import firedrake as fd
import numpy as np
from scipy.sparse import csr_array

from varvisc.flow.algebra import product, vector_assembler
from varvisc.flow.native.components import repeated
from varvisc.flow.observe.averaging import Averaging
from varvisc.flow.observe.fields import nodal_fields, nodal_kinematics, reported_scalars
from varvisc.flow.observe.fluxes import AngularMomentumFluxes, ScalarFluxes
from varvisc.flow.observe.forces import Force, defect
from varvisc.flow.observe.gauging import Gauging
from varvisc.flow.observe.normal_stresses import NormalStresses
from varvisc.flow.observe.phase import Phase
from varvisc.flow.observe.snapshots import Snapshots
from varvisc.flow.observe.wall_shear import WallShear
from varvisc.flow.parameter import Parameter
from varvisc.flow.space.domain import Domain
from varvisc.flow.time.stepper import Stepper
from varvisc.measures.gauges import DIMENSIONS, NORMAL_STRESSES
from varvisc.mesh.locate import interpolation_matrix

Variables = dict[str, tuple[tuple[str, ...], Any]]

_DIMENSIONS = {
    "probe_pressure": ("probe",),
    "probe_velocity": ("probe", "component"),
    "force": ("boundary", "component"),
    "torque": ("boundary", "axis"),
    "probe_scalar": ("probe", "species"),
    "probe_polymer_stress": ("probe", "row", "column"),
    **{f"probe_{name}": ("probe",) for name in NORMAL_STRESSES},
    "scalar_flux": ("patch", "species"),
    "flow_rate": ("patch",),
    "mean_pressure": ("patch",),
    "outlet_pressure": ("outlet",),
    **DIMENSIONS,
}
_HISTORY = "history_"


def _probes(domain: Domain, probes: dict[str, Any]) -> tuple[np.ndarray, csr_array, csr_array]:
    """Which are inside, and their weights on this rank's velocity and pressure nodes."""
    of_nodes = of_vertices = inside = None
    if not domain.comm.rank:
        weights, inside = interpolation_matrix(domain.mesh, np.array([*probes.values()]))
        of_nodes, of_vertices = (
            m.T.tocsr() for m in (weights, weights @ domain.mesh.vertices_to_nodes)
        )
    return (
        domain.comm.bcast(inside),
        domain.scatter(of_nodes).T.tocsr(),
        domain.scatter(of_vertices, domain.vertices).T.tocsr(),
    )


class Diagnostics:
    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._equations = stepper, stepper.equations
        self._case, self._domain = case, domain = self._equations.case, self._equations.domain
        self.history: dict[str, list[Any]] = defaultdict(list)
        self.wall_shear = WallShear(self._equations)
        self.normal_stresses = NormalStresses(self._equations)
        self.averaging = Averaging(stepper, self.wall_shear, self.history)
        self.snapshots = Snapshots(self._equations, self.wall_shear)
        self.phase, self._gauging = (
            Phase(self._equations, self.wall_shear, self.normal_stresses),
            Gauging(self._equations),
        )
        self._forces = [Force(self._equations, name) for name in case.forces]

        self._defects = defect(self._equations)
        self._mass = product(repeated(domain.mass_matrix, domain.components))
        self.scalar_nonzeros = int(domain.mass_matrix.getInfo()["nz_used"])
        self._flux = csr_array(np.array([domain.flux_weights(n).ravel() for n in case.patches]))
        self._boundary_means = csr_array(np.array([*map(domain.mean_weights, case.patches)]))
        transport = self._equations.transport
        self._scalar_fluxes = ScalarFluxes(self._equations, transport) if transport else None
        self._angular_fluxes = AngularMomentumFluxes(self._equations) if case.swirl else None
        self._inside, self._probe_velocity, self._probe_pressure = _probes(domain, case.probes)
        self._probes = np.reshape([*case.probes.values()], (-1, domain.dimension))
        self._centres = np.array(
            [self._equations.hydrostatics.centre(name) for name in case.patches]
        )
        self._budget = self._budget_integrals() if case.output.energy_budget else {}

    def _budget_integrals(self) -> dict[str, Any]:
        equations, u = self._equations, self._equations.velocity
        gradient = self._domain.grad(u)
        square = fd.inner(gradient, gradient)
        integrands = {
            "dissipation": fd.inner(equations.stress.implicit(u, equations.nu), gradient),
            "gradient_norm2": square,
            "weighted_gradient_norm2": equations.nu * square,
        }
        test = fd.TestFunction(self._domain.pressure_space)
        return {
            name: vector_assembler(value * test * self._domain.dx)
            for name, value in integrands.items()
        }

    def _norm2(self, velocity: np.ndarray) -> float:
        return float(self._domain.total(np.vdot(velocity, self._mass(velocity))))

    def _integrals(self) -> dict[str, float]:
        return {name: self._domain.total(moments().sum()) for name, moments in self._budget.items()}

    def record_start(self) -> None:
        for name, value in self._integrals().items():
            self.history[f"initial_{name}"].append(value)

    def record(self) -> None:
        stepper, total, rho = self._stepper, self._domain.total, self._case.rho
        equations, clock = self._equations, stepper.clock
        (new, old, older), pressure = equations.u.levels, equations.p.levels[0]
        missing = np.where(self._inside, 0, np.nan)
        flow_rates, norm2 = total(self._flux @ new.ravel()), self._norm2(new)
        defects = self._defects()
        before = self.wall_shear.now
        self.wall_shear.update(defects)
        loads = np.reshape([force(defects) for force in self._forces], (-1, 6))
        values = {
            "time": clock.time,
            "kinetic_energy": rho * norm2 / 2,
            "relative_change": stepper.change,
            "probe_pressure": equations.true_pressure(
                total(self._probe_pressure @ pressure), self._probes
            )
            + missing,
            "probe_velocity": total(self._probe_velocity @ new) + missing[:, None],
            "force": loads[:, : self._domain.dimension],
            "torque": loads[:, 3:],
            "flow_rate": flow_rates,
            "mean_pressure": equations.true_pressure(
                total(self._boundary_means @ pressure), self._centres
            ),
            "mass_imbalance": flow_rates.sum(),
            "outlet_pressure": equations.openings.pressure[: equations.openings.outlet_count],
            **stepper.scheme.take_work(),
        }
        scalars = new[:, :0]
        if self._case.reported_species:
            scalars, values["scalar_flux"] = self._scalars(defects)
            values["probe_scalar"] = total(self._probe_velocity @ scalars) + missing[:, None]
        polymer = self.normal_stresses.record()
        for name, field in polymer.items():
            found = total(self._probe_velocity @ field.reshape(len(field), -1)) + missing[:, None]
            values[f"probe_{name}"] = found.reshape(-1, *field.shape[1:])
        values |= self._gauging(scalars, self.wall_shear.now, polymer)
        if self._budget:
            values["bdf2_energy"] = norm2 + self._norm2(2 * new - old)
            values["second_difference_norm2"] = self._norm2(new - 2 * old + older)
            values |= self._integrals()
        for name, value in values.items():
            # The checkpoint of an earlier release may lack a history.
            lacking = 0 if name in self.history else len(self.history["time"]) - 1
            self.history[name] += [*[np.full(np.shape(value), np.nan)] * lacking, value]
        self.averaging.begin_step()
        if clock.time - clock.size / 2 > self._case.output.average_from:
            # Equal steps over a period need no more than their ends. Unequal ones need trapezia.
            is_even = self._case.time.step is not None or clock.step == 1
            self.wall_shear.accumulate(clock.size, self.wall_shear.now if is_even else before)
        self.averaging.end_step()
        self.snapshots.record()
        self.phase.record(flow_rates, norm2)

    def _scalars(self, defects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those that the results list: their nodal values, and their fluxes."""
        equations, patches = self._equations, len(self._case.patches)
        fluxes = self._scalar_fluxes() if self._scalar_fluxes else np.zeros((patches, 0))
        if not self._angular_fluxes:
            return reported_scalars(equations, equations.u.values), fluxes
        fluxes = np.insert(fluxes, len(self._case.scalars), self._angular_fluxes(defects), axis=1)
        return reported_scalars(equations, nodal_kinematics(equations)[1]), fluxes

    def histories(self) -> Variables:
        return {
            name: ((), rows[0])
            if name.startswith("initial_")
            else (("time", *_DIMENSIONS.get(name, ())), np.array(rows))
            for name, rows in self.history.items()
        }

    def errors(self) -> Variables:
        """L² errors against the exact solution; the pressure's up to a constant if it floats."""
        if self._case.exact is None:
            return {}
        equations, dx = self._equations, self._domain.dx(degree=10)
        u, p = equations.expressions.exact(equations.time)
        velocity, pressure = equations.velocity - u, equations.pressure - p
        if equations.pressure_floats:
            pressure -= Parameter(fd.assemble(pressure * dx) / self._domain.volume)
        of_the_stress = equations.polymer and equations.polymer.error()
        return ({"e_tau": ((), of_the_stress)} if of_the_stress else {}) | {
            "e_u": ((), np.sqrt(fd.assemble(fd.inner(velocity, velocity) * dx))),
            "e_p": ((), self._case.rho * np.sqrt(fd.assemble(pressure**2 * dx))),
        }

    def state(self) -> dict[str, np.ndarray]:
        histories = {_HISTORY + name: np.array(rows) for name, rows in self.history.items()}
        for part in (self.wall_shear, self.snapshots, self.phase, self.normal_stresses):
            histories |= part.state()
        return histories

    def restore(self, state: dict[str, np.ndarray]) -> None:
        for name, rows in state.items():
            if name.startswith(_HISTORY):
                self.history[name.removeprefix(_HISTORY)] = list(rows)
        for part in (self.wall_shear, self.snapshots, self.phase, self.normal_stresses):
            part.restore(state)

    def fields(self) -> dict[str, np.ndarray]:
        """At the owned nodes."""
        return nodal_fields(
            self._equations, self._equations.clock.time, self.normal_stresses.fields()
        )

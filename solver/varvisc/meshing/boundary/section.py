"""Parallel flow in a long duct whose cross-section is one boundary of the mesh.

The speed w along the duct solves ∂ₜw − ∇·(ν(|∇w|) ∇w) = G with the mesh's own quadratic elements.
It is zero on the rim, except along a symmetry plane, the axis or a slip wall, which may have
friction. G is whatever gives the flow rate, or the central speed, that is asked for.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy.sparse import coo_array, csc_array, diags_array
from scipy.sparse.linalg import splu

from varvisc.case.boundaries import Holds
from varvisc.case.model import Case
from varvisc.errors import DivergedError, InputError
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.boundary.rim import Rim
from varvisc.meshing.ends import FLAT_ENOUGH
from varvisc.physics.rheology import SHEAR_RATE_FLOOR
from varvisc.physics.steady_shear import SteadyShear

TOLERANCE = 1e-10
MAX_ITERATIONS = 200


class Section:
    """Speeds are given at `nodes`, and count inwards."""

    def __init__(self, case: Case, mesh: Mesh, name: str) -> None:
        self._case, facets, self._element = case, mesh.facets_of([name]), mesh.element.facet
        self.nodes, local = np.unique(mesh.facets[facets], return_inverse=True)
        self._local = local.reshape(len(facets), -1)
        self._shape, normals = mesh.facet_quadrature(facets)
        self._measure = np.linalg.norm(normals, axis=-1)
        self.area, total = float(self._measure.sum()), normals.sum(axis=(0, 1))
        if mesh.axisymmetric and abs(total[1]) > abs(total[0]):
            raise InputError(
                "an inflow must face along the axis; give this one as 'type: velocity'"
            )
        if not np.linalg.norm(total) > FLAT_ENOUGH * self.area:
            raise InputError("an inflow must be nearly flat; give a curved one as 'type: velocity'")
        self.direction = -total / np.linalg.norm(total)
        self.flux = mesh.flux_weights(name)[self.nodes] @ -self.direction
        """The flow rate is flux · w."""
        points = mesh.points[self.nodes]
        outermost = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmax()]
        self.width = np.linalg.norm(points - outermost, axis=1).max() * (1 + mesh.axisymmetric)

        sliding = mesh.facets_of(case.holding(Holds.NORMAL))
        rim = np.delete(mesh.facets, np.r_[facets, sliding], axis=0)
        self._free = np.flatnonzero(~np.isin(self.nodes, rim))
        if not self.flux[self._free].sum() > 0:
            raise InputError("the inlet has too few cells to carry a profile")
        self._gradient, self._law = mesh.facet_gradients(facets), case.fluid
        self._points = (self._shape @ mesh.points[mesh.facets[facets]]).reshape(-1, mesh.dimension)
        self._mass = np.einsum("fq,qa,qb->fab", self._measure, self._shape, self._shape)
        self._load = self._gathered(self._measure @ self._shape)
        self._rim = Rim(case, mesh, name)
        self._rubs = bool(self._rim.lengths.any())

    @cached_property
    def plug(self) -> np.ndarray:
        speed = np.zeros(len(self.nodes))
        speed[self._free] = 1
        return speed

    @cached_property
    def parabolic(self) -> np.ndarray:
        """With a flow rate of 1."""
        if self.plug.all():  # nothing holds the fluid back
            return self.plug / self.flux.sum()
        speed = self._factorised(self._stiffness(np.ones_like(self._measure)))(self._load)
        return speed / (self.flux @ speed)

    @cached_property
    def centre(self) -> np.ndarray:
        """The weights that give the speed where the parabolic profile peaks, between nodes too."""
        values = self.parabolic[self._local]
        if self._rubs:  # any slip length puts the peak in about the same place
            stiffness = self._stiffness(np.ones_like(self._measure))
            solve = self._factorised(stiffness, 10 * self._rim.lengths / self.width)
            values = solve(self._load)[self._local]
        near = np.flatnonzero(values.max(axis=1) > 0.9 * values.max())
        shape = self._element.shape(
            self._element.lattice(4096 if self._element.dimension == 1 else 64)
        )
        facet, point = np.unravel_index((values[near] @ shape.T).argmax(), (len(near), len(shape)))
        return np.bincount(self._local[near[facet]], shape[point], len(self.nodes))

    def _gathered(self, by_facet: np.ndarray) -> np.ndarray:
        return np.bincount(self._local.ravel(), by_facet.ravel())

    def _stiffness(self, nu: np.ndarray) -> np.ndarray:
        weighted = (self._measure * nu)[..., None, None] * self._gradient
        return np.einsum("fqai,fqbi->fab", weighted, self._gradient, optimize=True)

    def _factorised(
        self, by_facet: np.ndarray, diagonal: np.ndarray | float = 0
    ) -> Callable[[np.ndarray], np.ndarray]:
        rows, columns = np.broadcast_arrays(self._local[:, :, None], self._local[:, None, :])
        matrix = coo_array((by_facet.ravel(), (rows.ravel(), columns.ravel()))).tocsr()
        matrix = matrix + diags_array(np.broadcast_to(diagonal, len(self.nodes)).astype(float))
        factors = splu(csc_array(matrix[self._free][:, self._free]))

        def solve(load: np.ndarray) -> np.ndarray:
            speed = np.zeros(len(self.nodes), dtype=by_facet.dtype)
            speed[self._free] = factors.solve(load[self._free].astype(by_facet.dtype))
            return speed

        return solve

    def _shear(self, speed: np.ndarray) -> np.ndarray:
        return np.einsum("fqai,fa->fqi", self._gradient, speed[self._local])

    def _of_the_law(
        self, function: Callable[..., np.ndarray], rate: np.ndarray, time: float
    ) -> np.ndarray:
        return function(rate.ravel(), self._points, time).reshape(rate.shape) / self._case.rho

    def viscosity(self, speed: np.ndarray, time: float) -> np.ndarray:
        rate = np.linalg.norm(self._shear(speed), axis=-1)
        return self._of_the_law(self._law.at, rate, time)

    def flow(
        self,
        gauge: np.ndarray,
        value: float,
        time: float,
        guess: np.ndarray | None = None,
        rate: float = 0,
        history: np.ndarray | None = None,
    ) -> np.ndarray:
        """The speed with gauge · w = value, where ∂ₜw = rate·w + history.

        By Newton's method, with the direction of shear as an unknown of its own.
        """
        speed = self.parabolic * value / (gauge @ self.parabolic)
        if (self.plug.all() and not self._rubs) or not (value or rate):
            return speed
        if guess is not None:
            speed = guess * self.plug + self.parabolic * (value - gauge @ (guess * self.plug)) / (
                gauge @ self.parabolic
            )
        law, dual, sliding = self._law, np.zeros(1), np.zeros(1)
        known = np.zeros(len(self.nodes)) if history is None else history
        for _ in range(MAX_ITERATIONS):
            shear = self._shear(speed)
            size = np.hypot(np.linalg.norm(shear, axis=-1), SHEAR_RATE_FLOOR)
            nu, slope = (self._of_the_law(f, size, time) for f in (law.at, law.slope))
            direction = shear / size[..., None]
            dual = np.where(slope[..., None] > 0, direction, dual)
            along, across = (
                np.einsum("fqai,fqi->fqa", self._gradient, d) for d in (direction, dual)
            )
            bend = np.einsum("fqa,fqb->fab", (self._measure * slope / 2)[..., None] * along, across)
            stiffness = self._stiffness(nu)
            slip, friction, steepness = self._rim.friction(speed)
            sliding = np.where(steepness > 0, speed / slip, sliding)
            solve = self._factorised(
                stiffness + bend + bend.swapaxes(1, 2) + rate * self._mass,
                friction + steepness * sliding * speed / slip,
            )
            forces = stiffness @ speed[self._local, None]
            forces += self._mass @ (rate * speed + known)[self._local, None]
            step, driven = solve(-self._gathered(forces) - friction * speed), solve(self._load)
            step -= driven * (gauge @ step) / (gauge @ driven)
            change = self._shear(step)
            dual = (
                direction
                + (change - dual * (direction * change).sum(-1, keepdims=True)) / size[..., None]
            )
            dual /= np.maximum(np.linalg.norm(dual, axis=-1, keepdims=True), 1)
            sliding = ((speed + step - sliding * speed * step / slip) / slip).clip(-1, 1)
            speed = speed + step
            is_linear = not (law.depends_on_shear or steepness.any())
            if is_linear or np.abs(step).max() <= TOLERANCE * np.abs(speed).max():
                return speed
        raise DivergedError("the developed flow of this fluid could not be found on an opening")

    def harmonic(self, gauge: np.ndarray, frequency: float, about: np.ndarray) -> np.ndarray:
        """The complex speed that oscillates as exp(iωt), with gauge · w = 1. The viscosity and the
        friction are those of the speed that it is `about`."""
        law, rate = self._law, np.linalg.norm(self._shear(about), axis=-1)
        viscosity = partial(law.oscillating, frequency) if isinstance(law, SteadyShear) else law.at
        matrix = self._stiffness(self._of_the_law(viscosity, rate, 0)) + 1j * frequency * self._mass
        speed = self._factorised(matrix, self._rim.friction(about)[1])(self._load)
        return speed / (gauge @ speed)

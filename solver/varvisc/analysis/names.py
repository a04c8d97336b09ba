"""The names that results take. Apart, so that planning needs no xarray."""

import re

# What the dataset of a user's study may hold, and so what no sweep may be called.
RESULT_NAMES = frozenset(
    re.findall(
        r"\w+",
        """time axis direction turns species
    answer answer_unit answer_value answer_error answer_scale
    inlet_pressure torque probe_scalar scalar_flux line_scalar line_yielded
    probe boundary component patch outlet line sample check quantity run failure warnings notes
    seconds peak_memory_mb unknowns cell_count linear_solves volume steady end_time final_change
    kinetic_energy relative_change flow_rate mass_imbalance force outlet_pressure e_u e_p
    probe_pressure probe_velocity line_position line_distance line_velocity line_pressure
    line_viscosity line_shear_rate pressure_drop outlet_cross_flow max_speed max_wall_shear
    max_averaged_wall_shear max_oscillatory_shear_index velocity_block_nonzeros
    mean_wall_shear estimated_pressure_drop_error estimated_mean_wall_shear_error
    max_viscosity_gradient min_viscosity grad_div_weight velocity_error pressure_drop_error
    wall_shear_error averaged_wall_shear_error judged_from meets_tolerance shortest_domain""",
    )
)

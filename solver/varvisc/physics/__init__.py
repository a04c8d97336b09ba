"""Viscosity laws, their fits and developed flows, and the forms of the viscous term."""

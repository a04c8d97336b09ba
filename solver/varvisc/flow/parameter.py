"""A number in a form. Cases that differ only in these share their compiled kernels."""

import firedrake as fd


class Parameter(fd.Constant):
    """UFL sorts operands by `repr`, and a Constant's begins with its value.

    Another value could then give another kernel, so these sort in the order of their creation.
    """

    def __repr__(self) -> str:
        return f"Parameter({self.count():012d}, {self.dat.data_ro})"

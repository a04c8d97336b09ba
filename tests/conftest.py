import gc
import os

from hypothesis import settings

from varvisc.runtime import configure

configure()
os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
os.environ.setdefault("PYOP2_CFLAGS", "-O1")  # small meshes spend longer compiling than running
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command would compile varvisc anew


def pytest_sessionstart():
    """Generating kernels takes most of the tests' time, and a fifth of that is spent on collecting
    garbage and on loopy's checks of Firedrake's own code."""
    import loopy.check

    gc.set_threshold(100_000)
    loopy.check.pre_schedule_checks = loopy.check.pre_codegen_checks = lambda _: None


settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

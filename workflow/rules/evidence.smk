rule validation:
    """Exact and published solutions. A miss fails the target."""
    input:
        jobs.judged("validation"),


rule extra_validation:
    """The long ones: DFG 2D-2, the pipe and DFG 3D-1Z."""
    input:
        jobs.judged("extra_validation"),


rule stability:
    """The paper's three theorems."""
    input:
        jobs.judged("stability"),


rule advice:
    """The studies behind docs/which-form.md."""
    input:
        jobs.presented("advice"),

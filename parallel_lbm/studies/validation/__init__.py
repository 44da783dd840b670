"""Studies that set the solver beside theory. Each module has `study(lab) -> Findings`."""

DEFAULT_STUDIES = ("diffusion", "film", "laplace", "droplet")
STUDIES = (
    *DEFAULT_STUDIES,
    "wetting",
    "hysteresis",
    "sessile",
    "poiseuille",
    "flow",
    "lifetime",
    "particles",
)

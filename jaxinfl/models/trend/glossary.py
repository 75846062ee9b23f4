"""The parameters in the symbols of Stevens and Wauters (2021), and the series in words."""

from jaxinfl.models.trend.structure import Structure

SERIES = {"inflation": "Inflation", "unemployment": "Unemployment", "import_inflation": "Relative import prices"}
_YEARS = ("One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine", "Ten")
SERIES |= {f"spf_{i}y": f"{word}-year survey" for i, word in enumerate(_YEARS, 1)}
SERIES |= {f"households_{i}y": f"{word}-year survey of households" for i, word in enumerate(_YEARS, 1)}

_PATHS = {
    "rho": (r"\rho", "persistence of the inflation gap"),
    "lambda": (r"\lambda", "slope of the Phillips curve"),
    "gamma": (r"\gamma", "pass-through of import prices"),
    "xi": (r"\xi", "smoothing of the surveys"),
    "psi": (r"\psi", "log variance of inflation's shock"),
    "omega": (r"\omega", "log variance of import prices' shock"),
}
_TRENDS = {
    "trend_inflation": (r"\tau\pi", "trend of inflation"),
    "natural_rate": (r"\tau u", "natural rate of unemployment"),
    "trend_import": (r"\tau m", "trend of import prices"),
}

GLOSSARY = {
    "rho_u<i>": (r"\rho^u_<i>", "Weight of the unemployment gap's lag <i>"),
    "rho_m<i>": (r"\rho^m_<i>", "Weight of the import gap's lag <i>"),
    **{name: (symbol, words[0].upper() + words[1:]) for name, (symbol, words) in _PATHS.items()},
    "sigma2_u": (r"\sigma^2_u", "Variance of the unemployment gap's shock"),
    "sigma2_pi": (r"\sigma^2_\pi", "Variance of inflation's shock, if constant"),
    "sigma2_m": (r"\sigma^2_m", "Variance of import prices' shock, if constant"),
    "sigma2_spf_<i>y": (r"\sigma^2_{<i>y}", "Variance of the <i>-year survey's error"),
    **{
        f"sigma2_{name}": (rf"\sigma^2_{{{symbol}}}", f"Variance of the steps in the {words}")
        for name, (symbol, words) in (_TRENDS | _PATHS).items()
    },
    "bias_<x>": (r"b^{\mathrm{<x>}}", "By how much the survey <x> exceeds the model's forecast"),
    "gamma_<x>": (r"\gamma^{\mathrm{<x>}}", "Effect on inflation of the gap in the regressor <x>"),
    "rho_<x>_<i>": (r"\rho^{\mathrm{<x>}}_<i>", "Weight of lag <i> in the gap of the regressor <x>"),
    "sigma2_trend_<x>": (r"\sigma^2_{\tau\mathrm{<x>}}", "Variance of the steps in the trend of the regressor <x>"),
    "sigma2_<x>": (r"\sigma^2_{\mathrm{<x>}}", "Variance of the shock to <x>, a regressor or a survey of your own"),
    "scale_<x>": (r"s^{\mathrm{<x>}}", "With fat tails, the factor on the variance of the shock to <x>"),
}


def labels(structure: Structure) -> dict[str, str]:
    return {x: SERIES.get(x, x.replace("_", " ").capitalize()) for x in structure.series + structure.surveys}

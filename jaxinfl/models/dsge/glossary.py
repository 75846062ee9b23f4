"""The parameters in the symbols of Smets and Wouters (2007), and of Slobodyan and Wouters (2017) for those they add."""

from jaxinfl.data.sets.us_real_time import HORIZONS
from jaxinfl.models.dsge.labels import SHOCKS

GLOSSARY = {
    "rho_belief": (r"\rho", "Persistence of beliefs"),
    "xi_p": (r"\xi_p", "Calvo probability of prices"),
    "xi_w": (r"\xi_w", "Calvo probability of wages"),
    "iota_p": (r"\iota_p", "Indexation of prices"),
    "iota_w": (r"\iota_w", "Indexation of wages"),
    "Phi": (r"\Phi", "One plus the share of fixed costs"),
    "alpha": (r"\alpha", "Capital's share"),
    "psi": (r"\psi", "Cost of changing capital's utilisation"),
    "phi": (r"\varphi", "Cost of changing investment"),
    "h": ("h", "Habit"),
    "sigma_c": (r"\sigma_c", "Inverse elasticity of intertemporal substitution"),
    "sigma_l": (r"\sigma_l", "Inverse elasticity of labour supply"),
    "r_pi": (r"r_\pi", "Policy's response to inflation"),
    "r_y": ("r_y", "Policy's response to the output gap"),
    "r_dy": (r"r_{\Delta y}", "Policy's response to the change in the output gap"),
    "rho_R": (r"\rho_R", "Smoothing of the interest rate"),
    "pi_bar": (r"\bar\pi", "Steady-state inflation, percent a quarter"),
    "beta_bar": (r"100(\beta^{-1} - 1)", "Rate of time preference, percent a quarter"),
    "gamma_bar": (r"\bar\gamma", "Trend growth, percent a quarter"),
    "l_bar": (r"\bar l", "Steady-state hours"),
    "rho_ga": (r"\rho_{ga}", "Effect of productivity on spending"),
    **{f"rho_{x}": (rf"\rho_{x}", f"Persistence of the {SHOCKS[x].lower()} shock") for x in "abgirpw"},
    **{f"mu_{x}": (rf"\mu_{x}", f"Moving-average term of the {SHOCKS[x].lower()}") for x in "pw"},
    **{
        f"sigma_{x}": (rf"\sigma_{{{x.replace('_', ',')}}}", f"Size of the {words.lower()} shock")
        for x, words in SHOCKS.items()
    },
    "sigma_pinf_r1": (r"\sigma_{\pi,r1}", "Size of the error in inflation's first release"),
    "sigma_dy_r1": (r"\sigma_{\Delta y,r1}", "Size of the error in output growth's first release"),
    "sigma_spf": (r"\sigma_{spf}", "Size of the survey's error"),
    **{f"sigma_spf_{x}q": (rf"\sigma_{{spf,{x}}}", f"Size of its error {x} quarters ahead") for x in HORIZONS},
}

"""The steady state: as the file gives it, or by Newton's method. A `point` has a value for every name."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import linalg, optimize

from jaxinfl.errors import InputError
from jaxinfl.models.dsge.filtering.economy import matrix_of
from jaxinfl.models.dynare.language.arithmetic import differentiated, evaluated, is_plain, plus, value_of
from jaxinfl.models.dynare.language.expressions import Leaf
from jaxinfl.models.dynare.language.file import Formula, ModFile
from jaxinfl.statespace import lapack
from jaxinfl.statespace.affine import ONE, Affine

Point = dict[str, Any]
Row = tuple[Any, dict[Leaf, Any]]  # a residual, and its derivatives
TOLERANCE = 1e-5  # of a residual, as in Dynare
MOST_STEPS, SETTLED = 80, 1e-10  # of Newton's method; and of its last step, relative to the values
_SINGULAR = 1e-12


class Steady(NamedTuple):
    """Under unit roots the equations leave some variables open. Those keep these values, whatever the parameters."""

    point: dict[str, float]
    equations: list[int]  # that determine
    variables: list[str]  # these


def _nodes(formulas: list[Formula]) -> list:
    return [item.node for item in formulas]


def _system(rows: list[Row], variables: list[str]) -> tuple[Any, Any]:
    """The residuals, and their Jacobian in those variables at all leads together."""
    wanted, sums = set(variables), []
    for value, slopes in rows:
        own = {ONE: value}
        for (name, _), slope in ((leaf, x) for leaf, x in slopes.items() if leaf[0] in wanted):
            own[name, 0] = plus(own.get((name, 0), 0.0), slope)
        sums.append(Affine(own))
    matrix = matrix_of(sums, [ONE, *((name, 0) for name in variables)])
    return matrix[:, 0], matrix[:, 1:]


def _assigned(formulas: list[Formula], point: Point) -> Point:
    point = dict(point)
    for item in formulas:
        point[item.name] = value_of(item.node, point)
    return point


def found(file: ModFile, values: Mapping[str, float]) -> Steady:
    """On the host, from the file's initial values. Refused with its cause."""
    point = _assigned([*(file.steady_model or ()), *file.auxiliaries], {**file.values, **values})
    for item in (item for item in file.steady_model or () if not np.isfinite(point[item.name])):
        raise InputError(f"{item.place}: the steady state gives {item.name} no real value. Check the parameters.")
    names, statics = file.unknowns, _nodes(file.statics)

    def system(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _system(differentiated(statics, point | dict(zip(names, x, strict=True))), names)

    x = np.array([point[name] for name in names])
    if file.steady_model is None:
        _check(file, system(x)[0], np.inf, "cannot be computed at the initial values", "Give others in initval")
        with np.errstate(all="ignore"):
            x = _root(system, x)
    residuals, jacobian = system(x)
    if file.steady_model is None:
        remedy = "Check it, give initval nearer the steady state, or write a steady_state_model block"
        _check(file, residuals, TOLERANCE, "keeps a residual of {:.3g}, so no steady state was found", remedy)
    elif file.checked:
        _check(file, residuals, TOLERANCE, "has a residual of {:.3g} in the steady state", "Check steady_state_model")
    scaled = np.nan_to_num(jacobian / _sizes(jacobian)[:, None], posinf=0, neginf=0)
    upper, columns = linalg.qr(scaled / _sizes(scaled.T), mode="r", pivoting=True)
    rank = int((np.abs(upper.diagonal()) > _SINGULAR).sum())
    rows = linalg.qr(scaled[:, columns[:rank]].T, mode="r", pivoting=True)[1][:rank] if rank else []
    point |= dict(zip(names, map(float, x), strict=True))
    return Steady(point, sorted(map(int, rows)), [names[i] for i in sorted(columns[:rank])])


def _sizes(matrix: np.ndarray) -> np.ndarray:
    """Of its rows. One that is only rounding error is not scaled up."""
    largest = np.abs(np.nan_to_num(matrix)).max(1)
    return np.where(largest > _SINGULAR, largest, 1.0)


def _check(file: ModFile, residuals: np.ndarray, limit: float, fault: str, remedy: str) -> None:
    sizes = np.where(np.isfinite(residuals), np.abs(residuals), np.inf)
    if (wrong := np.flatnonzero(sizes >= limit)).size:
        item, others = file.statics[worst := sizes.argmax()], len(wrong) - 1
        places = ", ".join(file.statics[i].place.rpartition(" ")[2] for i in wrong[:8] if i != worst)
        more = f" So with {others} more (line{'s' * (others > 1)} {places})." * bool(others)
        name = f" '{item.name}'" * bool(item.name)
        raise InputError(f"{item.place}: the equation{name} {fault.format(residuals[worst])}.{more} {remedy}.")


def _root(system: Any, start: np.ndarray) -> np.ndarray:
    """Newton's method; and if that stalls, again from the ends of SciPy's searches in a trust region."""

    def bounded(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residuals, jacobian = system(x)
        return np.nan_to_num(residuals, nan=1e50, posinf=1e50, neginf=-1e50), np.nan_to_num(
            jacobian, posinf=0, neginf=0
        )

    best = start
    for method in (None, "hybr", "lm"):
        limit = {"maxfev" if method == "hybr" else "maxiter": 10 * MOST_STEPS}
        x = optimize.root(bounded, start, jac=True, method=method, options=limit).x if method else start
        for _ in range(MOST_STEPS):
            residuals, jacobian = bounded(x)
            sizes = _sizes(jacobian)
            step = np.linalg.lstsq(jacobian / sizes[:, None], -residuals / sizes, _SINGULAR)[0]
            norm, shares = np.linalg.norm(residuals / sizes), 0.5 ** np.arange(12)
            share = next((t for t in shares if np.linalg.norm(bounded(x + t * step)[0] / sizes) < norm), 0.0)
            x = x + share * step
            if not share or (np.abs(step) <= SETTLED * (1 + np.abs(x))).all():
                break
        best = min(best, x, key=lambda x: np.abs(bounded(x)[0]).max())
        if np.abs(bounded(best)[0]).max() < TOLERANCE / 1000:
            break
    return best


def traced(file: ModFile, values: Mapping[str, Any], near: Steady) -> tuple[Point, list[Row], Any]:
    """In compiled code: the point, the equations' derivatives there, and whether it is a steady state."""
    point, equations, statics = {**file.values, **values}, _nodes(file.equations), _nodes(file.statics)
    if file.steady_model is not None:
        rows = differentiated(equations, point := _assigned([*file.steady_model, *file.auxiliaries], point))
        own = dict(zip(equations, (x for x, _ in rows), strict=True)) if statics == equations else None
        residuals = own or evaluated(statics, point)
        return point, rows, not file.checked or _holds([residuals[node] for node in statics])
    point |= {name: near.point[name] for name in file.unknowns}
    if not file.is_linear:
        start, given = np.array([near.point[name] for name in near.variables]), dict(values)
        point |= dict(zip(near.variables, jnp.unstack(_solution(file, near, point, given, start)), strict=True))
        residuals = evaluated(statics, point)
        return point, differentiated(equations, point), _holds([residuals[node] for node in statics])
    rows = differentiated(equations, point := point | dict.fromkeys(near.variables, 0.0))
    static = rows if statics == equations else differentiated(statics, point)
    if all(is_plain(x) and not x for x, _ in static):
        return point, rows, True
    left, jacobian = map(jnp.asarray, _system(static, near.variables))
    x = -lapack.solve(jacobian[np.array(near.equations, int)], left[np.array(near.equations, int)])
    return point | dict(zip(near.variables, jnp.unstack(x), strict=True)), rows, _holds(left + jacobian @ x)


def _holds(residuals: Any) -> Any:
    return (jnp.abs(jnp.array(residuals)) < TOLERANCE).all()


def _solution(file: ModFile, near: Steady, point: Point, values: dict[str, Any], start: np.ndarray) -> Any:
    """By Newton's method, which halves a step that does not help, and with derivatives by the implicit function."""
    statics, plain = [file.statics[i].node for i in near.equations], {k: x for k, x in point.items() if k not in values}

    def at(values: Point, x: Any) -> Point:
        return plain | values | dict(zip(near.variables, jnp.unstack(x), strict=True))

    @jax.jit  # so that it is traced once
    def system(values: Point, x: Any) -> tuple[Any, Any]:
        return _system(differentiated(statics, at(values, x)), near.variables)

    def residuals(values: Point, x: Any) -> Any:
        found = evaluated(statics, at(values, x))
        return jnp.array([found[node] for node in statics])

    @jax.custom_jvp
    def root(values: Point) -> Any:
        def unfinished(carry: tuple) -> Any:
            count, x, step, _ = carry
            return (count < MOST_STEPS) & ((count == 0) | (jnp.abs(step) > SETTLED * (1 + jnp.abs(x))).any())

        def iterate(carry: tuple) -> tuple:
            count, x, step, norm = carry
            left, jacobian = system(values, x + step)
            better = (new := jnp.linalg.norm(left)) < norm
            moved = x + step, -lapack.solve(jacobian, left), new
            return count + 1, *(jnp.where(better, a, b) for a, b in zip(moved, (x, step / 2, norm), strict=True))

        _, x, step, _ = jax.lax.while_loop(unfinished, iterate, (0, start, 0 * start, np.float64(np.inf)))
        return x + step

    @root.defjvp
    def slope(primals: tuple[Point], tangents: tuple[Point]) -> tuple[Any, Any]:
        x = root(*primals)
        _, change = jax.jvp(lambda values: residuals(values, x), primals, tangents)
        return x, -lapack.solve(system(*primals, x)[1], change)

    return root(values)

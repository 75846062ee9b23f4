"""The mass of each of a quasi-posterior's modes, from short chains and bridge sampling. Heights do not tell it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats
from scipy.special import softmax
from tqdm.auto import tqdm

from jaxinfl._runtime import on_all_cores
from jaxinfl.inference.chains.blocks import Compiled
from jaxinfl.inference.chains.driver import Run
from jaxinfl.inference.chains.plan import Plan
from jaxinfl.inference.evidence import bridged
from jaxinfl.inference.kernels import metric
from jaxinfl.inference.modes.climb import Peak, ValueAndGradient
from jaxinfl.inference.modes.from_modes import DISPERSION
from jaxinfl.inference.modes.informed import STARTS
from jaxinfl.inference.modes.ordered import Confined, OrderedNuts, Ordering, confined, ordering_of
from jaxinfl.inference.modes.search import covariance_at

PILOT = Plan(chains=2, warmup=80, draws=120)
MOST_PILOTS = 6
DEEPEST = 8.0  # log points under the highest peak
# A pair is ordered if it changes places in under these shares of the steps: of the normal at a peak, and of a pilot.
CLEAR, SLOW = 0.1, 1 / 3
BATCH = 20  # draws whose mean is taken as independent of the next ones'
PROPOSALS, TAILS = 1500, 20  # for each chain of a pilot, from a Student's t with those degrees of freedom


class Weighed(NamedTuple):
    """A mode, as its pilot found it."""

    peak: Peak
    ordering: Ordering
    points: np.ndarray  # (draw, coordinate)
    cov: np.ndarray  # the metric that suits them
    means: dict[str, np.ndarray]  # of the target's headlines
    log_mass: float
    standard_error: float

    def has(self, point: np.ndarray) -> bool:
        """Whether each coordinate lies within the range of the draws."""
        return bool(((self.points.min(0) <= point) & (point <= self.points.max(0))).all())

    def overlaps(self, other: "Weighed") -> bool:
        """As when one of the two began on a mere bump."""
        return self.has(np.median(other.points, 0)) or other.has(np.median(self.points, 0))


class Scales:
    """`function` is the log density of positions, and `compiled` has `sampler` for a confined `prepared`."""

    def __init__(
        self,
        sampler: OrderedNuts,
        compiled: Compiled,
        function: ValueAndGradient,
        prepared: Any,
        rng: np.random.Generator,
    ) -> None:
        self.sampler, self.compiled, self.function, self.prepared, self.rng = sampler, compiled, function, prepared, rng
        self.target = target = sampler.target.target
        self.prior = target.prior(prepared)
        self._point = jax.jit(lambda position: target.point(position, prepared))
        self._located = jax.jit(self._locate)
        self._pulled = jax.jit(lambda x, slope: jax.vjp(lambda x: target.position(x, prepared), x)[1]((slope, 1.0))[0])

    def modes(self, peaks: list[Peak], around: Callable[[Peak], list[Peak]], most: int, bar: tqdm) -> list[Weighed]:
        """The heaviest first. Peaks are tried from the highest down, and with them those `around` the heaviest yet."""
        waiting, tried, least = list(peaks), list[Weighed](), peaks[0].value - DEEPEST
        while waiting and len(tried) < most:
            peak = waiting.pop(int(np.argmax([x.value for x in waiting])))
            if peak.value > least and not any(self.within(mode, self.point(peak.position)[None]) for mode in tried):
                bar.set_description_str(f"weighing peak {len(tried) + 1}")
                tried = sorted([*tried, self._weighed(peak)], key=lambda mode: -mode.log_mass)
                waiting += around(peak) if tried[0].peak is peak and len(tried) < most else []
        return [mode for i, mode in enumerate(tried) if not any(map(mode.overlaps, tried[:i]))]

    def dispersed(self, mode: Weighed) -> Confined:
        """With starts that are the pilot's draws and some noise, where the density is not among the lowest."""
        points = self.rng.choice(mode.points, STARTS) + self._noise((DISPERSION - 1) * mode.cov, STARTS)
        values = self._densities(points, mode.ordering)
        kept = points[np.isfinite(values) & (values >= np.median(values))]
        return confined(self.prepared, mode.ordering, kept if len(kept) else mode.points, mode.cov)

    def within(self, mode: Weighed, points: np.ndarray) -> bool:
        """Whether other chains' (chain, coordinate) points are of this mode."""
        return mode.has(points.mean(0)) and bool(mode.ordering.holds(self._values(points)).all())

    def point(self, position: np.ndarray) -> np.ndarray:
        return np.asarray(self._point(position))

    def _weighed(self, peak: Peak) -> Weighed:
        """The pilot keeps the order that is clear from the curvature at the peak. Its own draws may show more."""
        start, step = self.point(peak.position), 1e-6
        slopes = np.array([self.point(x) - start for x in peak.position + step * np.eye(start.size)]) / step
        cov = slopes.T @ covariance_at(self.function, peak.position) @ slopes
        ordering = self._ordering(peak, np.vstack([start, start + self._noise(cov, PROPOSALS)]), CLEAR)
        prepared = confined(self.prepared, ordering, start, cov)
        pilot = Run(self.sampler, prepared, PILOT, None, tqdm(disable=True), self.compiled.given(prepared)).finish()

        points = np.array([self.point(x) for x in self.prior.positions(pilot.draws, self.rng).reshape(-1, start.size)])
        scores = np.array(on_all_cores(self._score, points))
        tuned = (self.compiled.restored(pilot.ends) or [])[0].metric
        chains = [x.reshape(PILOT.chains, -1, start.size) for x in (points, scores)]
        mass, error = log_mass(partial(self._densities, ordering=ordering), chains[0], chains[1], tuned, self.rng)

        ordering = self._ordering(peak, points, SLOW)
        kept = ordering.holds(self._values(points))
        means = {name: np.concatenate(pilot.draws[name])[kept].mean(0) for name in self.target.headlines(self.prepared)}
        cov = _covariance(points[kept], scores[kept], tuned)
        return Weighed(peak, ordering, points[kept], cov, means, mass + float(np.log(kept.mean())), error)

    def _noise(self, cov: np.ndarray, count: int) -> np.ndarray:
        return self.rng.standard_normal((count, len(cov))) @ np.linalg.cholesky(cov).T

    def _ordering(self, peak: Peak, points: np.ndarray, seldom: float) -> Ordering:
        return ordering_of(
            self._values(points), self.prior.names, self.target.ranked(peak.position, self.prepared), seldom
        )

    def _locate(self, point: jax.Array) -> tuple:
        position, log_jacobian = self.target.position(point, self.prepared)
        return position, log_jacobian, jnp.stack(list(self.prior.parameters(position).values()))

    def _values(self, points: np.ndarray) -> np.ndarray:
        return np.array([self._located(point)[2] for point in points])

    def _score(self, point: np.ndarray) -> np.ndarray:
        """The gradient of the points' log density."""
        return np.asarray(self._pulled(point, self.function(np.asarray(self._located(point)[0]))[1]))

    def _densities(self, points: np.ndarray, ordering: Ordering) -> np.ndarray:
        def density(point: np.ndarray) -> float:
            position, log_jacobian, values = map(np.asarray, self._located(point))
            return self.function(position)[0] + float(log_jacobian) if ordering.holds(values) else -np.inf

        values = np.array(on_all_cores(density, points))
        return np.where(np.isfinite(values), values, -np.inf)


def _covariance(points: np.ndarray, scores: np.ndarray, tuned: metric.Metric) -> np.ndarray:
    """Of the normal that is nearest the draws in Fisher divergence, shrunk towards the `tuned` one."""
    root = np.asarray(metric.estimate(points, scores @ np.asarray(tuned.dense), tuned).dense)
    return root @ root.T


def log_mass(
    densities: Callable[[np.ndarray], np.ndarray],
    points: np.ndarray,
    scores: np.ndarray,
    tuned: metric.Metric,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """From two short chains, with its error.

    Each chain is bridged to a proposal that is fitted to the other's draws and gradients. A proposal costs far less
    than a chain's draw, so there are many more.
    """
    ours, theirs = [], []
    dist = stats.multivariate_t(np.zeros(points.shape[2]), df=TAILS)
    for own, other, slopes in zip(points, points[::-1], scores[::-1], strict=True):
        mean, root = other.mean(0), np.linalg.cholesky(0.8 * _covariance(other, slopes, tuned) + 0.2 * np.cov(other.T))
        noise, shift = dist.rvs(PROPOSALS, rng).reshape(PROPOSALS, -1), np.log(np.diag(root)).sum()
        ours.append(densities(own) - dist.logpdf(np.linalg.solve(root, (own - mean).T).T) + shift)
        theirs.append(densities(mean + noise @ root.T) - dist.logpdf(noise) + shift)
    return bridged(
        np.array(ours), np.array(theirs), lambda x: x.var() / x.reshape(-1, BATCH).mean(1).var(ddof=1) * x.size / BATCH
    )


def described(modes: list[Weighed], names: tuple[str, ...], draws: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """For the diagnostics. A gap is the largest between a pilot's mean and that of the `draws`, over the dates."""
    return [
        {
            "ordering": mode.ordering.in_words(names),
            "height": round(mode.peak.value, 2),
            "log_mass": round(mode.log_mass, 2),
            "standard_error": round(mode.standard_error, 2),
            "share": round(float(share), 4),
            "gaps": {
                name: round(float(np.abs(x - draws[name].mean((0, 1))).max()), 4) for name, x in mode.means.items()
            },
        }
        for mode, share in zip(modes, softmax([mode.log_mass for mode in modes]), strict=True)
    ]

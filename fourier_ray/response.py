"""The Fourier coefficients of the fields, for a batch of modes at every height and time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fourier_ray.options import Options
from fourier_ray.profile import Array
from fourier_ray.spectrum import ComplexArray, Modes
from fourier_ray.vertical import laplace, ray, taylor_goldstein
from fourier_ray.vertical.air import DENSITY, Air, U, V
from fourier_ray.vertical.polarisation import Wave
from fourier_ray.vertical.survey import opacity

# The least damping, over k_h |U|. It picks the causal side of critical levels and of the top.
_VANISHING_DAMPING = 1e-7


@dataclass(frozen=True)
class Response:
    """One problem: the air, the method and the times (None if steady).

    `fading` is the profile alone and the damping of its trapped modes, if that is automatic.
    `lengths` are the sides of the domain.
    """

    air: Air
    options: Options
    times: Array | None
    fading: tuple[Air, float] | None
    lengths: tuple[float, float]

    @property
    def stationary(self) -> bool:
        """Whether each mode has the frequency of a steady wave, as rays always do."""
        return self.times is None or self.options.method == "ray"

    def coefficients(self, modes: Modes, names: Sequence[str]) -> dict[str, ComplexArray]:
        """Each field on (time, height, mode), given w = U·∇h on the ground."""
        k, l, air = modes.k, modes.l, self.air
        crossing = air.crossing(k, l)
        forcing = 1j * crossing * modes.height
        if self.times is not None and not self.stationary:
            fields = laplace.evolve(air, k, l, self.times, names, self.options)
            return dict(zip(names, fields * forcing, strict=True))
        damping = self._damping(k, l)
        if self.options.method == "ray":
            structure = ray.structure(air, k, l, damping, self.times, self.options)
        else:
            structure = taylor_goldstein.structure(air, k, l, damping + 0j)[:, np.newaxis]
        wave = Wave(air, (k, l, damping), structure, self._blur())
        # Damping would let the displacement sag behind the terrain, so it is scaled to η(0) = h.
        displaced = (damping + 1j * crossing) * modes.height
        return {
            name: field * (displaced if name in ("eta", "steepness") else forcing)
            for name, field in zip(names, wave.fields(names), strict=True)
        }

    def momentum(self, modes: Modes, fields: dict[str, ComplexArray]) -> Array:
        """∬ ρ u w dx dy and ∬ p ∇h dx dy by Parseval's sum, on (which, component, time, height)."""
        weight = self.lengths[0] * self.lengths[1] * modes.copies
        lifted = fields["w"].conj() * weight * self.air.at_levels(DENSITY)
        pushed = (fields["p"] * modes.height.conj()).imag * weight
        flux = [(fields[name] * lifted).real.sum(axis=-1) for name in ("u", "v")]
        return np.array([flux, [pushed @ modes.k, pushed @ modes.l]])

    def _damping(self, k: Array, l: Array) -> Array:
        least = _VANISHING_DAMPING * np.hypot(k, l) * np.hypot(*self.air.table[0, [U, V]])
        if self.fading is None:
            return least + (self.options.damping or 0.0)
        profile, rate = self.fading
        return least + rate * opacity(profile, k, l)

    def _blur(self) -> Array:
        """Half the spread of k·U across one spectral cell, where a turning wind makes it zero.

        Without it, whichever mode happens to lie nearest its critical level would draw stripes
        across the whole domain in the fields that hold 1/σ.
        """
        u, v = self.air.at_levels(U), self.air.at_levels(V)
        u0, v0 = self.air.table[0, [U, V]]
        return np.abs(u * v0 - v * u0) / np.hypot(u0, v0) * np.pi / max(self.lengths)

"""thermo's vapour-liquid flash, with an iteration that converges for salts."""

import math
from typing import Any

import numpy as np
from chemicals.exceptions import PhaseCountReducedError, TrivialSolutionError
from chemicals.rachford_rice import flash_inner_loop
from fluids.numerics import UnconvergedError
from scipy.optimize import brentq
from thermo import FlashVL

_TOLERANCE = 1e-12  # in ln K
_FIRST_STEP = 0.2
_FIRST_KELVIN, _HOTTEST = 0.25, 2000.0


class DampedFlashVL(FlashVL):  # type: ignore[misc]
    """Plain substitution of K values diverges once ions times osmotic coefficient exceeds 2, as in most brines."""

    def solve_PT_HSGUA_NP_guess_bisect(self, zs: Any, fixed_val: float, spec_val: float, **settings: Any) -> Any:
        """Widens a bracket slowly. thermo's secant leaps to a dried-out salt, whose enthalpy means nothing."""
        mixture = self.liquid.GibbsExcessModel.hosted.system.mixture
        dries_out = mixture.has_chains or not mixture.is_molecular
        if (settings["fixed_var"], settings["iter_var"]) != ("P", "T") or settings.get("spec_fun") or not dries_out:
            return super().solve_PT_HSGUA_NP_guess_bisect(zs, fixed_val, spec_val, **settings)

        def excess(T: float) -> float:
            return float(getattr(self.flash(T=T, P=fixed_val, zs=zs), settings["spec"])() - spec_val)

        near = self.flash(P=fixed_val, VF=0, zs=zs).T
        step = -math.copysign(_FIRST_KELVIN, excess(near))
        while step * excess(near + step) < 0:
            near, step = near + step, 1.5 * step
            if not 0 < near + step < _HOTTEST:
                raise UnconvergedError(f"no temperature gives this {settings['spec']}")
        T, report = brentq(excess, near, near + step, xtol=1e-11, full_output=True)
        return self.flash(T=T, P=fixed_val, zs=zs), {"iterations": report.iterations, "err": excess(T)}

    def flash_TP_stability_test(self, T: float, P: float, zs: Any, liquid: Any, gas: Any, **settings: Any) -> Any:
        """thermo's stability test diverges likewise, and would leave a dilute brine's salt in the vapour."""
        liquid, gas = liquid.to(T=T, P=P, zs=zs), gas.to(T=T, P=P, zs=zs)
        K = np.exp(np.subtract(liquid.lnphis(), gas.lnphis()))
        if np.dot(zs, K) > 1 and np.dot(zs, 1 / K) > 1:
            split = self.flash_2P(T, P, zs, zs, zs, liquid, gas, gas, liquid)
            if split[0] and split[1]:
                return split
        return super().flash_TP_stability_test(T, P, zs, liquid, gas, **settings)

    def sequential_substitution_2P(
        self,
        T: float,
        P: float,
        zs: Any,
        xs_guess: Any,
        ys_guess: Any,
        liquid_phase: Any,
        gas_phase: Any,
        V_over_F_guess: float | None,
        maxiter: int,
        tol: float,
    ) -> tuple[Any, ...]:
        liquid, gas = liquid_phase.to(T=T, P=P, zs=xs_guess), gas_phase.to(T=T, P=P, zs=ys_guess)
        ln_K = np.subtract(liquid.lnphis(), gas.lnphis())
        at_feed = np.subtract(liquid.lnphis_at_zs(zs), gas.lnphis_at_zs(zs))
        last: tuple[Any, Any] | None = None
        step = _FIRST_STEP
        for iteration in range(maxiter):
            try:
                vapour, xs, ys = flash_inner_loop(zs, np.exp(ln_K).tolist())
            except PhaseCountReducedError:
                # Step back. The feed itself has K values on both sides of 1 if it boils.
                ln_K = (ln_K + (at_feed if last is None else last[0])) / 2
                continue
            if np.abs(np.subtract(xs, ys)).sum() < self.PT_TRIVIAL_SOLUTION_TOL:
                raise TrivialSolutionError("the phases became equal")
            liquid, gas = liquid.to(T=T, P=P, zs=xs), gas.to(T=T, P=P, zs=ys)
            change = np.subtract(liquid.lnphis(), gas.lnphis()) - ln_K
            # What is all but absent from one phase cannot move the split, so it takes full steps.
            weights = np.minimum(xs, ys)
            if np.abs(change).max() < _TOLERANCE * max(1, np.abs(ln_K).max()):
                return vapour, xs, ys, liquid, gas, iteration, float(change @ change)
            if last is not None:
                moved, response = ln_K - last[0], last[1] - change
                if (curvature := weights @ (moved * response)) > 0:
                    step = min(1.0, weights @ moved**2 / curvature)
            last = ln_K, change
            ln_K = ln_K + np.where(weights > _TOLERANCE, step, 1.0) * change
        raise UnconvergedError(f"the flash did not converge in {maxiter} iterations")

"""A model of ours, rebuilt in phasepy."""

import numpy as np
import pytest
import thermo
from chemicals import CAS_from_any, Pc, Tc, Vc, omega, vapor_pressure

import fastgamma as fg


def phasepy_model(model, virial):
    """For `nrtl` with b and alpha only. Also the vapour pressures that it uses."""
    phasepy, names, parts, own = pytest.importorskip("phasepy"), model.components, [], {}
    for name in names:
        cas = CAS_from_any(name)
        A, B, C = vapor_pressure.Psat_data_AntoinePoling.loc[cas, ["A", "B", "C"]]
        own[name] = fg.Antoine(A, B, C, "Pa", "K")
        Zc = Pc(cas) * Vc(cas) / (8.314462618 * Tc(cas))
        antoine = [(A - 5) * np.log(10), B * np.log(10), C]
        parts.append(phasepy.component(name, Tc(cas), Pc(cas) / 1e5, Zc, Vc(cas) * 1e6, omega(cas), Ant=antoine))
    mixture = phasepy.mixture(*parts[:2])
    for part in parts[2:]:
        mixture.add_component(part)
    b = np.array([[model.parameters.get(f"b[{i},{j}]", 0.0) for j in names] for i in names])
    alpha = model.parameters[f"alpha[{names[0]},{names[1]}]"]
    mixture.NRTL(alpha * (1 - np.eye(len(names))), b)
    peer = phasepy.virialgamma(mixture, virialmodel=virial, actmodel="nrtl")
    if virial == "ideal_gas":
        peer.vl = lambda T: np.zeros(len(names))  # or it keeps its Poynting factor
        return peer, own
    # Its own combining rules and liquid volumes move y by up to 1e-3, which would hide a fault of that size.
    numbers = [*map(CAS_from_any, names)]
    rules = thermo.VirialCSP(*([*map(constant, numbers)] for constant in (Tc, Pc, Vc, omega)))
    peer.Tij, peer.Pij = np.array(rules.cross_B_model_Tcijs), np.array(rules.cross_B_model_Pcijs) / 1e5
    volumes = [thermo.VolumeLiquid(CASRN=cas, method="DIPPR_PERRY_8E") for cas in numbers]
    peer.vl = lambda T: 1e6 * np.array([volume.T_dependent_property(T) for volume in volumes])
    return peer, own

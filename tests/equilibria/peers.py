"""Our models, rebuilt in phasepy and thermo."""

import numpy as np
import pytest
import thermo
from chemicals import CAS_from_any, Pc, Tarakad_Danner_virial_CSP_kijs, Tc, Vc, omega, vapor_pressure

import fastgamma as fg


def thermo_virial(names, T):
    Tcs, Pcs, Vcs, omegas = ([constant(CAS_from_any(name)) for name in names] for constant in (Tc, Pc, Vc, omega))
    kijs = Tarakad_Danner_virial_CSP_kijs(Vcs)
    return thermo.VirialCSP(Tcs, Pcs, Vcs, omegas, B_model="VIRIAL_B_TSONOPOULOS", cross_B_model_kijs=kijs, T=T)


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
    # Its own Tsonopoulos has 0.1145 in place of the 0.1445 that it documents, and its volumes are Rackett's.
    peer.virialmodel = lambda T, *_: 1e6 * np.array(thermo_virial(names, T).B_interactions())
    volumes = [thermo.VolumeLiquid(CASRN=CAS_from_any(name), method="DIPPR_PERRY_8E") for name in names]
    peer.vl = lambda T: 1e6 * np.array([volume.T_dependent_property(T) for volume in volumes])
    return peer, own

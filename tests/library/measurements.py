"""The measurements on single salts in water, as one table."""

from pathlib import Path

import numpy as np
import pandas as pd

import fastgamma as fg
from fastgamma.activity_model import without_range
from fastgamma.substances.components import as_component, identity, ion_count

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data" / "electrolytes"
T0 = 298.15
_JPCRD = "J. Phys. Chem. Ref. Data"
_CITATIONS = {
    "HamerWu1972": f"Hamer and Wu, {_JPCRD} 1 (1972) 1047",
    "GoldbergNuttall1978": f"Goldberg and Nuttall, {_JPCRD} 7 (1978) 263",
    "GoldbergNuttallStaples1979": f"Goldberg, Nuttall and Staples, {_JPCRD} 8 (1979) 923",
    "Goldberg1979": f"Goldberg, {_JPCRD} 8 (1979) 1005",
    "Goldberg1981a": f"Goldberg, {_JPCRD} 10 (1981) 1",
    "Goldberg1981b": f"Goldberg, {_JPCRD} 10 (1981) 671",
    "Staples1981": f"Staples, {_JPCRD} 10 (1981) 765",
    "RobinsonStokes1949": "Robinson and Stokes, Trans. Faraday Soc. 45 (1949) 612",
    "LindenbaumBoyd1964": "Lindenbaum and Boyd, J. Phys. Chem. 68 (1964) 911",
    "Partanen2012": "Partanen, J. Chem. Eng. Data (2012)",
    "unattributed": "a table of unknown origin, which may be a model's",
    "ElGuendouzi2001": "El Guendouzi and co-workers (2001)",
    "ElGuendouzi2003s": "El Guendouzi and co-workers (2003), on sulfates",
    "ElGuendouzi2003n": "El Guendouzi and co-workers (2003), on nitrates",
    "GibbardScatchard1973": "Gibbard and Scatchard (1973)",
    "PabalanPitzer1987": "solubilities in Pabalan and Pitzer, Geochim. Cosmochim. Acta 51 (1987) 2429",
}
# The isopiestic standards at 298.15 K, in order of preference, and how far their USGS parameters serve, in mol/kg.
_STANDARDS = {"NaCl": 6.2, "KCl": 4.8, "CaCl2": 4.0}


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(FOLDER / f"{name}.csv")


def salt_of(ions: str) -> fg.Component:
    cation, anion = map(as_component, ions.split())
    equivalents = int(np.lcm(cation.charge, anion.charge))
    return fg.Component(ions, ions={ion: equivalents // abs(ion.charge) for ion in (cation, anion)})


def _isopiestic() -> pd.DataFrame:
    """Osmotic coefficients, from those of a standard with the USGS parameters. Away from 298.15 K it is NaCl."""
    single, parts = _read("isopiestic").loc[lambda rows: rows.salt2.isna()], []
    table = single[~single.salt1.isin(["NaCl", "H2SO4"])]  # the standard, and an acid that forms bisulfate
    for name, most in _STANDARDS.items():
        rows = single[single.salt1 == name]
        rows = rows[np.where(rows.T_K == T0, rows.m1 <= most, name == "NaCl")]
        state = without_range(fg.model("pitzer", ["water", name])).at(rows.T_K.to_numpy(), m=rows.m1.to_numpy())
        parts.append(rows.assign(osmolality=ion_count(as_component(name)) * rows.m1 * state.osmotic))
    key = ["source", "equilibrium", "T_K"]
    table = table.merge(pd.concat(parts).drop_duplicates(key)[[*key, "osmolality"]], on=key)
    counts = table.salt1.map(lambda name: ion_count(as_component(name)))
    return table.assign(salt=table.salt1, molality=table.m1, osmotic=table.osmolality / (counts * table.m1))


def measurements() -> pd.DataFrame:
    """With the columns ions, T_K, molality, gamma_pm, osmotic, solid, source, is_preferred and has_assumed_scale.

    At 298.15 K, single readings stand in only for salts that have no evaluated table.
    """
    tables = _read("aqueous_298K").merge(_read("aqueous_298K_series")[["salt", "source", "preferred"]])
    tables = tables[tables.flag.isna()].assign(is_preferred=lambda rows: rows.preferred == 1)
    multivalent = tables.z_cation * tables.z_anion < -1
    tables["has_assumed_scale"] = multivalent & (tables.source == "RobinsonStokes1949")
    # This scale is known to be about 9 % below that of May et al. (2011).
    tables.loc[tables.salt == "MgSO4", ["gamma_pm", "has_assumed_scale"]] = np.nan, False
    readings = pd.concat([_read("water_activity_298K"), _isopiestic(), _read("licl_osmotic_298-373K")])
    readings = readings[(readings.T_K != T0) | ~readings.salt.isin(tables.salt)].reset_index(drop=True)
    at_25 = readings[readings.T_K == T0]
    widest = at_25.loc[at_25.groupby("salt").molality.idxmax()].set_index("salt").source
    readings["is_preferred"] = (readings.T_K == T0) & (readings.source == readings.salt.map(widest))
    solubilities = _read("solubility_nacl_kcl").assign(source="PabalanPitzer1987", is_preferred=False)
    table = pd.concat([tables, pd.concat([readings, solubilities]).assign(has_assumed_scale=False)], ignore_index=True)

    papers = _read("isopiestic_references").drop_duplicates("source")
    cited = {row.source: f"{row.authors} ({row.year}), isopiestic" for row in papers.itertuples()} | _CITATIONS
    table["source"] = [cited[key] for key in table.source]
    table["ions"] = [identity(as_component(name)) for name in table.salt]
    columns = ["ions", "T_K", "molality", "gamma_pm", "osmotic", "solid", "source", "is_preferred", "has_assumed_scale"]
    return table[columns].sort_values(["ions", "T_K", "molality"], kind="stable", ignore_index=True)

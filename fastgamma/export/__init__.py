"""A model inside other programs: as C, as a compiled handle, and in thermo, CasADi and Pyomo."""

"""Code for one state at a time, as simulators call it."""

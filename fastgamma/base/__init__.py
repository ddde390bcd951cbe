"""What every layer uses: errors, limits, units, bundled data and safe writing."""

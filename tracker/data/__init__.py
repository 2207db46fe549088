"""The store, station files, irradiance and export."""

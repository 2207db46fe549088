"""Alignment points, the pointing model, its fit, and the diagnosis of a surprise. No I/O."""

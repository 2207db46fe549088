"""Runs the audit on a station's own store, and keeps its findings."""

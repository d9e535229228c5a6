"""Offline tools: plots, benchmarks and calibration."""

"""Hazard curves: how often each level of shaking is exceeded."""

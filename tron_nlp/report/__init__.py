"""Figures and reports. Matplotlib and Jinja are imported on first use."""

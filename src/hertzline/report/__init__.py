"""Figures and pages. A figure is described once, as a `Chart`, and drawn by Plotly or by matplotlib."""

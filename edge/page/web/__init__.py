"""The live page and the report. Both draw with Plotly, served from its Python package."""

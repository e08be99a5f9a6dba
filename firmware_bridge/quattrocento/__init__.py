"""The OT Bioelettronica Quattrocento amplifier, over TCP."""

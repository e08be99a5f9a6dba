"""MATLAB files: loading them, and the layouts that programs export."""

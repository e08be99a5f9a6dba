"""Bytes to samples, and commands to bytes. Each device has a codec, a link and an emulator."""

"""From samples to discharges: models and their store, decoders, and trust."""

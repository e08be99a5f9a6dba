"""From an intramuscular recording to a model, blind or from known discharges."""

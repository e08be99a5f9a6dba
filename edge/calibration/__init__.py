"""From a recording to a model, blind or from known discharges."""

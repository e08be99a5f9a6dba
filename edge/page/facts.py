"""A model's units and functions as JSON objects, for the page and the command line."""

from typing import Any

from edge.decode.model import AnyModel

NO_UNITS = "this model follows the channels' amplitudes, and no motor units"


def unit_facts(model: AnyModel) -> list[dict[str, Any]]:
    return [
        {
            "unit_id": unit.unit_id,
            "amplitude_uv": float(f"{unit.amplitude_uv:.4g}"),
            **own,
            "rate_hz": round(unit.rate_hz, 1),
            "regularity": round(unit.regularity, 2),
            "trusted": unit.trusted,
            "tonic": unit.tonic,
        }
        for unit, own in zip(model.units, model.clarity(), strict=True)
    ]


def function_facts(model: AnyModel) -> dict[str, Any]:
    """All on signal that the map was not fitted to. `crosstalk` is what the others show meanwhile."""
    if not (functions := model.functions):
        return {"kind": model.kind}
    names = functions.names
    rows = [
        {
            "name": name,
            "r2": round(r2, 3),
            "crosstalk": {
                other: round(v, 3) for other, v in zip(names, shown, strict=True) if other != name
            },
        }
        for name, r2, shown in zip(
            names, functions.r2.tolist(), functions.crosstalk.tolist(), strict=True
        )
    ]
    return {"kind": model.kind, "functions": rows, "troubles": functions.troubles()}

"""A model's units and functions as JSON objects, for the page and the command line."""

from typing import Any

from edge.base.prompts import REST
from edge.decode.model import AnyModel

NO_UNITS = "this model follows the channels' amplitudes, and no motor units"
ONE_AT_A_TIME = (
    "The functions set each other off, so one is allowed at a time; `simultaneous` overrides that."
)


def unit_facts(model: AnyModel) -> list[dict[str, Any]]:
    return [
        {
            "unit_id": unit.unit_id,
            "amplitude_uv": float(f"{unit.amplitude_uv:.4g}"),
            **own,
            "rate_hz": round(unit.rate_hz, 1),
            "isi_cov": round(unit.isi_cov, 3) if unit.isi_cov >= 0 else None,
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
    facts: dict[str, Any] = {
        "kind": model.kind,
        "functions": rows,
        "troubles": functions.troubles(),
    }
    facts["simultaneous"] = not functions.patterns or functions.patterns.simultaneous
    if functions.confusion is not None:
        classes = (REST, *names)
        facts["confusion"] = {
            asked: dict(zip(classes, shares, strict=True))
            for asked, shares in zip(classes, functions.confusion.round(3).tolist(), strict=True)
        }
    return facts


def confusion_table(model: AnyModel) -> dict[str, Any] | None:
    """Its `caption`, `headings` and `rows`, as text. Older models have none."""
    if "confusion" not in (facts := function_facts(model)):
        return None
    caption = (
        "On seconds that were not fitted, the share of each prompt in which a function is active."
    )
    if not facts["simultaneous"] and len(facts["functions"]) > 1:
        caption += f" {ONE_AT_A_TIME}"
    rows = [
        [asked, *(f"{share:.0%}" for share in shares.values())]
        for asked, shares in facts["confusion"].items()
        if any(shares.values())
    ]
    return {
        "caption": caption,
        "headings": ["prompt", "none", *list(facts["confusion"])[1:]],
        "rows": rows,
    }

"""doctor."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from edge.cli.output import report
from edge.errors import InputError
from edge.service.config import load_config
from edge.service.doctor import Finding, examine, problem

INSTALLED_CONFIG = Path("/etc/myoedge/myoedge.toml")


def doctor(args: Namespace) -> int:
    path, config = args.config or INSTALLED_CONFIG, None
    try:
        config = load_config(path)
        findings = [Finding("configuration", "ok", str(path))]
    except InputError as error:
        findings = [
            problem(
                "configuration",
                error
                if args.config or path.exists()
                else f"{path} does not exist; name one with -c",
            )
        ]
    findings += examine(config)
    healthy = all(finding.status != "failed" for finding in findings)
    lines = [
        f"{f.status:<8} {f.check}: {f.detail}"
        + (f"\n{'':<8} remedy: {f.remedy}" if f.remedy else "")
        for f in findings
    ]
    report(args, {"ok": healthy, "checks": [asdict(finding) for finding in findings]}, *lines)
    return int(not healthy)

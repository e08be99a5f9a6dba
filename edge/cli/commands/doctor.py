"""myoedge doctor."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from edge.base.errors import InputError
from edge.cli.flags import config_flag
from edge.cli.output import report
from edge.config.settings import load_config
from edge.lab.doctor import Finding, problem, validate

INSTALLED_CONFIG = Path("/etc/myoedge/myoedge.toml")


def add_flags(parser: ArgumentParser) -> None:
    config_flag(parser, required=False)


def run(args: Namespace) -> int:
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
    findings += validate(config)
    healthy = all(finding.status != "failed" for finding in findings)
    lines = [
        f"{f.status:<8} {f.check}: {f.detail}"
        + (f"\n{'':<8} remedy: {f.remedy}" if f.remedy else "")
        for f in findings
    ]
    report(args, {"ok": healthy, "checks": [asdict(finding) for finding in findings]}, *lines)
    return int(not healthy)

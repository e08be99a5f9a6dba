"""myoedge link."""

import os
from argparse import ArgumentParser, Namespace

from edge.base.errors import InputError
from edge.cli.flags import config_flag
from edge.cli.output import report
from edge.cli.qr import qr_code
from edge.config.settings import ConfigFile
from edge.page.web.access import page_url, reachable_hosts, read_access


def add_flags(parser: ArgumentParser) -> None:
    config_flag(parser)
    parser.add_argument("--host", help="the name or address by which a phone reaches this machine")


def run(args: Namespace) -> None:
    path = ConfigFile(args.config).as_written.shared_file("secret")
    if not os.path.exists(path):
        raise InputError(f"there is no {path}; start the service with its page, or use sudo")
    secret, host, port = read_access(path)
    hosts = [args.host] if args.host else reachable_hosts(host)
    links = [page_url(one, port, secret) for one in hosts]
    notes = ["Whoever has this link can move the hand."]
    if hosts[0].startswith("127.") or hosts[0] == "::1":
        notes.append(f'Only this machine reaches it. For a phone, set web = "0.0.0.0:{port}".')
    report(args, {"link": links[0], "links": links}, qr_code(links[0]), *links, *notes)

import ast
from collections import Counter

from tests.support import PROJECT


def test_no_two_classes_share_a_name():
    files = [
        file
        for top in ("edge", "firmware_bridge", "kernels")
        for file in (PROJECT / top).rglob("*.py")
    ]
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_text())))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 100 and not [name for name, n in names.items() if n > 1]

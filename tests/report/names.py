"""Names that a page, a terminal or a spreadsheet might take for something else."""

import json
from itertools import combinations

AWKWARD_NAMES = [
    "</script><script>document.title='run'</script>",
    "<img src=x onerror=alert(1)>",
    "[bold red]ada[/]",
    "=1+1",
    "a;=2+2",
    "007",
    "$style 東京",
    "\x1b[2Jbo",
]


def write_awkward_log(path, graph="=cmd();@x"):
    rows = (
        {"time": 1, "source": u, "target": v, "graph": graph}
        for u, v in combinations(AWKWARD_NAMES, 2)
    )
    path.write_text("\n".join(map(json.dumps, rows)))
    return path

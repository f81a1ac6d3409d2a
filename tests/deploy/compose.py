"""The compose file and the dashboard, as the tests read them."""

import json
import re

import yaml

from tests.deploy.prometheus import ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
OURS = [name for name, service in SERVICES.items() if "build" in service]
DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/stream-dense.json").read_text())
PANELS = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]


def environment_of(service):
    """With each `${NAME:-default}` at its default."""
    variables = SERVICES[service]["environment"]
    return {name: re.sub(r"\$\{\w+:-(.*?)\}", r"\1", value) for name, value in variables.items()}

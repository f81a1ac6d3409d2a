"""Prometheus's alerting rules, in the form that Grafana provisions from a file."""

import re
from typing import Any

from deploy.grafana.dashboard import DATASOURCE_UID

FOLDER = "Stream Dense"
# A Prometheus rule fires for every series that its query returns, whatever the value.
_ANY_SERIES = "is_number($A) || is_nan($A) || is_inf($A)"


def grafana_rules(prometheus_rules: dict[str, Any]) -> dict[str, Any]:
    groups = [
        {
            "orgId": 1,
            "name": group["name"],
            "folder": FOLDER,
            "interval": "10s",
            "rules": [_rule(rule) for rule in group["rules"]],
        }
        for group in prometheus_rules["groups"]
    ]
    return {"apiVersion": 1, "groups": groups}


def _rule(rule: dict[str, Any]) -> dict[str, Any]:
    query = {"expr": rule["expr"], "instant": True, "range": False}
    return {
        "uid": re.sub(r"\B(?=[A-Z])", "-", rule["alert"]).lower(),
        "title": rule["alert"],
        "condition": "B",
        "data": [
            _step("A", DATASOURCE_UID, "prometheus", query),
            _step("B", "__expr__", "__expr__", {"type": "math", "expression": _ANY_SERIES}),
        ],
        # No series means that all is well. A Prometheus that is down gets an alert of its own.
        "noDataState": "OK",
        "execErrState": "Error",
        "for": rule.get("for", "0s"),
        "labels": rule["labels"],
        "annotations": rule["annotations"],
    }


def _step(name: str, uid: str, kind: str, model: dict[str, Any]) -> dict[str, Any]:
    return {
        "refId": name,
        "datasourceUid": uid,
        "relativeTimeRange": {"from": 600, "to": 0},
        "model": {"refId": name, "datasource": {"type": kind, "uid": uid}, **model},
    }

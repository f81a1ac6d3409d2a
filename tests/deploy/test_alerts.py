import re

import pytest
import yaml

from stream_dense.monitoring.metrics import VerifierMetrics
from stream_dense.monitoring.options import DEFAULT_PAGES_URL
from stream_dense.pages.runbook import runbook_html
from tests.deploy.compose import QUERIES
from tests.deploy.prometheus import CONFIG, ROOT, alert_rules, promtool
from tests.monitoring.watching import Watched

CASES = sorted(CONFIG.glob("*.test.yml"))
each_rule = pytest.mark.parametrize("rule", alert_rules(), ids=lambda rule: rule["alert"])


def exported_metrics():
    registries = (Watched().metrics.registry, VerifierMetrics({}).registry)
    families = [family for registry in registries for family in registry.collect()]
    names = {each.name + ("_total" if each.type == "counter" else "") for each in families}
    return {name for name in names if name.startswith("stream_dense_")}


def test_promtool_accepts_the_configuration_and_passes_every_case():
    assert "SUCCESS" in promtool("check", "config", CONFIG / "prometheus.yml")
    assert promtool("test", "rules", *CASES).count("SUCCESS") == len(CASES) > 0


@each_rule
def test_each_alert_has_a_firing_case_and_a_silent_one(rule):
    tests = [test for path in CASES for test in yaml.safe_load(path.read_text())["tests"]]
    cases = [case for test in tests for case in test["alert_rule_test"]]
    own = [case for case in cases if case["alertname"] == rule["alert"]]
    assert {bool(case.get("exp_alerts")) for case in own} == {True, False}


@each_rule
def test_each_alert_has_a_summary_and_a_runbook_entry(rule):
    page, anchor = rule["annotations"]["runbook"].split("#")
    assert anchor == rule["alert"].lower()
    assert f"\n## {rule['alert']}\n" in (ROOT / page).read_text()
    assert rule["annotations"]["summary"]
    assert rule["annotations"]["runbook_url"] == f"{DEFAULT_PAGES_URL}/runbook#{anchor}"
    assert f'<h2 id="{anchor}">' in runbook_html()


def test_rules_and_panels_name_only_metrics_that_exist():
    queries = [rule["expr"] for rule in alert_rules()] + QUERIES
    named = {name.removesuffix("_bucket") for name in re.findall(r"stream_dense_\w+", str(queries))}
    assert named
    assert named <= exported_metrics()


def test_the_manual_lists_exactly_the_metrics_that_exist():
    table = (ROOT / "docs/monitoring.md").read_text().partition("\n## Metrics\n")[2]
    listed = re.findall(r"^\| `(\w+)[`{]", table.partition("\n## ")[0], re.MULTILINE)
    assert {f"stream_dense_{name}" for name in listed} == exported_metrics()

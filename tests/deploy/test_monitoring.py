import json
import re
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.deployment import DEPLOY, ROOT, compose
from tests.support.jobs import add_job, finish
from tests.support.tools import tool

RULES = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
UNIT_TESTS = Path(__file__).with_name("alerts.test.yml")
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/loopplan.json").read_text())
TARGETS = [target for panel in DASHBOARD["panels"] for target in panel["targets"]]


def promtool(*arguments):
    done = subprocess.run([tool("promtool"), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_prometheus_accepts_its_configuration(tmp_path):
    folder = shutil.copytree(DEPLOY / "prometheus", tmp_path / "prometheus")
    (folder / "metrics_token").write_text("token")
    configuration = folder / "prometheus.yml"
    configuration.write_text(configuration.read_text().replace("/run/secrets/", ""))
    promtool("check", "config", configuration)


def test_each_alert_fires_when_it_should_and_is_explained():
    promtool("test", "rules", UNIT_TESTS)
    alerts = {rule["alert"] for rule in RULES}
    assert alerts == set(re.findall(r"Loopplan\w+", UNIT_TESTS.read_text()))
    assert alerts == set(re.findall(r"(?m)^\| `(Loopplan\w+)`", (ROOT / "docs/deployment.md").read_text()))


def test_each_query_of_the_dashboard_is_valid(tmp_path):
    queries = [re.sub(r"\$__(rate_interval|range)\b", "5m", target["expr"]) for target in TARGETS]
    rules = [{"record": f"query_{number}", "expr": query} for number, query in enumerate(queries)]
    (tmp_path / "rules.yml").write_text(yaml.safe_dump({"groups": [{"name": "dashboard", "rules": rules}]}))
    promtool("check", "rules", tmp_path / "rules.yml")


def test_each_metric_label_and_label_value_that_a_panel_or_an_alert_names_exists(service):
    finish(service.store, add_job(service.store).id)
    service.client.get("/healthz")
    labels = defaultdict(set)
    for family in text_string_to_metric_families(service.client.get("/metrics").text):
        for sample in family.samples:
            labels[sample.name] |= {*sample.labels, *sample.labels.items()}

    uses = [(target["expr"], re.findall(r"{{(\w+)}}", target.get("legendFormat", ""))) for target in TARGETS]
    uses += [(rule["expr"], re.findall(r"\$labels\.(\w+)", rule["annotations"]["summary"])) for rule in RULES]
    for query, shown in uses:
        grouped = {label for names in re.findall(r"by \(([^)]*)\)", query) for label in names.split(", ")}
        assert set(shown) <= grouped, query
        selectors = re.findall(r"(loopplan_\w+)({[^}]*})?", query)
        assert selectors or 'up{job="loopplan"}' in query
        for metric, matchers in selectors:
            named = {*grouped, *re.findall(r"(\w+)[=!]", matchers), *re.findall(r'(\w+)="([^"]*)"', matchers)}
            assert metric in labels, query
            assert named <= labels[metric], query


def test_grafana_is_given_the_dashboard_and_its_source():
    services = compose(defaultdict(lambda: "generated"))["services"]
    mounted = {target: ROOT / source for source, target, *_ in (v.split(":") for v in services["grafana"]["volumes"])}
    provisioning = mounted["/etc/grafana/provisioning"]
    [provider] = yaml.safe_load((provisioning / "dashboards/loopplan.yml").read_text())["providers"]
    assert (mounted[provider["options"]["path"]] / "loopplan.json").is_file()
    [source] = yaml.safe_load((provisioning / "datasources/prometheus.yml").read_text())["datasources"]
    assert source["url"] == f"http://prometheus:{services['prometheus']['ports'][0].rpartition(':')[2]}"

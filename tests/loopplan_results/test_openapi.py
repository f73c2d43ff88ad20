import re
from pathlib import Path

from openapi_spec_validator import validate


def test_the_document_is_valid_openapi_3_1(client):
    document = client.get("/openapi.json").json()
    assert document["openapi"] == "3.1.0"
    validate(document)


def test_the_document_has_exactly_the_api_routes_of_both_services(service):
    paths = service.client.get("/openapi.json").json()["paths"]
    documented = {(method.upper(), path) for path, item in paths.items() for method in item.keys() - {"parameters"}}
    served = {
        (method, re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule))
        for app in (service.app.intake, service.app.results)
        for rule in app.url_map.iter_rules()
        for method in rule.methods - {"HEAD"}
        if rule.rule.startswith("/v1/")
    }
    assert documented == served | {("GET", path) for path in ("/healthz", "/readyz", "/metrics")}


def test_the_guide_names_every_route_of_jobs_and_models(client):
    guide = (Path(__file__).parents[2] / "docs/api.md").read_text()
    paths = [
        path for path in client.get("/openapi.json").json()["paths"] if path.startswith(("/v1/jobs", "/v1/models"))
    ]
    assert [path for path in paths if f"{path}`" not in guide and f"`{path.rpartition('/')[2]}`" not in guide] == []


def test_the_page_to_try_it_loads_only_our_own_assets(client):
    page = client.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) > 3
    assert [asset for asset in assets if not asset.startswith("/docs/") or not client.get(asset).is_success] == []
    assert '"validatorUrl": null' in page

"""Studies that several tests run."""

from benchmarks.measure import case


def su_study(*vary):
    """A study of the order in Su (2017), under its three fuzzy goals."""
    return {"request": case("lot_sizing", "paper_fuzzy_goals"), "vary": list(vary)}


def satisfactions(study):
    return [run["satisfaction"] and round(run["satisfaction"]["overall"], 4) for run in study["runs"]]


def submitted(service, document, **options):
    response = service.client.post("/v1/studies", json=document, **options)
    assert response.status_code == 202, response.text
    assert response.headers["Location"] == response.json()["links"]["self"]
    return response.json()

"""One OpenAPI document for both services, and a page to try it."""

import json
from typing import Any

from flask import Blueprint, current_app, render_template
from flask_swagger_ui import get_swaggerui_blueprint

from loopplan_platform.addresses import own
from loopplan_platform.web.access import public
from loopplan_results.openapi.document import build_document

blueprint = Blueprint("openapi", __name__)
# It serves the assets. Its own page knows no path prefix, so ours is registered first.
swagger_ui = get_swaggerui_blueprint("/docs", "")


@blueprint.get("/openapi.json")
@public
def get_document() -> dict[str, Any]:
    if "openapi" not in current_app.extensions:
        current_app.extensions["openapi"] = build_document(current_app)
    return dict(current_app.extensions["openapi"], servers=[{"url": own() or "/"}])


@blueprint.get("/docs")
@blueprint.get("/docs/")
@public
def try_it_page() -> str:
    settings = {
        "url": own("/openapi.json"),
        "dom_id": "#swagger-ui",
        "layout": "BaseLayout",
        "deepLinking": True,
        "defaultModelsExpandDepth": 0,
        # Left to itself, the page sends the document's address to a validator on the internet.
        "validatorUrl": None,
    }
    page = {"app_name": "loopplan API", "base_url": own("/docs"), "config_json": json.dumps(settings)}
    return render_template("index.template.html", **page)


@swagger_ui.record
def _open_to_all(state: Any) -> None:
    public(state.app.view_functions["swagger_ui.show"])

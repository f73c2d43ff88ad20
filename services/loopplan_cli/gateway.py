"""Both web services at one address, as `loopplan up` runs them."""

from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIEnvironment

import loopplan_intake.app
import loopplan_results.app
from loopplan_platform.backend import Backend
from loopplan_platform.web.access import READING


class Gateway:
    """GET and HEAD go to results, and every other verb to intake."""

    def __init__(self, backend: Backend) -> None:
        self.intake = loopplan_intake.app.create_app(backend)
        self.results = loopplan_results.app.create_app(backend)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        service = self.results if environ["REQUEST_METHOD"] in READING else self.intake
        return service(environ, start_response)

"""The yardstick for submissions: a Flask route that only commits its body, on the same server and database."""

import sys

import sqlalchemy as sa
from flask import Flask, request

from loopplan_cli.service_options import listen
from loopplan_cli.web_server import serve
from loopplan_platform.backend import Backend
from loopplan_platform.logs import configure_logging
from loopplan_platform.settings import read_settings

bodies = sa.Table("bodies", sa.MetaData(), sa.Column("id", sa.Integer, primary_key=True), sa.Column("body", sa.Text))


def create_app(backend: Backend) -> Flask:
    app, database, insert = Flask(__name__), backend.store.database, bodies.insert()
    with database.write() as connection:
        bodies.create(connection)

    @app.post("/v1/jobs")
    def submit() -> tuple[dict[str, int], int]:
        with database.write() as connection:
            stored = connection.execute(insert, {"body": request.get_data(as_text=True)})
        return {"id": stored.inserted_primary_key[0]}, 202

    return app


if __name__ == "__main__":
    configure_logging(read_settings(), "bare")
    serve("benchmarks.bare_route:create_app", read_settings(), listen("127.0.0.1", int(sys.argv[1])))

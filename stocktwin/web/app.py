"""The application: its guards, routes and answers to errors."""

import sqlite3

from flask import Flask, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from stocktwin.web import api, context
from stocktwin.web.choices import in_page_words
from stocktwin.web.guards import Guards
from stocktwin.web.pages import files, frame, history, orders, products, today, what_if
from stocktwin.web.store.files import MOST_MEGABYTES
from stocktwin.web.store.folder import Conflict, Missing
from twin.common.errors import InputError

MOST_BYTES = (MOST_MEGABYTES + 1) * 10**6  # with room for the form around a file


def application(served: context.Served, guards: Guards) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MOST_BYTES
    app.extensions["stocktwin"] = served
    app.before_request(guards.check)
    app.after_request(guards.finish)
    app.teardown_request(context.close)
    for module in (api, today, orders, products, files, what_if, history):
        app.register_blueprint(module.routes)
    frame.install(app)
    for kind in (HTTPException, InputError, OSError, sqlite3.OperationalError):
        app.register_error_handler(kind, _refusal)
    return app


def _refusal(error: Exception) -> ResponseReturnValue:
    if isinstance(error, RequestEntityTooLarge):
        status, message = 413, f"That is over the limit of {MOST_MEGABYTES} MB. Zip the file, or give totals by week."
    elif isinstance(error, HTTPException):
        status, message = error.code or 500, error.description or error.name
    elif isinstance(error, InputError):
        status, message = 409 if isinstance(error, Conflict) else 404 if isinstance(error, Missing) else 400, str(error)
    else:
        status, reason = 507, getattr(error, "strerror", None) or error
        message = f"This could not be saved ({reason}). Nothing earlier is lost. Free some disk space, and try again."
    if request.path.startswith("/api/"):
        return {"error": message}, status
    message = in_page_words(message) if status == 400 else message
    if request.headers.get("X-Requested-With"):
        return {"error": message}, status
    return render_template("refusal.html", message=message), status

"""Plain HTTP requests to a dashboard."""

import http.client
import json
from urllib.parse import urlsplit

from support.processes import TIMEOUT


def serve_http(deopt, *flags, **options):
    """Starts a server with a dashboard, and returns it with the dashboard's `url`."""
    server = deopt.serve("--http", "127.0.0.1:0", *flags, **options)
    server.url = server.stdout.readline().removeprefix("dashboard on ").strip()
    return server


def fetch(url, path="/", method="GET", tls=None, **headers):
    """Returns the response, with its body as `text`."""
    address = urlsplit(url).netloc
    if tls:
        connection = http.client.HTTPSConnection(address, timeout=TIMEOUT, context=tls)
    else:
        connection = http.client.HTTPConnection(address, timeout=TIMEOUT)
    try:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        response.text = response.read().decode()
    finally:
        connection.close()
    return response


def fetch_json(url, path, status=200):
    response = fetch(url, path)
    assert response.status == status, response.text
    return json.loads(response.text)

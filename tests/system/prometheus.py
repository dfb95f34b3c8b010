"""Reads a headend's Prometheus endpoint."""

import http.client


def scrape(host, address="127.0.0.1", port=9464):
    connection = http.client.HTTPConnection(address, port, timeout=15)
    with host.entered():
        connection.connect()
    connection.request("GET", "/metrics")
    text = connection.getresponse().read().decode()
    connection.close()
    return text


def samples(text):
    lines = (line.rpartition(" ") for line in text.splitlines() if not line.startswith("#"))
    return {name: float(value) for name, _, value in lines}

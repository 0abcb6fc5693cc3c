"""A k2path server on a free loopback port, for the scripts in this folder."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit


@dataclass
class Server:
    url: str
    pid: int

    def connect(self) -> HTTPConnection:
        return HTTPConnection(urlsplit(self.url).netloc, timeout=120)


def ask(connection: HTTPConnection, query: str) -> tuple[int, bytes]:
    """Return the status, and the result as TSV."""
    headers = {"Content-Type": "application/sparql-query", "Accept": "text/tab-separated-values"}
    connection.request("POST", "/sparql", query.encode(), headers)
    response = connection.getresponse()
    return response.status, response.read()


@contextmanager
def serve(binary: str, graph: Path, *flags: str) -> Iterator[Server]:
    """Run the server, and check at the end that SIGTERM stops it cleanly."""
    command = [binary, "serve", str(graph), "--bind", "127.0.0.1:0", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            messages = ""
            for line in process.stderr or []:
                if line.startswith("listening on "):
                    yield Server(line.split()[-1], process.pid)
                    break
                messages += line
            else:
                raise SystemExit(f"the server did not start: {messages}")
            process.terminate()
            if process.wait(timeout=30) != 0:
                raise SystemExit(f"the server ended with status {process.returncode}")
        finally:
            process.kill()

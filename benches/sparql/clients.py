#!/usr/bin/env python3
"""Check that curl, SPARQLWrapper and rdflib's SPARQLStore work against `k2path serve`.

pip install SPARQLWrapper rdflib
clients.py K2PATH_BINARY
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import SPARQLWrapper as wrapper
from rdflib import Graph, Literal, Namespace
from rdflib.plugins.stores.sparqlstore import SPARQLStore
from serving import serve

EX = Namespace("http://example.org/")
DATA = f"""PREFIX : <{EX}>
:cat :is_a :mammal . :mammal :is_a :animal ; :label "Säugetier"@de .
:zoo {{ :tom :kind :cat }}
{" ".join(f":n{node} :next :n{node + 1} ." for node in range(300))}
"""
SELECT = "SELECT ?label { :cat :is_a+/:label ?label }"
CONSTRUCT = "CONSTRUCT { :cat :is_a ?kind } { :cat :is_a+ ?kind }"
ENDLESS = "SELECT * { ?a :next ?b . ?c :next ?d . ?e :next ?f . ?g :next ?h }"
LABEL = Literal("Säugetier", lang="de")
CLOSURE = {(EX.cat, EX.is_a, EX.mammal), (EX.cat, EX.is_a, EX.animal)}
CURL_PARTIAL_FILE = 18


def expect(what: str, found: object, expected: object) -> None:
    if found != expected:
        sys.exit(f"{what}: got {found!r}, not {expected!r}")


def check_curl(url: str) -> None:
    command = ["curl", "--silent", "--noproxy", "*", "--header", "Accept: text/csv", url]
    form = ["--data-urlencode", f"query={SELECT}"]
    direct = ["--header", "Content-Type: application/sparql-query", "--data-binary"]
    for flags in (["--get", *form], form, [*direct, SELECT]):
        expect(f"curl {flags}", subprocess.check_output(command + flags).decode(), "label\r\nSäugetier\r\n")
    cut = subprocess.run([*command, *direct, ENDLESS], stdout=subprocess.DEVNULL, check=False)
    expect("curl's status for a result that times out midway", cut.returncode, CURL_PARTIAL_FILE)


def check_sparqlwrapper(url: str) -> None:
    ways = [("GET", wrapper.URLENCODED), ("POST", wrapper.URLENCODED), ("POST", wrapper.POSTDIRECTLY)]
    for method, encoding in ways:
        client = wrapper.SPARQLWrapper(url)
        client.setMethod(method)
        client.setRequestMethod(encoding)
        cases: list[tuple[str, str, Any, object]] = [
            (SELECT, wrapper.JSON, lambda r: r["results"]["bindings"][0]["label"]["value"], str(LABEL)),
            (SELECT, wrapper.XML, lambda r: r.getElementsByTagName("literal")[0].firstChild.data, str(LABEL)),
            (SELECT, wrapper.TSV, bytes.decode, f"?label\n{LABEL.n3()}\n"),
            ("ASK { :cat :is_a+ :animal }", wrapper.JSON, lambda r: r["boolean"], True),
            (CONSTRUCT, wrapper.XML, set, CLOSURE),
            (CONSTRUCT, wrapper.JSONLD, set, CLOSURE),
            (CONSTRUCT, wrapper.TURTLE, lambda r: set(Graph().parse(data=r)), CLOSURE),
        ]
        for query, returned, read, expected in cases:
            client.setQuery(query)
            client.setReturnFormat(returned)
            expect(f"SPARQLWrapper {method} {returned} {query}", read(client.queryAndConvert()), expected)


def check_rdflib(url: str) -> None:
    ways: list[Any] = [("GET", "xml"), ("POST", "json"), ("POST_FORM", "xml")]
    for method, returned in ways:
        store = SPARQLStore(url, method=method, returnFormat=returned, context_aware=False)
        graph = Graph(store)
        expect("rdflib SELECT", list(graph.query(SELECT)), [(LABEL,)])
        expect("rdflib ASK", bool(graph.query("ASK { :animal :is_a+ :cat }")), False)
        expect("rdflib CONSTRUCT", set(graph.query(CONSTRUCT)), CLOSURE)
        expect("rdflib triples", list(graph.subjects(EX.label, LABEL)), [EX.mammal])
        expect("rdflib length", len(graph), 303)
        zoo = Graph(SPARQLStore(url, method=method, returnFormat=returned), identifier=EX.zoo)
        expect("rdflib named graph", set(zoo), {(EX.tom, EX.kind, EX.cat)})


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        graph = Path(folder) / "data.trig"
        graph.write_text(DATA, encoding="utf-8")
        with serve(binary, graph, "--timeout", "2") as server:
            for check in (check_curl, check_sparqlwrapper, check_rdflib):
                check(server.url)
                print(f"{check.__name__.removeprefix('check_')}: ok")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])

import assert from "node:assert/strict";
import { test } from "node:test";
import { isSparql, nameBeingTyped } from "../../src/server/page/syntax.js";

test("SPARQL is told from a path query", () => {
  for (const text of [
    "SELECT * {",
    "select ?x",
    "PREFIX a: <b>\n# why\nASK { }",
    "DESCRIBE <a>",
    "describe ex:a",
  ]) {
    assert.ok(isSparql(text), text);
  }
  for (const text of ["", "?x p{2} ?y", "select is_a+ ?y", "ask hypernym{2} ?y", "describe hypernym+ ?y"]) {
    assert.ok(!isSparql(text), text);
  }
});

test("the name being typed is found, with what it can be", () => {
  /** @type {[string, string | null][]} */
  const cases = [
    ["cat", "node cat"],
    ["<house ca", "node <house ca"],
    ["?x", null],
    ["?x is", "label is"],
    ["?x (is_a | par", "label par"],
    ['?x is_a/"part o', 'label "part o'],
    ["?x is_a+ ", null],
    ["?x is_a+ ?y", null],
    ["?x is_a?y", null],
    ["?x (a | b)* cell dea", "node cell dea"],
    ["<a b> <c d>+ ef", "node ef"],
    ["?x p <done>", null],
    ["PREFIX e: <http://e", null],
    ["PREFIX e: <e>\n?x e:p", "label e:p"],
    ["SELECT ?na", null],
    ["SELECT * { ?x rdfs:la", " rdfs:la"],
    ["SELECT * { ?x ?pre", null],
    ["SELECT * { ?x ?p ?y FILTER", null],
  ];
  for (const [text, expected] of cases) {
    const name = nameBeingTyped(text, isSparql(text));
    assert.equal(name && `${name.kind} ${name.typed}`, expected, text);
  }
});

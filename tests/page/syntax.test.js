import assert from "node:assert/strict";
import { test } from "node:test";
import { fixOf } from "../../src/server/page/fixes.js";
import { isSparql, looksLikeWords, nameBeingTyped } from "../../src/server/page/syntax.js";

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

test("words are told from a query", () => {
  for (const text of ["cell death", "libstdc++6", "<Central Park>", "alpha (beta) gamma/delta"])
    assert.ok(looksLikeWords(text), text);
  for (const text of ["?x", "a p+ b", "a p ?y", "<a> p <b>", "ASK {}"])
    assert.ok(!looksLikeWords(text), text);
});

test("advice becomes an edit of the right word", () => {
  /** @type {[string, string, string | null][]} */
  const cases = [
    ["the graph has no label `is`; did you mean `is_a`?", "?is this/is? basis", "?is this/is_a? basis"],
    ["the graph has no node `a b`; did you mean `X:1` (a c)?", "?x p <a b>", "?x p X:1"],
    ["`X:1` is obsolete; it is replaced by `X:2` (two)", "X:1 p X:10", "X:2 p X:10"],
    ["`p*1..3` is Cypher's way to repeat a step; write `p{1,3}`", "a p*1..3 ?y", "a p{1,3} ?y"],
    ["the graph has no node `a`; `k2path find` searches by words", "a p ?y", null],
  ];
  for (const [message, query, expected] of cases) {
    const fix = fixOf(message, query, null);
    assert.equal(fix && query.slice(0, fix.start) + fix.text + query.slice(fix.end), expected, message);
  }
});

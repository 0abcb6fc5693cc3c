//! OBO Graphs JSON, read one node or edge at a time.

use json_event_parser::{JsonEvent, JsonParseError, ReaderJsonParser, SliceJsonParser};
use serde_json::{Map, Value};

use super::labels::{NAME, SYNONYM, add};
use crate::{
    error::Result,
    ingest::{
        collector::Collector,
        read::{
            origin::{NOT_UTF8, Origin, Remarks},
            stream::Stream,
            work::{self, Pieces},
        },
    },
};

/// Nothing that is read lies deeper within a node or an edge.
const MOST_DEPTH: usize = 4;

/// Tells from its start whether JSON has a list of graphs at the top.
pub(crate) fn is_obo_graphs(sample: &[u8]) -> bool {
    let mut parser = SliceJsonParser::new(sample);
    let mut depth = 0;
    let mut has_context = false;
    let mut is_in_graphs = false;
    loop {
        match parser.parse_next() {
            Ok(JsonEvent::StartArray) if depth == 1 && is_in_graphs && !has_context => return true,
            Ok(JsonEvent::StartArray | JsonEvent::StartObject) => depth += 1,
            Ok(JsonEvent::EndArray | JsonEvent::EndObject) => depth -= 1,
            Ok(JsonEvent::ObjectKey(key)) if depth == 1 => {
                has_context |= key == "@context";
                is_in_graphs = key == "graphs";
            }
            // With a context, it could also be JSON-LD that happens to have this key.
            Ok(JsonEvent::ObjectKey(key)) if is_in_graphs && (key == "lbl" || key == "pred") => return true,
            Ok(JsonEvent::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}

pub(crate) fn read_graphs(stream: Stream) -> Pieces {
    work::whole(|origin, collector, remarks| {
        let before = collector.added;
        let mut json = Json { parser: ReaderJsonParser::new(stream), origin };
        json.fields("the file", |json, key| match key {
            "graphs" => json.items(key, |json, graph| read_graph(json, graph, collector, remarks)),
            _ => json.skip(),
        })?;
        // This finds whatever follows the document.
        json.next()?;
        if collector.added == before {
            origin.warn(None, "read as obographs, it has no edges", remarks);
        }
        Ok(())
    })
}

fn read_graph(
    json: &mut Json<'_>,
    start: Token,
    collector: &mut Collector<'_, '_>,
    remarks: &mut Remarks,
) -> Result<()> {
    let origin = json.origin;
    json.fields_after(start, "a graph", |json, key| {
        let read = match key {
            "nodes" => add_node,
            "edges" => add_edge,
            "logicalDefinitionAxioms" if origin.options.owl_edges => add_definition,
            _ => return json.skip(),
        };
        let mut number = 0;
        json.items(key, |json, start| {
            number += 1;
            match read(&json.value(start, MOST_DEPTH)?, collector) {
                Ok(added) => added,
                Err(field) => {
                    origin.malformed_item(format_args!("item {number} of {key:?} has no {field:?}"), remarks)
                }
            }
        })
    })
}

/// The outcome of adding an item's edges, or the field that it lacks.
type Added = Result<Result<()>, &'static str>;

fn text<'v>(item: &'v Value, field: &'static str) -> Result<&'v str, &'static str> {
    item[field].as_str().filter(|text| !text.is_empty()).ok_or(field)
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn add_node(node: &Value, collector: &mut Collector<'_, '_>) -> Added {
    let id = text(node, "id")?;
    let synonyms = list(&node["meta"]["synonyms"]).map(|synonym| (SYNONYM, &synonym["val"]));
    let mut texts = synonyms.chain([(NAME, &node["lbl"])]);
    Ok(texts.try_for_each(|(label, text)| add(collector, id, label, text.as_str().unwrap_or_default())))
}

fn add_edge(edge: &Value, collector: &mut Collector<'_, '_>) -> Added {
    // Early versions of the format have `subj`.
    let subject = text(edge, "subj").or_else(|_| text(edge, "sub"))?;
    Ok(add(collector, subject, text(edge, "pred")?, text(edge, "obj")?))
}

fn add_definition(axiom: &Value, collector: &mut Collector<'_, '_>) -> Added {
    let class = text(axiom, "definedClassId")?;
    let mut restrictions = list(&axiom["restrictions"]).filter_map(|restriction| {
        text(restriction, "propertyId").ok().zip(text(restriction, "fillerId").ok())
    });
    Ok(restrictions.try_for_each(|(property, filler)| add(collector, class, property, filler)))
}

enum Token {
    Object,
    Array,
    Key(String),
    Text(String),
    /// A number, a Boolean or null.
    Other,
    End,
}

struct Json<'a> {
    parser: ReaderJsonParser<Stream>,
    origin: &'a Origin,
}

impl Json<'_> {
    fn next(&mut self) -> Result<Token> {
        Ok(match self.parser.parse_next() {
            Ok(JsonEvent::StartObject) => Token::Object,
            Ok(JsonEvent::StartArray) => Token::Array,
            Ok(JsonEvent::ObjectKey(key)) => Token::Key(key.into_owned()),
            Ok(JsonEvent::String(text)) => Token::Text(text.into_owned()),
            Ok(JsonEvent::EndObject | JsonEvent::EndArray | JsonEvent::Eof) => Token::End,
            Ok(_) => Token::Other,
            Err(JsonParseError::Io(cause)) => return Err(self.origin.io_error(cause)),
            Err(JsonParseError::Syntax(error)) => {
                let line = Some(error.location().start.line + 1);
                return Err(match error.message() {
                    cause if cause.to_ascii_lowercase().contains("utf-8") => {
                        self.origin.error(line, NOT_UTF8)
                    }
                    cause => self.origin.error(line, format_args!("not valid JSON: {cause}")),
                });
            }
        })
    }

    /// Calls `field` with each key of the next object. It must take that key's value.
    fn fields(&mut self, what: &str, field: impl FnMut(&mut Self, &str) -> Result<()>) -> Result<()> {
        let start = self.next()?;
        self.fields_after(start, what, field)
    }

    fn fields_after(
        &mut self,
        start: Token,
        what: &str,
        mut field: impl FnMut(&mut Self, &str) -> Result<()>,
    ) -> Result<()> {
        let Token::Object = start else {
            return Err(self.origin.error(None, format_args!("not OBO Graphs: {what} is no JSON object")));
        };
        while let Token::Key(key) = self.next()? {
            field(self, &key)?;
        }
        Ok(())
    }

    /// Calls `item` with the start of each item of the next array. It must take the rest of it.
    fn items(&mut self, key: &str, item: impl FnMut(&mut Self, Token) -> Result<()>) -> Result<()> {
        match self.next()? {
            Token::Array => self.rest_of_items(item),
            Token::Other => Ok(()),
            _ => Err(self.origin.error(None, format_args!("not OBO Graphs: {key:?} is no JSON array"))),
        }
    }

    fn rest_of_items(&mut self, mut item: impl FnMut(&mut Self, Token) -> Result<()>) -> Result<()> {
        loop {
            match self.next()? {
                Token::End => return Ok(()),
                start => item(self, start)?,
            }
        }
    }

    fn skip(&mut self) -> Result<()> {
        let start = self.next()?;
        self.value(start, 0).map(drop)
    }

    /// The value that has begun, with null for all that is no text or is more than `depth` levels in.
    fn value(&mut self, start: Token, depth: usize) -> Result<Value> {
        Ok(match start {
            Token::Text(text) => Value::String(text),
            Token::Object | Token::Array if depth == 0 => {
                let mut open = 1usize;
                while open > 0 {
                    match self.next()? {
                        Token::Object | Token::Array => open += 1,
                        Token::End => open -= 1,
                        _ => {}
                    }
                }
                Value::Null
            }
            Token::Object => {
                let mut fields = Map::new();
                while let Token::Key(key) = self.next()? {
                    let start = self.next()?;
                    fields.insert(key, self.value(start, depth - 1)?);
                }
                Value::Object(fields)
            }
            Token::Array => {
                let mut items = Vec::new();
                self.rest_of_items(|json, start| json.value(start, depth - 1).map(|item| items.push(item)))?;
                Value::Array(items)
            }
            Token::Key(_) | Token::Other | Token::End => Value::Null,
        })
    }
}

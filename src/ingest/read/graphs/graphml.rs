//! GraphML: keys with their types and defaults, nested graphs, and the labels that yEd draws.

use std::{borrow::Cow, fmt::Display};

use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use super::attributes::{Attribute, Content, Edge, Rows};
use crate::{
    error::{Error, Result},
    index::ValueType,
    ingest::read::chunks::count_lines,
};

const MOST_DEPTH: usize = 256;
const MOST_KEYS: usize = 10_000;

/// What the `data` elements with one key mean.
struct Key {
    id: String,
    name: String,
    /// `node`, `edge` or `all`.
    domain: String,
    kind: Option<ValueType>,
    default: Option<String>,
}

enum Element {
    Key(usize),
    Default(usize),
    Graph {
        is_undirected: bool,
    },
    Node(Item),
    Edge {
        item: Item,
        target: String,
        is_undirected: bool,
    },
    /// With the number of its key.
    Data(usize),
    /// Text that yEd draws on a node or an edge.
    DrawnLabel,
    Other,
}

/// A node, or an edge by its source.
struct Item {
    id: String,
    line: u64,
    /// The number of a key, and its text.
    data: Vec<(usize, String)>,
    /// A label that is no `data`: Neo4j's XML attribute, or what yEd draws.
    label: Option<String>,
}

struct Open {
    element: Element,
    text: String,
    has_children: bool,
}

struct Parser<'r, 'a, 's, 'p> {
    rows: &'r mut Rows<'a, 's, 'p>,
    keys: Vec<Key>,
    /// The elements that have begun, outermost first.
    open: Vec<Open>,
    line: u64,
}

pub(super) fn read(text: &str, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut parser = Parser { rows, keys: Vec::new(), open: Vec::new(), line: 1 };
    let mut counted = 0;
    loop {
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        parser.line += count_lines(&text.as_bytes()[counted..position]);
        counted = position;
        match reader.read_event().map_err(|cause| parser.not_xml(cause))? {
            Event::Start(tag) => parser.start(&tag)?,
            Event::End(_) => parser.end()?,
            Event::Text(raw) => parser.append(&parser.unescaped(&raw, false)?),
            Event::CData(raw) => parser.append(&String::from_utf8_lossy(&raw)),
            Event::Eof if parser.open.is_empty() => return Ok(()),
            Event::Eof => return Err(parser.not_xml("it is cut short")),
            _ => {}
        }
    }
}

impl Parser<'_, '_, '_, '_> {
    fn error(&self, cause: impl Display) -> Error {
        self.rows.out.origin.error(Some(self.line), cause)
    }

    fn not_xml(&self, cause: impl Display) -> Error {
        self.error(format_args!("not valid XML: {cause}"))
    }

    /// XML reads every line end as a line feed, and in an attribute that and a tab as a space.
    fn unescaped(&self, raw: &[u8], is_attribute: bool) -> Result<String> {
        let mut text = String::from_utf8_lossy(raw);
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n").into();
        }
        if is_attribute && text.contains(['\n', '\t']) {
            text = text.replace(['\n', '\t'], " ").into();
        }
        quick_xml::escape::unescape(&text).map(Cow::into_owned).map_err(|cause| self.not_xml(cause))
    }

    fn attribute(&self, tag: &BytesStart<'_>, name: &str) -> Result<Option<String>> {
        let found = tag.try_get_attribute(name).map_err(|cause| self.not_xml(cause))?;
        found.map(|attribute| self.unescaped(&attribute.value, true)).transpose()
    }

    fn append(&mut self, text: &str) {
        if let Some(Open {
            element: Element::Default(_) | Element::Data(_) | Element::DrawnLabel,
            text: own,
            ..
        }) = self.open.last_mut()
        {
            own.push_str(text);
        }
    }

    fn start(&mut self, tag: &BytesStart<'_>) -> Result<()> {
        if self.open.len() >= MOST_DEPTH {
            return Err(self.error("elements are nested more than 256 deep"));
        }
        let text = |name: &str| self.attribute(tag, name).map(Option::unwrap_or_default);
        let item = |id: &str, label: &str| -> Result<_> {
            Ok(Item { id: text(id)?, line: self.line, data: Vec::new(), label: self.attribute(tag, label)? })
        };
        let is_at_top = self.open.len() == 1;
        let element = match (self.open.last().map(|open| &open.element), tag.local_name().as_ref()) {
            (None, b"graphml") => Element::Other,
            (None, _) => return Err(self.error("this is not GraphML, whose root is <graphml>")),
            (_, b"key") if is_at_top => {
                let id = text("id")?;
                let name = self.attribute(tag, "attr.name")?.unwrap_or_else(|| id.clone());
                let domain = self.attribute(tag, "for")?.unwrap_or_else(|| "all".into());
                let kind = value_type(&text("attr.type")?);
                Element::Key(self.add_key(Key { id, name, domain, kind, default: None })?)
            }
            (Some(&Element::Key(key)), b"default") => Element::Default(key),
            (Some(Element::Node(_) | Element::Edge { .. }), b"graph") => self.graph(tag)?,
            (_, b"graph") if is_at_top => self.graph(tag)?,
            (Some(Element::Graph { .. }), b"node") => Element::Node(item("id", "labels")?),
            (Some(&Element::Graph { is_undirected }), b"edge") => {
                let is_undirected = match text("directed")?.as_str() {
                    "" => is_undirected,
                    directed => matches!(directed, "false" | "0"),
                };
                Element::Edge { item: item("source", "label")?, target: text("target")?, is_undirected }
            }
            (Some(Element::Graph { .. }), b"hyperedge") => {
                let out = &mut self.rows.out;
                out.origin.malformed(self.line, "a hyperedge has no source and target", out.remarks)?;
                Element::Other
            }
            (Some(owner @ (Element::Node(_) | Element::Edge { .. })), b"data") => {
                let domain = if matches!(owner, Element::Node(_)) { "node" } else { "edge" };
                Element::Data(self.key_of(text("key")?, domain)?)
            }
            (_, b"NodeLabel" | b"EdgeLabel") => Element::DrawnLabel,
            _ => Element::Other,
        };
        self.open.last_mut().into_iter().for_each(|parent| parent.has_children = true);
        self.open.push(Open { element, text: String::new(), has_children: false });
        Ok(())
    }

    fn graph(&mut self, tag: &BytesStart<'_>) -> Result<Element> {
        let direction = self.attribute(tag, "edgedefault")?;
        if direction.is_none() {
            let doubt = "the graph has no `edgedefault`, and is read as directed";
            self.rows.out.origin.warn_once(self.line, doubt, self.rows.out.remarks);
        }
        Ok(Element::Graph { is_undirected: direction.as_deref() == Some("undirected") })
    }

    fn add_key(&mut self, key: Key) -> Result<usize> {
        if self.keys.len() >= MOST_KEYS {
            return Err(self.error("there are more than 10,000 keys"));
        }
        self.keys.push(key);
        Ok(self.keys.len() - 1)
    }

    /// Some writers give one id to a key for nodes and to one for edges, and some declare none.
    fn key_of(&mut self, id: String, domain: &str) -> Result<usize> {
        let of_domain = self.keys.iter().position(|key| key.id == id && key.domain == domain);
        match of_domain.or_else(|| self.keys.iter().position(|key| key.id == id)) {
            Some(known) => Ok(known),
            None => {
                self.add_key(Key { name: id.clone(), id, domain: "all".into(), kind: None, default: None })
            }
        }
    }

    fn end(&mut self) -> Result<()> {
        let Some(Open { element, text, has_children }) = self.open.pop() else { return Ok(()) };
        let owner = self.open.iter_mut().rev().find_map(|open| match &mut open.element {
            Element::Node(item) | Element::Edge { item, .. } => Some(item),
            _ => None,
        });
        match (element, owner) {
            (Element::Default(key), _) if !has_children => self.keys[key].default = Some(text),
            (Element::Data(key), Some(item)) if !has_children => item.data.push((key, text)),
            (Element::DrawnLabel, Some(item)) if !text.trim().is_empty() => {
                item.label.get_or_insert_with(|| text.trim().to_owned());
            }
            (Element::Node(node), _) => {
                self.rows.add_node(&node.id, &attributes(&node, "node", &self.keys), node.line)?
            }
            (Element::Edge { item, target, is_undirected }, _) => {
                let edge =
                    Edge { source: &item.id, target: &target, label: None, is_undirected, line: item.line };
                self.rows.add_edge(edge, &attributes(&item, "edge", &self.keys))?;
            }
            _ => {}
        }
        Ok(())
    }
}

fn value_type(name: &str) -> Option<ValueType> {
    match name {
        "boolean" => Some(ValueType::Boolean),
        "int" | "long" | "integer" => Some(ValueType::Integer),
        "float" | "double" => Some(ValueType::Double),
        "string" => Some(ValueType::Text),
        _ => None,
    }
}

fn attributes<'a>(item: &'a Item, domain: &str, keys: &'a [Key]) -> Vec<Attribute<'a>> {
    let attribute =
        |key: &'a Key, text: &'a str| Attribute { key: &key.name, value: Content::Written(text, key.kind) };
    let mut all: Vec<_> = item.data.iter().map(|(key, text)| attribute(&keys[*key], text)).collect();
    let lacks = |all: &[Attribute<'_>], name: &str| all.iter().all(|attribute| attribute.key != name);
    // Neo4j's `labels` of a node are its classes, and it writes them as `data` too.
    if let Some(label) = item.label.as_deref().filter(|_| lacks(&all, "label") && lacks(&all, "labels")) {
        all.push(Attribute::text("label", label));
    }
    for key in keys.iter().filter(|key| key.domain == domain || key.domain == "all") {
        if let Some(default) = key.default.as_deref().filter(|_| lacks(&all, &key.name)) {
            all.push(attribute(key, default));
        }
    }
    all
}

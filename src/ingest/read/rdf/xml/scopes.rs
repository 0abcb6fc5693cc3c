//! The namespaces that are declared where a document has got to.

use std::collections::BTreeMap;

use oxrdf::NamedNodeRef;

const XML: &str = "http://www.w3.org/XML/1998/namespace";

/// A prefix, which is empty for the default namespace, and the depth of the element that declared it.
pub(super) struct Binding {
    pub prefix: String,
    pub iri: String,
    pub depth: usize,
}

/// An attribute whose value has no references left.
pub(super) struct Attribute<'a> {
    pub name: &'a str,
    pub value: std::borrow::Cow<'a, str>,
}

impl Attribute<'_> {
    /// The prefix that it declares, if it does.
    pub fn declared_prefix(&self) -> Option<&str> {
        if self.name == "xmlns" { Some("") } else { self.name.strip_prefix("xmlns:") }
    }
}

#[derive(Default)]
pub(super) struct Scopes {
    bindings: Vec<Binding>,
    /// The first meaning of each prefix, for queries to use.
    first: BTreeMap<String, String>,
}

impl Scopes {
    /// Takes the declarations of an element with `depth` others around it.
    pub fn enter(&mut self, attributes: &[Attribute<'_>], depth: usize) {
        for attribute in attributes {
            let Some(prefix) = attribute.declared_prefix() else { continue };
            let iri = &*attribute.value;
            // Writers change the default namespace from one property to the next.
            let is_lasting = depth == 0 || !prefix.is_empty();
            if is_lasting && !self.first.contains_key(prefix) && NamedNodeRef::new(iri).is_ok() {
                self.first.insert(prefix.to_owned(), iri.to_owned());
            }
            self.bindings.push(Binding { prefix: prefix.to_owned(), iri: iri.to_owned(), depth });
        }
    }

    pub fn leave(&mut self, depth: usize) {
        while self.bindings.pop_if(|binding| binding.depth == depth).is_some() {}
    }

    /// Empty if the prefix has none.
    pub fn namespace(&self, prefix: &str) -> &str {
        if prefix == "xml" { XML } else { lookup(&self.bindings, prefix) }
    }

    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.first.iter().map(|(prefix, iri)| (prefix.as_str(), iri.as_str()))
    }
}

/// The innermost meaning of a prefix, or an empty one.
pub(super) fn lookup<'b>(bindings: &'b [Binding], prefix: &str) -> &'b str {
    bindings.iter().rfind(|binding| binding.prefix == prefix).map_or("", |binding| &binding.iri)
}

/// The prefix of a name, which may be empty, and its local part.
pub(super) fn split_name(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or(("", name))
}

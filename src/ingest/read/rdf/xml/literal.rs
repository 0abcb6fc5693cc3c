//! The value of an XML literal: its content as Exclusive XML Canonicalization writes it.

use std::collections::BTreeSet;

use super::scopes::{Attribute, Binding, Scopes, lookup, split_name};
use crate::sort::CompactSort;

#[derive(Default)]
pub(super) struct XmlLiteral {
    pub text: String,
    /// Its open elements.
    pub depth: usize,
    /// The declarations that those were written with.
    written: Vec<Binding>,
}

impl XmlLiteral {
    pub fn start(&mut self, name: &str, attributes: &[Attribute<'_>], scopes: &Scopes) -> Result<(), String> {
        let mut attributes: Vec<_> = attributes.iter().filter(|it| it.declared_prefix().is_none()).collect();
        // An attribute without a prefix has no namespace, not the default one.
        attributes.compact_sort_by_key(|attribute| match split_name(attribute.name) {
            ("", local) => ("", local),
            (prefix, local) => (scopes.namespace(prefix), local),
        });
        let of_attributes =
            attributes.iter().map(|it| split_name(it.name).0).filter(|prefix| !prefix.is_empty());
        let used: BTreeSet<_> = of_attributes.chain([split_name(name).0]).collect();

        self.text.extend(["<", name]);
        for prefix in used.into_iter().filter(|&prefix| prefix != "xml") {
            let iri = scopes.namespace(prefix);
            if iri.is_empty() && !prefix.is_empty() {
                return Err(format!("not valid XML: the prefix {prefix}: is not declared"));
            }
            if lookup(&self.written, prefix) != iri {
                self.attribute(["xmlns", if prefix.is_empty() { "" } else { ":" }, prefix], iri);
                self.written.push(Binding {
                    prefix: prefix.to_owned(),
                    iri: iri.to_owned(),
                    depth: self.depth,
                });
            }
        }
        attributes.into_iter().for_each(|attribute| self.attribute([attribute.name], &attribute.value));
        self.text.push('>');
        self.depth += 1;
        Ok(())
    }

    pub fn end(&mut self, name: &str) {
        self.text.extend(["</", name, ">"]);
        self.depth -= 1;
        while self.written.pop_if(|binding| binding.depth == self.depth).is_some() {}
    }

    pub fn characters(&mut self, text: &str) {
        self.escape(text, "&<>\r");
    }

    fn attribute<const PARTS: usize>(&mut self, name: [&str; PARTS], value: &str) {
        self.text.push(' ');
        self.text.extend(name);
        self.text.push_str("=\"");
        self.escape(value, "&<\"\t\n\r");
        self.text.push('"');
    }

    fn escape(&mut self, text: &str, special: &str) {
        for character in text.chars() {
            match character {
                plain if !special.contains(plain) => self.text.push(plain),
                '&' => self.text.push_str("&amp;"),
                '<' => self.text.push_str("&lt;"),
                '>' => self.text.push_str("&gt;"),
                '"' => self.text.push_str("&quot;"),
                control => self.text.push_str(&format!("&#x{:X};", u32::from(control))),
            }
        }
    }
}

//! The entities that a document declares, and the text that references stand for.

use std::borrow::Cow;

use foldhash::HashMap;
use quick_xml::escape::{resolve_xml_entity, unescape_with};

use crate::ingest::collector::MAX_NAME_BYTES;

/// Entities abbreviate IRIs. Nested ones could otherwise expand to gigabytes.
const MOST_ENTITY_BYTES: usize = 1 << 14;

#[derive(Default)]
pub(super) struct Entities(HashMap<String, String>);

/// What is wrong with a declaration, and at which offset of the DOCTYPE.
pub(super) struct BadDeclaration {
    pub at: usize,
    pub cause: String,
}

impl Entities {
    /// Takes those with a value in the DOCTYPE. External ones are never read, so using one is an error.
    pub fn declare_all(&mut self, doctype: &str) -> Result<(), BadDeclaration> {
        let mut rest = doctype;
        while let Some(start) = rest.find('<') {
            rest = &rest[start..];
            let at = doctype.len() - rest.len();
            rest = if let Some(comment) = rest.strip_prefix("<!--") {
                comment.split_once("-->").map_or("", |(_, after)| after)
            } else if let Some(declaration) = rest.strip_prefix("<!ENTITY") {
                self.declare(declaration).map_err(|cause| BadDeclaration { at, cause })?
            } else {
                &rest[1..]
            };
        }
        Ok(())
    }

    /// Returns the text after the value.
    fn declare<'t>(&mut self, declaration: &'t str) -> Result<&'t str, String> {
        let (name, rest) = declaration.trim_start().split_once(char::is_whitespace).unwrap_or_default();
        let rest = rest.trim_start();
        let Some(quote) = rest.chars().next().filter(|c| "\"'".contains(*c)) else { return Ok(declaration) };
        let (value, rest) = rest[1..].split_once(quote).ok_or("the value of an entity is not closed")?;
        // Markup in a value would have to be parsed where it is used, so such an entity stays unknown.
        if !value.contains('<') && !self.0.contains_key(name) {
            let text = self.expand_within(value, MOST_ENTITY_BYTES).map_err(|cause| {
                format!("in the entity {name}, {cause}; write its text out where it is used")
            })?;
            self.0.insert(name.to_owned(), text.into_owned());
        }
        Ok(rest)
    }

    pub fn expand<'t>(&self, text: &'t str) -> Result<Cow<'t, str>, String> {
        self.expand_within(text, MAX_NAME_BYTES)
    }

    /// The value of an attribute, in which tabs and line ends that are no references count as spaces.
    pub fn attribute<'t>(&self, value: &'t str) -> Result<Cow<'t, str>, String> {
        if memchr::memchr2(b'\n', b'\t', value.as_bytes()).is_none() {
            return self.expand(value);
        }
        Ok(self.expand(&value.replace(['\n', '\t'], " "))?.into_owned().into())
    }

    fn expand_within<'t>(&self, text: &'t str, most_bytes: usize) -> Result<Cow<'t, str>, String> {
        let mut bytes = 0;
        let expanded = unescape_with(text, |name| {
            let value = resolve_xml_entity(name).or_else(|| self.0.get(name).map(String::as_str))?;
            bytes += value.len();
            (bytes <= most_bytes).then_some(value)
        });
        match expanded {
            Ok(text) if text.len() <= most_bytes => Ok(text),
            Err(cause) if bytes <= most_bytes => Err(format!("not valid XML: {cause}")),
            _ => {
                Err(format!("the text expands past the limit of {}", crate::error::Bytes(most_bytes as u64)))
            }
        }
    }
}

//! Choosing among the languages in which a term is labelled.

/// Language tags, best first.
#[derive(Clone, Debug)]
pub(super) struct Languages {
    /// The empty tag stands for text that has none.
    tags: Vec<String>,
}

/// How well a language suits; less is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fit {
    place_in_list: usize,
    /// As `en-GB` is for `en`, or `fr` for `fr-CA`.
    is_variant: bool,
}

impl Languages {
    /// The tags of a list such as `fr,de`; then no tag, English, and Wikidata's tag for all languages.
    pub fn preferring(list: &str) -> Self {
        let listed = list.split(',').map(str::trim).filter(|tag| !tag.is_empty());
        Self { tags: listed.chain(["", "en", "mul"]).map(String::from).collect() }
    }

    pub fn fit(&self, language: &str) -> Fit {
        let listed = self.tags.iter().position(|tag| primary(tag).eq_ignore_ascii_case(primary(language)));
        Fit {
            place_in_list: listed.unwrap_or(self.tags.len()),
            is_variant: listed.is_some_and(|place| !self.tags[place].eq_ignore_ascii_case(language)),
        }
    }
}

impl Default for Languages {
    fn default() -> Self {
        Self::preferring("en")
    }
}

/// The language without its region or script.
fn primary(tag: &str) -> &str {
    tag.split('-').next().unwrap_or(tag)
}

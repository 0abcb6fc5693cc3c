//! From node ids to columns of names, with prefixes and readable labels where they are asked for.

use std::sync::Arc;

use k2path::{CancelToken, NameColumns, Query, Result, Worded, Wording};

use crate::{
    calls,
    columns::{Column, Columns, Recoding, Strings, Values},
    engine::set,
};

/// The nodes that are worded between two looks at the token.
const WORDED_AT_ONCE: usize = 1 << 16;

/// The keywords that say how names are shown.
#[derive(Clone, Default)]
pub struct Style {
    pub labels: bool,
    pub short: bool,
    pub lang: Option<String>,
}

impl Style {
    /// A language alone asks for labels too, as it means nothing without them.
    pub fn has_labels(&self) -> bool {
        self.labels || self.lang.is_some()
    }

    pub fn is_plain(&self) -> bool {
        !self.has_labels() && !self.short
    }

    pub fn wording(&self, graph: &k2path::Graph, query: Option<&Query>) -> Wording {
        let wording = Wording::new(graph).labels(self.has_labels()).short(self.short);
        set(set(wording, self.lang.as_deref(), Wording::language), query, Wording::prefixes_of)
    }
}

/// Puts the columns of a [`NameColumns`] in a table, as a [`Style`] shows them.
pub struct Namer {
    names: Names,
    labels: Option<Recoding>,
}

enum Names {
    AsCoded(Arc<Strings>),
    Recoded(Recoding),
}

impl Namer {
    /// Takes the names out of `named`. `may_repeat` tells whether two of them can be the same text.
    pub fn plain(named: &mut NameColumns, may_repeat: bool) -> Self {
        let names = match may_repeat {
            true => Names::Recoded(Recoding::new(named.names().map(Some))),
            false => Names::AsCoded(Arc::new(Strings {
                text: std::mem::take(&mut named.text),
                offsets: std::mem::take(&mut named.offsets),
            })),
        };
        Self { names, labels: None }
    }

    pub fn worded(
        named: &NameColumns,
        wording: &Wording,
        style: &Style,
        token: &CancelToken,
    ) -> Result<Self> {
        let mut worded = Vec::with_capacity(named.nodes.len());
        for nodes in named.nodes.chunks(WORDED_AT_ONCE) {
            calls::check(token)?;
            worded.extend(wording.nodes(nodes)?);
        }
        Ok(Self::of(&worded, named.names().skip(worded.len()), style))
    }

    /// The codes are places in `worded`, and after that in `others`.
    pub fn of<'a>(worded: &'a [Worded], others: impl Iterator<Item = &'a str>, style: &Style) -> Self {
        let names = worded.iter().map(|term| term.name.as_str()).chain(others);
        let labels = || Recoding::new(worded.iter().map(|term| term.label.as_deref()));
        Self {
            names: Names::Recoded(Recoding::new(names.map(Some))),
            labels: style.has_labels().then(labels),
        }
    }

    /// Adds the column `title`, and `title_label` if there are labels. Unless `has_gaps`, no code is missing.
    pub fn push(&self, table: &mut Columns, title: &str, codes: Vec<u32>, has_gaps: bool) {
        let labels = self.labels.as_ref().map(|labels| labels.column(&codes));
        let names = match &self.names {
            Names::Recoded(names) => names.column(&codes),
            Names::AsCoded(names) if has_gaps => Column::names(codes, names),
            Names::AsCoded(names) => Values::Names { codes, dictionary: Arc::clone(names) }.into(),
        };
        table.push(title, names);
        labels.into_iter().for_each(|labels| table.push(format!("{title}_label"), labels));
    }
}

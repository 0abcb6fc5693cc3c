//! From node ids to columns of names, with prefixes and readable labels where they are asked for.

use std::sync::Arc;

use k2path::{CancelToken, Error, NameColumns, Query, Result, Value, Worded, Wording};

use crate::{
    calls,
    columns::{Column, Columns, Recoding, Strings, Values},
    engine::set,
    values::Typed,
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
    /// Each shown property, with its values by code.
    values: Vec<(Typed, Vec<Vec<Value<'static>>>)>,
}

enum Names {
    AsCoded(Arc<Strings>),
    Recoded(Recoding),
    /// By code.
    Integers(Vec<i64>),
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
        Self { names, labels: None, values: Vec::new() }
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
            values: Vec::new(),
        }
    }

    /// The number that each name is. It fails unless each prints as it is written, so that no two become one.
    pub fn integers_of(named: &NameColumns) -> Result<Vec<i64>> {
        let integer = |name: &str| {
            name.parse().ok().filter(|number: &i64| number.to_string() == name).ok_or_else(|| {
                Error::Invalid(format!("the name {name:?} is no integer; leave out integers=True, and convert the columns that are"))
            })
        };
        named.names().map(integer).collect()
    }

    pub fn use_integers(&mut self, integers: Vec<i64>) {
        self.names = Names::Integers(integers);
    }

    /// Adds a property of the nodes, whose ids are given by code.
    pub fn show(&mut self, typed: &Typed, nodes: &[u32], token: &CancelToken) -> Result<()> {
        let mut lists = Vec::with_capacity(nodes.len());
        for nodes in nodes.chunks(WORDED_AT_ONCE) {
            calls::check(token)?;
            lists.extend(typed.property.of_nodes(nodes)?);
        }
        self.values.push((typed.clone(), lists));
        Ok(())
    }

    /// Adds the column `title`, `title_label` if there are labels, and one for each shown property.
    /// Unless `has_gaps`, no code is missing.
    pub fn push(&self, table: &mut Columns, title: &str, codes: Vec<u32>, has_gaps: bool) {
        let labels = self.labels.as_ref().map(|labels| labels.column(&codes));
        let of_property = |(typed, lists): &(Typed, Vec<Vec<Value<'static>>>)| {
            let rows = codes.iter().map(|&code| lists.get(code as usize).map_or(&[][..], Vec::as_slice));
            (format!("{title}_{}", typed.property.name()), typed.column(rows))
        };
        let values: Vec<_> = self.values.iter().map(of_property).collect();
        let names = match &self.names {
            Names::Integers(integers) => {
                Values::Integers(codes.iter().map(|&code| integers[code as usize]).collect()).into()
            }
            Names::Recoded(names) => names.column(&codes),
            Names::AsCoded(names) if has_gaps => Column::names(codes, names),
            Names::AsCoded(names) => Values::Names { codes, dictionary: Arc::clone(names) }.into(),
        };
        table.push(title, names);
        labels.into_iter().for_each(|labels| table.push(format!("{title}_label"), labels));
        values.into_iter().for_each(|(title, column)| table.push(title, column));
    }
}

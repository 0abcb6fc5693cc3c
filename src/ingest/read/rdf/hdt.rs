//! HDT. Its parts are loaded as they are stored, without the indexes that queries on it would need.

use std::{
    fmt::Display,
    io::{self, BufReader, Read},
    ops::Range,
};

use hdt::{
    IdKind,
    containers::{Bitmap, ControlInfo, Sequence},
    four_sect_dict::FourSectDict,
};
use oxrdf::{BlankNodeRef, GraphNameRef, LiteralRef, NamedNodeRef, NamedOrBlankNodeRef, QuadRef, TermRef};

use super::{lenient, terms::Terms};
use crate::{
    error::Result,
    ingest::{
        collector::Collector,
        read::{
            origin::{Origin, Remarks, excerpt},
            stream::Stream,
            work::{self, Pieces, contained},
        },
        spill::Scratch,
    },
};

const TRIPLES_IN_PIECE: usize = 1 << 14;
const CONVERT: &str = "convert it to N-Triples with hdt2rdf";

/// A forest of subjects, their predicates and the objects of those. A set bit marks a last child.
struct Hdt {
    names: FourSectDict,
    last_predicates: Bitmap,
    last_objects: Bitmap,
    predicates: Sequence,
    objects: Sequence,
}

pub(crate) fn read_hdt(
    stream: Stream,
    origin: &Origin,
    scratch: &Scratch,
    remarks: &mut Remarks,
) -> Result<Pieces> {
    let mut input = BufReader::new(stream.take(scratch.working_bytes() / 2));
    let hdt = match contained(origin, || Hdt::load(&mut input, origin)) {
        Err(_) if input.get_ref().limit() == 0 => {
            let cause =
                format!("HDT is held in memory, and does not fit; raise --memory-limit, or {CONVERT}");
            return Err(origin.error(None, cause));
        }
        loaded => loaded?,
    };
    let Some(hdt) = hdt else {
        origin.warn(None, "there are no edges in it", remarks);
        return Ok(Box::new(|_| Ok(None)));
    };
    let count = hdt.objects.entries;
    let pieces =
        (0..count).step_by(TRIPLES_IN_PIECE).map(move |start| start..count.min(start + TRIPLES_IN_PIECE));
    Ok(work::each(pieces, move |triples, origin, collector, remarks| {
        contained(origin, || hdt.read(triples, origin, collector, remarks))
    }))
}

impl Hdt {
    /// Gives none if there are no triples.
    fn load(input: &mut BufReader<impl Read>, origin: &Origin) -> Result<Option<Self>> {
        let damaged = |cause: &dyn Display| {
            origin.error(None, format_args!("the HDT file is cut short or damaged: {cause}"))
        };
        let unusual = |what: &str| origin.error(None, format_args!("HDT with {what} is not read; {CONVERT}"));
        ControlInfo::read(input).map_err(|cause| damaged(&cause))?;
        let header = ControlInfo::read(input).map_err(|cause| damaged(&cause))?;
        let header_bytes = header.get("length").and_then(|length| length.parse().ok()).unwrap_or(0);
        io::copy(&mut input.take(header_bytes), &mut io::sink()).map_err(|cause| origin.io_error(cause))?;
        let names = FourSectDict::read(input).and_then(|names| names.validate()).map_err(|cause| {
            if cause.to_string().contains("four section") {
                unusual("this kind of dictionary")
            } else {
                damaged(&cause)
            }
        })?;
        if names.predicates.num_strings == 0 {
            return Ok(None);
        }
        let triples = ControlInfo::read(input).map_err(|cause| damaged(&cause))?;
        if !triples.format.ends_with("#triplesBitmap>") || triples.get("order").as_deref() != Some("1") {
            return Err(unusual("triples that are no bitmap in subject order"));
        }
        Ok(Some(Self {
            names,
            last_predicates: Bitmap::read(input).map_err(|cause| damaged(&cause))?,
            last_objects: Bitmap::read(input).map_err(|cause| damaged(&cause))?,
            predicates: Sequence::read(input).map_err(|cause| damaged(&cause))?,
            objects: Sequence::read(input).map_err(|cause| damaged(&cause))?,
        }))
    }

    fn read(
        &self,
        triples: Range<usize>,
        origin: &Origin,
        collector: &mut Collector<'_, '_>,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let mut terms = Terms::new(origin, false);
        let mut texts = [IdKind::Subject, IdKind::Predicate, IdKind::Object].map(Text::new);
        for triple in triples {
            let pair = self.last_objects.rank(triple);
            let ids =
                [self.last_predicates.rank(pair) + 1, self.predicates.get(pair), self.objects.get(triple)];
            texts.iter_mut().zip(ids).for_each(|(text, id)| text.load(id, &self.names));
            match statement(&texts, origin) {
                Ok(quad) => {
                    lenient::count(
                        texts.iter().any(|text| text.is_malformed == Ok(true)),
                        None,
                        origin,
                        remarks,
                    );
                    terms.add(quad, collector)?;
                }
                Err(cause) => {
                    origin.malformed_item(format_args!("triple {}: {cause}", triple + 1), remarks)?
                }
            }
        }
        Ok(())
    }
}

/// The latest term in one place of the triples, which often recurs.
struct Text {
    place: IdKind,
    id: Option<usize>,
    text: String,
    is_malformed: Result<bool, &'static str>,
}

impl Text {
    fn new(place: IdKind) -> Self {
        Self { place, id: None, text: String::new(), is_malformed: Ok(false) }
    }

    fn load(&mut self, id: usize, names: &FourSectDict) {
        if self.id.replace(id) == Some(id) {
            return;
        }
        let text = names.id_to_string(id, self.place).ok().filter(|_| id > 0);
        let is_found = text.is_some();
        self.text = text.unwrap_or_default();
        self.is_malformed = match self.term() {
            _ if !is_found => Err("the term is not in the dictionary, or is not UTF-8"),
            None => Err("the literal is malformed"),
            Some(term) => lenient::is_malformed(term),
        };
        // Tags are the same in any case, and the other readers give them in lower case.
        if let Some(TermRef::Literal(literal)) = self.term()
            && let Some(tag) = literal.language()
        {
            let start = self.text.len() - tag.len();
            self.text[start..].make_ascii_lowercase();
        }
    }

    /// The dictionary has IRIs without brackets, and the values of literals without escapes.
    fn term(&self) -> Option<TermRef<'_>> {
        if let Some(label) = self.text.strip_prefix("_:") {
            return Some(BlankNodeRef::new_unchecked(label).into());
        }
        let Some(literal) = self.text.strip_prefix('"') else {
            return Some(NamedNodeRef::new_unchecked(&self.text).into());
        };
        let literal = match literal.rsplit_once('"')? {
            (value, "") => LiteralRef::new_simple_literal(value),
            (value, suffix) => match suffix.strip_prefix('@') {
                Some(tag) => LiteralRef::new_language_tagged_literal_unchecked(value, tag),
                None => {
                    let datatype = suffix.strip_prefix("^^")?.trim_start_matches('<').trim_end_matches('>');
                    LiteralRef::new_typed_literal(value, NamedNodeRef::new_unchecked(datatype))
                }
            },
        };
        Some(literal.into())
    }
}

fn statement<'t>(texts: &'t [Text; 3], origin: &Origin) -> Result<QuadRef<'t>, String> {
    for Text { text, is_malformed, .. } in texts {
        match is_malformed {
            Err(cause) => return Err(format!("{}: {cause}", excerpt(text.as_bytes()))),
            Ok(true) if !origin.options.lenient => {
                return Err(format!("{} is malformed{}", excerpt(text.as_bytes()), lenient::ADVICE));
            }
            Ok(_) => {}
        }
    }
    let [subject, predicate, object] = texts.each_ref().map(Text::term);
    let subject: NamedOrBlankNodeRef<'_> = match subject {
        Some(TermRef::NamedNode(iri)) => iri.into(),
        Some(TermRef::BlankNode(node)) => node.into(),
        _ => return Err("the subject is a literal".into()),
    };
    let (Some(TermRef::NamedNode(predicate)), Some(object)) = (predicate, object) else {
        return Err("the predicate is no IRI".into());
    };
    Ok(QuadRef::new(subject, predicate, object, GraphNameRef::DefaultGraph))
}

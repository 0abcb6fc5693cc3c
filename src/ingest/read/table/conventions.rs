//! What the tables of particular tools and communities mean by their columns.

use super::header::word;
use crate::{
    index::{Owner, ValueType},
    ingest::options::ReadOptions,
};

/// A GAF file has no header. These names are also those of its properties.
pub(super) const GAF_COLUMNS: [&str; 17] = [
    "db",
    "db_object_id",
    "symbol",
    "qualifier",
    "go_id",
    "reference",
    "evidence",
    "with",
    "aspect",
    "full_name",
    "synonyms",
    "type",
    "taxon",
    "date",
    "assigned_by",
    "extension",
    "form",
];
/// GPAD has the same annotations without the genes' names. Its second version has a column for `NOT`.
pub(super) const GPAD_1_COLUMNS: [&str; 12] = [
    "db",
    "db_object_id",
    "qualifier",
    "go_id",
    "reference",
    "evidence",
    "with",
    "taxon",
    "date",
    "assigned_by",
    "extension",
    "annotation_properties",
];
pub(super) const GPAD_2_COLUMNS: [&str; 12] = [
    "db_object_id",
    "negation",
    "qualifier",
    "go_id",
    "reference",
    "evidence",
    "with",
    "taxon",
    "date",
    "assigned_by",
    "extension",
    "annotation_properties",
];
/// Before GAF 2.2, the branch of the ontology implied the relation.
const GO_ASPECTS: &[(&str, &str)] = &[("P", "involved_in"), ("F", "enables"), ("C", "located_in")];
const HPO_ASPECTS: &[(&str, &str)] = &[
    ("P", "has_phenotype"),
    ("I", "has_mode_of_inheritance"),
    ("C", "has_clinical_course"),
    ("M", "has_clinical_modifier"),
    ("H", "has_medical_history"),
];
const KGX_LISTS: [&str; 6] = ["category", "xref", "synonym", "provided_by", "publications", "qualifiers"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Convention {
    None,
    /// The Gene Ontology's annotations, in GAF or GPAD.
    Gaf,
    /// A file of annotations whose columns the user has picked. Only what denies a row still counts.
    PickedAnnotations,
    Hpo,
    Snomed,
    Kgx,
    Gephi,
}

/// What a column is for, beside naming things.
#[derive(Clone, Default)]
pub(super) struct Meaning {
    /// As in the header; empty if it has none.
    pub title: String,
    pub property: Option<String>,
    /// Whether the property is the subject's, and not the edge's.
    pub describes_subject: bool,
    /// The type that the header gives.
    pub declared: Option<ValueType>,
    /// What is between the values of one cell.
    pub separator: Option<char>,
    pub sign: Option<Sign>,
}

/// A column that changes what its row says.
#[derive(Clone, Copy)]
pub(super) enum Sign {
    /// `true` denies the row: KGX's `negated`.
    Negated,
    /// `NOT` among its values denies the row: `qualifier`, and SSSOM's `predicate_modifier`.
    Qualifier,
    /// `0` says that the row holds no longer: SNOMED's `active`.
    Active,
    /// A column named `active` in any other table, where it may mean anything.
    PerhapsActive,
    /// `0/12`, or the term "Excluded", denies the row: HPO's `frequency`.
    Frequency,
    /// `Undirected` makes the edge go both ways: Gephi's `Type`.
    Direction,
    /// Gives the label of a row that has none, by these codes.
    Aspect(&'static [(&'static str, &'static str)]),
    /// Is the prefix of the subject's id: GAF's first column.
    Database,
}

/// What the signs of one row say.
#[derive(Default)]
pub(super) struct Signs {
    pub is_denied: bool,
    pub may_be_inactive: bool,
    pub is_undirected: bool,
    /// Whether the row is whole without a label.
    pub needs_no_label: bool,
    pub implied_label: Option<&'static str>,
    pub subject_prefix: String,
}

impl Sign {
    pub fn may_imply_label(self) -> bool {
        matches!(self, Self::Direction | Self::Aspect(_))
    }
}

impl Signs {
    pub fn see(&mut self, sign: Sign, cell: &str) {
        let is_any = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
        let is_false = || is_any(&["false", "f", "no", "n", "0", "0.0"]);
        match sign {
            Sign::Negated => self.is_denied |= is_any(&["true", "t", "yes", "y", "1", "1.0", "not"]),
            Sign::Qualifier => {
                self.is_denied |=
                    cell.split(['|', ';', ',']).any(|part| part.trim().eq_ignore_ascii_case("not"));
            }
            Sign::Active => self.is_denied |= is_false(),
            Sign::PerhapsActive => self.may_be_inactive |= is_false(),
            Sign::Frequency => self.is_denied |= is_any(&["HP:0040285", "0%"]) || cell.starts_with("0/"),
            Sign::Direction => {
                self.is_undirected |= is_any(&["undirected"]);
                self.needs_no_label |= self.is_undirected || is_any(&["directed"]);
            }
            Sign::Aspect(labels) => {
                self.implied_label = labels.iter().find(|(code, _)| *code == cell).map(|&(_, label)| label);
            }
            Sign::Database => self.subject_prefix = format!("{cell}:"),
        }
    }
}

impl Convention {
    pub fn of(owner: Owner, titles: &[String], options: &ReadOptions) -> Self {
        let words: Vec<_> = titles.iter().map(|title| word(title.as_bytes())).collect();
        let has = |wanted: &[&str]| wanted.iter().all(|wanted| words.iter().any(|word| word == wanted));
        let starts_with = |known: &[&str]| titles.get(..known.len()).is_some_and(|start| start == known);
        let annotations = |known| if options.columns.is_none() { known } else { Self::PickedAnnotations };
        match owner {
            Owner::Node if has(&["id", "category"]) => Self::Kgx,
            Owner::Node => Self::None,
            _ if [&GAF_COLUMNS[..], &GPAD_1_COLUMNS, &GPAD_2_COLUMNS].into_iter().any(starts_with) => {
                annotations(Self::Gaf)
            }
            _ if has(&["hpoid", "databaseid"]) || has(&["hpoid", "ncbigeneid"]) => annotations(Self::Hpo),
            _ if has(&["active", "effectivetime"]) || has(&["active", "sourceid", "destinationid"]) => {
                Self::Snomed
            }
            _ if has(&["subject", "predicate", "object"]) => Self::Kgx,
            _ if has(&["source", "target", "type"]) => Self::Gephi,
            _ => Self::None,
        }
    }

    /// The label of a table that has no column for one.
    pub fn label(self) -> Option<&'static str> {
        (self == Self::Hpo).then_some("has_phenotype")
    }

    pub fn meaning(self, owner: Owner, title: &str) -> Meaning {
        let word = word(title.as_bytes());
        let mut meaning = neo4j_meaning(title).unwrap_or_else(|| Meaning {
            property: (!title.is_empty() && !title.starts_with("Unnamed: ")).then(|| title.to_owned()),
            ..Meaning::default()
        });
        meaning.title = title.to_owned();
        let name = meaning.property.as_deref().map_or(word.clone(), |name| self::word(name.as_bytes()));
        meaning.sign = self.sign(&name).filter(|_| owner == Owner::Edge);
        match (self, word.as_str()) {
            (Self::Gaf, "symbol") | (Self::Hpo, "diseasename" | "genesymbol") => {
                (meaning.property, meaning.describes_subject) = (Some("label".into()), true);
                meaning.declared = Some(ValueType::Text);
            }
            (Self::Gaf, "fullname" | "type") => meaning.describes_subject = true,
            (Self::Gaf, "synonyms") => (meaning.separator, meaning.describes_subject) = (Some('|'), true),
            (Self::Gaf, "reference" | "with" | "taxon" | "extension" | "annotationproperties") => {
                meaning.separator = Some('|')
            }
            (Self::Gaf, "db" | "negation") | (Self::Hpo, "qualifier") => meaning.property = None,
            (Self::Hpo, "reference" | "modifier" | "biocuration") => meaning.separator = Some(';'),
            (Self::Kgx, _) if KGX_LISTS.contains(&title) => meaning.separator = Some('|'),
            _ => {}
        }
        meaning
    }

    fn sign(self, word: &str) -> Option<Sign> {
        Some(match (self, word) {
            (_, "negated" | "isnegated" | "negation") => Sign::Negated,
            (_, "qualifier" | "qualifiers" | "predicatemodifier") => Sign::Qualifier,
            (Self::Snomed, "active") => Sign::Active,
            (_, "active" | "isactive") => Sign::PerhapsActive,
            (Self::Hpo | Self::PickedAnnotations, "frequency") => Sign::Frequency,
            (Self::Gephi, "type") => Sign::Direction,
            (Self::Gaf, "aspect") => Sign::Aspect(GO_ASPECTS),
            (Self::Hpo, "aspect") => Sign::Aspect(HPO_ASPECTS),
            (Self::Gaf, "db") => Sign::Database,
            _ => return None,
        })
    }
}

/// The kind of node that a column has the ids of, in lower case. Neo4j writes `:START_ID(Person)`, and LDBC
/// `Person.id`, or `id` in a file such as `person_0_0.csv`. Both number each kind apart.
pub(super) fn id_space(title: &str, file: &str) -> Option<String> {
    let of_neo4j = title.split_once("ID(").and_then(|(_, rest)| rest.split(')').next());
    let of_ldbc = title.strip_suffix(".id").filter(|kind| kind.starts_with(char::is_uppercase));
    let of_file =
        file.rsplit(['/', '\\']).next().and_then(|name| name.split_once("_0_0.")).filter(|_| title == "id");
    let space = of_neo4j.or(of_ldbc).or(of_file.map(|(kind, _)| kind))?.to_lowercase();
    (space != "source" && space != "target").then_some(space)
}

/// Reads a field of Neo4j's import tool, such as `since:int`, `tags:string[]` or `:LABEL`.
/// Gremlin's CSV has the same types, and writes `~id` and `~label`.
fn neo4j_meaning(title: &str) -> Option<Meaning> {
    let title = match title {
        "~id" => "id:string",
        "~label" => ":LABEL",
        other => other,
    };
    let (name, mark) = title.split(['(', '{']).next()?.rsplit_once(':')?;
    let mark = mark.trim().to_ascii_lowercase();
    let kind = mark.trim_end_matches("[]");
    let declared = match kind {
        "ignore" => return Some(Meaning::default()),
        "int" | "long" | "short" | "byte" => ValueType::Integer,
        "float" | "double" => ValueType::Double,
        "boolean" => ValueType::Boolean,
        "date" => ValueType::Date,
        "datetime" | "localdatetime" => ValueType::Time,
        "string" | "char" | "time" | "localtime" | "duration" | "point" => ValueType::Text,
        "label" if name.is_empty() || title.ends_with("LABEL") => ValueType::Text,
        _ => return None,
    };
    Some(Meaning {
        property: Some(if kind == "label" { "labels" } else { name.trim() }.to_owned())
            .filter(|name| !name.is_empty()),
        declared: Some(declared),
        separator: (kind == "label" || mark.ends_with("[]")).then_some(';'),
        ..Meaning::default()
    })
}

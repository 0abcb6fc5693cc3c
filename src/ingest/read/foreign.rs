//! Formats that are known and not read: what each is called, and how to convert it.

use memchr::memmem;
use quick_xml::{Reader, events::Event};

use super::{chunks::lines, detect, origin::Origin};
use crate::ingest::options::Format;

const WORKBOOK: &str = "this is a workbook (xlsx, xls or ods), which is not read; save the sheet as CSV";

/// Each kind by its first bytes.
const MAGIC_NUMBERS: [(&[u8], &str); 16] = [
    (b"\xd0\xcf\x11\xe0", WORKBOOK),
    (
        b"SQLite format 3\0",
        "this is an SQLite database, which is not read; write the edges as CSV, as in \
         sqlite3 -csv -header FILE 'SELECT source, label, target FROM edges'",
    ),
    (b"ARROW1\0", "this is Arrow (Feather), which is not read; save the table as Parquet or CSV"),
    (b"Obj\x01", "this is Avro, which is not read; save the table as Parquet or CSV"),
    (b"\x89HDF\r\n", "this is HDF5, which is not read; save the edges as Parquet or CSV"),
    (b"\x93NUMPY", "this is a NumPy array, which is not read; save it with numpy.savetxt"),
    (b"\x80\x04\x95", "this is a Python pickle, which is not read; load it, and save the edges as CSV"),
    (b"\x80\x05\x95", "this is a Python pickle, which is not read; load it, and save the edges as CSV"),
    (b"%PDF-", "this is a PDF document, which is not read; give an edge list or RDF"),
    (b"7z\xbc\xaf\x27\x1c", "this is a 7z archive, which is not read; unpack it with `7z x`"),
    (b"Rar!\x1a\x07", "this is a RAR archive, which is not read; unpack it with `unrar x`"),
    (
        b"\x04\x22\x4d\x18",
        "this is LZ4, which is not read; pipe it through `lz4 -dc`, and give - as the input",
    ),
    (b"\x1f\x9d", "this is a .Z file, which is not read; pipe it through `zcat`, and give - as the input"),
    (
        b"\xfd7zXZ",
        "this is xz, and k2path was built without the feature `archives`; pipe it through `xz -dc`",
    ),
    (b"\xff\xfe\0\0", "UTF-32 is not read; save the file as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 is not read; save the file as UTF-8"),
];

pub(super) fn binary_kind(name: &str, start: &[u8]) -> Option<&'static str> {
    if start.starts_with(b"PK\x03\x04") {
        let first_member = start.get(30..).unwrap_or_default();
        let is_workbook = ["xlsx", "xlsm", "xlsb", "ods"].contains(&detect::extension(name).as_str())
            || ["[Content_Types].xml", "xl/", "docProps/", "_rels/", "mimetypeapplication/vnd.oasis"]
                .iter()
                .any(|part| first_member.starts_with(part.as_bytes()));
        return is_workbook.then_some(WORKBOOK);
    }
    if start.get(8..12) == Some(b"DUCK") && start.contains(&0) {
        return Some("this is a DuckDB database, which is not read; COPY the edges TO a Parquet file");
    }
    MAGIC_NUMBERS.iter().find(|(magic, _)| start.starts_with(magic)).map(|&(_, kind)| kind)
}

/// `format` is what the text would be read as.
pub(super) fn text_kind(sample: &[u8], format: Option<Format>, origin: &Origin) -> Option<&'static str> {
    match format {
        Some(Format::RdfXml) if sample.trim_ascii_start().starts_with(b"<") => xml_kind(sample, origin),
        Some(Format::Dot | Format::Gaf) => None,
        // Whoever names the delimiter or the format of an edge list has seen the file.
        Some(Format::Tsv | Format::Csv) if origin.options.format.is_some() => None,
        _ if origin.options.delimiter.is_some() && !sample.starts_with(b"%%MatrixMarket") => None,
        None if ["yaml", "yml"].contains(&detect::extension(&origin.name).as_str()) => {
            Some("this is YAML, which is not read; convert it to JSON, as with `yq -o json`")
        }
        _ => plain_text_kind(sample),
    }
}

fn xml_kind(sample: &[u8], origin: &Origin) -> Option<&'static str> {
    let mut reader = Reader::from_reader(sample);
    let root = loop {
        match reader.read_event().ok()? {
            Event::Start(root) | Event::Empty(root) => break root,
            Event::Eof => return None,
            _ => {}
        }
    };
    let is_declared =
        origin.options.format.is_some() || ["rdf", "owl"].contains(&detect::extension(&origin.name).as_str());
    Some(match root.local_name().as_ref() {
        b"Ontology" if memmem::find(&root, b":about").is_none() && root.name().prefix().is_none() => {
            "this is OWL/XML, which is not RDF; save it as RDF/XML or Turtle in Protégé, or with \
             `robot convert -i FILE -o out.ttl`"
        }
        b"gexf" => "this is GEXF, which is not read; export it as GraphML from Gephi",
        b"bom" => {
            "this is CycloneDX in XML, which is not read; have the tool write JSON, or use `cyclonedx convert`"
        }
        b"TriX" | b"trix" => "this is TriX, which is not read; convert it with `riot --output=nquads`",
        b"html" | b"HTML" => "this is an HTML page, which is not read; download the raw file that it shows",
        b"RDF" => return None,
        _ if is_declared || memmem::find(sample, b"22-rdf-syntax-ns#").is_some() => return None,
        _ => "this is XML, but not RDF/XML; convert it to an edge list, or give --format rdfxml if it is RDF",
    })
}

fn plain_text_kind(sample: &[u8]) -> Option<&'static str> {
    if sample.get(..14).is_some_and(|start| start.eq_ignore_ascii_case(b"%%MatrixMarket")) {
        return Some(
            "this is Matrix Market, which is not read as a graph; make an edge list of its entries with \
             grep -v '^%' FILE | tail -n +2, and give --columns 1,2",
        );
    }
    let is_statement = |line: &&[u8]| {
        !line.is_empty()
            && !["#", "%", "//", "/*", "* ", "*/"].iter().any(|mark| line.starts_with(mark.as_bytes()))
    };
    let mut statements =
        lines(sample).map(<[u8]>::trim_ascii).filter(is_statement).map(String::from_utf8_lossy);
    let first = statements.next().filter(|line| !line.contains('\t'))?;
    let second = statements.next().unwrap_or_default();
    let (keyword, rest) = first.split_at(first.find([' ', '(', '{', '[', '"']).unwrap_or(first.len()));
    let rest = rest.trim_start();
    Some(match keyword {
        "Prefix" | "Ontology" if rest.starts_with('(') => {
            "this is OWL's functional syntax, which is not RDF; save it as RDF/XML or Turtle in Protégé, or \
             with `robot convert -i FILE -o out.ttl`"
        }
        "Prefix:" | "Ontology:" if rest.is_empty() || rest.contains('<') => {
            "this is OWL's Manchester syntax, which is not RDF; save it as RDF/XML or Turtle in Protégé, or \
             with `robot convert -i FILE -o out.ttl`"
        }
        "SPDXVersion:" => {
            "this is SPDX's tag-value form, which is not read; have the tool write JSON, or use `pyspdxtools`"
        }
        "graph" | "Creator" if rest.starts_with('[') || second.starts_with("graph") || second == "[" => {
            "this is GML, which is not read; convert it to GraphML, as with networkx: \
             write_graphml(read_gml(FILE, label='id'), 'graph.graphml')"
        }
        _ if ["*vertices", "*network"].contains(&keyword.to_ascii_lowercase().as_str()) => {
            "this is Pajek, which is not read; convert it to GraphML, as with networkx: \
             write_graphml(read_pajek(FILE), 'graph.graphml')"
        }
        _ => return None,
    })
}

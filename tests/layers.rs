//! The folders of `src/` are those of the architecture page and import only from the rows above,
//! and no files import each other in a circle.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

/// The segments of a path such as `eval::state::Run`.
type Segments = Vec<String>;

/// A path that a file names, from the root of the crate.
struct Import {
    path: Segments,
    /// Whether the file only passes the item on, with `pub use`.
    is_passed_on: bool,
}

/// What each file imports, by the path of its module.
type Modules = BTreeMap<Segments, Vec<Import>>;

/// The words and signs of a file, without comments and unit tests.
fn tokens(text: &str) -> Vec<&str> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let mut tokens = Vec::new();
    for line in text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines() {
        let mut rest = line.trim();
        while let Some(first) = rest.chars().next().filter(|_| !rest.starts_with("//")) {
            let len = match first {
                _ if is_word(first) => rest.find(|letter| !is_word(letter)).unwrap_or(rest.len()),
                _ if rest.starts_with("::") => 2,
                _ => first.len_utf8(),
            };
            tokens.push(&rest[..len]);
            rest = rest[len..].trim_start();
        }
    }
    tokens
}

/// Takes a path, or a tree of them in braces, from the start of `tokens`.
fn take_paths(tokens: &mut &[&str]) -> Vec<Segments> {
    match **tokens {
        ["{", ..] => {
            let mut paths = Vec::new();
            while *tokens.split_off_first().unwrap() != "}" {
                if tokens[0] != "}" {
                    paths.extend(take_paths(tokens));
                }
            }
            paths
        }
        [name, "::", ..] => {
            *tokens = &tokens[2..];
            take_paths(tokens).into_iter().map(|rest| [vec![name.to_owned()], rest].concat()).collect()
        }
        [name, ref rest @ ..] => {
            *tokens = if rest.starts_with(&["as"]) { &rest[2..] } else { rest };
            vec![vec![name.to_owned()]]
        }
        [] => Vec::new(),
    }
}

fn imports(module: &[String], text: &str) -> Vec<Import> {
    let all = tokens(text);
    let children: Vec<_> = all.windows(2).filter(|pair| pair[0] == "mod").map(|pair| pair[1]).collect();
    let mut imports = Vec::new();
    let mut rest = &all[..];
    while let [first, second, ..] = *rest {
        if second != "::" || !(["crate", "super", "self"].contains(&first) || children.contains(&first)) {
            rest = &rest[1..];
            continue;
        }
        let is_public = matches!(all[..all.len() - rest.len()], [.., "pub" | ")", "use"]);
        let paths = take_paths(&mut rest);
        for segments in paths {
            let mut path = module.to_vec();
            for segment in &segments {
                match segment.as_str() {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    "self" => {}
                    _ => path.push(segment.clone()),
                }
            }
            let item = &segments[segments.len() - 1];
            // A function may have the name of its module.
            let is_mention = |near: &&[&str]| near[1] == item && near[0] != "mod" && near[2] != "::";
            let mentions = all.windows(3).filter(is_mention).count();
            imports.push(Import { path, is_passed_on: is_public && mentions <= 1 });
        }
    }
    imports
}

fn read_modules(folder: &Path, parent: &[String], modules: &mut Modules) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = if name == "mod" { parent.to_vec() } else { [parent, &[name.to_owned()]].concat() };
        match name {
            "bin" | "lib" | "tests" => {}
            _ if path.is_dir() => read_modules(&path, &module, modules),
            _ if path.extension().is_some_and(|extension| extension == "rs") => {
                modules.insert(module.clone(), imports(&module, &fs::read_to_string(&path).unwrap()));
            }
            _ => {}
        }
    }
}

fn library() -> Modules {
    let mut modules = Modules::new();
    read_modules(Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/src")), &[], &mut modules);
    modules
}

/// The file that defines an item, wherever it is imported from.
fn home<'a>(modules: &'a Modules, path: &[String]) -> Option<&'a Segments> {
    let (module, imports) = (0..=path.len()).rev().find_map(|len| modules.get_key_value(&path[..len]))?;
    let is_folder = modules.keys().any(|other| other.len() > module.len() && other.starts_with(module));
    let Some(item) = path.get(module.len()).filter(|_| is_folder) else { return Some(module) };
    let is_source = |import: &&Import| {
        import.path.last() == Some(item) && import.path.starts_with(module) && import.path != path
    };
    imports.iter().find(is_source).map_or(Some(module), |import| home(modules, &import.path))
}

/// Each group of files that import each other, directly or not.
fn circles(modules: &Modules) -> BTreeSet<Vec<String>> {
    let reached_from = |start| {
        let mut reached = BTreeSet::new();
        let mut pending: Vec<&Segments> = vec![start];
        while let Some(module) = pending.pop() {
            let used = modules[module].iter().filter(|import| !import.is_passed_on);
            let homes = used.filter_map(|import| home(modules, &import.path));
            pending.extend(homes.filter(|&home| reached.insert(home)));
        }
        reached
    };
    let reach: BTreeMap<_, _> = modules.keys().map(|module| (module, reached_from(module))).collect();
    let circle = |module| -> Vec<_> {
        let members = reach[module].iter().filter(|&other| reach[other].contains(module));
        members.map(|member| member.join("::")).collect()
    };
    reach.keys().map(circle).filter(|members| members.len() > 1).collect()
}

#[test]
fn folders_import_only_from_the_rows_above() {
    let table = include_str!("../docs/architecture.md").split("\n## ").next().unwrap();
    let layers: Vec<_> =
        table.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    for (module, imports) in library() {
        let folder = &module[0];
        let row = layers.iter().position(|layer| layer == folder);
        let row = row.unwrap_or_else(|| panic!("{folder} is not in the table"));
        for import in imports.iter().filter_map(|import| import.path.first()) {
            assert!(layers[..=row].contains(&import.as_str()), "{} imports {import}", module.join("::"));
        }
    }
}

#[test]
fn front_ends_read_edges_without_knowing_their_form() {
    let modules = library();
    let is_front_end = |module: &[String]| ["words", "sparql", "server"].contains(&module[0].as_str());
    for (module, imports) in modules.iter().filter(|(module, _)| is_front_end(module)) {
        for source in imports.iter().filter_map(|import| home(&modules, &import.path)) {
            let source = source.join("::");
            let is_form =
                ["matrix::k2", "matrix::csr", "index::probe"].iter().any(|form| source.starts_with(form));
            assert!(!is_form, "{} imports {source}", module.join("::"));
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let circles = circles(&library());
    assert!(circles.is_empty(), "{circles:#?}");
}

#[test]
fn a_circle_is_found_through_a_re_export() {
    let files = [
        ("a", "mod b; mod c; mod d; pub use b::B; pub(crate) use c::C;"),
        ("a::b", "use super::{C as Other, d::{self, D}}; pub struct B;"),
        ("a::c", "pub struct C(crate::a::B);"),
        ("a::d", "// use super::B;\npub struct D;"),
    ];
    let read = |(name, text): (&str, &str)| {
        let module: Segments = name.split("::").map(str::to_owned).collect();
        (module.clone(), imports(&module, text))
    };
    assert_eq!(Vec::from_iter(circles(&files.map(read).into())), [["a::b", "a::c"]]);
}

//! The folders of `src/` are those of the architecture page, and import only from the rows above.

use std::{fs, path::Path};

/// The text of a module's files, without comments and unit tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
        return entries.filter(|path| !path.ends_with("tests.rs")).map(|path| code(&path)).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    lines.filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line.trim(), " "]).collect()
}

/// The first segments of the paths that start with `crate::`.
fn imports(code: &str) -> Vec<&str> {
    fn word(text: &str) -> &str {
        text.trim_start().split(|c: char| !c.is_alphanumeric()).next().unwrap()
    }
    let mut found = Vec::new();
    for rest in code.split("crate::").skip(1) {
        let mut depth = 0;
        found.push(word(rest));
        for (at, c) in rest.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (0, _) => break,
                (1, '{' | ',') => found.push(word(&rest[at + 1..])),
                _ => {}
            }
        }
    }
    found.retain(|name| !name.is_empty());
    found
}

#[test]
fn folders_import_only_from_the_rows_above() {
    let table = include_str!("../docs/architecture.md").split("\n## ").next().unwrap();
    let layers: Vec<_> =
        table.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if name != "lib" && name != "bin" {
            let row = layers
                .iter()
                .position(|layer| *layer == name)
                .unwrap_or_else(|| panic!("{name} is not in the table"));
            for import in imports(&code(&path)) {
                assert!(layers[..=row].contains(&import), "{name} imports {import}");
            }
        }
    }
}

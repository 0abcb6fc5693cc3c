//! Running the command in a folder of its own.

use std::{fs, process::Command};

use tempfile::TempDir;

/// A folder to run commands in.
pub struct Folder(pub TempDir);

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn sorted(&self) -> Vec<&str> {
        assert_eq!(self.code, 0, "{}", self.err);
        let mut lines: Vec<_> = self.out.lines().collect();
        lines.sort_unstable();
        lines
    }
}

impl Folder {
    pub fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = TempDir::new().unwrap();
        files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
        Self(folder)
    }

    pub fn with_cycle(nodes: u32) -> Self {
        let edges: String = (0..nodes).map(|node| format!("n{node}\tp\tn{}\n", (node + 1) % nodes)).collect();
        Self::with(&[("cycle.tsv", edges.as_bytes())])
    }

    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let binary = std::path::Path::new(env!("CARGO_BIN_EXE_k2path"));
        let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new(program);
        command.args(arguments).current_dir(&self.0).env("PATH", path);
        command
    }

    pub fn run_program(&self, program: &str, arguments: &[&str]) -> Ran {
        let output = self.command(program, arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.run_program("k2path", arguments)
    }
}

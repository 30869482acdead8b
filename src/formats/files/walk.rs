//! The files that some paths stand for.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Context;

/// A file to read.
pub(super) struct InputFile {
    pub path: PathBuf,
    /// Whether the user named it, and not just its folder.
    pub is_named: bool,
}

pub(super) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether a folder's file is hidden, or is a schema for the packets beside it.
pub(super) fn is_auxiliary(name: &str) -> bool {
    name.starts_with('.') || name.ends_with(".avsc") || name == KEY_FILE
}

/// The file that holds the Kafka key of the bare datums beside it.
pub(super) const KEY_FILE: &str = "key.json";

/// Each folder's files come in the order of their names.
pub(super) fn files(paths: &[PathBuf]) -> anyhow::Result<Vec<InputFile>> {
    let mut entries = Vec::new();
    for path in paths {
        add(path, true, &mut HashSet::new(), &mut entries)?;
    }
    Ok(entries)
}

fn add(
    path: &Path,
    is_named: bool,
    seen: &mut HashSet<PathBuf>,
    entries: &mut Vec<InputFile>,
) -> anyhow::Result<()> {
    let failed = || format!("cannot read {}", path.display());
    let kind = match is_standard_input(path) {
        true => None,
        false => Some(fs::metadata(path).with_context(failed)?.file_type()),
    };
    if kind.is_some_and(|kind| kind.is_dir()) {
        // A link can lead back to a folder above.
        if seen.insert(path.canonicalize().with_context(failed)?) {
            let names = fs::read_dir(path)
                .and_then(|all| all.map(|entry| Ok(entry?.file_name())).collect());
            let mut names: Vec<_> = names.with_context(failed)?;
            names.retain(|name| !is_auxiliary(&name.to_string_lossy()));
            names.sort();
            names
                .iter()
                .try_for_each(|name| add(&path.join(name), false, seen, entries))?;
        }
    } else if is_named || kind.is_some_and(|kind| kind.is_file()) {
        entries.push(InputFile {
            path: path.to_owned(),
            is_named,
        });
    }
    Ok(())
}

/// The size of all the files, unless one is a pipe or cannot be read.
pub fn total_bytes(paths: &[PathBuf]) -> Option<u64> {
    let size = |entry: &InputFile| {
        fs::metadata(&entry.path)
            .ok()
            .filter(fs::Metadata::is_file)
            .map(|file| file.len())
    };
    files(paths).ok()?.iter().map(size).sum()
}

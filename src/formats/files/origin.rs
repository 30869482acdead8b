//! Where the bytes in hand come from.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use super::walk;

#[derive(Clone)]
pub(super) struct Origin<'a> {
    /// For the user.
    pub label: String,
    /// The file's name, without the ending of a compression that has been undone.
    pub file_name: PathBuf,
    /// The file on disk: this one, or the archive that holds it.
    pub path: &'a Path,
    pub is_named: bool,
    /// How many archives and compressions lie between that and these bytes.
    pub nesting: usize,
    /// The bytes read from the disk so far.
    pub consumed: &'a Cell<u64>,
}

impl<'a> Origin<'a> {
    pub fn of_file(path: &'a Path, is_named: bool, consumed: &'a Cell<u64>) -> Self {
        let (label, file_name) = match walk::is_standard_input(path) {
            true => ("standard input".to_owned(), "stdin".into()),
            false => (
                path.display().to_string(),
                path.file_name().unwrap_or_default().into(),
            ),
        };
        Self {
            label,
            file_name,
            path,
            is_named,
            nesting: 0,
            consumed,
        }
    }

    /// What stands in for a missing id.
    pub fn name(&self) -> String {
        self.file_name
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    /// A member of this archive or workbook. It is judged as a file in a folder is.
    pub fn member(&self, label: &str, file_name: impl Into<PathBuf>) -> Self {
        Self {
            label: format!("{label} in {}", self.label),
            file_name: file_name.into(),
            is_named: false,
            nesting: self.nesting + 1,
            ..self.clone()
        }
    }

    /// In lower case.
    pub fn extension(&self) -> String {
        let extension = self.file_name.extension().unwrap_or_default();
        extension.to_string_lossy().to_lowercase()
    }

    pub fn has_ending(&self, endings: &[&str]) -> bool {
        endings.contains(&self.extension().as_str())
    }
}

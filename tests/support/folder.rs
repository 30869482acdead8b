//! A folder that goes when its test ends.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use super::loopwatch;

pub struct Folder(pub tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    /// `loopwatch` in this folder, with the words of `arguments`.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = loopwatch();
        command
            .current_dir(&self.0)
            .args(arguments.split_whitespace());
        command
    }
}

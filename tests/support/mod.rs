//! What the integration tests share: the binary, and the folder of real survey data.

// Each test binary includes this file and uses a part of it.
#![allow(dead_code)]

pub mod folder;
pub mod instance;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

/// A path in the folder of real survey data.
///
/// # Panics
/// If there is no such folder, since a test that cannot run must not pass.
pub fn survey_data(path: &str) -> PathBuf {
    let folder = std::env::var_os("LOOPWATCH_SURVEY_DATA")
        .expect("LOOPWATCH_SURVEY_DATA must name the folder of survey data");
    let path = Path::new(&folder).join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

/// The files in a folder of the survey data, by name.
pub fn survey_files(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(survey_data(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The binary, with none of the caller's `LOOPWATCH_*` variables.
pub fn loopwatch() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_loopwatch"));
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("LOOPWATCH_") {
            command.env_remove(name);
        }
    }
    command
}

/// Long enough for a busy machine. No test measures speed.
pub const TIMEOUT: Duration = Duration::from_secs(120);

/// Looks again and again, until `look` finds something.
#[track_caller]
pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < TIMEOUT, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(100));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// Runs a command to its end.
pub trait Finish {
    /// With `input` on its standard input.
    fn finish_with_input(&mut self, input: &[u8]) -> Finished;

    /// With an empty standard input.
    fn finish(&mut self) -> Finished {
        self.finish_with_input(b"")
    }
}

impl Finish for Command {
    fn finish_with_input(&mut self, input: &[u8]) -> Finished {
        let mut child = self
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .expect("the command starts");
        let mut stdin = child.stdin.take().expect("standard input is piped");
        let output = std::thread::scope(|scope| {
            // The command may rightly end before it has read everything.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().expect("the command ends")
        });
        Finished {
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).expect("standard output is UTF-8"),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

/// What a command did.
#[derive(Debug)]
pub struct Finished {
    /// None if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// Asserts that it succeeded.
    #[track_caller]
    pub fn success(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts that it ended with `code`, and said each of `phrases` on standard error.
    #[track_caller]
    pub fn failure(self, code: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        for phrase in phrases {
            assert!(
                self.stderr.contains(phrase),
                "no {phrase:?} in: {}",
                self.stderr
            );
        }
        self
    }

    /// Asserts that it succeeded, and returns its JSON lines.
    #[track_caller]
    pub fn records(&self) -> Vec<Value> {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        let parse = |line| serde_json::from_str(line).expect("each line is JSON");
        self.stdout.lines().map(parse).collect()
    }
}

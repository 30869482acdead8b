//! A running Loopwatch, which is killed when its test ends.

use std::fs::{self, File};
use std::process::{Child, Command};

use serde_json::Value;

use super::folder::Folder;
use super::{wait_for, wait_until};

/// A process that does not outlive its test.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Instance {
    process: Process,
    folder: Folder,
    pub url: String,
    /// It is dropped once the process has ended.
    pub alive: std::sync::Arc<()>,
}

/// The status and the body at a URL on loopback.
pub fn get(url: &str) -> Option<(u16, String)> {
    let config = ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false);
    let mut response = config.build().new_agent().get(url).call().ok()?;
    Some((
        response.status().as_u16(),
        response.body_mut().read_to_string().ok()?,
    ))
}

impl Instance {
    /// Starts `run` or `demo` on a free port.
    pub fn start(command: &mut Command) -> Self {
        let folder = Folder::new();
        let file = |name| File::create(folder.path(name)).unwrap();
        command.args(["--listen", "127.0.0.1:0", "--log-format", "json"]);
        let process = Process(
            command
                .stdout(file("printed"))
                .stderr(file("log"))
                .spawn()
                .unwrap(),
        );
        let mut instance = Self {
            process,
            folder,
            url: String::new(),
            alive: Default::default(),
        };
        instance.url = wait_for("the address", || {
            let has_ended = instance.process.0.try_wait().unwrap().is_some();
            let events = instance.lines("log");
            let url = events.iter().find_map(|event| event["url"].as_str());
            assert!(url.is_some() || !has_ended, "it ended at once");
            url.map(str::to_owned)
        });
        instance
    }

    pub fn ready(self) -> Self {
        wait_until("readiness", || self.get("/readyz").0 == 200);
        self
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> (u16, String) {
        get(&format!("{}{path}", self.url)).expect("the instance answers")
    }

    #[track_caller]
    pub fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.get(path).1).unwrap()
    }

    /// The sum of the series with this name, and with the labels that follow it in braces.
    #[track_caller]
    pub fn metric(&self, selector: &str) -> f64 {
        let (name, labels) = selector.split_once('{').unwrap_or((selector, ""));
        let text = self.get("/metrics").1;
        let lines = text
            .lines()
            .filter(|line| line.split(['{', ' ']).next() == Some(name));
        let lines = lines.filter(|line| labels.split([',', '}']).all(|label| line.contains(label)));
        let values = lines.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap());
        values
            .reduce(|sum, value| sum + value)
            .unwrap_or_else(|| panic!("there is no {selector}"))
    }

    #[track_caller]
    pub fn wait_for_metric(&self, selector: &str, value: usize) {
        wait_until(&format!("{selector} to be {value}"), || {
            self.metric(selector) == value as f64
        });
    }

    /// The records on its standard output so far.
    pub fn printed(&self) -> Vec<Value> {
        self.lines("printed")
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path("log")).unwrap()
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.process.0.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Asserts that it ends cleanly on SIGTERM.
    #[track_caller]
    pub fn stop(mut self) {
        self.signal("TERM");
        assert_eq!(self.exit_code(), Some(0));
    }

    /// Asserts that it was still running, and kills it with SIGKILL.
    #[track_caller]
    pub fn kill(mut self) {
        assert_eq!(self.process.0.try_wait().unwrap(), None);
    }

    /// Asserts that it gives up by itself, with each of `phrases`. Returns its log.
    #[track_caller]
    pub fn refusal(mut self, phrases: &[&str]) -> String {
        assert_eq!(self.exit_code(), Some(1));
        let log = self.log();
        for phrase in phrases {
            assert!(log.contains(phrase), "no {phrase:?} in the log");
        }
        log
    }

    fn exit_code(&mut self) -> Option<i32> {
        wait_for("its end", || self.process.0.try_wait().unwrap()).code()
    }

    fn lines(&self, file: &str) -> Vec<Value> {
        let text = fs::read_to_string(self.folder.path(file)).unwrap();
        text.lines()
            .filter_map(|line| serde_json::from_str(line).ok())
            .collect()
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("The log of {}:\n{}", self.url, self.log());
        }
    }
}

//! A real Prometheus with the shipped config, and the queries of the dashboards.

use std::fs;
use std::net::{SocketAddr, TcpListener};
use std::process::{Command, Stdio};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use crate::support::folder::Folder;
use crate::support::instance::{Instance, Process, get};
use crate::support::{repository, wait_until};

pub const DASHBOARDS: [&str; 2] = [
    "deploy/grafana/dashboards/operations.json",
    "deploy/grafana/dashboards/science.json",
];

pub fn read(path: &str) -> String {
    fs::read_to_string(repository(path)).unwrap()
}

/// Every query of the dashboards, with its variables filled in.
pub fn dashboard_queries() -> Vec<String> {
    let dashboards = DASHBOARDS.map(|path| serde_json::from_str::<Value>(&read(path)).unwrap());
    let panels = dashboards
        .iter()
        .flat_map(|dashboard| dashboard["panels"].as_array().unwrap());
    let targets = panels.flat_map(|panel| panel["targets"].as_array().unwrap());
    let fill = |target: &Value| {
        let query = target["expr"]
            .as_str()
            .unwrap()
            .replace("$job", "loopwatch");
        ["$__rate_interval", "$__interval", "$__range"]
            .iter()
            .fold(query, |query, span| query.replace(span, "5m"))
    };
    targets.map(fill).collect()
}

pub struct Prometheus {
    address: SocketAddr,
    _process: Process,
    _folder: Folder,
}

impl Prometheus {
    /// Returns after the first scrape.
    pub fn scrape(instance: &Instance) -> Self {
        let config = read("deploy/prometheus/prometheus.yml")
            .replace("loopwatch:9464", instance.url.trim_start_matches("http://"))
            .replace("15s", "1s");
        let folder = Folder::new();
        folder
            .write("prometheus.yml", config)
            .write("rules.yml", read("deploy/prometheus/rules.yml"));
        let address = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap();
        let mut command = Command::new("prometheus");
        command.current_dir(folder.path("")).stderr(Stdio::null());
        command.args([
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            &format!("--web.listen-address={address}"),
        ]);
        let prometheus = Self {
            address,
            _process: Process(command.spawn().unwrap()),
            _folder: folder,
        };
        prometheus.wait_for_data("loopwatch_ready");
        prometheus
    }

    pub fn ask(&self, query: &str) -> Vec<Value> {
        let query = utf8_percent_encode(query, NON_ALPHANUMERIC);
        let url = format!("http://{}/api/v1/query?query={query}", self.address);
        let (_, body) = get(&url).unwrap_or_default();
        let answer: Value = serde_json::from_str(&body).unwrap_or_default();
        assert_ne!(answer["errorType"], "bad_data", "{query}: {answer}");
        answer["data"]["result"]
            .as_array()
            .cloned()
            .unwrap_or_default()
    }

    pub fn wait_for_data(&self, query: &str) {
        wait_until(query, || {
            self.ask(query)
                .iter()
                .any(|series| series["value"][1] != "NaN")
        });
    }
}

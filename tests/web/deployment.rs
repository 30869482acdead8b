//! What the deployment files tell Loopwatch is what it understands.

use std::fs;
use std::net::SocketAddr;
use std::process::Stdio;

use serde_json::Value;

use crate::support::folder::Folder;
use crate::support::instance::{Instance, Process, get};
use crate::support::{Finish, repository, wait_for};

fn read(name: &str) -> String {
    fs::read_to_string(repository("deploy").join(name)).unwrap()
}

#[test]
fn the_manifests_config_variables_and_probes_are_loopwatchs() {
    let documents: Vec<Value> = read("kubernetes.yaml")
        .split("\n---\n")
        .map(|text| serde_saphyr::from_str(text).unwrap())
        .collect();
    let container = &documents[2]["spec"]["template"]["spec"]["containers"][0];
    let folder = Folder::new();
    folder.write(
        "config.yaml",
        documents[0]["data"]["config.yaml"].as_str().unwrap(),
    );
    let image = read("Dockerfile");
    let from_image = image
        .lines()
        .filter_map(|line| line.strip_prefix("ENV "))
        .flat_map(|line| line.split(' '));
    let advertised = &container["env"][1];

    let mut command = folder.command("config -c config.yaml");
    command.envs(from_image.filter_map(|setting| setting.split_once('=')));
    command.env(
        advertised["name"].as_str().unwrap(),
        advertised["value"]
            .as_str()
            .unwrap()
            .replace("$(POD_IP)", "127.0.0.1"),
    );
    let finished = command.finish();
    let (mount, claim) = (
        &container["volumeMounts"][1],
        &documents[2]["spec"]["volumeClaimTemplates"][0],
    );
    assert_eq!(
        mount["mountPath"],
        finished.records()[0]["stream"]["state_directory"]
    );
    assert_eq!(mount["name"], claim["metadata"]["name"]);
    let http = &finished.records()[0]["http"];
    assert_eq!(
        (finished.stderr.as_str(), &http["advertised_url"]),
        ("", &Value::from("http://127.0.0.1:9464"))
    );
    assert_eq!(
        http["listen"],
        format!("0.0.0.0:{}", container["ports"][0]["containerPort"])
    );

    // With its brokers away, a pod is alive and not ready.
    let nobody = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let instance = Instance::start(&mut folder.command(&format!(
        "run -c config.yaml --brokers {nobody} --state-dir state"
    )));
    let probe = |name: &str| {
        instance
            .get(container[name]["httpGet"]["path"].as_str().unwrap())
            .0
    };
    assert_eq!(
        (probe("livenessProbe"), probe("readinessProbe")),
        (200, 503)
    );
}

#[test]
fn a_pod_may_listen_on_and_advertise_an_ipv6_address() {
    let manifest = read("kubernetes.yaml");
    assert!(
        manifest.contains(r#"value: "[::]:9464""#) && manifest.contains("http://$(POD_IP):9464")
    );
    let folder = Folder::new();
    let has_ipv6 = std::net::TcpListener::bind("[::1]:0").is_ok();
    let host = if has_ipv6 { "[::1]" } else { "127.0.0.1" };
    let mut command = folder.command(&format!(
        "demo --objects 1 --listen {host}:0 --log-format json"
    ));
    command.env("LOOPWATCH_HTTP_ADVERTISED_URL", "http://fd00::5:9464");
    let log = fs::File::create(folder.path("log")).unwrap();
    let _process = Process(command.stdout(Stdio::null()).stderr(log).spawn().unwrap());
    let address: SocketAddr = wait_for("the address", || {
        let log = fs::read_to_string(folder.path("log")).unwrap();
        let mut events = log.lines().flat_map(serde_json::from_str::<Value>);
        events.find_map(|event| event["url"].as_str()?.strip_prefix("http://")?.parse().ok())
    });
    let answer = get(&format!("http://{host}:{}/healthz", address.port()));
    assert_eq!(answer.unwrap().0, 200);
}

#[test]
fn the_unit_runs_the_binary_where_the_manual_installs_it() {
    let unit = read("loopwatch.service");
    let command = unit
        .lines()
        .find_map(|line| line.strip_prefix("ExecStart="))
        .unwrap();
    let install = format!(
        r#"sudo install "$(command -v loopwatch)" {}"#,
        command.split(' ').next().unwrap()
    );
    assert!(read("../docs/deployment.md").contains(&install));
}

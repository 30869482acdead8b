//! What the deployment files tell Loopwatch is what it understands.

use std::fs;

use serde_json::Value;

use crate::support::folder::Folder;
use crate::support::instance::Instance;
use crate::support::{Finish, repository};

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
    let instance =
        Instance::start(&mut folder.command(&format!("run -c config.yaml --brokers {nobody}")));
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
fn the_stacks_command_and_files_exist() {
    let stack: Value = serde_saphyr::from_str(&read("compose.yaml")).unwrap();
    let words = stack["services"]["loopwatch"]["command"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(Value::as_str);
    Folder::new()
        .command("")
        .args(words)
        .arg("--help")
        .finish()
        .success();
    let services = stack["services"].as_object().unwrap().values();
    let volumes = services
        .filter_map(|service| service["volumes"].as_array())
        .flatten();
    let folders: Vec<_> = volumes
        .filter_map(|volume| volume.as_str()?.strip_prefix("./")?.split(':').next())
        .collect();
    assert!(
        folders.len() == 3
            && folders
                .iter()
                .all(|folder| repository("deploy").join(folder).is_dir())
    );
}

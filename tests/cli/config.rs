use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};

use crate::files::Folder;
use crate::support::{Finish, loopwatch, repository};

fn keys(value: &Value, name: &str) -> BTreeSet<String> {
    match value.as_object().filter(|fields| !fields.is_empty()) {
        Some(fields) => fields
            .iter()
            .flat_map(|(key, field)| keys(field, &format!("{name}.{key}")))
            .collect(),
        None => [name.to_owned()].into(),
    }
}

#[test]
fn config_yaml_has_every_key_at_its_default() {
    let defaults = loopwatch().arg("config").finish().records();
    let path = repository("config.yaml");
    let mut with_file = loopwatch();
    with_file.args(["config", "--config"]).arg(&path);
    assert_eq!(with_file.finish().records(), defaults);

    let text = fs::read_to_string(path).unwrap();
    let written = keys(&serde_saphyr::from_str(&text).unwrap(), "");
    let missing = &keys(&defaults[0], "") - &written;
    assert!(missing.is_empty(), "config.yaml lacks {missing:?}");
    let printed = loopwatch().args(["config", "--defaults"]).finish();
    assert_eq!(printed.stdout, text);
}

#[test]
fn flags_win_over_variables_and_variables_over_the_file() {
    let folder = Folder::new();
    let file = "window:\n  max_bands: 1\n  max_observations: 1\n  max_span_days: 1\n";
    folder.write("a.yaml", file);
    let arguments = "--set window.max_bands=3 config -c a.yaml --set source.topics=a,b";
    let mut command = folder.command(arguments);
    command.env("LOOPWATCH_WINDOW_MAX_BANDS", "2");
    command.env("LOOPWATCH_WINDOW_MAX_OBSERVATIONS", "2");
    command.env("LOOPWATCH_PREFIX", "007");
    // Kubernetes sets these for a service named loopwatch.
    command.env("LOOPWATCH_PORT", "tcp://127.0.0.1:9464");
    command.env("LOOPWATCH_SERVICE_HOST", "127.0.0.1");
    let finished = command.finish();
    assert_eq!(finished.stderr, "");
    let config = &finished.records()[0];
    assert_eq!(config["window"]["max_bands"], 3);
    assert_eq!(config["window"]["max_observations"], 2);
    assert_eq!(config["window"]["max_span_days"], 1.0);
    assert_eq!(config["source"]["topics"], json!(["a", "b"]));
    assert_eq!(config["stream"]["prefix"], "007");
}

#[test]
fn a_wrong_setting_is_refused_with_its_place() {
    let folder = Folder::new();
    for (line, phrase) in [
        ("max_band: 3", "did you mean `window.max_bands`?"),
        ("prefix: a", "did you mean `stream.prefix`?"),
        ("max_bands: many", "window.max_bands must be a whole number"),
        ("max_bands: 0", "window.max_bands must be from 1"),
        ("max_span_days: .nan", "must be a number"),
        ("max_observations: 2", "given twice"),
        ("max_bands: a: b", "not valid YAML"),
    ] {
        folder.write(
            "a.yaml",
            format!("window:\n  max_observations: 9\n  {line}\n"),
        );
        let finished = folder.command("config -c a.yaml").finish();
        finished.failure(2, &["a.yaml, line 3", phrase]);
    }
    let finished = folder.command("config -c none.yaml").finish();
    finished.failure(2, &["none.yaml", "cannot read"]);
    let finished = folder.command("config --set window.max_bands").finish();
    finished.failure(2, &["KEY=VALUE"]);
    let mut misspelt = folder.command("config");
    let finished = misspelt.env("LOOPWATCH_WINDOW_MAX_BAND", "3").finish();
    finished.failure(2, &["did you mean LOOPWATCH_WINDOW_MAX_BANDS?"]);
}

#[test]
fn a_config_reads_the_same_however_it_was_saved() {
    let text = "# Größe\nwindow:\n  max_bands: 5\nlog:\n";
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    };
    let folder = Folder::new();
    for saved in [
        text.as_bytes().to_vec(),
        windows.as_bytes().to_vec(),
        utf16(&windows, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        text.chars().map(|latin1| latin1 as u8).collect(),
        format!("---\n{text}...\n").into(),
        br#"{"window": {"max_bands": "5"}}"#.to_vec(),
    ] {
        folder.write("a.yaml", saved);
        let config = folder.command("config -c a.yaml").finish().records();
        assert_eq!(config[0]["window"]["max_bands"], 5);
    }
}

#[test]
fn a_secret_is_never_shown() {
    let folder = Folder::new();
    let login = "kafka:\n  brokers: 127.0.0.1:1\n  sasl_mechanism: PLAIN\n  username: me\n";
    for (line, code) in [
        ("password: hunter2", 0),
        ("password: a\n  properties: {ssl.key.password: hunter2}", 0),
        ("pasword: hunter2", 2),
        ("password:hunter2", 2),
        ("password: [hunter2]", 2),
        ("password: \"hunter2", 2),
        ("tls: hunter2", 2),
    ] {
        folder.write("a.yaml", format!("{login}  {line}\n"));
        for style in ["json", "table"] {
            let arguments = format!("config -c a.yaml --log-level trace --print {style}");
            let finished = folder.command(&arguments).finish().failure(code, &[]);
            assert!(!format!("{finished:?}").contains("hunter2"), "{finished:?}");
        }
    }
}

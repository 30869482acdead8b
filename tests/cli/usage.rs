//! What all commands have in common.

use std::collections::BTreeSet;
use std::fs;
use std::process::Stdio;

use loopwatch::simulate::Kind;
use serde_json::Value;

use crate::files::{Folder, observe, table};
use crate::support::{Finish, loopwatch, repository};

#[test]
fn wrong_usage_ends_in_2_and_failure_in_1() {
    let folder = Folder::new();
    for arguments in [
        "",
        "replay",
        "replay a.csv --threads 0",
        "replay a.csv --emit some",
        "demo --speed nan",
    ] {
        assert_eq!(
            folder.command(arguments).finish().failure(2, &[]).stdout,
            ""
        );
    }
    for arguments in ["replay none.csv", "score none.csv"] {
        folder.command(arguments).finish().failure(1, &["none.csv"]);
    }
}

#[test]
fn a_json_log_has_only_json_lines() {
    let folder = Folder::new();
    let finished = folder.command("score none.csv --log-format json").finish();
    for line in finished.failure(1, &["none.csv"]).stderr.lines() {
        assert!(serde_json::from_str::<Value>(line).unwrap()["level"].is_string());
    }
}

#[test]
fn a_table_cannot_steer_the_terminal() {
    let folder = Folder::new();
    let row = r#"{"object_id": "a\u202eb", "time": 60000, "value": 1}"#;
    folder.write("a.jsonl", row);
    let table = folder.command("score a.jsonl --print table").finish();
    let table = table.success().stdout;
    let lines: Vec<_> = table.lines().collect();
    assert!(lines[0].starts_with("OBJECT") && lines[1].starts_with(r"a\u{202e}b"));
    assert!(lines[1].contains("insufficient_data"));
}

#[test]
fn a_closed_pipe_is_no_failure_but_a_full_disk_is() {
    let folder = Folder::new();
    folder.write("a.csv", "time,value\n60000,1\n");
    let run = |stdout: Stdio| {
        let mut command = folder.command("score a.csv --quiet");
        let output = command.stdout(stdout).output().unwrap();
        (output.status.code(), output.stderr.is_empty())
    };
    let (_, writer) = std::io::pipe().unwrap();
    assert_eq!(run(writer.into()), (Some(0), true));
    #[cfg(target_os = "linux")]
    {
        let full = fs::OpenOptions::new().write(true).open("/dev/full");
        assert_eq!(run(full.unwrap().into()), (Some(1), false));
    }
}

#[test]
fn the_manual_has_every_command_and_every_field() {
    let manual = |page: &str| fs::read_to_string(repository(page)).unwrap();
    let help = loopwatch().arg("--help").finish().success().stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = listed.map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = commands.filter(|name| *name != "help").collect();
    assert!(commands.contains(&"replay"));
    for name in commands {
        let page = manual("docs/commands.md");
        assert!(page.contains(&format!("`{name}")), "{name} is missing");
    }

    let folder = Folder::new();
    folder.write("a.csv", table(&observe(&[Kind::Pulsator]).1));
    let records = folder
        .command("replay a.csv --emit final")
        .finish()
        .records();
    let mut values: Vec<&Value> = records.iter().collect();
    let mut fields = BTreeSet::new();
    while let Some(value) = values.pop() {
        for (name, inner) in value.as_object().into_iter().flatten() {
            fields.insert(name.as_str());
            values.push(inner);
        }
    }
    assert!(fields.contains("alert_id") && fields.contains("p_value"));
    for name in fields {
        let page = manual("docs/records.md");
        assert!(page.contains(&format!("`{name}`")), "{name} is missing");
    }
}

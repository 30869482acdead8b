use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use serde_json::Value;

use crate::files::Folder;

/// Long enough for a busy machine. `tests/install` times the first alert.
const PATIENCE: Duration = Duration::from_secs(120);

struct Demo(Child);

impl Drop for Demo {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn records(pipe: impl Read + Send + 'static) -> Receiver<Value> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        for line in BufReader::new(pipe).lines().map_while(Result::ok) {
            let _ = sender.send(serde_json::from_str(&line).unwrap_or(Value::String(line)));
        }
    });
    receiver
}

fn get(address: &str, path: &str) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    let request = format!("GET {path} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n");
    stream.write_all(request.as_bytes()).unwrap();
    std::io::read_to_string(stream).unwrap()
}

#[test]
fn the_demo_alerts_serves_and_stops_without_touching_the_configured_cluster() {
    let cluster = TcpListener::bind("127.0.0.1:0").unwrap();
    cluster.set_nonblocking(true).unwrap();
    let folder = Folder::new();
    folder.write("known.txt", "pulsator-0001\n");
    let arguments = "demo --objects 10 --listen 127.0.0.1:0 --log-format json \
                     --set known.files=known.txt";
    let mut command = folder.command(arguments);
    for variable in ["LOOPWATCH_KAFKA_BROKERS", "LOOPWATCH_SOURCE_KAFKA_BROKERS"] {
        command.env(variable, cluster.local_addr().unwrap().to_string());
    }
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut demo = Demo(command.spawn().unwrap());
    let alerts = records(demo.0.stdout.take().unwrap());
    let log = records(demo.0.stderr.take().unwrap());

    loop {
        let alert = alerts.recv_timeout(PATIENCE);
        let alert = alert.unwrap_or_else(|_| panic!("{:?}", Vec::from_iter(log.try_iter())));
        let id = alert["object_id"].as_str().unwrap();
        assert!(id.contains("pulsator") || id.contains("binary"), "{alert}");
        assert_eq!(alert["known"], id == "pulsator-0001");
        if id == "pulsator-0001" {
            assert_eq!(alert["event"], "became_periodic");
            break;
        }
    }

    let address_in = |event: Value| {
        let text = event.to_string();
        Some(
            text.split_once("http://")?
                .1
                .split(['/', '"', ' '])
                .next()?
                .to_owned(),
        )
    };
    let address = log.try_iter().find_map(address_in).unwrap();
    assert!(get(&address, "/metrics").contains("loopwatch_"));
    assert!(get(&address, "/api/v1/objects/pulsator-0001").starts_with("HTTP/1.1 200"));

    let signal = format!("kill -TERM {}", demo.0.id());
    assert!(
        Command::new("sh")
            .args(["-c", &signal])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(demo.0.wait().unwrap().code(), Some(0));
    assert_eq!(cluster.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

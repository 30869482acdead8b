//! Which authorities are trusted when the config names none. Run these without
//! `OPENSSL_NO_VENDOR`, too: users get the built-in OpenSSL, which knows no system's folders.

use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};

use serde_json::json;

use crate::broker::Broker;
use crate::support::folder::Folder;
use crate::support::instance::Process;
use crate::support::{Finish, wait_until};

/// A broker and a schema registry that have the same certificate.
struct Servers {
    broker: Broker,
    folder: Folder,
    registry_port: u16,
    _registry: Process,
}

impl Servers {
    fn start() -> Self {
        let (broker, folder) = (Broker::start(&["--secure"]), Folder::new());
        let fields = ["time", "value"].map(|name| json!({"name": name, "type": "double"}));
        let schema = json!({"type": "record", "name": "point", "fields": fields}).to_string();
        let body = json!({"schema": schema}).to_string();
        folder.write(
            "schemas/ids/7",
            format!(
                "HTTP/1.0 200 OK\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            ),
        );
        folder.write(
            "in/star.bin",
            [
                &[0, 0, 0, 0, 7][..],
                &1_f64.to_le_bytes(),
                &2_f64.to_le_bytes(),
            ]
            .concat(),
        );
        let address = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap();
        let mut registry = Command::new("openssl");
        registry.args([
            "s_server",
            "-quiet",
            "-HTTP",
            "-accept",
            &address.to_string(),
            "-cert",
        ]);
        registry
            .arg(broker.folder.path("key.pem"))
            .current_dir(folder.0.path())
            .stderr(Stdio::null());
        let registry = Process(registry.spawn().unwrap());
        wait_until("the registry", || TcpStream::connect(address).is_ok());
        Self {
            broker,
            folder,
            registry_port: address.port(),
            _registry: registry,
        }
    }

    /// A command that needs the broker, and one that needs the registry.
    fn commands(&self) -> [Command; 2] {
        let check = format!(
            "check --stage score --brokers {} --set kafka.tls=true --set kafka.sasl_mechanism=PLAIN \
             --set kafka.username=reader --set kafka.password=reader-secret",
            self.broker.secure_address
        );
        let decode = format!(
            "decode in/star.bin --set format.schemas.registry_url=https://127.0.0.1:{}",
            self.registry_port
        );
        [check, decode].map(|arguments| {
            let mut command = self.folder.command(&arguments);
            command
                .env_remove("SSL_CERT_FILE")
                .env_remove("SSL_CERT_DIR");
            command
        })
    }
}

#[test]
#[ignore = "needs Java, Maven and openssl"]
fn an_unknown_authority_is_refused_unless_the_usual_variable_names_it() {
    let servers = Servers::start();
    for mut command in servers.commands() {
        command.finish().failure(1, &["certificate verify failed"]);
        command.env("SSL_CERT_FILE", servers.broker.folder.path("ca.pem"));
        command.finish().success();
    }
    let [mut check, _] = servers.commands();
    check.args([
        "--set",
        "kafka.properties.debug=security",
        "--log-level",
        "debug",
    ]);
    check
        .finish()
        .failure(1, &["Setting default CA certificate location"]);
}

/// The commands run in a mount namespace of their own, in which ours is the system's only authority.
#[test]
#[ignore = "needs Java, Maven, openssl, and Linux with user namespaces"]
fn the_systems_authorities_are_trusted_long() {
    let servers = Servers::start();
    let authority = std::fs::read(servers.broker.folder.path("ca.pem")).unwrap();
    servers.folder.write("certs/ca-certificates.crt", authority);
    for command in servers.commands() {
        let script = r#"mount --bind certs /etc/ssl/certs && exec "$@""#;
        let mut isolated = Command::new("unshare");
        isolated.args(["--map-root-user", "--mount", "sh", "-c", script, "sh"]);
        isolated.arg(command.get_program()).args(command.get_args());
        isolated
            .env_remove("SSL_CERT_FILE")
            .env_remove("SSL_CERT_DIR");
        isolated
            .current_dir(servers.folder.0.path())
            .finish()
            .success();
    }
}

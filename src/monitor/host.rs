//! The name of this machine.

/// Empty if the system will not say.
pub(crate) fn host_name() -> String {
    let from_uname = |_| {
        let output = std::process::Command::new("uname").arg("-n").output();
        output.map(|output| output.stdout)
    };
    let name = std::fs::read("/proc/sys/kernel/hostname").or_else(from_uname);
    String::from_utf8_lossy(name.unwrap_or_default().trim_ascii()).into_owned()
}

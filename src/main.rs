//! The `loopwatch` command.

fn main() -> std::process::ExitCode {
    loopwatch::cli::main()
}

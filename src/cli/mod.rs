//! The commands, a file each, and what they share.

mod check;
mod config;
mod decode;
mod demo;
mod diagram;
mod publish;
mod replay;
mod resend;
mod run;
mod score;
mod simulate;
mod sse;
mod state;

mod allocator;
mod cluster;
mod exit;
mod globals;
mod input;
mod live_survey;
mod logging;
mod output;
mod progress;
mod records;
mod signals;
mod threads;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use globals::Globals;

const EPILOGUE: &str = "\
Examples:
  loopwatch demo
  loopwatch simulate sample.csv
  loopwatch score sample.csv --plot pictures
  loopwatch replay ztf_public_20240101.tar.gz --emit final
  loopwatch run --brokers localhost:9092 --input-topic alerts

Data goes to standard output, logs and progress to standard error.
Settings come from the defaults, then --config, then LOOPWATCH_* variables, then flags.
Exit status: 0 success, 1 failure, 2 wrong usage or config.";

/// Finds newly periodic objects in astronomical survey alert streams
#[derive(Parser)]
#[command(name = "loopwatch", version, after_help = EPILOGUE)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    globals: Globals,
}

/// The help of each command is the comment on its arguments' type.
#[derive(Subcommand)]
enum Command {
    Demo(demo::DemoArgs),
    Simulate(simulate::SimulateArgs),
    Run(run::RunArgs),
    Replay(replay::ReplayArgs),
    Score(score::ScoreArgs),
    Publish(publish::PublishArgs),
    Resend(resend::ResendArgs),
    Decode(decode::DecodeArgs),
    Sse(sse::SseArgs),
    Diagram(diagram::DiagramArgs),
    Check(check::CheckArgs),
    State(state::StateArgs),
    Config(config::ConfigArgs),
}

/// Runs the command on this process's command line.
pub fn main() -> ExitCode {
    allocator::limit_arenas();
    let matches = globals::accept_set(Cli::command()).get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let globals = &cli.globals.with_assignments(&matches);
    exit::report(match cli.command {
        Command::Demo(args) => demo::run(args, globals),
        Command::Simulate(args) => simulate::run(args, globals),
        Command::Run(args) => run::run(args, globals),
        Command::Replay(args) => replay::run(args, globals),
        Command::Score(args) => score::run(args, globals),
        Command::Publish(args) => publish::run(args, globals),
        Command::Resend(args) => resend::run(args, globals),
        Command::Decode(args) => decode::run(args, globals),
        Command::Sse(args) => sse::run(args, globals),
        Command::Diagram(args) => diagram::run(args, globals),
        Command::Check(args) => check::run(args, globals),
        Command::State(args) => state::run(args, globals),
        Command::Config(args) => config::run(args, globals),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_flags_clash() {
        globals::accept_set(Cli::command()).debug_assert();
    }
}

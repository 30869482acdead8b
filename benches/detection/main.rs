//! Calibrates the probabilities by simulation, and prints the tables of `docs/calibration.md`.
//!
//!     cargo bench --bench detection -- [noise | changes | time-lattice] [CURVES_PER_ROW]
//!
//! With `LOOPWATCH_SURVEY_DATA` set, the curves are put on the times of real ZTF light curves.

mod changes;
mod curves;
mod noise;
mod stream;
mod survey;
mod table;
mod time_lattice;

fn main() {
    let arguments: Vec<_> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    let count = arguments.iter().find_map(|word| word.parse().ok());
    let named: Vec<_> = arguments
        .iter()
        .filter(|word| word.parse::<usize>().is_err())
        .collect();
    let is_wanted = |part: &str| named.is_empty() || named.iter().any(|name| *name == part);
    let real = survey::ztf();
    if real.is_none() {
        eprintln!("LOOPWATCH_SURVEY_DATA is not set, so every cadence is simulated");
    }
    let cadences = real.clone().unwrap_or_else(stream::simulated_cadences);
    if is_wanted("noise") {
        noise::run(count.unwrap_or(2000), &cadences);
    }
    if is_wanted("changes") {
        changes::run(count.unwrap_or(300), &cadences);
    }
    if is_wanted("time-lattice") {
        time_lattice::run(count.unwrap_or(30_000), real.as_deref());
    }
}

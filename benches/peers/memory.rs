//! The memory that objects take, by the growth of the process. `memory.py` runs this.

use loopwatch::engine::{AnalysisSettings, Engine, Object};
use loopwatch::series::WindowSettings;
use loopwatch::simulate::{Kind, Survey};

/// Enough observations that the size of a page does not show.
const OBSERVATIONS: usize = 2_000_000;
/// How many light curves are analysed. The other objects are copies of them.
const ORIGINALS: u64 = 10;

fn resident_bytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("this is Linux");
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("RssAnon:"));
    let kibibytes = line.and_then(|line| line.trim_end_matches("kB").trim().parse::<f64>().ok());
    1024.0 * kibibytes.expect("the status has the resident size")
}

/// An object that has been fed point by point, as in the service.
fn grown(engine: &mut Engine, seed: u64, points: usize) -> Object {
    let kind = [Kind::Pulsator, Kind::ActiveNucleus][seed as usize % 2];
    let mut survey = Survey::of_kinds(seed, [kind]);
    let mut object = Object::default();
    for update in std::iter::repeat_with(|| survey.next_night())
        .flatten()
        .take(points)
    {
        engine.update(&mut object, &update);
    }
    object
}

fn main() {
    let scale = std::env::args().nth(1).and_then(|text| text.parse().ok());
    let mut engine = Engine::new(WindowSettings::default(), AnalysisSettings::default())
        .expect("the defaults are valid");
    let mut kept = Vec::new();
    let rows = [5, 30, 250, 1000].map(|points| {
        let count = OBSERVATIONS / points / scale.unwrap_or(1);
        let originals: Vec<_> = (0..ORIGINALS)
            .map(|seed| grown(&mut engine, seed, points))
            .collect();
        let before = resident_bytes();
        let copies: Vec<Object> = originals.iter().cycle().take(count).cloned().collect();
        let measured = (resident_bytes() - before) / count as f64;
        // A copy has no room to spare in its ring, as its original has.
        let spare = originals
            .iter()
            .zip(&copies)
            .map(|(a, b)| a.memory_bytes() - b.memory_bytes());
        let spare = spare.sum::<usize>() as f64 / ORIGINALS as f64;
        // Freed memory would be used again, and hide the next size's.
        kept.push(copies);
        serde_json::json!({"points": points, "bytes_per_object": measured + spare})
    });
    println!("{}", serde_json::json!(rows));
}

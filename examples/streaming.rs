//! The streaming engine with no Kafka: two stars, one of which starts to pulsate on night 400.
//!
//! ```sh
//! cargo run --example streaming
//! ```

use std::collections::HashMap;
use std::error::Error;
use std::f64::consts::TAU;

use loopwatch::engine::{AnalysisSettings, Engine, Object};
use loopwatch::series::{Observation, Update, WindowSettings};

/// Stands in for a survey: a visit to each star every other night, at some time around midnight.
fn survey() -> impl Iterator<Item = Update> {
    let mut random = fastrand::Rng::with_seed(1);
    let visits = (0..600)
        .step_by(2)
        .flat_map(|night| [(night, "quiet"), (night, "waking")]);
    visits.map(move |(night, star)| {
        let time = 60_000.0 + f64::from(night) + 0.3 * random.f64();
        let amplitude = if star == "waking" && night >= 400 {
            0.3
        } else {
            0.0
        };
        let noise = 0.1 * (random.f64() - random.f64());
        let magnitude = 17.0 + amplitude * (TAU * time / 0.6145).sin() + noise;
        Update::new(
            star,
            vec![Observation::new(time, "g", magnitude, Some(0.04))],
        )
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    // The engine holds settings and buffers. All that is known of a star is in its `Object`.
    let mut engine = Engine::new(WindowSettings::default(), AnalysisSettings::default())?;
    let mut stars: HashMap<String, Object> = HashMap::new();

    for update in survey() {
        let star = stars.entry(update.object_id.clone()).or_default();
        if let Some(alert) = engine.update(star, &update).alert {
            println!("{}", serde_json::to_string_pretty(&alert)?);
        }
    }

    // An object can be stored anywhere, and goes on exactly where it left off.
    let stored = stars["waking"].to_bytes();
    let restored = Object::from_bytes(&stored)?;
    let score = engine.last_score("waking", &restored);
    println!(
        "{} bytes hold {} observations; the status is {:?}",
        stored.len(),
        score.observations,
        score.status
    );
    Ok(())
}

//! Rebuilds the Hénon attractor from one coordinate with gaps, and measures what the gaps cost.
//!
//! ```sh
//! cargo run --example attractor
//! ```

use std::error::Error;

use loopwatch::sse::{SseSettings, TimeSeries, choose_dimension, embed};
use loopwatch::topology::{
    bottleneck_distance, correlation_dimension, diagram, hausdorff_distance,
};

fn main() -> Result<(), Box<dyn Error>> {
    let next = |&(h, g): &(f64, f64)| Some((1.0 - 1.4 * h * h + g, 0.3 * h));
    let orbit = std::iter::successors(Some((0.0, 0.0)), next).skip(100);
    let points = (0..1000).map(f64::from).zip(orbit.map(|(h, _)| h));
    let mut random = fastrand::Rng::with_seed(1);
    let whole = TimeSeries::new(points.clone())?;
    let gapped = TimeSeries::new(points.filter(|_| random.f64() > 0.25))?;

    let dimension = choose_dimension(&gapped, &SseSettings::with_dimension(6))?
        .ok_or("no dimension up to 6 unfolds the series")?;
    println!("false nearest neighbours choose {dimension} dimensions");

    // Centring and scaling serve the periodicity score, and would distort an attractor.
    let mut settings = SseSettings::with_dimension(dimension);
    settings.normalise = false;
    let (whole, gapped) = (embed(&whole, &settings)?, embed(&gapped, &settings)?);

    let fractal = correlation_dimension(&gapped)?.ok_or("too few vectors")?;
    println!("correlation dimension: {fractal:.2} (the accepted value is 1.22)");

    let moved = bottleneck_distance(&diagram(&whole)?.h1, &diagram(&gapped)?.h1);
    let bound = 2.0 * hausdorff_distance(&whole, &gapped)?;
    println!("the gaps move the loops by {moved:.3}, and could not by more than {bound:.3}");
    Ok(())
}

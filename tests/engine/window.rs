//! The ring buffer.

use loopwatch::series::{Observation, Window, WindowSettings};

fn point(time: f64, band: &str) -> Observation {
    Observation::new(time, band, time / 2.0, None)
}

fn times(window: &Window) -> Vec<f64> {
    window.observations().map(|point| point.time).collect()
}

#[test]
fn any_order_with_any_repeats_gives_the_newest_epochs_once() {
    let mut settings = WindowSettings::default();
    settings.max_observations = 25;
    let epochs: Vec<_> = (0..20)
        .flat_map(|day| ["g", "r"].map(|band| point(f64::from(day), band)))
        .collect();
    for seed in 0..50 {
        let mut arrivals = [&epochs[..], &epochs[5..]].concat();
        fastrand::Rng::with_seed(seed).shuffle(&mut arrivals);
        let mut window = Window::default();
        arrivals
            .chunks(7)
            .for_each(|message| _ = window.extend(message, &settings));
        assert_eq!(window.observations().collect::<Vec<_>>(), epochs[15..]);
    }
}

#[test]
fn the_span_counts_back_from_the_fifth_newest_point() {
    let (mut window, mut settings) = (Window::default(), WindowSettings::default());
    settings.max_span_days = 3.0;
    let days: Vec<_> = (0..10).map(|day| point(f64::from(day), "g")).collect();
    assert_eq!(window.extend(&days, &settings).evicted, 2);
    assert_eq!(window.extend(&days[..1], &settings).too_old, 1);
    window.extend(&[point(1e6, "g")], &settings);
    assert_eq!(times(&window), [3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 1e6]);
}

#[test]
fn what_is_left_out_is_counted() {
    let (mut window, mut settings) = (Window::default(), WindowSettings::default());
    settings.max_bands = 2;
    let points = [
        point(1.0, "g"),
        point(1.0 + 1e-7, "g"),
        point(1.0, "r"),
        point(2.0, "i"),
        point(f64::NAN, "g"),
    ];
    let intake = window.extend(&points, &settings);
    assert_eq!(
        (
            intake.added,
            intake.repeated,
            intake.too_many_bands,
            intake.not_finite
        ),
        (2, 1, 1, 1)
    );
}

#[test]
fn a_band_takes_the_median_of_the_first_references_given() {
    let with_reference = |(time, flux)| {
        let mut point = point(time, "g");
        point.reference_flux = flux;
        point
    };
    let (mut window, settings) = (Window::default(), WindowSettings::default());
    window.extend(&[with_reference((0.0, None))], &settings);
    window.extend(
        &[(1.0, Some(90.0)), (2.0, Some(200.0)), (3.0, Some(100.0))].map(with_reference),
        &settings,
    );
    window.extend(&[with_reference((4.0, Some(5.0)))], &settings);
    assert!(
        window
            .observations()
            .all(|point| point.reference_flux == Some(100.0))
    );
}

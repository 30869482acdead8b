//! From evidence to a p-value: surrogates for the bulk, and a bound for the tail.

/// Drawing stops once so many surrogates have done as well as the series (Besag and Clifford,
/// 1991), which for noise takes about a dozen.
const ENOUGH_EXCEEDANCES: u32 = 3;

/// The most surrogates drawn for one search.
const MAX_SURROGATES: u32 = 99;

/// The share of surrogates that do as well as the series, drawing as few as will tell.
pub(super) fn by_surrogates(mut next_exceeds: impl FnMut() -> bool) -> f64 {
    let mut exceedances = 0;
    for drawn in 1..=MAX_SURROGATES {
        exceedances += u32::from(next_exceeds());
        if exceedances == ENOUGH_EXCEEDANCES {
            return f64::from(exceedances) / f64::from(drawn);
        }
    }
    f64::from(exceedances + 1) / f64::from(MAX_SURROGATES + 1)
}

/// Chernoff's bound for one trial, times the number of trials. It rests on no fitted model.
pub(super) fn bound(surprisal: f64, trials: usize) -> f64 {
    (trials as f64 * (-surprisal).exp()).clamp(f64::MIN_POSITIVE, 1.0)
}

/// Whether a p-value from surrogates is so low that they were too few to resolve it.
pub(super) fn is_unresolved(p_value: f64) -> bool {
    p_value <= f64::from(ENOUGH_EXCEEDANCES) / f64::from(MAX_SURROGATES + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stopping_early_keeps_the_p_value_uniform_and_noise_cheap() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut drawn = 0;
        let mut search = || {
            let own = random.f64();
            by_surrogates(|| {
                drawn += 1;
                random.f64() >= own
            })
        };
        let p_values: Vec<f64> = (0..20_000).map(|_| search()).collect();
        for level in [0.01, 0.05, 0.1, 0.5] {
            let share = p_values.iter().filter(|&&p| p <= level).count() as f64 / 20_000.0;
            assert!((share / level - 1.0).abs() < 0.2, "{share} at {level}");
        }
        assert!(drawn < 15 * 20_000);
    }
}

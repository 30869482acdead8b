//! Tables, as Markdown.

pub fn percent(part: usize, whole: usize) -> String {
    format!("{:.0}%", 100.0 * part as f64 / whole.max(1) as f64)
}

/// `more` is further titles, each followed by a bar.
pub fn print_levels(title: &str, levels: &[f64], more: &str) {
    let titles: String = levels
        .iter()
        .map(|level| format!(" p ≤ {level} |"))
        .collect();
    println!("\n| {title} | Values |{titles}{more}");
    println!(
        "|---|{}",
        "--:|".repeat(1 + levels.len() + more.matches('|').count())
    );
}

/// The share of the p-values at or below each level, which should be at most that level.
pub fn print_shares(name: &str, p_values: &[f64], levels: &[f64], more: &str) {
    let share = |level: &f64| {
        let count = p_values.iter().filter(|p| *p <= level).count();
        match count as f64 / p_values.len() as f64 {
            0.0 => " 0 |".to_owned(),
            share if share < 1e-3 => format!(" {share:.0e} |"),
            share => format!(" {share:.3} |"),
        }
    };
    let shares: String = levels.iter().map(share).collect();
    println!("| {name} | {} |{shares}{more}", p_values.len());
}

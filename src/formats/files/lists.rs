//! Tables that are not of observations: lists of objects, and clouds of points.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use anyhow::{Context, bail, ensure};

use super::cells::{SEPARATORS, next_row, split};
use super::header::rows;
use super::lines::{self, Lines};
use super::table::SAMPLE_ROWS;
use super::walk::is_standard_input;
use crate::formats::compression::{Compression, read_up_to};
use crate::formats::outcome::excerpt;
use crate::formats::plain::{ParseFailure, decimal_mark_of, parse_number};
use crate::formats::{DecimalMark, InputLimits};

fn open(path: &Path) -> anyhow::Result<Lines<'static>> {
    let peek = |mut input: Box<dyn Read>| {
        let head = read_up_to(&mut input, 512)?;
        io::Result::Ok((
            head.clone(),
            BufReader::new(io::Cursor::new(head).chain(input)),
        ))
    };
    let (mut head, mut input) = match is_standard_input(path) {
        true => peek(Box::new(io::stdin()))?,
        false => peek(Box::new(File::open(path)?))?,
    };
    if let Some(compression) = Compression::detect(&head) {
        (head, input) = peek(compression.open(input)?)?;
    }
    let encoding = lines::encoding_of(&head).context("it is not text")?;
    let mut lines = Lines::new(input, encoding, InputLimits::default());
    lines.look_ahead(SAMPLE_ROWS)?;
    Ok(lines)
}

/// The first of `separators` that parts the most lines.
fn separator_of(lines: &Lines, separators: &[char]) -> char {
    let sample: Vec<_> = lines.ahead().collect();
    let parted = |separator: &char| {
        rows(&sample, *separator)
            .filter(|(_, cells)| cells.len() > 1)
            .count()
    };
    separators
        .iter()
        .copied()
        .rev()
        .max_by_key(parted)
        .unwrap_or(',')
}

fn for_each_row(
    mut lines: Lines,
    separator: char,
    mut each: impl FnMut(usize, &[&str]) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    while let Some(line) = next_row(&mut lines, separator)? {
        if line.is_comment() || line.text.starts_with("sep=") {
            continue;
        }
        let cells = split(&line.text, separator)
            .with_context(|| format!("line {}: a quote is not closed", line.number))?;
        if !cells.is_empty() {
            each(
                line.number,
                &cells.iter().map(|cell| &**cell).collect::<Vec<_>>(),
            )?;
        }
    }
    Ok(())
}

/// Gives `each` the number and the cells of every line that is neither blank nor a comment. Blanks
/// do not part cells, since names have them.
///
/// # Errors
/// If the file cannot be read, or `each` fails.
pub fn read_cells(
    path: &Path,
    each: impl FnMut(usize, &[&str]) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let lines = open(path)?;
    let separator = separator_of(&lines, &SEPARATORS[..4]);
    for_each_row(lines, separator, each)
}

/// The rows of a table of numbers. Lines of words above the first are titles.
///
/// # Errors
/// With the line that is not as many finite numbers as the first.
pub fn read_points(path: &Path, given_mark: DecimalMark) -> anyhow::Result<Vec<Vec<f64>>> {
    let lines = open(path)?;
    let separator = separator_of(&lines, &SEPARATORS);
    let mark = match given_mark {
        DecimalMark::Auto => {
            let sample: Vec<_> = lines.ahead().collect();
            let cells: Vec<_> = rows(&sample, separator)
                .flat_map(|(_, cells)| cells)
                .collect();
            decimal_mark_of(cells.iter().map(|cell| &**cell)).unwrap_or_default()
        }
        given => given,
    };
    let mut points: Vec<Vec<f64>> = Vec::new();
    for_each_row(lines, separator, |line, cells| {
        let is_word = |cell: &&str| parse_number(cell, mark) == Err(ParseFailure::Invalid);
        if points.is_empty()
            && cells.first().is_some_and(is_word)
            && cells.last().is_some_and(is_word)
        {
            tracing::info!("line {line} is taken as a title");
            return Ok(());
        }
        let coordinate = |cell: &&str| match parse_number(cell, mark) {
            Ok(Some(number)) => Ok(number),
            Err(ParseFailure::Ambiguous(advice)) => {
                bail!("line {line}: {} {advice}", excerpt(cell))
            }
            _ => bail!("line {line}: {} is not a finite number", excerpt(cell)),
        };
        let (count, expected) = (cells.len(), points.first().map_or(cells.len(), Vec::len));
        ensure!(
            count == expected,
            "line {line} has {count} coordinates, and the first has {expected}"
        );
        points.push(
            cells
                .iter()
                .map(coordinate)
                .collect::<anyhow::Result<_>>()?,
        );
        Ok(())
    })?;
    ensure!(!points.is_empty(), "it has no points");
    Ok(points)
}

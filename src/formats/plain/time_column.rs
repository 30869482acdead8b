//! How one column writes its times: their unit, their origin, and where the clock was.

use std::ops::Range;

use super::cell::ParseFailure;
use super::description::Archive;
use super::number;
use super::schema::{Sample, quantile};
use super::time::{self, MJD_ZERO, TimeEncoding, TimeParser};
use super::titles::{Title, origin_in, simplify};
use crate::formats::datum::Datum;
use crate::formats::{DecimalMark, FormatSettings, TimeFormat};
use crate::series::TimeFrame;

/// From 1900 to 2077. A time outside this does not count from MJD 0, or from the origin tried.
const PLAUSIBLE_MJDS: Range<f64> = 15_020.0..80_000.0;

/// From 1968. Smaller numbers under a title that does not say "MJD" may be days from any origin.
pub(super) const RECENT_MJDS: Range<f64> = 40_000.0..80_000.0;

/// At most one time in so many may be of another size than the rest, and is then left out as a
/// mistake. More than that shows that the column's format is not known.
const ROWS_PER_OUTLIER: u64 = 20;

const MIXED: ParseFailure = ParseFailure::Ambiguous(
    "is not of the size of the other times, so their format cannot be told: give --time-format",
);

/// A time in days, or why the cell gives none.
pub(super) enum TimeCell {
    Days(f64, TimeFrame),
    Blank,
    Outlier,
}

#[derive(Clone)]
pub(super) struct TimeColumn {
    pub column: usize,
    /// A column of clock times, to be added to these dates.
    pub time_of_day: Option<usize>,
    parser: TimeParser,
    shift_days: f64,
    /// None if nothing says, and so it follows from the times themselves.
    frame: Option<TimeFrame>,
    /// Set for a file whose times are told by their size. Each message of a stream stands alone.
    sizes: Option<SizeCheck>,
    /// What the last time was taken as, for the log.
    last_seen: (Option<TimeFormat>, TimeFrame),
}

/// Holds a column to one format.
#[derive(Clone, Default)]
struct SizeCheck {
    format: Option<TimeFormat>,
    sampled: u64,
    seen: u64,
    outliers: u64,
}

impl TimeColumn {
    /// `notes` are the file's comments, if they may be about this column.
    pub fn new(
        column: usize,
        title: &Title,
        archive: &Archive,
        notes: &str,
        sample: Sample,
        settings: &FormatSettings,
    ) -> Self {
        let notes = format!("{} {notes}", title.info.description).to_lowercase();
        let mut parser = TimeParser::of(settings.time);
        if parser.encoding == TimeEncoding::Guess {
            let typical = quantile(&sample.numbers(column, settings.decimal_mark), 0.5);
            parser.encoding = encoding(title, archive, &notes, typical);
        }
        parser.is_day_first =
            (parser.is_day_first).or_else(|| time::is_day_first(sample.texts(column)));
        let frame = match (
            frame(title, archive, &notes, settings.time),
            settings.time_frame,
        ) {
            (stated @ Some(TimeFrame::Corrected), _) | (stated, None) => stated,
            (_, given) => given,
        };
        Self {
            column,
            time_of_day: None,
            parser,
            shift_days: archive.time_shift_seconds / 86_400.0,
            frame,
            sizes: None,
            last_seen: (None, TimeFrame::Unknown),
        }
    }

    /// From now on, all the numbers must be of the format that most of `numbers` have.
    pub fn fix_format(&mut self, numbers: &[f64]) -> Result<(), String> {
        if !matches!(
            self.parser.encoding,
            TimeEncoding::Guess | TimeEncoding::GuessDate
        ) {
            return Ok(());
        }
        let sized = numbers
            .iter()
            .filter_map(|&number| Some((number, time::format_by_size(number)?)));
        let usual = quantile(
            &sized.clone().map(|(number, _)| number).collect::<Vec<_>>(),
            0.5,
        );
        let format = usual.and_then(time::format_by_size);
        let others: Vec<_> = sized.filter(|(_, other)| Some(*other) != format).collect();
        let sampled = numbers.len() as u64;
        if let (Some(usual), Some((other, _))) = (usual, others.first())
            && others.len() as u64 * ROWS_PER_OUTLIER > sampled
        {
            return Err(format!(
                "its times {usual} and {other} would be read in different formats: give --time-format"
            ));
        }
        self.sizes = Some(SizeCheck {
            format,
            sampled,
            ..SizeCheck::default()
        });
        Ok(())
    }

    /// `own_format` is the one that the row itself names, as Loopwatch's output does.
    pub fn read(
        &mut self,
        cell: &Datum,
        time_of_day: Option<&Datum>,
        mark: DecimalMark,
        own_format: Option<TimeFormat>,
    ) -> Result<TimeCell, ParseFailure> {
        if let Some(format) = own_format {
            let days = TimeParser::of(format).days(cell, mark)?;
            self.last_seen = (Some(format), TimeFrame::Unknown);
            return Ok(days.map_or(TimeCell::Blank, |days| {
                TimeCell::Days(days, TimeFrame::Unknown)
            }));
        }
        let number = number::of_cell(cell, mark).ok().flatten();
        let days = match (number, time_of_day.zip(cell.text())) {
            (Some(number), _) => Some(self.parser.number(number)?),
            (None, Some((clock, date))) if !date.is_empty() => {
                let joined = format!("{date} {}", clock.text().unwrap_or_default());
                self.parser.days(&Datum::Text(joined.into()), mark)?
            }
            (None, _) => self.parser.days(cell, mark)?,
        };
        let Some(days) = days else {
            return Ok(TimeCell::Blank);
        };
        let format = number.and_then(time::format_by_size);
        if let (Some(check), Some(format)) = (&mut self.sizes, format) {
            check.seen += 1;
            if *check.format.get_or_insert(format) != format {
                check.outliers += 1;
                let is_rare = check.outliers * ROWS_PER_OUTLIER <= check.seen.max(check.sampled);
                return if is_rare {
                    Ok(TimeCell::Outlier)
                } else {
                    Err(MIXED)
                };
            }
        }
        let frame = match self.frame {
            // A correction needs the true date.
            Some(TimeFrame::Topocentric) if !PLAUSIBLE_MJDS.contains(&days) => TimeFrame::Unknown,
            Some(frame) => frame,
            None if RECENT_MJDS.contains(&days) => TimeFrame::Topocentric,
            None => TimeFrame::Unknown,
        };
        let format = format.map(|format| match format {
            TimeFormat::Days if !RECENT_MJDS.contains(&days) => TimeFormat::Auto,
            format => format,
        });
        self.last_seen = (format, frame);
        Ok(TimeCell::Days(days + self.shift_days, frame))
    }

    pub fn set_last_frame(&mut self, frame: TimeFrame) {
        self.last_seen.1 = frame;
    }

    /// Such as "JD, topocentric".
    pub fn describe(&self) -> String {
        let (format, frame) = self.last_seen;
        let format = match (self.parser.encoding, format) {
            (_, None) => "dates".to_owned(),
            (TimeEncoding::Linear { per_day, origin }, _) => {
                let unit = match per_day {
                    1.0 => "days".to_owned(),
                    86_400.0 => "seconds".to_owned(),
                    _ => format!("{per_day} to the day"),
                };
                if origin == 0.0 {
                    unit
                } else {
                    format!("{unit} since JD {}", origin + MJD_ZERO)
                }
            }
            (_, Some(TimeFormat::Jd)) => "JD".to_owned(),
            (TimeEncoding::GuessFrom(origin), _) => format!("JD - {}", origin + MJD_ZERO),
            (_, Some(TimeFormat::Unix)) => "Unix seconds".to_owned(),
            (_, Some(TimeFormat::UnixMs)) => "Unix milliseconds".to_owned(),
            (_, Some(TimeFormat::Days)) => "MJD".to_owned(),
            _ => "days".to_owned(),
        };
        let frame = match frame {
            TimeFrame::Topocentric => "topocentric",
            TimeFrame::Corrected => "heliocentric or barycentric",
            _ => "frame unknown",
        };
        format!("{format}, {frame}")
    }
}

/// The unit and the origin, from the title if it has them, and otherwise from the metadata.
/// `typical` is the median of the column, if some of it has been seen.
fn encoding(title: &Title, archive: &Archive, notes: &str, typical: Option<f64>) -> TimeEncoding {
    let words = [title.unit.as_str(), &title.name];
    let is_in_seconds = title.info.title.eq_ignore_ascii_case("time_s");
    let per_day = words
        .into_iter()
        .find_map(ticks_per_day)
        .or(is_in_seconds.then_some(86_400.0));
    let in_title = words.into_iter().find_map(|word| match word {
        "btjd" => Some(2_457_000.0),
        "bkjd" => Some(2_454_833.0),
        "rjd" | "jdb" => Some(2_400_000.0),
        word => origin_in(word),
    });
    // A tool may have turned the times into MJDs and kept the metadata.
    let fits = |origin: &f64| {
        let mjd = |number: f64| number / per_day.unwrap_or(1.0) + origin - MJD_ZERO;
        !words.iter().any(|word| word.contains("mjd"))
            && typical.is_none_or(|number| PLAUSIBLE_MJDS.contains(&mjd(number)))
    };
    let in_notes = || origin_in_notes(notes).filter(|_| per_day.is_none());
    let in_metadata = || {
        title
            .info
            .time_origin
            .or(archive.time_origin)
            .or_else(in_notes)
            .filter(fits)
    };
    match (per_day, in_title.or_else(in_metadata)) {
        (Some(per_day), origin) => TimeEncoding::Linear {
            per_day,
            origin: origin.map_or(0.0, |origin| origin - MJD_ZERO),
        },
        (None, Some(origin)) => TimeEncoding::reduced(origin),
        (None, None)
            if words.iter().any(|word| {
                matches!(*word, "date" | "datetime" | "dateobs" | "timestamp" | "utc")
            }) && !title.name.contains("jd") =>
        {
            TimeEncoding::GuessDate
        }
        (None, None) => TimeEncoding::Guess,
    }
}

fn ticks_per_day(unit: &str) -> Option<f64> {
    match unit {
        "ms" | "milliseconds" => Some(86_400_000.0),
        "s" | "sec" | "second" | "seconds" => Some(86_400.0),
        "min" | "minute" | "minutes" => Some(1440.0),
        "h" | "hr" | "hour" | "hours" => Some(24.0),
        "yr" | "year" | "years" => Some(1.0 / 365.25),
        _ => None,
    }
}

/// The origin in phrases such as "hjd - 2450000" and "format: btjd", if all of them agree.
fn origin_in_notes(notes: &str) -> Option<f64> {
    let subtracted = notes.match_indices("jd").filter_map(|(start, _)| {
        let rest = notes[start + 2..]
            .trim_start_matches(|letter: char| letter.is_alphabetic() || " _()".contains(letter));
        let rest = rest.strip_prefix(['-', '−', '–'])?.trim_start();
        let end = rest.find(|letter: char| !letter.is_ascii_digit() && !".,".contains(letter));
        origin_in(&format!(
            "jd{}",
            simplify(&rest[..end.unwrap_or(rest.len())])
        ))
    });
    let named = [("btjd", 2_457_000.0), ("bkjd", 2_454_833.0)];
    let named = named.into_iter().filter(|(word, _)| notes.contains(word));
    let mut origins = subtracted.chain(named.map(|(_, origin)| origin));
    origins
        .next()
        .filter(|first| origins.all(|other| other == *first))
}

/// Where the clock was, if anything says. A doubt gives `Unknown`, so that no time is corrected twice.
fn frame(title: &Title, archive: &Archive, notes: &str, format: TimeFormat) -> Option<TimeFrame> {
    const CORRECTED: [&str; 11] = [
        "hjd", "bjd", "hmjd", "bmjd", "mjdh", "mjdb", "btjd", "bkjd", "jdb", "helio", "baryc",
    ];
    let is_corrected = |text: &str| CORRECTED.iter().any(|word| text.contains(word));
    // These time scales are used almost only for barycentric times.
    let is_doubtful = |text: &str| text.contains("tdb") || text.contains("tcb");
    let heading = format!("{} {}", title.name, title.unit);
    let is_reduced = matches!(
        format,
        TimeFormat::Ogle | TimeFormat::Bkjd | TimeFormat::Btjd
    );
    if is_corrected(&heading) || heading.contains("jdhel") || is_reduced {
        Some(TimeFrame::Corrected)
    } else if let Some(stated) = title.info.time_frame.or(archive.time_frame) {
        Some(stated)
    } else if is_corrected(&title.info.description.to_lowercase()) {
        Some(TimeFrame::Corrected)
    } else if is_doubtful(&heading)
        || title.name == "rjd"
        || is_corrected(notes)
        || is_doubtful(notes)
    {
        Some(TimeFrame::Unknown)
    } else {
        heading.contains("jd").then_some(TimeFrame::Topocentric)
    }
}

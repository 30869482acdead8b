//! A FITS header, and what it says of its table.

use std::collections::HashMap;
use std::io::Read;

use crate::formats::compression::read_up_to;
use crate::formats::files::pass::ReadError;
use crate::formats::plain::{ColumnInfo, MJD_ZERO, TableSchema, position};
use crate::series::TimeFrame;

pub(in crate::formats::files) const MAGIC: &[u8] = b"SIMPLE  =";

const BLOCK_BYTES: usize = 2880;
const CARD_BYTES: usize = 80;

/// Room for 36,000 keywords.
const MAX_HEADER_BLOCKS: usize = 1000;

pub(super) fn invalid(problem: impl std::fmt::Display) -> ReadError {
    ReadError::Unreadable(format!("it is not valid FITS: {problem}"))
}

/// The values of one header, with their quotes and comments taken off.
pub(super) struct Keywords(HashMap<String, String>);

impl Keywords {
    /// None at the end of the file.
    pub(super) fn read(input: &mut impl Read) -> Result<Option<Self>, ReadError> {
        let mut keywords = HashMap::new();
        for count in 0..MAX_HEADER_BLOCKS {
            let block = read_up_to(&mut *input, BLOCK_BYTES - 1)?;
            if count == 0 && !block.starts_with(MAGIC) && !block.starts_with(b"XTENSION=") {
                return Ok(None);
            } else if block.len() < BLOCK_BYTES {
                return Err(invalid("it is cut short"));
            }
            for card in block.chunks(CARD_BYTES) {
                let (key, rest) = (card[..8].trim_ascii(), String::from_utf8_lossy(&card[8..]));
                if key == b"END" {
                    return Ok(Some(Self(keywords)));
                } else if let Some(value) = rest
                    .strip_prefix('=')
                    .map(card_value)
                    .filter(|value| !value.is_empty())
                {
                    keywords
                        .entry(String::from_utf8_lossy(key).into_owned())
                        .or_insert(value);
                }
            }
        }
        Err(invalid("a header has no end"))
    }

    pub(super) fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    pub(super) fn number(&self, key: &str) -> Option<f64> {
        self.text(key)?
            .replace('D', "E")
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
    }

    pub(super) fn count(&self, key: &str) -> Result<usize, ReadError> {
        let count = self.text(key).and_then(|text| text.parse().ok());
        count.ok_or_else(|| invalid(format_args!("{key} is not a count")))
    }

    /// |BITPIX| / 8 × GCOUNT × (PCOUNT + NAXIS1 × NAXIS2 × ...), filled up to whole blocks.
    pub(super) fn data_bytes(&self) -> Result<u64, ReadError> {
        let axes = self.count("NAXIS")?;
        let mut items = u64::from(axes > 0);
        for axis in 1..=axes {
            items = items.saturating_mul(self.count(&format!("NAXIS{axis}"))? as u64);
        }
        let item_bytes = self.number("BITPIX").unwrap_or(8.0).abs() as u64 / 8;
        let bytes = (items.saturating_add(self.count("PCOUNT").unwrap_or(0) as u64))
            .saturating_mul(self.count("GCOUNT").unwrap_or(1) as u64)
            .saturating_mul(item_bytes);
        Ok(bytes
            .checked_next_multiple_of(BLOCK_BYTES as u64)
            .unwrap_or(u64::MAX))
    }

    /// Takes over the keywords of the primary header that this one lacks.
    pub(super) fn inherit(&mut self, primary: &Self) {
        for (key, value) in &primary.0 {
            self.0.entry(key.clone()).or_insert_with(|| value.clone());
        }
    }

    /// The Julian date from which the times count.
    fn time_origin(&self) -> Option<f64> {
        let reference = |key: &str| {
            let fraction = self.number(&format!("{key}F")).unwrap_or(0.0);
            (self
                .number(&format!("{key}I"))
                .map(|whole| whole + fraction))
            .or(self.number(key))
        };
        let mjd = reference("MJDREF").map(|mjd| mjd + MJD_ZERO);
        let per_day = if self.text("TIMEUNIT") == Some("d") {
            1.0
        } else {
            86_400.0
        };
        let offset = self.number("TIMEZERO").unwrap_or(0.0) / per_day;
        Some(reference("BJDREF").or(mjd).or(reference("JDREF"))? + offset)
    }

    fn time_frame(&self, column: usize) -> Option<TimeFrame> {
        let place = self
            .text(&format!("TRPOS{column}"))
            .or(self.text("TIMEREF"))
            .or(self.text("TREFPOS"));
        match place.map(str::to_uppercase).as_deref() {
            _ if self.text("BJDREFI").is_some() => Some(TimeFrame::Corrected),
            Some("SOLARSYSTEM" | "HELIOCENTRIC" | "BARYCENTER" | "HELIOCENTER") => {
                Some(TimeFrame::Corrected)
            }
            // astropy writes TOPOCENTER for every time, and this time scale is used for barycentric ones.
            _ if self
                .text(&format!("TCTYP{column}"))
                .or(self.text("TIMESYS"))
                == Some("TDB") =>
            {
                Some(TimeFrame::Unknown)
            }
            Some("LOCAL" | "GEOCENTRIC" | "TOPOCENTER" | "GEOCENTER") => {
                Some(TimeFrame::Topocentric)
            }
            _ => None,
        }
    }
}

/// A text stands in single quotes, in which two of them mean one. A comment follows a slash.
fn card_value(card: &str) -> String {
    match card.trim_start().strip_prefix('\'') {
        Some(quoted) => {
            let quoted = quoted.replace("''", "\0");
            quoted
                .split('\'')
                .next()
                .unwrap_or_default()
                .replace('\0', "'")
                .trim()
                .to_owned()
        }
        None => card.split('/').next().unwrap_or_default().trim().to_owned(),
    }
}

pub(super) fn schema(keywords: &Keywords, columns: usize) -> TableSchema {
    let owned = |key: &str| keywords.text(key).map(str::to_owned);
    let column = |number: usize| {
        let title = owned(&format!("TTYPE{number}")).unwrap_or_default();
        let time_unit = owned("TIMEUNIT").filter(|_| title.eq_ignore_ascii_case("time"));
        ColumnInfo {
            unit: owned(&format!("TUNIT{number}"))
                .or(time_unit)
                .unwrap_or_default(),
            ucd: owned(&format!("TUCD{number}")).unwrap_or_default(),
            description: owned(&format!("TCOMM{number}")).unwrap_or_default(),
            time_origin: keywords.time_origin(),
            time_frame: keywords.time_frame(number),
            title,
        }
    };
    TableSchema {
        columns: (1..=columns).map(column).collect(),
        object_id: owned("OBJECT"),
        position: position(keywords.number("RA_OBJ"), keywords.number("DEC_OBJ")),
        band: owned("FILTER"),
        ..TableSchema::default()
    }
}

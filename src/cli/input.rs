//! The flags of the commands that read files.

use crate::config::Flags;

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(super) struct InputFlags {
    /// The column of ids: a title, a number from 1, or a dotted path, as for the next four
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,

    /// The column of times
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,

    /// The column of magnitudes, fluxes or other values
    #[arg(long, value_name = "NAME")]
    value_column: Option<String>,

    /// The column of their errors
    #[arg(long, value_name = "NAME")]
    error_column: Option<String>,

    /// The column of bands
    #[arg(long, value_name = "NAME")]
    band_column: Option<String>,

    /// Take all the input as this one object
    #[arg(long, value_name = "ID")]
    object_id: Option<String>,

    /// auto, days, jd, ogle, bkjd, btjd, seconds, unix, unix_ms, spreadsheet, day_first or month_first
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<String>,

    /// topocentric, corrected or unknown [default: as the titles say]
    #[arg(long, value_name = "FRAME")]
    time_frame: Option<String>,

    /// auto, point or comma
    #[arg(long, value_name = "MARK")]
    decimal_mark: Option<String>,

    /// The folder with ID.avsc for packets in Confluent's framing, such as Rubin's
    #[arg(long, value_name = "DIR")]
    schemas: Option<String>,
}

impl InputFlags {
    pub(super) fn add_to(&self, flags: Flags) -> Flags {
        let given = [
            ("--id-column", "format.fields.object_id", &self.id_column),
            ("--time-column", "format.fields.time", &self.time_column),
            ("--value-column", "format.fields.value", &self.value_column),
            ("--error-column", "format.fields.error", &self.error_column),
            ("--band-column", "format.fields.band", &self.band_column),
            ("--object-id", "format.object_id", &self.object_id),
            ("--time-format", "format.time", &self.time_format),
            ("--time-frame", "format.time_frame", &self.time_frame),
            ("--decimal-mark", "format.decimal_mark", &self.decimal_mark),
            ("--schemas", "format.schemas.folder", &self.schemas),
        ];
        given.into_iter().fold(flags, |flags, (flag, key, value)| {
            flags.value(flag, key, value.as_ref())
        })
    }
}

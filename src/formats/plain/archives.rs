//! The archives whose tables need more than their titles to be understood.
//!
//! To add one, add an entry here and a row to the table in `docs/inputs.md`. `description.rs` explains
//! the fields. The first entry that fits a table is used.

use super::description::CellTest::{
    Always, AtLeast, Equals, HasAnyBit, IsBadZtfStatus, IsBlank, IsNotZero, IsOneOf, IsTrue, IsZero,
};
use super::description::Quantity::{Flux, FluxWithZeroPoint, Magnitude, SignedMagnitude};
use super::description::Reference::{self, NearestSource, TotalFlux, TotalMagnitude};
use super::description::{ARCHIVE, Archive, Cut, MEASUREMENT, MeasurementColumns, UntitledArchive};
use crate::formats::outcome::Skip::{Flagged, ForcedFailed, UpperLimit};
use crate::series::TimeFrame::{Corrected, Topocentric, Unknown};

/// The cuts that apply to any table that has their column.
#[rustfmt::skip]
pub(super) const COMMON_CUTS: &[Cut] = &[
    // IRSA's mark of a ZTF night with clouds or moonlight.
    ("catflags", HasAnyBit(1 << 15), Flagged),
    // ASAS-SN's "bad".
    ("quality", IsOneOf(&["B"]), Flagged),
    // AAVSO's "discrepant", in both spellings, and "deleted".
    ("validationflag", IsOneOf(&["T", "D", "Y"]), Flagged),
    ("rejected|reject|isrejected|isbad|bad|outlier|isoutlier|exclude|excluded", IsTrue, Flagged),
    ("upperlimit|isupperlimit|islimit|isul|nondetection|fainterthan", IsTrue, UpperLimit),
    // VizieR's limit flag.
    ("lmag|lflux", IsOneOf(&["<", ">"]), UpperLimit),
];

/// The fields of a JSON document that may hold its list of observations, the likeliest first.
#[rustfmt::skip]
pub(super) const ROW_LISTS: &[&str] = &[
    "candidates", "detections", "diaSources", "photometry", "observations", "lightcurve", "data",
];

#[rustfmt::skip]
pub(in crate::formats) const UNTITLED_ARCHIVES: &[UntitledArchive] = &[
    UntitledArchive { name_prefix: "OGLE", pattern: "..", titles: &["HJD-2450000", "mag", "error"] },
    // AAVSO's downloads.
    UntitledArchive {
        name_prefix: "",
        pattern: "j...ww.......w",
        titles: &[
            "JD", "Magnitude", "Uncertainty", "HQuncertainty", "Band", "Observer Code", "Comment Code",
            "Comp Star 1", "Comp Star 2", "Charts", "Comments", "Transformed", "Airmass", "Validation Flag",
        ],
    },
];

/// ZTF dates the start of a 30 s exposure. With this shift a row has the time that its packet gives.
const ZTF: Archive = Archive {
    time: "mjd|jd",
    time_shift_seconds: 15.0,
    time_frame: Some(Topocentric),
    numbered_bands: &["g", "r", "i"],
    cuts: &[("procstatus", IsBadZtfStatus, ForcedFailed)],
    ..ARCHIVE
};

#[rustfmt::skip]
const ZTF_REFERENCES: &[Reference<&str>] = &[
    TotalMagnitude("magpsfcorr|magcorr"),
    NearestSource { magnitude: "magnr|nearestrefmag", distance: "distnr|dnearestrefsrc" },
    TotalMagnitude("dcmag"),
];

/// Gaia counts barycentric days from the start of 2010.
const GAIA: Archive = Archive {
    time_origin: Some(2_455_197.5),
    time_frame: Some(Corrected),
    id: Some("sourceid|source|objectid"),
    ..ARCHIVE
};

const MAGNITUDE: MeasurementColumns = MeasurementColumns {
    quantity: Magnitude,
    ..MEASUREMENT
};

/// A WISE magnitude with no error is a 95% upper limit.
macro_rules! wise {
    ($band:literal, $value:literal, $error:literal) => {
        MeasurementColumns {
            band: $band,
            value: $value,
            error: $error,
            cuts: &[($error, IsBlank, UpperLimit)],
            ..MAGNITUDE
        }
    };
}

/// ASAS-3 writes 29.999 for what it could not measure.
macro_rules! asas {
    ($value:literal, $error:literal) => {
        MeasurementColumns {
            value: $value,
            error: $error,
            cuts: &[($value, AtLeast(29.9), UpperLimit)],
            ..MAGNITUDE
        }
    };
}

const fn jwst(
    band: &'static str,
    time: &'static str,
    value: &'static str,
    error: &'static str,
) -> MeasurementColumns {
    MeasurementColumns {
        band,
        time,
        value,
        error,
        ..MEASUREMENT
    }
}

#[rustfmt::skip]
pub(super) const ARCHIVES: &[Archive] = &[
    Archive {
        name: "ZTF forced photometry",
        has: &["forcediffimflux", "zpdiff|magzpsci"],
        measurements: &[MeasurementColumns {
            value: "forcediffimflux",
            error: "forcediffimfluxunc",
            quantity: FluxWithZeroPoint("zpdiff|magzpsci"),
            references: ZTF_REFERENCES,
            // ZTF writes -99999 for a fit that failed.
            cuts: &[("forcediffimflux", Equals(-99_999.0), ForcedFailed)],
            ..MEASUREMENT
        }],
        ..ZTF
    },
    Archive {
        name: "ZTF alerts (ALeRCE, Fink or Lasair)",
        has: &["isdiffpos", "magpsf|mag"],
        measurements: &[MeasurementColumns {
            value: "magpsf|mag",
            error: "sigmapsf|emag|magerr",
            quantity: SignedMagnitude("isdiffpos"),
            references: ZTF_REFERENCES,
            cuts: &[("tag", IsOneOf(&["upperlim"]), UpperLimit), ("tag", IsOneOf(&["badquality"]), Flagged)],
            ..MEASUREMENT
        }],
        ..ZTF
    },
    Archive {
        name: "ZTF non-detections",
        has: &["diffmaglim", "fid"],
        lacks: "sigmapsf|mag|magnitude|magcorr|flux|value",
        measurements: &[MeasurementColumns { value: "diffmaglim", cuts: &[("diffmaglim", Always, UpperLimit)], ..MAGNITUDE }],
        ..ZTF
    },
    Archive {
        name: "Lasair's object page",
        has: &["unforcedmag", "unforcedmagstatus"],
        measurements: &[MeasurementColumns {
            value: "unforcedmag",
            error: "unforcedmagerror|unforcedmagerr",
            quantity: SignedMagnitude("unforcedmagstatus"),
            ..MEASUREMENT
        }],
        ..ZTF
    },
    Archive {
        name: "ZTF data release",
        has: &["hmjd", "filterid", "catflags"],
        field: Some("fieldid"),
        numbered_bands: ZTF.numbered_bands,
        ..ARCHIVE
    },
    Archive {
        name: "Rubin sources",
        has: &["midpointmjdtai", "psfdiffflux|psfflux"],
        time: "midpointmjdtai",
        // TAI − UTC, since 2017.
        time_shift_seconds: -37.0,
        time_frame: Some(Topocentric),
        measurements: &[MeasurementColumns {
            value: "psfdiffflux|psfflux",
            error: "psfdifffluxerr|psffluxerr",
            quantity: Flux(1.0),
            references: &[TotalFlux("scienceflux"), Reference::Flux("templateflux")],
            cuts: &[("psfdifffluxflag|psffluxflag", IsTrue, Flagged)],
            ..MEASUREMENT
        }],
        ..ARCHIVE
    },
    Archive {
        name: "ATLAS forced photometry",
        has: &["ujy"],
        lacks: "value",
        measurements: &[MeasurementColumns { value: "ujy", error: "dujy|ujyerr|ujyerror|error", quantity: Flux(1e3), ..MEASUREMENT }],
        cuts: &[("err", IsNotZero, Flagged)],
        ..ARCHIVE
    },
    Archive {
        name: "SNANA",
        has: &["fluxcal"],
        // FLUXCAL has the zero point 27.5 in every field, which is 10^(0.4 (31.4 − 27.5)) nJy.
        field: Some(""),
        measurements: &[MeasurementColumns { value: "fluxcal", error: "fluxcalerr", quantity: Flux(36.307_805_477_010_14), ..MEASUREMENT }],
        refuse_negative: ("mjd", "separates the objects of SNANA's PHOT file, which has no ids: export the light curves as text"),
        ..ARCHIVE
    },
    Archive {
        name: "Gaia epoch photometry",
        has: &["gtransittime|timeg", "gtransitmag|gmag"],
        time: "gtransittime|timeg",
        measurements: &[
            MeasurementColumns {
                band: "G", time: "gtransittime|timeg", value: "gtransitmag|gmag", signal_to_noise: "gtransitfluxovererror|rfg",
                cuts: &[("variabilityflaggreject|grvflag", IsTrue, Flagged), ("rejectedbyphotometry", IsTrue, Flagged)],
                ..MAGNITUDE
            },
            MeasurementColumns {
                band: "BP", time: "bpobstime|timebp", value: "bpmag", signal_to_noise: "bpfluxovererror|rfbp",
                cuts: &[("variabilityflagbpreject|bprvflag", IsTrue, Flagged)],
                ..MAGNITUDE
            },
            MeasurementColumns {
                band: "RP", time: "rpobstime|timerp", value: "rpmag", signal_to_noise: "rpfluxovererror|rfrp",
                cuts: &[("variabilityflagrpreject|rprvflag", IsTrue, Flagged)],
                ..MAGNITUDE
            },
        ],
        ..GAIA
    },
    Archive {
        name: "Gaia epoch photometry",
        has: &["time", "mag", "transitid|rejectedbyvariability|rejectedbyphotometry"],
        measurements: &[MeasurementColumns { value: "mag", error: "magerr|magerror", signal_to_noise: "fluxovererror", ..MAGNITUDE }],
        cuts: &[("rejectedbyphotometry", IsTrue, Flagged), ("rejectedbyvariability", IsTrue, Flagged)],
        ..GAIA
    },
    Archive {
        name: "Gaia Science Alerts",
        has: &["averagemag"],
        time_frame: Some(Unknown),
        measurements: &[MeasurementColumns { band: "G", value: "averagemag", cuts: &[("averagemag", IsOneOf(&["untrusted"]), Flagged)], ..MAGNITUDE }],
        ..ARCHIVE
    },
    Archive {
        name: "WISE",
        has: &["w1mpro|w1mproep|w1mag|w2mpro|w2mproep|w2mag"],
        // A light curve from elsewhere may carry its star's WISE magnitudes too.
        lacks: "value|mag|magnitude|flux",
        // WISE's `source_id` names a detection, not an object.
        id: Some("objectid|sourceidmf|cntr01"),
        measurements: &[
            wise!("W1", "w1mpro|w1mproep|w1mag", "w1sigmpro|w1sigmproep|w1mproerror|w1magerror|w1magerr|ew1mag"),
            wise!("W2", "w2mpro|w2mproep|w2mag", "w2sigmpro|w2sigmproep|w2mproerror|w2magerror|w2magerr|ew2mag"),
            wise!("W3", "w3mpro|w3mproep|w3mag", "w3sigmpro|w3sigmproep|w3mproerror|w3magerror|w3magerr|ew3mag"),
            wise!("W4", "w4mpro|w4mproep|w4mag", "w4sigmpro|w4sigmproep|w4mproerror|w4magerror|w4magerr|ew4mag"),
        ],
        cuts: &[("qualframe", IsZero, Flagged)],
        ..ARCHIVE
    },
    Archive {
        name: "EROS",
        has: &["date", "magr", "ermagr"],
        time_origin: Some(2_450_000.0),
        time_frame: Some(Corrected),
        ..ARCHIVE
    },
    Archive {
        name: "ASAS-3",
        has: &["hjd", "mag0", "mer0"],
        time_origin: Some(2_450_000.0),
        // The catalogue puts the aperture that suits the star first.
        leftmost_only: true,
        measurements: &[asas!("mag0", "mer0"), asas!("mag1", "mer1"), asas!("mag2", "mer2"), asas!("mag3", "mer3"), asas!("mag4", "mer4")],
        cuts: &[("grade", IsOneOf(&["C", "D", "F"]), Flagged)],
        section_comment: "#dataset=",
        ..ARCHIVE
    },
    Archive {
        name: "ASAS-SN",
        has: &["limit", "fwhm", "camera"],
        // Its `jd` is documented as heliocentric in some services and not in others.
        time_frame: Some(Unknown),
        ..ARCHIVE
    },
    Archive {
        name: "AAVSO",
        has: &["jd", "magnitude", "observercode"],
        // Its HJD column is filled only where the observer gave one.
        time: "jd",
        time_frame: Some(Topocentric),
        ..ARCHIVE
    },
    Archive {
        name: "AstroImageJ",
        has: &["relfluxt1"],
        time: "bjdtdb|hjdutc|jdutc|jd2400000",
        measurements: &[MeasurementColumns { value: "relfluxt1", error: "relfluxerrt1", ..MEASUREMENT }],
        ..ARCHIVE
    },
    Archive {
        name: "JWST white light",
        has: &["whitelightflux|whitelightfluxorder1|whitelightfluxnrs1|whitelightfluxnrs2"],
        time: "bjdtdb|intmidbjdtdb|bjdtdbnrs1|bjdtdbnrs2|mjdutc|intmidmjdutc|mjdutcnrs1|mjdutcnrs2|mjd",
        measurements: &[
            jwst("", "", "whitelightflux", "whitelightfluxerr"),
            jwst("order 1", "", "whitelightfluxorder1", "whitelightfluxerrorder1"),
            jwst("order 2", "", "whitelightfluxorder2", "whitelightfluxerrorder2"),
            jwst("order 3", "", "whitelightfluxorder3", "whitelightfluxerrorder3"),
            jwst("NRS1", "bjdtdbnrs1|mjdutcnrs1", "whitelightfluxnrs1", "whitelightfluxerrnrs1"),
            jwst("NRS2", "bjdtdbnrs2|mjdutcnrs2", "whitelightfluxnrs2", "whitelightfluxerrnrs2"),
        ],
        ..ARCHIVE
    },
    Archive {
        name: "Kepler, K2 or TESS",
        has: &["pdcsapflux|sapflux|cadenceno|fcor|corrflux"],
        time: "time|t",
        time_frame: Some(Corrected),
        // Attitude tweak, safe mode, coarse point, Earth point, momentum dump, and the two bits that
        // mean a manual exclusion in one mission and a cosmic ray or a jump in the other.
        cuts: &[("quality|sapquality", HasAnyBit(1 | 2 | 4 | 8 | 32 | 128 | 256), Flagged)],
        ..ARCHIVE
    },
    Archive {
        name: "radial velocities (.rdb)",
        has: &["rjd|jdb|bjd", "vrad", "svrad"],
        ..RDB
    },
    Archive {
        name: "radial velocities (.rdb)",
        has: &["rjd|jdb|bjd"],
        extension: "rdb",
        ..RDB
    },
    Archive {
        name: "fluxes with zero points",
        has: &["flux", "zp|zpt|zeropoint|magzp"],
        lacks: "value|mag|magnitude",
        measurements: &[MeasurementColumns {
            value: "flux",
            error: "fluxerr|fluxerror|fluxunc|eflux|dflux|error|err",
            quantity: FluxWithZeroPoint("zp|zpt|zeropoint|magzp"),
            ..MEASUREMENT
        }],
        ..ARCHIVE
    },
];

/// The Geneva group's tables count barycentric days from JD 2,400,000.
const RDB: Archive = Archive {
    time: "rjd|jdb|bjd",
    time_origin: Some(2_400_000.0),
    time_frame: Some(Corrected),
    ..ARCHIVE
};

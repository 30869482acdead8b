//! Where an object is: on our pages, and on the public ones.

use crate::series::Position;
use crate::web::text::url_part;

/// The address of an object under `folder`, or of its `part`.
pub(super) fn object(folder: &str, id: &str, part: &str) -> String {
    match id {
        "." | ".." => format!("{folder}/_{part}?id={id}"),
        _ => format!("{folder}/{}{part}", url_part(id)),
    }
}

/// The brokers that know an id of this shape, and the catalogues at this position.
pub(super) fn external(id: &str, position: Option<Position>) -> Vec<(&'static str, String)> {
    let is_ztf = id.len() == 12
        && id.starts_with("ZTF")
        && id.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let is_rubin = (16..=19).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_digit());
    let mut links = Vec::new();
    if is_ztf {
        links.extend([
            ("ALeRCE", format!("https://alerce.online/object/{id}")),
            ("Fink", format!("https://ztf.fink-portal.org/{id}")),
            (
                "Lasair",
                format!("https://lasair-ztf.lsst.ac.uk/objects/{id}/"),
            ),
        ]);
    } else if is_rubin {
        links.extend([
            ("Fink", format!("https://lsst.fink-portal.org/{id}")),
            ("Lasair", format!("https://lasair.lsst.ac.uk/objects/{id}/")),
        ]);
    }
    if let Some(Position { ra, dec }) = position {
        let place = url_part(&format!("{ra:.6} {dec:+.6}"));
        links.extend([
            ("SIMBAD", format!("https://simbad.cds.unistra.fr/simbad/sim-coo?Coord={place}&Radius=5&Radius.unit=arcsec")),
            ("VSX", format!("https://vizier.cds.unistra.fr/viz-bin/VizieR?-source=B/vsx&-c={place}&-c.rs=5")),
        ]);
    }
    links
}

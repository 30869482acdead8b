//! The panels, drawn as SVG for both the page and files.

mod file_name;

pub use file_name::file_name;

use crate::engine::{Explanation, Object};

const BLANK: &str = r#"<svg xmlns="http://www.w3.org/2000/svg"/>"#;

/// Every panel of an object, as one SVG document.
pub fn object_figure(_object: &Object, _explanation: &Explanation) -> String {
    BLANK.to_owned()
}

/// A series of (time, value), its embedding as three principal components and a colour from 0 to
/// 1, and its persistence diagram, as one SVG document.
pub fn embedding_figure(
    _title: &str,
    _series: &[[f64; 2]],
    _embedding: &[[f64; 4]],
    _h0: &[[f64; 2]],
    _h1: &[[f64; 2]],
) -> String {
    BLANK.to_owned()
}

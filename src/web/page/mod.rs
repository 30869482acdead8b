//! The pages. They are drawn here, with every text escaped, and work without scripts.
//!
//! Links are relative, so that a proxy may serve the pages under any path.

mod alert_table;
mod alerts;
mod layout;
mod links;
mod object;
mod objects;

pub(super) use alerts::alerts;
pub(super) use layout::error_page;
pub(super) use object::object;
pub(super) use objects::objects;

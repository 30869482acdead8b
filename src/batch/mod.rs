//! Saved data through the engine, on several threads. The commands and the Python package both
//! call this, so their numbers are the same.

mod buffer;
mod intake;
mod light_curves;
mod object_index;
mod pool;
mod replayer;
mod sse_report;

#[cfg(feature = "python")]
pub use intake::IntakeTotals;
pub use light_curves::LightCurves;
pub use pool::EnginePool;
pub use replayer::{Emit, EngineRecord, RecordWriter, ReplayOrder, Replayer};
pub use sse_report::{DiagramRecord, SseReport};

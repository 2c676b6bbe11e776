//! What every long computation needs: threads, stack, and limits on time and memory.

mod monitor;
mod threads;

pub(crate) use monitor::{Advice, Limits, Monitor, Stop};
pub use monitor::{Control, Progress};
pub(crate) use threads::{deep_thread, parallel_map, spawn_all, with_deep_stack};

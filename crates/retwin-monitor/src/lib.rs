#![doc = include_str!("../README.md")]

mod log;
mod monitor;

pub use log::{LogError, LogErrorKind, LogReader, NearMatch, Record, Skipped};
pub use monitor::{Expected, Monitor, MonitorError, Violation, ViolationKind};

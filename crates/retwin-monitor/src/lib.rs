#![doc = include_str!("../README.md")]

#[cfg(feature = "serde")]
mod json;
mod log;
mod monitor;

pub use log::{LogError, LogErrorKind, LogReader, NearMatch, Record, Skipped, parse_timestamp};
pub use monitor::{Expected, LogMonitor, Monitor, MonitorError, Report, Violation, ViolationKind};

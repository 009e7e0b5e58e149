#![doc = include_str!("../README.md")]

#[cfg(feature = "serde")]
mod json;
mod log;
mod monitor;

pub use log::{
    Layout, LogError, LogErrorKind, LogReader, NearMatch, Notice, PatternError, Record, Skipped,
    parse_timestamp,
};
pub use monitor::{
    Expected, Lateness, LogMonitor, Monitor, MonitorError, Report, Unjudged, Violation, ViolationKind,
};

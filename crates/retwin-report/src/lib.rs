#![doc = include_str!("../README.md")]

mod excerpt;
mod explanation;
mod page;
mod steps;
mod summary;

pub use excerpt::Excerpt;
pub use explanation::Explanation;
pub use page::{Page, VerificationPage};
pub use steps::{Times, failure_text, timeline_text, witness_text};

//! What a system does at the point where it cannot follow a witness.

use std::fmt;

use crate::Action;

const MOST_NAMED: usize = 3;

/// What the other version does instead of the last step of a witness.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instead {
    /// The last earlier time at which it could have done that message, after the same messages.
    pub earlier: Option<u64>,
    /// The first such later time.
    pub later: Option<u64>,
    /// The messages that it can do next, each with its time: all those of the first time at which there is one.
    pub next: Vec<(u64, Action)>,
    /// Whether it loops without letting time pass.
    pub stops_clock: bool,
    /// Whether it is known to do no observed message ever again.
    pub is_silent: bool,
    /// Whether the versions are Core Rebeca, so that the times mean nothing.
    pub is_untimed: bool,
}

impl fmt::Display for Instead {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let times: Vec<String> = self.earlier.iter().chain(&self.later).map(u64::to_string).collect();
        let mut parts = Vec::new();
        if !times.is_empty() {
            parts.push(format!("can do that at time {}", times.join(" or ")));
        }
        if let Some((time, _)) = self.next.first().filter(|(time, _)| Some(*time) != self.later) {
            let names: Vec<String> =
                self.next.iter().take(MOST_NAMED).map(|(_, action)| action.to_string()).collect();
            let more = if self.next.len() > MOST_NAMED { " or another" } else { "" };
            let when = if self.is_untimed { String::new() } else { format!(" at time {time}") };
            parts.push(format!("next does {}{more}{when}", names.join(" or ")));
        }
        if self.stops_clock {
            parts.push("loops without letting time pass".to_owned());
        } else if self.is_silent {
            parts.push("does nothing more that is observed".to_owned());
        }
        f.write_str(&if parts.is_empty() { "cannot".to_owned() } else { parts.join(", and ") })
    }
}

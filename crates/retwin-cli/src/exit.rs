//! Prints the reply with which the process ends.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use retwin::lts::LimitReached;

use crate::error::Error;
use crate::reply::{Reply, Status};
use crate::{interrupt, terminal};

static PRINTS_JSON: AtomicBool = AtomicBool::new(false);

/// Gives the fields that a command has found so far.
type Findings = Box<dyn Fn() -> serde_json::Value + Send + Sync>;

static FINDINGS: OnceLock<Findings> = OnceLock::new();

/// Has these fields added to the JSON of any error or limit that ends the command, even from another thread.
pub(crate) fn keep(findings: impl Fn() -> serde_json::Value + Send + Sync + 'static) {
    _ = FINDINGS.set(Box::new(findings));
}

pub(crate) fn kept() -> Option<serde_json::Value> {
    FINDINGS.get().map(|findings| findings())
}

pub(crate) fn choose_json() {
    PRINTS_JSON.store(true, Ordering::Relaxed);
}

pub(crate) fn prints_json() -> bool {
    PRINTS_JSON.load(Ordering::Relaxed)
}

pub(crate) fn print(reply: Reply) -> Status {
    let text = if prints_json() { format!("{}\n", reply.json) } else { reply.text };
    match terminal::print(&text) {
        Ok(_) => reply.status,
        Err(error) => Error::output(error).report().status,
    }
}

/// Ends the process while another thread is still at work.
pub(crate) fn at_limit(limit: LimitReached) -> ! {
    let mut leftovers = interrupt::leftovers();
    leftovers.clear();
    std::process::exit(print(Error::Limit(limit).report()) as i32)
}

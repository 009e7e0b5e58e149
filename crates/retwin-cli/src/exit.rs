//! Prints the reply with which the process ends.

use std::sync::atomic::{AtomicBool, Ordering};

use retwin::lts::LimitReached;

use crate::error::Error;
use crate::reply::{Reply, Status};
use crate::{interrupt, terminal};

static PRINTS_JSON: AtomicBool = AtomicBool::new(false);

pub(crate) fn choose_json() {
    PRINTS_JSON.store(true, Ordering::Relaxed);
}

pub(crate) fn prints_json() -> bool {
    PRINTS_JSON.load(Ordering::Relaxed)
}

pub(crate) fn print(reply: Reply) -> Status {
    let text = if prints_json() { format!("{}\n", reply.json) } else { reply.text };
    match terminal::print(&text) {
        Ok(()) => reply.status,
        Err(error) => Error::Write("standard output".into(), error).report().status,
    }
}

/// Ends the process while another thread is still at work.
pub(crate) fn at_limit(limit: LimitReached) -> ! {
    let mut leftovers = interrupt::leftovers();
    leftovers.clear();
    std::process::exit(print(Error::Limit(limit).report()) as i32)
}

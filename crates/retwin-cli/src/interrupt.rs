//! Ends the process from outside the work that it is doing, and leaves nothing behind.

use std::fs;
use std::path::PathBuf;
use std::process::Child;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What must not outlive the process.
#[derive(Default)]
pub(crate) struct Leftovers {
    pub(crate) temporary: Option<PathBuf>,
    pub(crate) graphviz: Option<Child>,
}

static LEFTOVERS: Mutex<Leftovers> = Mutex::new(Leftovers { temporary: None, graphviz: None });

/// While this is held, an interrupt waits.
pub(crate) fn leftovers() -> MutexGuard<'static, Leftovers> {
    #[cfg(unix)]
    {
        static LISTENER: std::sync::Once = std::sync::Once::new();
        LISTENER.call_once(listen);
    }
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Leftovers {
    pub(crate) fn clear(&mut self) {
        if let Some(path) = self.temporary.take() {
            _ = fs::remove_file(path);
        }
        if let Some(mut child) = self.graphviz.take() {
            _ = child.kill();
            _ = child.wait();
        }
    }
}

/// If listening fails, a signal just ends the process as it otherwise would.
#[cfg(unix)]
fn listen() {
    use signal_hook::consts::{SIGINT, SIGTERM};

    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else { return };
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().next() {
            let mut leftovers = leftovers();
            leftovers.clear();
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

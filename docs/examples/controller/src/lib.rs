//! The controller of a light in a staircase. `stairs.rebeca` is its model.

const GLOW: u64 = 7;

/// What the controller does to the light.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    On,
    Off,
}

/// Whether the controller has the planted bug.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Build {
    Correct,
    /// A press while the light is on does not start the time again.
    Buggy,
}

pub struct Controller {
    build: Build,
    off_at: Option<u64>,
}

impl Controller {
    pub fn new(build: Build) -> Self {
        Self { build, off_at: None }
    }

    /// The button is pressed at `now`.
    pub fn press(&mut self, now: u64) -> Option<Switch> {
        let was_off = self.off_at.is_none();
        if was_off || self.build == Build::Correct {
            self.off_at = Some(now + GLOW);
        }
        was_off.then_some(Switch::On)
    }

    /// When the light is to go off.
    pub fn off_at(&self) -> Option<u64> {
        self.off_at
    }

    /// The clock reaches `now`.
    pub fn tick(&mut self, now: u64) -> Option<Switch> {
        self.off_at.take_if(|time| *time <= now).map(|_| Switch::Off)
    }
}

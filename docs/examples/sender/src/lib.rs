//! A retransmitting sender. `sender.rebeca` is its model.

const TIMEOUT: u64 = 30_000;
const TRIES: u32 = 3;

/// What the sender does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    Frame { bit: u8 },
    Sent,
    Failed,
}

/// Two correct senders, and three with a planted bug.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Build {
    /// If an acknowledgement comes just as the timer is due, the acknowledgement wins.
    AckFirst,
    /// The timer wins.
    TimerFirst,
    /// It does not look at the bit of an acknowledgement.
    TakesAnyAck,
    /// It waits twice as long after a retransmission.
    BacksOff,
    /// After it has given up on a frame, it counts on from that frame's tries.
    KeepsTries,
}

pub struct Sender {
    build: Build,
    bit: u8,
    tries: u32,
    timer: Option<u64>,
}

impl Sender {
    pub fn new(build: Build) -> Self {
        Self { build, bit: 0, tries: 0, timer: None }
    }

    pub fn timer(&self) -> Option<u64> {
        self.timer
    }

    pub fn request(&mut self, now: u64) -> Vec<Output> {
        vec![self.transmit(now)]
    }

    pub fn ack(&mut self, now: u64, bit: u8) -> Vec<Output> {
        let mut outputs = if self.build == Build::TimerFirst { self.tick(now) } else { Vec::new() };
        if self.timer.is_some() && (bit == self.bit || self.build == Build::TakesAnyAck) {
            outputs.push(self.finish(Output::Sent));
        }
        outputs
    }

    pub fn tick(&mut self, now: u64) -> Vec<Output> {
        match self.timer {
            Some(time) if time <= now && self.tries < TRIES => vec![self.transmit(now)],
            Some(time) if time <= now => vec![self.finish(Output::Failed)],
            _ => Vec::new(),
        }
    }

    fn transmit(&mut self, now: u64) -> Output {
        self.tries += 1;
        self.timer =
            Some(now + if self.build == Build::BacksOff && self.tries > 1 { 2 * TIMEOUT } else { TIMEOUT });
        Output::Frame { bit: self.bit }
    }

    fn finish(&mut self, outcome: Output) -> Output {
        self.timer = None;
        self.bit = 1 - self.bit;
        if self.build != Build::KeepsTries || outcome == Output::Sent {
            self.tries = 0;
        }
        outcome
    }
}

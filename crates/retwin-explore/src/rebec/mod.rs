//! One rebec's steps: its local states, each stored once, and what it can do from each.

mod account;
mod actor;
mod advance;
mod bounds;
mod deliveries;
mod effect;
mod growth;
mod helpers;
mod label;
mod network;
mod offers;
mod record;
mod state;
mod step;

pub(crate) use account::{Account, Dispatch};
pub(crate) use actor::{Actor, Shape};
pub(crate) use advance::Shift;
pub(crate) use bounds::{Bound, Bounds, ClassBounds, Counter, Member};
pub(crate) use deliveries::{Deliveries, Delivery};
pub use growth::Growth;
pub(crate) use growth::diagnose;
pub(crate) use helpers::WORK_WORTH_HELP;
pub(crate) use network::Network;
pub(crate) use offers::Task;
pub(crate) use state::{
    Local, LocalId, Message, NEVER, Payload, PayloadId, PostingId, RawLabel, SlotId, Step,
};
pub(crate) use step::Outcome;

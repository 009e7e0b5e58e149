//! One module for each command.

pub(crate) mod check;
pub(crate) mod explore;
pub(crate) mod impact;
pub(crate) mod lint;
pub(crate) mod messages;
pub(crate) mod monitor;
pub(crate) mod run;
pub(crate) mod slice;
pub(crate) mod twin;
pub(crate) mod verify;

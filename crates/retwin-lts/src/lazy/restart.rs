//! The one way in which a search starts again.
//!
//! A system that is unfolded on demand may find that it needs other reductions, or more precise integers. It must then
//! forget its states, and their numbers come to mean other states. It cannot do that of its own accord. It can only ask,
//! by returning [`Restart`], and it is [`with_restarts`] that has it forget them, between two attempts.

/// The request of a system to start again. Until that is granted, its states keep their numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Restart;

/// The proof that no attempt is under way. Only [`with_restarts`] can make one.
pub struct Permit(());

/// What holds one or more systems that may ask for a [`Restart`].
pub trait Restartable {
    /// Has each system that asked for it forget all that it has explored.
    fn restart(&mut self, permit: &Permit);
}

/// Runs `attempt` until it ends without asking for a restart.
///
/// An attempt is `Fn` and `Sync`, so it can change nothing that it captures, not even a `Cell`. Its error carries no
/// data. So all that it has learnt about states is in its own variables, and is gone before they are numbered anew:
///
/// ```text
/// let mut last_state = 0;
/// with_restarts(system, |system| Ok(last_state = system.state_count())); // does not compile
/// ```
pub fn with_restarts<S: Restartable + ?Sized, T>(
    system: &mut S,
    attempt: impl Fn(&mut S) -> Result<T, Restart> + Sync,
) -> T {
    loop {
        match attempt(system) {
            Ok(result) => return result,
            Err(Restart) => system.restart(&Permit(())),
        }
    }
}

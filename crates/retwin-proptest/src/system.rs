//! Timed transition systems.

use proptest::collection::vec;
use proptest::prelude::*;
use retwin_lts::{Action, Label, Lts};

/// Options for generating timed transition systems, with internal cycles, idle states, states in which time
/// cannot pass, and choices between waits.
#[derive(Clone, Debug)]
#[must_use]
pub struct TimedSystems {
    states: usize,
    actions: usize,
    wait: u64,
}

impl Default for TimedSystems {
    fn default() -> Self {
        Self { states: 7, actions: 2, wait: 4 }
    }
}

impl TimedSystems {
    /// Up to 7 states, 2 actions, and waits of up to 4.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most states; at least 1.
    pub fn max_states(self, states: usize) -> Self {
        Self { states: states.max(1), ..self }
    }

    /// The most different actions; at least 1.
    pub fn max_actions(self, actions: usize) -> Self {
        Self { actions: actions.max(1), ..self }
    }

    /// The longest wait; at least 1.
    pub fn max_wait(self, wait: u64) -> Self {
        Self { wait: wait.max(1), ..self }
    }

    /// The strategy.
    pub fn strategy(&self) -> BoxedStrategy<Lts> {
        let label = prop_oneof![
            2 => (0..self.actions).prop_map(|number| Label::Action(Action::new(format!("r.m{number}")))),
            2 => Just(Label::Internal),
            3 => (1..=self.wait).prop_map(Label::Wait),
        ];
        // A state's first transition leads to the next state, so that most states are reachable.
        let state = (
            proptest::option::weighted(0.9, label.clone()),
            vec((label, any::<proptest::sample::Index>()), 0..3),
            any::<bool>(),
        );
        vec(state, 1..=self.states)
            .prop_map(|states| {
                let mut builder = Lts::builder(0);
                let count = states.len();
                for (source, (first, others, is_plain)) in states.into_iter().enumerate() {
                    let others = others
                        .into_iter()
                        .filter(|_| !is_plain)
                        .map(|(label, target)| (label, target.index(count)));
                    for (label, target) in
                        first.map(|label| (label, (source + 1) % count)).into_iter().chain(others)
                    {
                        builder = builder.transition(source, label, target);
                    }
                }
                builder.build()
            })
            .boxed()
    }
}

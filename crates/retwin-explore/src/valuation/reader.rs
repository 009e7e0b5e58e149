//! Computes with the variables of a state, whose integers may be known only in part.

use std::cell::Cell;

use retwin_lts::Value;
use retwin_model::ir::{Binary, Numeric, RebecId, Scalar, Unary, Word};

use crate::State;
use crate::run::{Frame, Imprecision, Number};

/// Reads one state. If a result needs more than the state tells, it is 0, and the search starts again with more.
pub struct Reader<'s> {
    state: &'s State,
    lacks: Cell<Option<Imprecision>>,
}

impl<'s> Reader<'s> {
    /// The integers of a simulator's states are all exact.
    pub fn new(state: &'s State) -> Self {
        Self { state, lacks: Cell::new(None) }
    }

    /// The state.
    pub fn state(&self) -> &'s State {
        self.state
    }

    pub(super) fn finish(self) -> Result<(), Imprecision> {
        self.lacks.get().map_or(Ok(()), Err)
    }

    /// One word of a rebec's state variables.
    #[inline]
    pub fn word(&self, rebec: RebecId, position: usize) -> Word {
        self.state.word(rebec, position)
    }

    /// A word as it is shown.
    pub fn value(&self, scalar: Scalar, word: Word) -> Value {
        self.state.rules.network.value(scalar, &[], &[word])
    }

    /// A word that is to be used as an index, say.
    #[inline]
    pub fn exact(&self, word: Word) -> Word {
        if Number::is_symbolic(word) { self.known(Number::of(word).exact(self.frame())) } else { word }
    }

    /// As [`Unary::apply`].
    #[inline]
    pub fn unary(&self, op: Unary, a: Word) -> Word {
        match op {
            Unary::TimerValue if Number::is_symbolic(a) => self.known(Number::of(a).plus(-1).word()),
            _ => op.apply(self.exact(a)),
        }
    }

    /// As [`Binary::apply`].
    #[inline]
    pub fn binary(&self, operator: Binary, a: Word, b: Word) -> Option<Word> {
        if operator.1 != Numeric::Int || !(Number::is_symbolic(a) || Number::is_symbolic(b)) {
            return operator.apply(a, b);
        }
        if !Number::can_apply(operator.0) {
            return operator.apply(self.exact(a), self.exact(b));
        }
        Number::of(a)
            .apply(operator.0, Number::of(b), self.frame())
            .transpose()
            .map(|result| self.known(result))
    }

    /// Where a number is relative, every rebec has the bases.
    fn frame(&self) -> Frame<'s> {
        let network = &self.state.rules.network;
        let first = network.actors.iter().zip(self.state.locals.iter()).next();
        network.machine.symbolism.frame(first.map_or(&[], |(actor, &local)| {
            &actor.fields.key(actor.local(local).fields.index())[actor.bases.clone()]
        }))
    }

    fn known(&self, result: Result<Word, Imprecision>) -> Word {
        result.unwrap_or_else(|imprecision| {
            self.lacks.set(self.lacks.get().or(Some(imprecision)));
            0
        })
    }
}

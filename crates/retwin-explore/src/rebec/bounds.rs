//! Where counters, timers, ages and the bases of families stop growing.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use retwin_model::ir::{ProcId, Word};

use crate::run::{FamilyId, Frame, Imprecision, Number, SourceId, Symbolism};

/// If no step adds more than this to a counter or a base, or forgets more of it, that cannot wrap within a million steps.
/// Distances from a base may be larger than a counter, and so leave less room.
const FASTEST_COUNTER: i64 = 2000;
const FASTEST_BASE: i64 = 1024;

/// The bound of one source. A value at the bound stands for all values from there on that have its remainder.
#[derive(Clone, Copy)]
pub(crate) struct Bound {
    pub(crate) source: SourceId,
    pub(crate) at: i64,
}

/// A variable that stops growing at a bound.
#[derive(Clone)]
pub(crate) struct Counter {
    pub(crate) words: Range<usize>,
    pub(crate) bound: Bound,
    /// Whether it never gets a value from elsewhere, so that its value before a step tells by how much it has grown.
    pub(crate) is_self_contained: bool,
}

/// A variable that is stored relative to the base of a family.
#[derive(Clone)]
pub(crate) struct Member {
    pub(crate) words: Range<usize>,
    pub(crate) family: FamilyId,
    /// Lower values stay as they are, since they may mean "none".
    pub(crate) least: i64,
}

/// Those among the state variables, or in the frame of a server. The arguments of a message are the start of its frame.
#[derive(Clone, Default)]
pub(crate) struct Numbers {
    pub(crate) counters: Vec<Counter>,
    pub(crate) members: Vec<Member>,
}

/// The bounds within one class. Each range is the words of a state variable.
#[derive(Clone, Default)]
pub(crate) struct ClassBounds {
    pub(crate) fields: Numbers,
    /// By procedure, up to the last that has any.
    pub(crate) frames: Vec<Numbers>,
    pub(crate) timers: Vec<(Range<usize>, Bound)>,
    /// For how far a variable is behind its base. `None` if that is stored as it is.
    pub(crate) ages: Vec<(Range<usize>, Option<Bound>)>,
    /// For the ages in other variables, in messages and in locals.
    pub(crate) other_ages: Option<Bound>,
}

impl ClassBounds {
    /// Those in the frame of a server, or else among the state variables.
    pub(super) fn numbers(&self, server: Option<ProcId>) -> Option<&Numbers> {
        server.map_or(Some(&self.fields), |server| self.frames.get(server.index()))
    }
    pub(crate) fn numbers_in(&mut self, server: Option<ProcId>) -> &mut Numbers {
        let Some(server) = server else { return &mut self.fields };
        self.frames.resize(self.frames.len().max(server.index() + 1), Numbers::default());
        &mut self.frames[server.index()]
    }
}

/// How the integers of a model are stored inexactly.
pub(crate) struct Bounds {
    /// By class.
    pub(crate) classes: Vec<ClassBounds>,
    pub(crate) symbolism: Symbolism,
    /// By family. `None` if it is not in use; for the clock, if times are stored as they are.
    pub(crate) bases: Vec<Option<Bound>>,
    /// By source: whether a value has reached its bound.
    pub(crate) reached: Vec<AtomicBool>,
}

impl Bounds {
    pub(crate) fn is_reached(&self, source: SourceId) -> bool {
        self.reached[source.index()].load(Relaxed)
    }

    pub(super) fn base(&self, family: FamilyId) -> Option<Bound> {
        self.bases[family.index()]
    }

    /// A number stopped at its bound, and how much of it that forgets.
    fn stop(&self, number: Number, bound: Bound) -> (Number, i64) {
        let value = match number {
            Number::Exact(value) if value >= bound.at => value,
            Number::AtLeast(value, source) if source == bound.source && value >= bound.at => value,
            _ => return (number, 0),
        };
        self.reached[bound.source.index()].store(true, Relaxed);
        let kept = bound.at + (value - bound.at) % self.symbolism.moduli[bound.source.index()];
        (Number::AtLeast(kept, bound.source), value - kept)
    }

    /// A counter or a base after a step, stopped at its bound. `before` is what it has grown from, if that is known.
    pub(super) fn stop_after_step(
        &self,
        number: Number,
        before: Option<Word>,
        bound: Bound,
    ) -> Result<Word, Imprecision> {
        let (stopped, forgotten) = self.stop(number, bound);
        // A long period is forgotten at once, but was gained in small steps.
        let pace = match (before.map(Number::of), number) {
            (Some(Number::AtLeast(before, _)), Number::AtLeast(after, _)) => after - before,
            _ => forgotten,
        };
        let fastest = if bound.source.family().is_some() { FASTEST_BASE } else { FASTEST_COUNTER };
        match number {
            _ if pace <= fastest => stopped.word(),
            // It may only have started high.
            Number::Exact(value) => Err(Imprecision::Bound(bound.source, value + 1 - bound.at)),
            _ => Err(bound.source.family().map_or(Imprecision::Value(bound.source), Imprecision::Absolute)),
        }
    }

    /// After a step: stops the counters among `all`, and makes the members relative. A frame may lack its last words.
    /// `before` has the state variables from before the step.
    pub(super) fn settle(
        &self,
        numbers: &Numbers,
        before: &[Word],
        all: &mut [Word],
        frame: Frame<'_>,
    ) -> Result<(), Imprecision> {
        for counter in &numbers.counters {
            for (position, word) in
                counter.words.clone().zip(all.get_mut(counter.words.clone()).unwrap_or_default())
            {
                let before = counter.is_self_contained.then(|| before[position]);
                *word = self.stop_after_step(Number::of(*word), before, counter.bound)?;
            }
        }
        for &Member { ref words, family, least } in &numbers.members {
            for word in all.get_mut(words.clone()).unwrap_or_default() {
                match (Number::of(*word), frame.base(family)) {
                    (Number::Exact(value), _) if value < least => {}
                    (Number::Exact(value), Number::Exact(base)) => {
                        *word = Number::relative(family, value - base, Number::Exact(base)).word()?;
                    }
                    (Number::Exact(_), _) => return Err(Imprecision::Value(family.source())),
                    (Number::Relative { family: other, .. }, _) if other != family => {
                        return Err(Imprecision::Meeting(family, other));
                    }
                    // It may have caught up, or be as far behind as ever.
                    (Number::Relative { offset: ahead @ 1.., source: Some(age), .. }, _)
                        if family != FamilyId::CLOCK =>
                    {
                        return Err(Imprecision::Bound(age, ahead));
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// A timer or the clock, after `time` has passed.
    pub(super) fn tick(&self, word: Word, time: i64, bound: Option<Bound>) -> Result<Word, Imprecision> {
        let later = match Number::of(word) {
            Number::AtLeast(value, source) => {
                Number::AtLeast(value + time % self.symbolism.moduli[source.index()], source)
            }
            _ => Number::Exact(word + time),
        };
        bound.map_or(later, |bound| self.stop(later, bound).0).word()
    }

    /// Makes the members of `moved` among `words` older, since their base has grown by `amount`.
    ///
    /// Only that growth is forgotten at the bound: an offset stays in the period of the modulus that it is in. What code
    /// has subtracted stays too, so a number that falls behind its base never comes to rest.
    pub(super) fn age(
        &self,
        words: &mut [Word],
        (moved, amount): (FamilyId, i64),
        bound_at: impl Fn(usize) -> Option<Bound>,
    ) -> Result<(), Imprecision> {
        for (position, word) in words.iter_mut().enumerate().filter(|(_, word)| Number::is_relative(**word)) {
            let Number::Relative { family, offset, floor, source } = Number::of(*word) else { continue };
            let (offset, source) = match bound_at(position) {
                _ if family != moved => continue,
                Some(bound) if amount - offset >= bound.at => {
                    let modulus = self.symbolism.moduli[bound.source.index()];
                    // It may have been copied from where less of it is kept.
                    source.map_or(Ok(()), |age| self.symbolism.frame(&[]).ensure_remainder(age, modulus))?;
                    self.reached[bound.source.index()].store(true, Relaxed);
                    let period_end =
                        if offset > -bound.at { -bound.at } else { offset + (-bound.at - offset) % modulus };
                    (period_end - (period_end - offset + amount) % modulus, Some(bound.source))
                }
                _ => (offset - amount, source),
            };
            *word = Number::Relative { family, offset, floor, source }.word()?;
        }
        Ok(())
    }
}

//! Where ages and counters stop growing.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use retwin_model::ir::Word;

use crate::run::{Imprecision, Number, SourceId, Stamps};

/// A counter that grows no faster than this in one step cannot wrap within a million steps.
const FASTEST_GROWTH: i64 = 128;

/// The bound of one source. A value at the bound stands for all values from there on.
#[derive(Clone, Copy)]
pub(crate) struct Bound {
    pub(crate) source: SourceId,
    pub(crate) at: i64,
}

/// The bounds within one class. Each range is the words of a state variable.
#[derive(Clone, Default)]
pub(crate) struct ClassBounds {
    pub(crate) counters: Vec<(Range<usize>, Bound)>,
    pub(crate) timers: Vec<(Range<usize>, Bound)>,
    /// For the ages of time stamps.
    pub(crate) stamps: Vec<(Range<usize>, Bound)>,
    /// For the ages of those in messages and locals.
    pub(crate) other_stamps: Option<Bound>,
    /// Whether a stamp can reach a rebec of the class, which then needs the clock to make sense of it.
    pub(crate) holds_stamps: bool,
}

/// How the integers of a model are stored inexactly.
pub(crate) struct Bounds {
    /// By class.
    pub(crate) classes: Vec<ClassBounds>,
    pub(crate) stamps: Stamps,
    /// `None` if the absolute time is stored as it is.
    pub(crate) clock: Option<Bound>,
    /// By source: whether a value has reached its bound.
    pub(crate) reached: Vec<AtomicBool>,
}

impl Bounds {
    pub(crate) fn is_reached(&self, source: SourceId) -> bool {
        self.reached[source.index()].load(Relaxed)
    }

    /// A counter, a timer or the clock, stopped at its bound.
    pub(super) fn stop(&self, word: Word, bound: Bound) -> Result<Word, Imprecision> {
        let value = match Number::of(word) {
            Number::Exact(value) => value,
            Number::AtLeast(value, source) if source == bound.source => value,
            _ => return Ok(word),
        };
        if value < bound.at {
            return Ok(word);
        }
        self.reached[bound.source.index()].store(true, Relaxed);
        Number::AtLeast(bound.at, bound.source).word()
    }

    pub(super) fn stop_counters(&self, class: &ClassBounds, fields: &mut [Word]) -> Result<(), Imprecision> {
        for (words, bound) in &class.counters {
            for word in &mut fields[words.clone()] {
                if let Number::Exact(value) | Number::AtLeast(value, _) = Number::of(*word)
                    && value > bound.at + FASTEST_GROWTH
                {
                    return Err(Imprecision::Value(bound.source));
                }
                *word = self.stop(*word, *bound)?;
            }
        }
        Ok(())
    }

    /// A timer or the clock, after `time` has passed.
    pub(super) fn tick(&self, word: Word, time: i64, bound: Option<Bound>) -> Result<Word, Imprecision> {
        let later = if Number::is_symbolic(word) { word } else { word + time };
        bound.map_or(Ok(later), |bound| self.stop(later, bound))
    }

    /// Makes the stamps among `words` older by `time`.
    ///
    /// Only time that passes is forgotten at the bound. What code has subtracted stays in the offset, so a stamp
    /// that falls behind the clock never comes to rest.
    pub(super) fn age(
        &self,
        words: &mut [Word],
        time: i64,
        bound_at: impl Fn(usize) -> Option<Bound>,
    ) -> Result<(), Imprecision> {
        for (position, word) in words.iter_mut().enumerate().filter(|(_, word)| Number::is_stamp(**word)) {
            let Number::Stamp { offset, floor, source } = Number::of(*word) else { continue };
            let older = match bound_at(position) {
                Some(bound) if time - offset >= bound.at => {
                    self.reached[bound.source.index()].store(true, Relaxed);
                    Number::Stamp { offset: offset.min(-bound.at), floor, source: Some(bound.source) }
                }
                _ => Number::Stamp { offset: offset - time, floor, source },
            };
            *word = older.word()?;
        }
        Ok(())
    }
}

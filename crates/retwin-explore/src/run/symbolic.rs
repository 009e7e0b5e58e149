//! Integers that are known only relative to the clock, or only to be past a bound.
//!
//! Each operation either gives a result that holds for every integer that its operands stand for, or reports an
//! [`Imprecision`]. So a run that ends has done what it would have done on any of those integers.

use std::cmp::Ordering;

use retwin_model::ir::{FIRST_FREE_TAG, Op, TAG_SHIFT, Word};

const AT_LEAST: Word = FIRST_FREE_TAG + 1;
const AT_MOST: Word = FIRST_FREE_TAG + 2;
const STAMP: Word = FIRST_FREE_TAG + 3;
const OLD_STAMP: Word = FIRST_FREE_TAG + 4;
const SOURCE_SHIFT: u32 = 32;
const FLOOR_SHIFT: u32 = 46;
/// Bounds and offsets stay within this, so that no sum of two wraps. That leaves as much again for what a value is
/// past its bound.
const LARGEST: i64 = 1 << 30;

/// A variable, or a group of places, whose values stop growing at one bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SourceId(pub(crate) u16);

impl SourceId {
    /// The absolute time.
    pub(crate) const CLOCK: Self = Self(0);
    /// So many fit in a word.
    pub(crate) const COUNT: usize = 1 << (FLOOR_SHIFT - SOURCE_SHIFT);

    pub(crate) fn index(self) -> usize {
        self.0.into()
    }
}

/// What a run would have needed to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Imprecision {
    /// The source's bound must be higher by this much.
    Bound(SourceId, i64),
    /// A value past the source's bound is used in another way than by comparing it.
    Value(SourceId),
    /// The absolute time is used as a number.
    AbsoluteTime,
}

/// What is known of a time stamp's absolute value. It tells a stamp from a 0 or -1 that means "never".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Floor {
    Unknown,
    NotNegative,
    Positive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Number {
    /// Any word that is none of the others.
    Exact(Word),
    AtLeast(i64, SourceId),
    AtMost(i64, SourceId),
    /// `now` plus an offset. With a source, that offset or any lower one.
    Stamp {
        offset: i64,
        floor: Floor,
        source: Option<SourceId>,
    },
}

use Number::{AtLeast, AtMost, Exact, Stamp};

impl Number {
    #[inline]
    pub(crate) fn is_symbolic(word: Word) -> bool {
        (AT_LEAST..=OLD_STAMP).contains(&(word >> TAG_SHIFT))
    }

    #[inline]
    pub(crate) fn is_stamp(word: Word) -> bool {
        (STAMP..=OLD_STAMP).contains(&(word >> TAG_SHIFT))
    }

    #[inline]
    pub(crate) fn of(word: Word) -> Self {
        let value = i64::from(word as i32);
        let source = SourceId(((word >> SOURCE_SHIFT) as usize % SourceId::COUNT) as u16);
        let floor = match word >> FLOOR_SHIFT & 3 {
            0 => Floor::Unknown,
            1 => Floor::NotNegative,
            _ => Floor::Positive,
        };
        match word >> TAG_SHIFT {
            AT_LEAST => AtLeast(value, source),
            AT_MOST => AtMost(value, source),
            STAMP => Stamp { offset: value, floor, source: None },
            OLD_STAMP => Stamp { offset: value, floor, source: Some(source) },
            _ => Exact(word),
        }
    }

    pub(crate) fn word(self) -> Result<Word, Imprecision> {
        let (tag, value, source, floor) = match self {
            Exact(word) => return Ok(word),
            AtLeast(bound, source) => (AT_LEAST, bound, source, Floor::Unknown),
            AtMost(bound, source) => (AT_MOST, bound, source, Floor::Unknown),
            Stamp { offset, floor, source: None } => (STAMP, offset, SourceId::CLOCK, floor),
            Stamp { offset, floor, source: Some(source) } => (OLD_STAMP, offset, source, floor),
        };
        if value.abs() >= LARGEST {
            return Err(if tag == STAMP { Imprecision::AbsoluteTime } else { Imprecision::Value(source) });
        }
        Ok(tag << TAG_SHIFT
            | (floor as Word) << FLOOR_SHIFT
            | Word::from(source.0) << SOURCE_SHIFT
            | Word::from(value as u32))
    }

    /// The time `offset` from now. `clock` is the absolute time.
    pub(crate) fn stamp(offset: i64, clock: Self) -> Self {
        let floor = match clock {
            Exact(now) | AtLeast(now, _) if now + offset > 0 => Floor::Positive,
            // No clock that a program can read is before the start.
            _ if offset >= 0 => Floor::NotNegative,
            _ => Floor::Unknown,
        };
        Stamp { offset, floor, source: None }
    }

    /// The same number without reference to `now`.
    pub(crate) fn absolute(self, clock: Self) -> Result<Self, Imprecision> {
        match self {
            Stamp { offset, source: None, .. } => clock.plus(offset),
            Stamp { offset, source: Some(source), .. } => match clock {
                Exact(now) => Ok(AtMost(now + offset, source)),
                // It was an old stamp before it was compared with an absolute time.
                _ => Err(Imprecision::Bound(source, 1)),
            },
            other => Ok(other),
        }
    }

    /// Its one value.
    pub(crate) fn exact(self, clock: Self) -> Result<Word, Imprecision> {
        match (self, clock) {
            (Exact(word), _) => Ok(word),
            (AtLeast(_, source) | AtMost(_, source), _) => Err(Imprecision::Value(source)),
            (Stamp { offset, source: None, .. }, Exact(now)) => Ok(((now + offset) as i32).into()),
            (Stamp { .. }, _) => Err(Imprecision::AbsoluteTime),
        }
    }

    pub(crate) fn plus(self, amount: i64) -> Result<Self, Imprecision> {
        Ok(match self {
            Exact(value) => Exact(((value + amount) as i32).into()),
            AtLeast(bound, source) => AtLeast(bound + amount, source),
            AtMost(bound, source) => AtMost(bound + amount, source),
            Stamp { offset, floor, source } => {
                let floor = match (floor, amount) {
                    (_, ..0) | (Floor::Unknown, _) => Floor::Unknown,
                    (floor, 0) => floor,
                    _ => Floor::Positive,
                };
                Stamp { offset: offset + amount, floor, source }
            }
        })
    }

    fn negated(self, clock: Self) -> Result<Self, Imprecision> {
        Ok(match self {
            AtLeast(bound, source) => AtMost(-bound, source),
            AtMost(bound, source) => AtLeast(-bound, source),
            other => Exact(-other.exact(clock)?),
        })
    }

    pub(crate) fn add(self, other: Self, clock: Self) -> Result<Self, Imprecision> {
        match (self, other) {
            (number, Exact(amount)) | (Exact(amount), number) => number.plus(amount),
            (AtLeast(_, source) | AtMost(_, source), _) | (_, AtLeast(_, source) | AtMost(_, source)) => {
                Err(Imprecision::Value(source))
            }
            _ => Exact(self.exact(clock)?).plus(other.exact(clock)?),
        }
    }

    pub(crate) fn subtract(self, other: Self, clock: Self) -> Result<Self, Imprecision> {
        match (self, other) {
            (Stamp { .. }, Stamp { .. }) => self.offset().difference(other.offset(), clock),
            (Stamp { .. }, _) => self.plus(-other.exact(clock)?),
            // As in `due - now`, where `due` still has its first value.
            (_, Stamp { .. }) => self.difference(other.absolute(clock)?, clock),
            _ => self.difference(other, clock),
        }
    }

    /// Neither may be a stamp.
    fn difference(self, other: Self, clock: Self) -> Result<Self, Imprecision> {
        self.add(other.negated(clock)?, clock)
    }

    /// What a stamp is more than `now`.
    fn offset(self) -> Self {
        match self {
            Stamp { offset, source: None, .. } => Exact(offset),
            Stamp { offset, source: Some(source), .. } => AtMost(offset, source),
            other => other,
        }
    }

    /// `op` must be a comparison.
    pub(crate) fn compare(self, op: Op, other: Self, clock: Self) -> Result<bool, Imprecision> {
        let [left, right] = match (self, other) {
            (Stamp { .. }, Stamp { .. }) => [self.offset(), other.offset()],
            (Stamp { floor, .. }, Exact(value)) if floor.is_above(value) => {
                return Ok(holds(op, Ordering::Greater));
            }
            (Exact(value), Stamp { floor, .. }) if floor.is_above(value) => {
                return Ok(holds(op, Ordering::Less));
            }
            (Stamp { floor: Floor::NotNegative, .. }, Exact(0))
                if matches!(op, Op::Less | Op::GreaterEqual) =>
            {
                return Ok(op == Op::GreaterEqual);
            }
            _ => [self.absolute(clock)?, other.absolute(clock)?],
        };
        // Both ends of the gap between them, and the source to blame if those do not agree.
        let (nearest, furthest, source) = match (left, right) {
            (Exact(a), Exact(b)) => return Ok(holds(op, a.cmp(&b))),
            (AtLeast(a, source), Exact(b) | AtMost(b, _)) | (Exact(a), AtMost(b, source)) => {
                (a - b, Ordering::Greater, source)
            }
            (AtMost(a, source), Exact(b) | AtLeast(b, _)) | (Exact(a), AtLeast(b, source)) => {
                (b - a, Ordering::Less, source)
            }
            (AtLeast(_, source) | AtMost(_, source), _) => return Err(Imprecision::Value(source)),
            _ => return Err(Imprecision::AbsoluteTime),
        };
        let in_the_end = holds(op, furthest);
        let equality_suffices = holds(op, Ordering::Equal) == in_the_end;
        let needed = i64::from(!equality_suffices);
        if nearest >= needed { Ok(in_the_end) } else { Err(Imprecision::Bound(source, needed - nearest)) }
    }
}

impl Floor {
    fn is_above(self, value: i64) -> bool {
        match self {
            Self::Unknown => false,
            Self::NotNegative => value < 0,
            Self::Positive => value <= 0,
        }
    }
}

fn holds(op: Op, order: Ordering) -> bool {
    match op {
        Op::Less => order.is_lt(),
        Op::LessEqual => order.is_le(),
        Op::Greater => order.is_gt(),
        Op::GreaterEqual => order.is_ge(),
        Op::Equal => order.is_eq(),
        _ => order.is_ne(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOURCE: SourceId = SourceId(1);

    fn stands_for(number: Number, value: i64, now: i64) -> bool {
        match number {
            Exact(own) => own == value,
            AtLeast(bound, _) => value >= bound,
            AtMost(bound, _) => value <= bound,
            Stamp { offset, floor, source } => {
                let fits_floor =
                    (floor == Floor::Unknown || value >= 0) && (floor != Floor::Positive || value > 0);
                fits_floor && if source.is_some() { value <= now + offset } else { value == now + offset }
            }
        }
    }

    /// Small numbers of every kind, each with the small integers that it stands for.
    fn cases(now: i64) -> Vec<(Number, i64)> {
        let mut numbers = Vec::new();
        for value in -2..=2 {
            numbers.extend([Exact(value), AtLeast(value, SOURCE), AtMost(value, SOURCE)]);
            for floor in [Floor::Unknown, Floor::NotNegative, Floor::Positive] {
                numbers.extend([None, Some(SOURCE)].map(|source| Stamp { offset: value, floor, source }));
            }
        }
        let pairs = numbers.into_iter().flat_map(|number| (-4..=6).map(move |value| (number, value)));
        pairs.filter(|&(number, value)| stands_for(number, value, now)).collect()
    }

    #[test]
    fn every_result_holds_for_every_integer_that_the_operands_stand_for() {
        for (now, clock) in
            [(0, Exact(0)), (2, Exact(2)), (1, AtLeast(1, SourceId::CLOCK)), (4, AtLeast(2, SourceId::CLOCK))]
        {
            let cases = cases(now);
            for &(a, x) in &cases {
                assert_eq!(Number::of(a.word().unwrap()), a);
                assert!(a.exact(clock).ok().is_none_or(|value| value == x));
                for &(b, y) in &cases {
                    assert!(
                        a.add(b, clock).ok().is_none_or(|sum| stands_for(sum, x + y, now)),
                        "{a:?} + {b:?}"
                    );
                    assert!(
                        a.subtract(b, clock).ok().is_none_or(|rest| stands_for(rest, x - y, now)),
                        "{a:?} - {b:?}"
                    );
                    for op in
                        [Op::Less, Op::LessEqual, Op::Greater, Op::GreaterEqual, Op::Equal, Op::NotEqual]
                    {
                        let expected = holds(op, x.cmp(&y));
                        assert!(
                            a.compare(op, b, clock).ok().is_none_or(|found| found == expected),
                            "{a:?} {op:?} {b:?}"
                        );
                    }
                }
            }
        }
    }

    #[test]
    fn a_comparison_says_by_how_much_the_bound_is_too_low() {
        let compare = |op| AtLeast(3, SOURCE).compare(op, Exact(5), Exact(0));
        assert_eq!(compare(Op::Greater), Err(Imprecision::Bound(SOURCE, 3)));
        assert_eq!(compare(Op::GreaterEqual), Err(Imprecision::Bound(SOURCE, 2)));
        assert_eq!(AtLeast(5, SOURCE).compare(Op::Less, Exact(5), Exact(0)), Ok(false));
    }
}

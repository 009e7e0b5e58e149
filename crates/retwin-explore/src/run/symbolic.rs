//! Integers that are known only relative to others, or only to be past a bound.
//!
//! Each operation either gives a result that holds for every integer that its operands stand for, or reports an
//! [`Imprecision`]. So a run that ends has done what it would have done on any of those integers.

use std::cmp::Ordering;

use retwin_model::ir::{FIRST_FREE_TAG, Op, TAG_SHIFT, Word};

const AT_LEAST: Word = FIRST_FREE_TAG + 1;
const AT_MOST: Word = FIRST_FREE_TAG + 2;
const RELATIVE: Word = FIRST_FREE_TAG + 3;
const OLD: Word = FIRST_FREE_TAG + 4;
const SOURCE_SHIFT: u32 = 32;
const FAMILY_SHIFT: u32 = 42;
const FLOOR_SHIFT: u32 = 46;
pub(crate) const LARGEST_MODULUS: i64 = 1 << 20;
/// Bounds and offsets stay within this, so that no sum of two wraps. That leaves 2^30 and a modulus for what a value is
/// past its bound.
const LARGEST: i64 = (1 << 30) - LARGEST_MODULUS;

/// The same for a counter, which leaves more for what it is past its bound.
const LARGEST_COUNT: i64 = 1 << 27;

/// A variable, or a group of places, whose values stop growing at one bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SourceId(pub(crate) u16);

impl SourceId {
    /// So many fit in a word.
    pub(crate) const COUNT: usize = 1 << (FAMILY_SHIFT - SOURCE_SHIFT);

    pub(crate) fn index(self) -> usize {
        self.0.into()
    }

    /// The family whose base this is.
    pub(crate) fn family(self) -> Option<FamilyId> {
        (self.index() < FamilyId::COUNT).then_some(FamilyId(self.0 as u8))
    }
}

/// Integers that are stored as their distance from one *base*, which starts at 0 and only grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FamilyId(pub(crate) u8);

impl FamilyId {
    /// Points in time. Their base is the clock.
    pub(crate) const CLOCK: Self = Self(0);
    /// So many fit in a word.
    pub(crate) const COUNT: usize = 1 << (FLOOR_SHIFT - FAMILY_SHIFT);

    pub(crate) fn index(self) -> usize {
        self.0.into()
    }

    /// The first sources are the bases.
    pub(crate) fn source(self) -> SourceId {
        SourceId(self.0.into())
    }
}

/// What a run would have needed to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Imprecision {
    /// The source's bound must be higher by this much.
    Bound(SourceId, i64),
    /// A value past the source's bound is used in another way than by comparing it with one that is known.
    Value(SourceId),
    /// The remainder of the source's values by this number.
    Remainder(SourceId, i64),
    /// A member of the family is used as a number.
    Absolute(FamilyId),
    /// Members of two families are compared or subtracted.
    Meeting(FamilyId, FamilyId),
}

/// What is known of a member's absolute value. It tells a member from a 0 or -1 that means "none".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Floor {
    Unknown,
    NotNegative,
    Positive,
}

/// What gives the numbers of one state their meaning.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'f> {
    /// By family. Each is exact or past a bound.
    pub(crate) bases: &'f [Word],
    /// By source: its values past the bound are known up to a multiple of this.
    pub(crate) moduli: &'f [i64],
    /// By source.
    pub(crate) is_counter: &'f [bool],
}

impl Frame<'_> {
    pub(crate) fn base(self, family: FamilyId) -> Number {
        Number::of(self.bases.get(family.index()).copied().unwrap_or(0))
    }

    /// Fails unless the source's values keep their remainders by `divisor`.
    pub(crate) fn ensure_remainder(self, source: SourceId, divisor: i64) -> Result<(), Imprecision> {
        if self.moduli[source.index()] % divisor == 0 {
            Ok(())
        } else {
            Err(Imprecision::Remainder(source, divisor))
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Number {
    /// Any word that is none of the others.
    Exact(Word),
    /// This, plus any multiple of the source's modulus.
    AtLeast(i64, SourceId),
    /// This, minus any such multiple.
    AtMost(i64, SourceId),
    /// The family's base plus an offset. With a source it is *old*: it has that offset, minus any multiple of the
    /// source's modulus.
    Relative { family: FamilyId, offset: i64, floor: Floor, source: Option<SourceId> },
}

use Number::{AtLeast, AtMost, Exact, Relative};

impl Number {
    #[inline]
    pub(crate) fn is_symbolic(word: Word) -> bool {
        (AT_LEAST..=OLD).contains(&(word >> TAG_SHIFT))
    }

    #[inline]
    pub(crate) fn is_relative(word: Word) -> bool {
        (RELATIVE..=OLD).contains(&(word >> TAG_SHIFT))
    }

    #[inline]
    pub(crate) fn of(word: Word) -> Self {
        let value = i64::from(word as i32);
        let source = SourceId(((word >> SOURCE_SHIFT) as usize % SourceId::COUNT) as u16);
        let family = FamilyId(((word >> FAMILY_SHIFT) as usize % FamilyId::COUNT) as u8);
        let floor = match word >> FLOOR_SHIFT & 3 {
            0 => Floor::Unknown,
            1 => Floor::NotNegative,
            _ => Floor::Positive,
        };
        match word >> TAG_SHIFT {
            AT_LEAST => AtLeast(value, source),
            AT_MOST => AtMost(value, source),
            RELATIVE => Relative { family, offset: value, floor, source: None },
            OLD => Relative { family, offset: value, floor, source: Some(source) },
            _ => Exact(word),
        }
    }

    pub(crate) fn word(self) -> Result<Word, Imprecision> {
        let (tag, value, source, family, floor) = match self {
            Exact(word) => return Ok(word),
            AtLeast(bound, source) => (AT_LEAST, bound, source, FamilyId::CLOCK, Floor::Unknown),
            AtMost(bound, source) => (AT_MOST, bound, source, FamilyId::CLOCK, Floor::Unknown),
            Relative { family, offset, floor, source: None } => {
                (RELATIVE, offset, family.source(), family, floor)
            }
            Relative { family, offset, floor, source: Some(source) } => (OLD, offset, source, family, floor),
        };
        if value.abs() >= LARGEST {
            return Err(if tag == RELATIVE {
                Imprecision::Absolute(family)
            } else {
                Imprecision::Value(source)
            });
        }
        Ok(tag << TAG_SHIFT
            | (floor as Word) << FLOOR_SHIFT
            | Word::from(family.0) << FAMILY_SHIFT
            | Word::from(source.0) << SOURCE_SHIFT
            | Word::from(value as u32))
    }

    /// The member of `family` that is `offset` from its base.
    pub(crate) fn relative(family: FamilyId, offset: i64, base: Self) -> Self {
        let floor = match base {
            Exact(base) | AtLeast(base, _) if base + offset > 0 => Floor::Positive,
            // No base is negative.
            _ if offset >= 0 => Floor::NotNegative,
            _ => Floor::Unknown,
        };
        Relative { family, offset, floor, source: None }
    }

    /// The same number without reference to a base.
    pub(crate) fn absolute(self, frame: Frame<'_>) -> Result<Self, Imprecision> {
        match self {
            Relative { family, offset, source: None, .. } => Ok(frame.base(family).plus(offset)),
            Relative { family, offset, source: Some(source), .. } => match frame.base(family) {
                Exact(base) => Ok(AtMost(base + offset, source)),
                // It was old before it was compared with an absolute number.
                _ => Err(Imprecision::Bound(source, 1)),
            },
            other => Ok(other),
        }
    }

    /// Its one value.
    pub(crate) fn exact(self, frame: Frame<'_>) -> Result<Word, Imprecision> {
        match self {
            Exact(word) => Ok(word),
            AtLeast(_, source) | AtMost(_, source) => Err(Imprecision::Value(source)),
            Relative { family, offset, source, .. } => match (frame.base(family).plus(offset), source) {
                (Exact(word), None) => Ok(word),
                _ => Err(Imprecision::Absolute(family)),
            },
        }
    }

    pub(crate) fn plus(self, amount: i64) -> Self {
        match self {
            Exact(value) => Exact(((value + amount) as i32).into()),
            AtLeast(bound, source) => AtLeast(bound + amount, source),
            AtMost(bound, source) => AtMost(bound + amount, source),
            Relative { family, offset, floor, source } => {
                let floor = match (floor, amount) {
                    (_, ..0) | (Floor::Unknown, _) => Floor::Unknown,
                    (floor, 0) => floor,
                    _ => Floor::Positive,
                };
                Relative { family, offset: offset + amount, floor, source }
            }
        }
    }

    /// What code makes of it by adding `amount`. An old member with a remainder may not fall: ageing keeps it within a
    /// period, and so would forget the fall.
    fn stepped(self, amount: i64, frame: Frame<'_>) -> Result<Self, Imprecision> {
        match self {
            AtLeast(value, source) | AtMost(value, source)
                if frame.is_counter[source.index()] && (value + amount).abs() >= LARGEST_COUNT =>
            {
                Err(Imprecision::Value(source))
            }
            Relative { source: Some(age), .. } if amount < 0 && frame.moduli[age.index()] > 1 => {
                Err(Imprecision::Value(age))
            }
            _ => Ok(self.plus(amount)),
        }
    }

    /// Whether [`apply`](Self::apply) can do `op` without knowing its operands exactly.
    pub(crate) fn can_apply(op: Op) -> bool {
        matches!(op, Op::Add | Op::Subtract | Op::Remainder) || op.is_comparison()
    }

    /// `None` is a remainder by zero.
    pub(crate) fn apply(self, op: Op, other: Self, frame: Frame<'_>) -> Result<Option<Word>, Imprecision> {
        Ok(Some(match op {
            Op::Add => self.add(other, frame)?.word()?,
            Op::Subtract => self.subtract(other, frame)?.word()?,
            Op::Remainder => match other.exact(frame)? {
                0 => return Ok(None),
                divisor => self.remainder(divisor.abs(), frame)?,
            },
            _ => self.compare(op, other, frame)?.into(),
        }))
    }

    fn remainder(self, divisor: i64, frame: Frame<'_>) -> Result<Word, Imprecision> {
        // A remainder has the sign of the dividend, so that must be known.
        let (value, lacking, source) = match self {
            Relative { family, offset, floor: Floor::NotNegative | Floor::Positive, source } => {
                source.map_or(Ok(()), |age| frame.ensure_remainder(age, divisor))?;

                return Ok((frame.base(family).remainder(divisor, frame)? + offset).rem_euclid(divisor));
            }
            _ => match self.absolute(frame)? {
                AtLeast(value, source) => (value, -value, source),
                AtMost(value, source) => (value, value, source),
                other => return Ok(other.exact(frame)? % divisor),
            },
        };
        frame.ensure_remainder(source, divisor)?;
        if lacking > 0 { Err(Imprecision::Bound(source, lacking)) } else { Ok(value % divisor) }
    }

    fn negated(self, frame: Frame<'_>) -> Result<Self, Imprecision> {
        Ok(match self {
            AtLeast(bound, source) => AtMost(-bound, source),
            AtMost(bound, source) => AtLeast(-bound, source),
            other => Exact(-other.exact(frame)?),
        })
    }

    fn add(self, other: Self, frame: Frame<'_>) -> Result<Self, Imprecision> {
        match (self, other) {
            (number, Exact(amount)) | (Exact(amount), number) => number.stepped(amount, frame),
            (AtLeast(_, a) | AtMost(_, a), AtLeast(_, b) | AtMost(_, b)) => Err(unknown_pair(a, b)),
            (AtLeast(_, source) | AtMost(_, source), _) | (_, AtLeast(_, source) | AtMost(_, source)) => {
                Err(Imprecision::Value(source))
            }
            _ => Ok(Exact(self.exact(frame)?).plus(other.exact(frame)?)),
        }
    }

    pub(crate) fn subtract(self, other: Self, frame: Frame<'_>) -> Result<Self, Imprecision> {
        let [left, right] = match (self.offsets(other)?, self) {
            (Some(offsets), _) => offsets,
            (None, Relative { .. }) => return self.stepped(-other.exact(frame)?, frame),
            // As in `due - now`, where `due` still has its first value.
            (None, _) => [self, other.absolute(frame)?],
        };
        left.add(right.negated(frame)?, frame)
    }

    /// What both are more than their base, if both have one.
    fn offsets(self, other: Self) -> Result<Option<[Self; 2]>, Imprecision> {
        let split = |number| match number {
            Relative { family, offset, source, .. } => {
                Some((family, source.map_or(Exact(offset), |source| AtMost(offset, source))))
            }
            _ => None,
        };
        match split(self).zip(split(other)) {
            Some(((a, _), (b, _))) if a != b => Err(Imprecision::Meeting(a, b)),
            pair => Ok(pair.map(|((_, left), (_, right))| [left, right])),
        }
    }

    /// `op` must be a comparison.
    fn compare(self, op: Op, other: Self, frame: Frame<'_>) -> Result<bool, Imprecision> {
        let [left, right] = match (self.offsets(other)?, self, other) {
            (Some(offsets), ..) => offsets,
            (_, Relative { floor, .. }, Exact(value)) if floor.is_above(value) => {
                return Ok(holds(op, Ordering::Greater));
            }
            (_, Exact(value), Relative { floor, .. }) if floor.is_above(value) => {
                return Ok(holds(op, Ordering::Less));
            }
            (_, Relative { floor: Floor::NotNegative, .. }, Exact(0))
                if matches!(op, Op::Less | Op::GreaterEqual) =>
            {
                return Ok(op == Op::GreaterEqual);
            }
            _ => [self.absolute(frame)?, other.absolute(frame)?],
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
            (AtLeast(_, a), AtLeast(_, b)) | (AtMost(_, a), AtMost(_, b)) => return Err(unknown_pair(a, b)),
            (Relative { family, .. }, _) | (_, Relative { family, .. }) => {
                return Err(Imprecision::Absolute(family));
            }
        };
        let in_the_end = holds(op, furthest);
        let equality_suffices = holds(op, Ordering::Equal) == in_the_end;
        let needed = i64::from(!equality_suffices);
        if nearest >= needed { Ok(in_the_end) } else { Err(Imprecision::Bound(source, needed - nearest)) }
    }
}

/// Two values past their bounds have met. A counter is blamed before a base, since it can still join that family.
fn unknown_pair(first: SourceId, second: SourceId) -> Imprecision {
    Imprecision::Value(if first.family().is_some() { second } else { first })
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
    use retwin_model::ir::{Binary, Numeric};

    use super::*;

    const FAMILIES: [FamilyId; 2] = [FamilyId::CLOCK, FamilyId(1)];
    const PLAIN: SourceId = SourceId(16);
    const PERIODIC: SourceId = SourceId(17);
    const MODULI: [i64; 18] = [3, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 3];

    fn stands_for(number: Number, value: i64, bases: [i64; 2]) -> bool {
        let is_multiple = |gap: i64, source: SourceId| gap >= 0 && gap % MODULI[source.index()] == 0;
        match number {
            Exact(own) => own == value,
            AtLeast(bound, source) => is_multiple(value - bound, source),
            AtMost(bound, source) => is_multiple(bound - value, source),
            Relative { family, offset, floor, source } => {
                let fits_floor =
                    (floor == Floor::Unknown || value >= 0) && (floor != Floor::Positive || value > 0);
                let own = bases[family.index()] + offset;
                fits_floor && source.map_or(value == own, |age| is_multiple(own - value, age))
            }
        }
    }

    /// Small numbers of every kind, each with the small integers that it stands for.
    fn cases(bases: [i64; 2]) -> Vec<(Number, i64)> {
        let mut numbers = Vec::new();
        for value in -3..=3 {
            numbers.push(Exact(value));
            numbers.extend(
                [PLAIN, PERIODIC].into_iter().flat_map(|own| [AtLeast(value, own), AtMost(value, own)]),
            );
            for (floor, family) in [Floor::Unknown, Floor::NotNegative, Floor::Positive]
                .into_iter()
                .flat_map(|floor| FAMILIES.map(|family| (floor, family)))
            {
                numbers.extend([None, Some(PLAIN), Some(PERIODIC)].map(|source| Relative {
                    family,
                    offset: value,
                    floor,
                    source,
                }));
            }
        }
        let pairs = numbers.into_iter().flat_map(|number| (-4..=6).map(move |value| (number, value)));
        pairs.filter(|&(number, value)| stands_for(number, value, bases)).collect()
    }

    #[test]
    fn every_result_holds_for_every_integer_that_the_operands_stand_for() {
        use Op::{Add, Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual, Remainder, Subtract};
        let [clock, other] = FAMILIES.map(FamilyId::source);
        for (bases, stored) in [
            ([0, 3], [Exact(0), Exact(3)]),
            ([2, 5], [Exact(2), AtLeast(3, other)]),
            ([1, 0], [AtLeast(1, clock), Exact(0)]),
            ([5, 2], [AtLeast(2, clock), AtLeast(2, other)]),
        ] {
            let frame = Frame {
                bases: &stored.map(|base| base.word().unwrap()),
                moduli: &MODULI,
                is_counter: &[true; 18],
            };
            let cases = cases(bases);
            for &(a, x) in &cases {
                assert_eq!(Number::of(a.word().unwrap()), a);
                assert!(a.exact(frame).ok().is_none_or(|value| value == x));
                for &(b, y) in &cases {
                    for op in
                        [Add, Subtract, Remainder, Less, LessEqual, Greater, GreaterEqual, Equal, NotEqual]
                    {
                        let is_right = match (a.apply(op, b, frame), Binary(op, Numeric::Int).apply(x, y)) {
                            (Ok(Some(word)), Some(value)) => stands_for(Number::of(word), value, bases),
                            (Ok(found), expected) => found == expected,
                            (Err(_), _) => true,
                        };
                        assert!(is_right, "{a:?} {op:?} {b:?}");
                    }
                }
            }
        }
    }

    #[test]
    fn an_operation_says_what_it_lacks() {
        let frame = Frame { bases: &[], moduli: &MODULI, is_counter: &[true; 18] };
        let apply = |op, other| AtLeast(4, PERIODIC).apply(op, Exact(other), frame);
        assert_eq!(apply(Op::Greater, 6), Err(Imprecision::Bound(PERIODIC, 3)));
        assert_eq!(apply(Op::GreaterEqual, 6), Err(Imprecision::Bound(PERIODIC, 2)));
        assert_eq!(apply(Op::Less, 4), Ok(Some(0)));
        assert_eq!(apply(Op::Add, LARGEST_COUNT), Err(Imprecision::Value(PERIODIC)));
        assert_eq!(apply(Op::Remainder, 3), Ok(Some(1)));
        assert_eq!(apply(Op::Remainder, 2), Err(Imprecision::Remainder(PERIODIC, 2)));
    }
}

//! How exactly the values of one source are stored, and how that changes when a run needs more.

use crate::run::LARGEST_MODULUS;

/// A bound is raised by just what a comparison needs so many times, then doubled, and in the end given up.
const EXACT_RAISES: u32 = 6;
const MOST_RAISES: u32 = 14;
const CHASING_RAISES: u32 = 4;
const HIGHEST_BOUND: i64 = 1 << 29;
/// A base must be exact for as long as plain numbers join its family. It is not known how long that is.
const BASE_FACTOR: i64 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Precision {
    /// Exactly, since no bound could help: nothing reads them, or they are compared with a huge constant.
    Exact,
    /// Exactly, until they are seen to keep growing past this.
    Dormant { at: i64 },
    /// Up to a bound, which has been raised so many times. Past it, the remainder by `modulus` is kept.
    Bounded { at: i64, raises: u32, modulus: i64 },
    /// A counter that is stored relative to others, once it is at least this.
    Relative { least: i64 },
    /// Exactly, since a run needed more than a bound gives.
    GivenUp,
}

impl Precision {
    /// The lowest bound that tells the values apart from `constant`. A timer is 1 when it starts, so none is below 2.
    pub(super) fn above(constant: i64) -> Self {
        if constant < HIGHEST_BOUND {
            Self::Bounded { at: (constant + 1).max(2), raises: 0, modulus: 1 }
        } else {
            Self::Exact
        }
    }

    /// The same, but not yet in use.
    pub(super) fn dormant(self) -> Self {
        self.bound().map_or(self, |at| Self::Dormant { at })
    }

    pub(super) fn bound(self) -> Option<i64> {
        if let Self::Bounded { at, .. } = self { Some(at) } else { None }
    }

    /// The bound that it has, or will have once it is seen to grow.
    pub(super) fn threshold(self) -> Option<i64> {
        if let Self::Dormant { at } = self { Some(at) } else { self.bound() }
    }

    /// Whether what it is compared with seems to grow with it, since each higher bound has been too low as well.
    pub(super) fn is_chased(self) -> bool {
        matches!(self, Self::Bounded { raises: CHASING_RAISES.., .. })
    }

    pub(super) fn modulus(self) -> i64 {
        if let Self::Bounded { modulus, .. } = self { modulus } else { 1 }
    }

    fn with_bound(self, raise: impl FnOnce(i64, u32) -> Option<i64>) -> Option<Self> {
        let Self::Bounded { at, raises, modulus } = self else { return None };
        let at = raise(at, raises).filter(|&at| at < HIGHEST_BOUND)?;
        Some(Self::Bounded { at, raises: raises + 1, modulus })
    }

    /// With a bound that is higher by at least `lacking`. `None`, here and below, if that is no use.
    pub(super) fn raised(self, lacking: i64) -> Option<Self> {
        self.with_bound(|at, raises| match raises {
            ..EXACT_RAISES => Some(at + lacking),
            EXACT_RAISES..MOST_RAISES => Some(at + lacking.max(at)),
            _ => None,
        })
    }

    /// With a bound several times as high, unless that was raised `most_raises` times.
    pub(super) fn multiplied(self, most_raises: u32) -> Option<Self> {
        self.with_bound(|at, raises| (raises < most_raises).then_some(at * BASE_FACTOR))
    }

    /// With the remainder by `divisor` too.
    pub(super) fn keeping_remainder(self, divisor: i64) -> Option<Self> {
        let Self::Bounded { at, raises, modulus } = self else { return None };
        let mut multiples =
            (1..).map(|factor| factor * divisor).take_while(|&multiple| multiple <= LARGEST_MODULUS);
        Some(Self::Bounded { at, raises, modulus: multiples.find(|multiple| multiple % modulus == 0)? })
    }
}

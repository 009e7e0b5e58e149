//! What some code does, and whether two such outcomes can differ.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::term::{Callee, ONE, Term, Terms, ZERO};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum EventKind {
    /// To a pair of rebecs and a pair of their servers.
    Send(usize, usize),
    /// To a server without a counterpart. It must never happen.
    Stray,

    Delay,
    /// Code that sends or delays, with the number of the call if it chooses.
    Run(Callee, usize),
}

/// Something that other rebecs can notice.
#[derive(Clone)]
pub(crate) struct Event {
    pub(crate) kind: EventKind,
    /// Whether it happens.
    pub(crate) guard: Term,
    /// The number of delays before it, and all else that tells it from another of its kind.
    pub(crate) words: Vec<Term>,
}

pub(crate) struct Outcome {
    /// The values that outlive the code, each with its width.
    pub(crate) values: Vec<(Term, u32)>,
    /// A multiset.
    pub(crate) events: Vec<Event>,
    pub(crate) fails: Term,
}

impl Outcome {
    /// A boolean that can be true if the values or the events differ. It must not be negated.
    pub(crate) fn may_differ(&self, other: &Self, terms: &mut Terms<'_>) -> Term {
        if !self.values.iter().map(|value| value.1).eq(other.values.iter().map(|value| value.1)) {
            return ONE;
        }
        let mut any = events_differ([&self.events, &other.events], terms);
        for (&(a, width), &(b, _)) in self.values.iter().zip(&other.values) {
            let differs = terms.may_differ(a, b, width);
            any = terms.or(any, differs);
        }
        any
    }

    /// The same, or if only one fails.
    pub(crate) fn may_differ_at_all(&self, other: &Self, terms: &mut Terms<'_>) -> Term {
        let differs = self.may_differ(other, terms);
        let one_fails = terms.differ(self.fails, other.fails);
        terms.or(differs, one_fails)
    }
}

/// By guard and words: how many more of an event the first side has.
type Surplus<'e> = IndexMap<(Term, &'e [Term]), i32, FxBuildHasher>;

/// Whether some event happens more often on one side.
fn events_differ(sides: [&[Event]; 2], terms: &mut Terms<'_>) -> Term {
    let mut any = ZERO;
    // Events that are the same terms on both sides cancel.
    let mut kinds: IndexMap<EventKind, Surplus<'_>, FxBuildHasher> = IndexMap::default();
    for (events, sign) in sides.into_iter().zip([1, -1]) {
        for event in events {
            if event.kind == EventKind::Stray {
                any = terms.or(any, event.guard);
            } else {
                *kinds.entry(event.kind).or_default().entry((event.guard, &event.words)).or_default() += sign;
            }
        }
    }
    for mut events in kinds.into_values() {
        events.retain(|_, surplus| *surplus != 0);
        for &(guard, words) in events.keys() {
            terms.work.spend(events.len());
            if terms.work.check().is_none() {
                return ONE;
            }
            let mut counts = [Vec::new(), Vec::new()];
            for (&(mut is_same, others), &surplus) in &events {
                for (&a, &b) in words.iter().zip(others) {
                    let equal = terms.equal(a, b);
                    is_same = terms.and(is_same, equal);
                }
                counts[usize::from(surplus < 0)].push((is_same, surplus.abs()));
            }
            let [first, second] = counts.map(|count| terms.sum(count));
            let differ = terms.differ(first, second);
            let differ = terms.and(guard, differ);
            any = terms.or(any, differ);
        }
    }
    any
}

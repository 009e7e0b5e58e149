//! Replaces a term of the second version by an equal one of the first as soon as it is made. All that follows an edit
//! is then the same terms on both sides, so the solver sees only the edit.

use rustc_hash::FxHashMap;

use super::is_never_within;
use crate::term::{Term, Terms};

/// So many candidates are tried for one term, each in these windows.
const MOST_CANDIDATES: usize = 3;
const WINDOWS: [usize; 3] = [6, 16, 48];
/// Sweeping leaves this much work for the claim itself.
const RESERVE: usize = 20_000;

#[derive(Default)]
pub(crate) struct Sweeper {
    /// The values that the first version had, by their samples, each with the order of its first use.
    anchors: FxHashMap<Box<[i32]>, Vec<(usize, Term)>>,
    /// What each term that was met stands for, and the order of that.
    known: FxHashMap<Term, (Term, Option<usize>)>,
    /// The order of the latest anchor that the second version has reached.
    reached: usize,
}

impl Sweeper {
    /// Notes a value of the first version.
    pub(crate) fn anchor(&mut self, terms: &Terms<'_>, term: Term) {
        if !self.known.contains_key(&term) {
            let order = self.known.len();
            self.known.insert(term, (term, Some(order)));
            self.anchors.entry(terms.samples(term).into()).or_default().push((order, term));
        }
    }

    /// An anchor that is equal to `term` under every interpretation, or else `term`.
    pub(crate) fn replace(&mut self, terms: &mut Terms<'_>, term: Term) -> Term {
        let (found, order) = match self.known.get(&term) {
            Some(&known) => known,
            None => self.search(terms, term),
        };
        self.known.insert(term, (found, order));
        self.reached = self.reached.max(order.unwrap_or(0));
        found
    }

    fn search(&self, terms: &mut Terms<'_>, term: Term) -> (Term, Option<usize>) {
        let alike = self.anchors.get(terms.samples(term)).map_or(&[][..], Vec::as_slice);
        // Both versions mostly compute their values in the same order.
        let next = alike.partition_point(|anchor| anchor.0 <= self.reached);
        let candidates = alike[next..].iter().chain(alike[..next].iter().rev());
        // A guard must stay a term that is known for a boolean.
        let fitting = candidates.filter(|anchor| !terms.is_boolean(term) || terms.is_boolean(anchor.1));
        let candidates: Vec<_> = fitting.take(MOST_CANDIDATES).collect();
        for window in WINDOWS {
            for &&(order, anchor) in &candidates {
                let differ = terms.differ(term, anchor);
                if terms.work.left() > RESERVE && is_never_within(terms, differ, window) == Some(true) {
                    return (anchor, Some(order));
                }
            }
        }
        (term, None)
    }
}

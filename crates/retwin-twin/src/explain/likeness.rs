//! How alike two pieces of code are, which tells an edited one from one that was replaced.

use std::cmp::{Ordering, Reverse};

/// A removed piece is compared with so many added ones on each side of its place.
const MOST_COMPARED: usize = 20;
/// In percent.
const LEAST_LIKENESS: usize = 50;

/// The tokens of some code two by two, sorted.
pub(super) struct Shape<'s>(Vec<[&'s str; 2]>);

impl<'s> Shape<'s> {
    pub(super) fn new(tokens: impl Iterator<Item = &'s str> + Clone) -> Self {
        let mut pairs: Vec<_> = tokens.clone().zip(tokens.skip(1)).map(<[&str; 2]>::from).collect();
        pairs.sort_unstable();
        Self(pairs)
    }

    /// The percentage that two have in common.
    fn likeness(&self, other: &Self) -> usize {
        let (mut a, mut b, mut shared) = (0, 0, 0);
        while let (Some(left), Some(right)) = (self.0.get(a), other.0.get(b)) {
            match left.cmp(right) {
                Ordering::Less => a += 1,
                Ordering::Greater => b += 1,
                Ordering::Equal => (a, b, shared) = (a + 1, b + 1, shared + 1),
            }
        }
        200 * shared / (self.0.len() + other.0.len()).max(1)
    }
}

/// A removed piece and an added one, by the numbers that the caller gave them.
pub(super) struct Candidate {
    pub(super) old: usize,
    pub(super) new: usize,
    /// Whether they have enough in common for one to be an edit of the other.
    pub(super) is_alike: bool,
}

/// The pairs of pieces that are near each other: the most alike first, and of those the nearest.
pub(super) fn candidates(
    removed: &[(usize, Shape<'_>)],
    added: &[(usize, Shape<'_>)],
) -> impl Iterator<Item = Candidate> + use<> {
    let mut found = Vec::new();
    for (rank, (old, shape)) in removed.iter().enumerate() {
        let near = added.iter().enumerate().skip(rank.saturating_sub(MOST_COMPARED)).take(2 * MOST_COMPARED);
        found.extend(near.map(|(other_rank, (new, other))| {
            (Reverse(shape.likeness(other)), rank.abs_diff(other_rank), *old, *new)
        }));
    }
    found.sort_unstable();
    found.into_iter().map(|(Reverse(likeness), _, old, new)| Candidate {
        old,
        new,
        is_alike: likeness >= LEAST_LIKENESS,
    })
}

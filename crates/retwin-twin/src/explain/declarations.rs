//! Pairs the declarations of two sources: constants, classes, and the members of a class. Their order means nothing.

use std::cmp::{Ordering, Reverse};
use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;

use super::units::Unit;

/// A declaration whose name is gone is compared with so many new ones on each side of its place.
const MOST_COMPARED: usize = 20;
/// The percentage of their pairs of tokens that two declarations must share to be taken for one.
const LEAST_LIKENESS: usize = 50;

/// In the order that a source must have them in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Kind {
    Constant,
    Class,
    Main,
    Variables,
    Procedure,
}

/// One unit, or a header with its block.
#[derive(Clone)]
pub(super) struct Declaration {
    pub(super) kind: Kind,
    pub(super) units: Range<usize>,
}

/// A declaration of the old version, one of the new, or both.
pub(super) type Pair = [Option<Declaration>; 2];

impl Kind {
    fn of(header: &Unit<'_>) -> Self {
        let has = |word| header.tokens.contains(&word);
        match header.tokens[0] {
            "main" => Self::Main,
            _ if header.opens_declarations() => Self::Variables,
            _ if has("reactiveclass") || has("interface") => Self::Class,
            _ if has("env") || has("featurevar") => Self::Constant,
            _ => Self::Procedure,
        }
    }
}

fn declarations(units: &[Unit<'_>], within: Range<usize>) -> Vec<Declaration> {
    let (mut found, mut start, mut depth) = (Vec::new(), within.start, 0usize);
    for position in within {
        match units[position].tokens.last() {
            Some(&"{") => depth += 1,
            Some(&"}") => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth == 0 {
            found.push(Declaration { kind: Kind::of(&units[start]), units: start..position + 1 });
            start = position + 1;
        }
    }
    found
}

/// The units of the old version and of the new.
pub(super) struct Sources<'a, 's> {
    pub(super) units: [&'a [Unit<'s>]; 2],
    /// The tokens that both have.
    common: HashSet<&'s str>,
}

impl<'a, 's> Sources<'a, 's> {
    pub(super) fn new(units: [&'a [Unit<'s>]; 2]) -> Self {
        let [old, new]: [HashSet<&str>; 2] =
            units.map(|units| units.iter().flat_map(|unit| unit.tokens.iter().copied()).collect());
        Self { units, common: &old & &new }
    }

    /// The declarations within these units, in the order of the new version. A removed one follows what it followed.
    pub(super) fn pairs(&self, within: [Range<usize>; 2]) -> Vec<Pair> {
        let [old, new] = [0, 1].map(|side| declarations(self.units[side], within[side].clone()));
        let mut partners = self.namesakes(&old, &new);
        self.pair_by_likeness(&old, &new, &mut partners);
        let kept: HashSet<usize> = partners.iter().copied().flatten().collect();
        let removed_from = |first: usize| {
            let removed = (first..old.len()).take_while(|position| !kept.contains(position));
            removed.map(|position| [Some(old[position].clone()), None])
        };
        let mut pairs: Vec<Pair> = removed_from(0).collect();
        for (own, partner) in new.iter().zip(partners) {
            pairs.push([partner.map(|partner| old[partner].clone()), Some(own.clone())]);
            pairs.extend(partner.into_iter().flat_map(|partner| removed_from(partner + 1)));
        }
        pairs.sort_by_key(|pair| pair.iter().flatten().map(|declaration| declaration.kind).next());
        pairs
    }

    /// For each new declaration, the position of the old one with its kind and name.
    fn namesakes(&self, old: &[Declaration], new: &[Declaration]) -> Vec<Option<usize>> {
        let key = |side: usize, own: &Declaration| (own.kind, self.units[side][own.units.start].name());
        let mut by_name: HashMap<_, VecDeque<usize>> = HashMap::new();
        for (position, own) in old.iter().enumerate() {
            by_name.entry(key(0, own)).or_default().push_back(position);
        }
        new.iter().map(|own| by_name.get_mut(&key(1, own))?.pop_front()).collect()
    }

    /// Pairs what is left, the most alike first, since it may be renamed.
    fn pair_by_likeness(&self, old: &[Declaration], new: &[Declaration], partners: &mut [Option<usize>]) {
        let mut kept: HashSet<usize> = partners.iter().copied().flatten().collect();
        let removed = (0..old.len()).filter(|position| !kept.contains(position));
        let removed: Vec<_> = removed.map(|position| (position, self.shape(0, &old[position]))).collect();
        let mut candidates = Vec::new();
        for (rank, added) in (0..new.len()).filter(|&position| partners[position].is_none()).enumerate() {
            let shape = self.shape(1, &new[added]);
            let near = removed.iter().enumerate().skip(rank.saturating_sub(MOST_COMPARED));
            for (other_rank, (other, other_shape)) in near.take(2 * MOST_COMPARED) {
                let likeness = likeness(&shape, other_shape);
                if old[*other].kind == new[added].kind && likeness >= LEAST_LIKENESS {
                    candidates.push((Reverse(likeness), rank.abs_diff(other_rank), added, *other));
                }
            }
        }
        candidates.sort_unstable();
        for (_, _, added, other) in candidates {
            if partners[added].is_none() && kept.insert(other) {
                partners[added] = Some(other);
            }
        }
    }

    /// Its tokens two by two, sorted. Those that only one version has all count as the same.
    fn shape(&self, side: usize, declaration: &Declaration) -> Vec<[&'s str; 2]> {
        let tokens = self.units[side][declaration.units.clone()].iter().flat_map(|unit| &unit.tokens);
        let tokens = tokens.map(|&token| if self.common.contains(token) { token } else { "" });
        let mut shape: Vec<_> = tokens.clone().zip(tokens.skip(1)).map(<[&str; 2]>::from).collect();
        shape.sort_unstable();
        shape
    }
}

/// The percentage that two sorted lists have in common.
fn likeness<T: Ord>(first: &[T], second: &[T]) -> usize {
    let (mut a, mut b, mut shared) = (0, 0, 0);
    while let (Some(left), Some(right)) = (first.get(a), second.get(b)) {
        match left.cmp(right) {
            Ordering::Less => a += 1,
            Ordering::Greater => b += 1,
            Ordering::Equal => (a, b, shared) = (a + 1, b + 1, shared + 1),
        }
    }
    200 * shared / (first.len() + second.len()).max(1)
}

//! Pairs the declarations of two sources: constants, classes, and the members of a class. Their order means nothing.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::likeness::{Candidate, Shape, candidates};
use super::units::Unit;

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
        let unit = &units[position];
        depth = (depth + usize::from(unit.opens_block())).saturating_sub(unit.closes_block().into());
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

    /// For each new declaration, the position of the old one with its kind and name. Overloads get none.
    fn namesakes(&self, old: &[Declaration], new: &[Declaration]) -> Vec<Option<usize>> {
        let mut by_name: HashMap<_, [Vec<usize>; 2]> = HashMap::new();
        for (side, declarations) in [old, new].into_iter().enumerate() {
            for (position, own) in declarations.iter().enumerate() {
                let name = self.units[side][own.units.start].name();
                by_name.entry((own.kind, name)).or_default()[side].push(position);
            }
        }
        let mut partners = vec![None; new.len()];
        for [in_old, in_new] in by_name.values() {
            if let (&[old], &[new]) = (&in_old[..], &in_new[..]) {
                partners[new] = Some(old);
            }
        }
        partners
    }

    /// Pairs what is left, the most alike first, since it may be renamed.
    fn pair_by_likeness(&self, old: &[Declaration], new: &[Declaration], partners: &mut [Option<usize>]) {
        let mut kept: HashSet<usize> = partners.iter().copied().flatten().collect();
        let removed = (0..old.len()).filter(|position| !kept.contains(position));
        let removed: Vec<_> = removed.map(|position| (position, self.shape(0, &old[position]))).collect();
        let added = (0..new.len()).filter(|&position| partners[position].is_none());
        let added: Vec<_> = added.map(|position| (position, self.shape(1, &new[position]))).collect();
        for Candidate { old: from, new: to, is_alike } in candidates(&removed, &added) {
            let may_be_one = is_alike && old[from].kind == new[to].kind;
            if may_be_one && partners[to].is_none() && kept.insert(from) {
                partners[to] = Some(from);
            }
        }
    }

    /// All tokens that only one version has count as the same.
    fn shape(&self, side: usize, declaration: &Declaration) -> Shape<'s> {
        let tokens = self.units[side][declaration.units.clone()].iter().flat_map(|unit| &unit.tokens);
        Shape::new(tokens.map(|&token| if self.common.contains(token) { token } else { "" }))
    }
}

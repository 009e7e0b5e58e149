//! The edits that are tried only together, since one without the other is an edit that nobody made.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::edits::Revision;
use super::likeness::{Candidate, Shape, candidates};
use super::units::Unit;

/// By edit: the group that it leads, which is empty once it has joined another.
struct Groups(Vec<Vec<usize>>);

impl Groups {
    fn join(&mut self, leader: usize, edit: usize) {
        self.0[edit].clear();
        self.0[leader].push(edit);
    }

    fn is_alone(&self, edit: usize) -> bool {
        self.0[edit].len() == 1
    }
}

impl Revision<'_> {
    pub(super) fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups = Groups((0..self.edits.len()).map(|edit| vec![edit]).collect());
        self.join_signatures(&mut groups);
        self.join_moves(&mut groups);
        self.join_edited_moves(&mut groups);
        groups.0.into_iter().filter(|group| !group.is_empty()).collect()
    }

    /// A procedure gains or loses parameters together with its calls and overrides. Else they may compile, but as overloads.
    fn join_signatures(&self, groups: &mut Groups) {
        let mut by_name: BTreeMap<&str, (bool, Vec<usize>)> = BTreeMap::new();
        for (edit, units) in self.edited() {
            let [Some(old), Some(new)] = units else { continue };
            let before: HashSet<_> = old.arities().into_iter().collect();
            let names: HashSet<_> = before.iter().map(|(name, _)| *name).collect();
            if let Some((name, _)) =
                new.arities().into_iter().find(|call| !before.contains(call) && names.contains(call.0))
            {
                let (has_header, edits) = by_name.entry(name).or_default();
                *has_header |= new.declared_name() == Some(name);
                edits.push(edit);
            }
        }
        for (_, edits) in by_name.values().filter(|(has_header, _)| *has_header) {
            for &edit in edits {
                groups.join(edits[0], edit);
            }
        }
    }

    /// Each edit that removes or adds a unit which may have moved, with the side that has it.
    fn lone_units(&self) -> impl Iterator<Item = (usize, usize, &Unit<'_>)> {
        self.edited().filter_map(|(edit, units)| {
            let ([Some(unit), None] | [None, Some(unit)]) = units else { return None };
            let text = self.edits[edit].in_old().or(self.edits[edit].in_new())?;
            let goes_with_its_header = unit.is_brace() && text.text != unit.tokens[0];
            (!unit.opens_declarations() && !goes_with_its_header).then_some((
                edit,
                usize::from(units[1].is_some()),
                unit,
            ))
        })
    }

    /// What is removed in one place and added in another is one move.
    fn join_moves(&self, groups: &mut Groups) {
        let mut waiting: HashMap<(usize, &[&str]), Vec<usize>> = HashMap::new();
        for (edit, side, unit) in self.lone_units() {
            // A send or a rebec of `main` that has moved may have other arguments too.
            let key = match unit.tokens[..] {
                [_, ".", _, "(", ..] => &unit.tokens[..4],
                _ if unit.declared_name().is_some() => unit.head(),
                _ => &unit.tokens[..],
            };
            match waiting.get_mut(&(1 - side, key)).and_then(Vec::pop) {
                Some(other) => groups.join(other, edit),
                None => waiting.entry((side, key)).or_default().push(edit),
            }
        }
    }

    /// Within one procedure, what has moved may have been edited in any way.
    fn join_edited_moves(&self, groups: &mut Groups) {
        let mut by_scope: BTreeMap<_, [Vec<_>; 2]> = BTreeMap::new();
        for (edit, side, unit) in self.lone_units().filter(|&(edit, ..)| groups.is_alone(edit)) {
            let scope = self.edits[edit].in_old().or(self.edits[edit].in_new()).map(|text| &text.scope);
            by_scope.entry(scope).or_default()[side].push((edit, Shape::new(unit.tokens.iter().copied())));
        }
        for [removed, added] in by_scope.values() {
            for Candidate { old, new, is_alike } in candidates(removed, added) {
                if is_alike && groups.is_alone(old) && groups.is_alone(new) {
                    groups.join(old.min(new), old.max(new));
                }
            }
        }
    }
}

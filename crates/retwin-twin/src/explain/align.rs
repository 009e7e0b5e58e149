//! Puts the units of two sources side by side.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use imara_diff::{Algorithm, Diff, Token};

use super::declarations::{Kind, Sources};
use super::likeness::{Candidate, Shape, candidates};
use super::units::Unit;

/// A unit of the old version, one of the new, or both.
pub(super) type Row = [Option<usize>; 2];

/// Whether two units start alike, or have most of their tokens in the same places.
fn are_in_step(old: &[&str], new: &[&str]) -> bool {
    old[0] == new[0] || 2 * old.iter().zip(new).filter(|(a, b)| a == b).count() > old.len().max(new.len())
}

/// Every unit once. Declarations are paired first, so no statement is taken for one of another procedure.
pub(super) fn align(units: [&[Unit<'_>]; 2]) -> Vec<Row> {
    let mut rows = Vec::new();
    add_declarations(&Sources::new(units), units.map(|units| 0..units.len()), &mut rows);
    rows
}

fn add_declarations(sources: &Sources<'_, '_>, within: [Range<usize>; 2], rows: &mut Vec<Row>) {
    for pair in sources.pairs(within) {
        let is_class = pair.iter().flatten().any(|declaration| declaration.kind == Kind::Class);
        match pair.map(|declaration| declaration.map_or(0..0, |declaration| declaration.units)) {
            [old, new] if old.len() > 1 && new.len() > 1 => {
                rows.push([Some(old.start), Some(new.start)]);
                let inside = [&old, &new].map(|units| units.start + 1..units.end - 1);
                if is_class {
                    add_declarations(sources, inside, rows);
                } else {
                    add_statements(sources, inside, rows);
                }
                rows.push([Some(old.end - 1), Some(new.end - 1)]);
            }
            units => add_statements(sources, units, rows),
        }
    }
}

fn add_statements(sources: &Sources<'_, '_>, within: [Range<usize>; 2], rows: &mut Vec<Row>) {
    let sides = [0, 1].map(|side| &sources.units[side][within[side].clone()]);
    // Closing braces all look alike. So the headers are paired first, and each brace can then match only that of its pair.
    let mut own = diff(sides, Key::Lone);
    let headers = sides.map(headers);
    if headers.iter().all(|own| !own.is_empty()) {
        let positions = positions(&own);
        let row = |side: usize, unit| positions[side].get(headers[side].get(&unit)?).copied();
        own = diff(sides, |side, unit| row(side, unit).map_or(Key::Lone(side, unit), Key::End));
    }
    rows.extend(own.into_iter().map(|row| [0, 1].map(|side| Some(within[side].start + row[side]?))));
}

/// What the diff takes a unit for.
#[derive(PartialEq, Eq, Hash)]
enum Key<'u> {
    Text(&'u [&'u str]),
    /// The end of the block that this row opens.
    End(usize),
    /// This unit of this side, and no other.
    Lone(usize, usize),
}

/// For each unit that closes a block, the one that opens it.
fn headers(units: &[Unit<'_>]) -> HashMap<usize, usize> {
    let (mut headers, mut open) = (HashMap::new(), Vec::new());
    for (position, unit) in units.iter().enumerate() {
        if unit.opens_block() {
            open.push(position);
        } else if unit.closes_block() {
            headers.extend(open.pop().map(|header| (position, header)));
        }
    }
    headers
}

/// By side and unit, its row.
fn positions(rows: &[Row]) -> [HashMap<usize, usize>; 2] {
    [0, 1].map(|side| {
        rows.iter().enumerate().filter_map(|(position, row)| Some((row[side]?, position))).collect()
    })
}

/// Every unit once, in the order of both lists. `end` gives the key of one that closes a block. The diff bounds its work
/// by counts, so the result is always the same.
fn diff<'u>(sides @ [old, _]: [&'u [Unit<'u>]; 2], end: impl Fn(usize, usize) -> Key<'u>) -> Vec<Row> {
    let mut numbers: HashMap<Key<'_>, Token> = HashMap::new();
    let [before, after]: [Vec<Token>; 2] = [0, 1].map(|side| {
        let number = |(position, unit): (usize, &'u Unit<'u>)| {
            let next = Token(numbers.len() as u32);
            let key = if unit.tokens == ["}"] { end(side, position) } else { Key::Text(&unit.tokens) };
            *numbers.entry(key).or_insert(next)
        };
        sides[side].iter().enumerate().map(number).collect()
    });
    let mut diff = Diff::default();
    diff.compute_with(Algorithm::Myers, &before, &after, numbers.len() as u32);
    // A unit that is removed in one place and added in another has moved, and has not become what now stands there.
    let removed: HashSet<u32> =
        (0..).zip(&before).filter(|&(at, _)| diff.is_removed(at)).map(|(_, token)| token.0).collect();
    let added = (0..).zip(&after).filter(|&(at, _)| diff.is_added(at)).map(|(_, token)| token.0);
    let moved: HashSet<u32> = added.filter(|token| removed.contains(token)).collect();
    let may_be_edited = |side: usize, unit: usize| {
        !sides[side][unit].is_brace() && !moved.contains(&[&before, &after][side][unit].0)
    };
    let mut rows = Vec::new();
    let mut next = (0, 0);
    let keep = |rows: &mut Vec<Row>, (a, b): (usize, usize), end: usize| {
        rows.extend((a..end).zip(b..).map(|(a, b)| [Some(a), Some(b)]))
    };
    for hunk in diff.hunks() {
        let [removed, added] =
            [hunk.before, hunk.after].map(|range| range.start as usize..range.end as usize);
        keep(&mut rows, next, removed.start);
        next = (removed.end, added.end);
        let mut rest = added.clone();
        let partners = partners(
            sides,
            [(0, removed.clone()), (1, added)]
                .map(|(side, units)| units.filter(|&unit| may_be_edited(side, unit)).collect()),
        );
        for unit in removed {
            let partner = partners.get(&unit).copied();
            if let Some(partner) = partner {
                rows.extend((rest.start..partner).map(|other| [None, Some(other)]));
                rest.start = partner + 1;
            }
            rows.push([Some(unit), partner]);
        }
        rows.extend(rest.map(|other| [None, Some(other)]));
    }
    keep(&mut rows, next, old.len());
    rows
}

/// For the units that one hunk removes: the added ones that they seem to have become, in the same order.
fn partners(sides @ [old, new]: [&[Unit<'_>]; 2], hunk: [Vec<usize>; 2]) -> BTreeMap<usize, usize> {
    let [removed, added]: [Vec<_>; 2] = [0, 1].map(|side| {
        hunk[side].iter().map(|&unit| (unit, Shape::new(sides[side][unit].tokens.iter().copied()))).collect()
    });
    let is_one_for_one = removed.len() == 1 && added.len() == 1;
    let mut partners = BTreeMap::new();
    for Candidate { old: from, new: to, is_alike } in candidates(&removed, &added) {
        let keeps_order = partners.range(..=from).next_back().is_none_or(|(_, &before)| before < to)
            && partners.range(from..).next().is_none_or(|(&own, &after)| own > from && after > to);
        if keeps_order && (is_one_for_one || is_alike || are_in_step(&old[from].tokens, &new[to].tokens)) {
            partners.insert(from, to);
        }
    }
    partners
}

/// For each row that adds or removes a closing brace, the row that adds or removes the opening one, if there is such a row.
pub(super) fn openers(sides: [&[Unit<'_>]; 2], rows: &[Row]) -> HashMap<usize, usize> {
    let positions = positions(rows);
    let mut openers = HashMap::new();
    for (side, other) in [(0, 1), (1, 0)] {
        for (end, header) in headers(sides[side]) {
            let [end, header] = [end, header].map(|unit| positions[side][&unit]);
            let both_open = rows[header][other].is_some_and(|unit| sides[other][unit].opens_block());
            if rows[end][other].is_none() && !both_open {
                openers.insert(end, header);
            }
        }
    }
    openers
}

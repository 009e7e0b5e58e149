//! Puts the units of two sources side by side.

use std::collections::HashMap;
use std::ops::Range;

use imara_diff::{Algorithm, Diff, Token};

use super::declarations::{Kind, Sources};
use super::units::Unit;

/// A removed unit is compared with so many added ones.
const MOST_COMPARED: usize = 20;

/// A unit of the old version, one of the new, or both.
pub(super) type Row = [Option<usize>; 2];

/// Whether one may be an edit of the other: they start alike, or most of their tokens are in the same places.
fn are_alike(old: &[&str], new: &[&str]) -> bool {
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
    let own = diff([0, 1].map(|side| &sources.units[side][within[side].clone()]));
    rows.extend(own.into_iter().map(|row| [0, 1].map(|side| Some(within[side].start + row[side]?))));
}

/// Every unit once, in the order of both lists. The diff bounds its work by counts, so the result is always the same.
fn diff(sides @ [old, new]: [&[Unit<'_>]; 2]) -> Vec<Row> {
    let mut numbers: HashMap<&[&str], Token> = HashMap::new();
    let [before, after] = sides.map(|units| {
        let number = |unit| {
            let next = Token(numbers.len() as u32);
            *numbers.entry(unit).or_insert(next)
        };
        units.iter().map(|unit| &unit.tokens[..]).map(number).collect::<Vec<Token>>()
    });
    let mut diff = Diff::default();
    diff.compute_with(Algorithm::Myers, &before, &after, numbers.len() as u32);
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
        let is_one_for_one = [(old, &removed), (new, &added)].iter().all(|(units, range)| {
            units[(*range).clone()].iter().filter(|unit| !unit.is_brace()).count() == 1
        });
        let mut rest = added;
        for unit in removed {
            let is_like = |other: &usize| {
                !new[*other].is_brace()
                    && (is_one_for_one || are_alike(&old[unit].tokens, &new[*other].tokens))
            };
            let Some(partner) =
                rest.clone().take(MOST_COMPARED).find(is_like).filter(|_| !old[unit].is_brace())
            else {
                rows.push([Some(unit), None]);
                continue;
            };
            rows.extend((rest.start..partner).map(|other| [None, Some(other)]));
            rows.push([Some(unit), Some(partner)]);
            rest.start = partner + 1;
        }
        rows.extend(rest.map(|other| [None, Some(other)]));
    }
    keep(&mut rows, next, old.len());
    rows
}

/// For each row that adds or removes a closing brace, the row that opens its block, if that is edited too.
pub(super) fn openers([old, new]: [&[Unit<'_>]; 2], rows: &[Row]) -> HashMap<usize, usize> {
    let mut openers = HashMap::new();
    // By side: the rows that only it has and that are not paired yet, each with whether it opens.
    let mut open: [Vec<(usize, bool)>; 2] = Default::default();
    for (position, row) in rows.iter().enumerate() {
        let ends = [
            row[0].and_then(|unit| old[unit].tokens.last()),
            row[1].and_then(|unit| new[unit].tokens.last()),
        ];
        for side in (0..2).filter(|&side| ends[side] != ends[1 - side]) {
            let opens = match ends[side] {
                Some(&"{") => true,
                Some(&"}") => false,
                _ => continue,
            };
            // A diff may take `} if (a) {` for `if (a) { }`, so either may come first.
            match open[side].pop_if(|(_, other_opens)| *other_opens != opens) {
                Some((other, _)) if opens => _ = openers.insert(other, position),
                Some((other, _)) => _ = openers.insert(position, other),
                None => open[side].push((position, opens)),
            }
        }
    }
    openers
}

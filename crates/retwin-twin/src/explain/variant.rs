//! The old version with some of the edits.

use std::collections::{BTreeSet, HashMap};

use retwin_model::{Model, ModelBuilder, Severity};

use super::Edit;
use super::edits::Revision;
use super::units::Unit;

/// The positions of the edits that are applied.
pub(super) type Applied = BTreeSet<usize>;

impl Revision<'_> {
    /// A line for each row that is there, and those rows.
    fn text(&self, applied: &Applied) -> (String, Vec<usize>) {
        let undone = self.edits.iter().enumerate().filter(|(position, _)| !applied.contains(position));
        let old_names: HashMap<&str, &str> = undone
            .filter_map(|(_, edit)| {
                if let Edit::Renamed(old, new, _) = edit { Some((new.as_str(), old.as_str())) } else { None }
            })
            .collect();
        let (mut text, mut lines) = (String::new(), Vec::new());
        for position in 0..self.rows.len() {
            let Some(unit) = self.unit(position, applied) else { continue };
            for token in &unit.tokens {
                text.extend([old_names.get(token).unwrap_or(token), " "]);
            }
            text.push('\n');
            lines.push(position);
        }
        (text, lines)
    }

    fn unit(&self, row: usize, applied: &Applied) -> Option<&Unit<'_>> {
        let (units, edit) = self.rows[row];
        let side = usize::from(edit.is_some_and(|edit| applied.contains(&edit)));
        Some(&self.units[side][units[side]?])
    }

    /// The old and the new unit of each row that is edited, with that edit.
    pub(super) fn edited(&self) -> impl Iterator<Item = (usize, [Option<&Unit<'_>>; 2])> {
        self.rows.iter().filter_map(|(row, edit)| {
            Some(((*edit)?, [0, 1].map(|side| Some(&self.units[side][row[side]?]))))
        })
    }

    /// The model with these edits, and the bytes that were read. If it does not compile, the error is the edits that
    /// seem to need one that is not applied.
    pub(super) fn variant(&self, applied: &Applied) -> (Result<Model, Vec<usize>>, usize) {
        let orphans = self.orphans(applied);
        if !orphans.is_empty() {
            return (Err(orphans), 0);
        }
        let (text, lines) = self.text(applied);
        let model = self.reader(applied).parse(&text).map_err(|error| {
            let errors = error.diagnostics().iter().filter(|found| found.severity() == Severity::Error);
            let rows = errors.filter_map(|found| lines.get(found.location().line() - 1).or(lines.last()));
            rows.flat_map(|&row| self.suspects(row, applied)).collect()
        });
        (model, text.len())
    }

    fn reader(&self, applied: &Applied) -> ModelBuilder {
        self.overrides.iter().fold(Model::builder().core(self.is_core), |reader, own| {
            match own.values[usize::from(own.edit.is_some_and(|edit| applied.contains(&edit)))] {
                Some(value) => reader.define_if_declared(own.name, value),
                None => reader,
            }
        })
    }

    /// The applied edits that add code to a block whose own addition is not applied. They could land in another block.
    fn orphans(&self, applied: &Applied) -> Vec<usize> {
        let mut orphans = Vec::new();
        // For each open block of the new version: whether it is left out.
        let mut blocks: Vec<bool> = Vec::new();
        for &([old, new], edit) in &self.rows {
            let Some(unit) = new.map(|new| &self.units[1][new]) else { continue };
            let addition = edit.filter(|_| old.is_none());
            if blocks.last() == Some(&true) && !unit.is_brace() {
                orphans.extend(addition.filter(|edit| applied.contains(edit)));
            }
            for &token in &unit.tokens {
                match token {
                    "{" => blocks.push(addition.is_some_and(|edit| !applied.contains(&edit))),
                    "}" => _ = blocks.pop(),
                    _ => {}
                }
            }
        }
        orphans
    }

    /// The edit of a row that does not compile, or else those that declare its names, or else the last edit before it.
    fn suspects(&self, row: usize, applied: &Applied) -> Vec<usize> {
        let applied_edit = |row: usize| self.rows[row].1.filter(|edit| applied.contains(edit));
        if let Some(own) = applied_edit(row) {
            return vec![own];
        }
        let tokens = self.unit(row, applied).map_or(&[][..], |unit| &unit.tokens);
        let declares = |unit: &&Unit<'_>| unit.declared_name().is_some_and(|name| tokens.contains(&name));
        let declaring = self
            .edited()
            .filter(|(edit, units)| applied.contains(edit) && units.iter().flatten().any(declares));
        let suspects: Vec<usize> = declaring.map(|(edit, _)| edit).collect();
        if suspects.is_empty() {
            (0..row).rev().chain(row..self.rows.len()).find_map(applied_edit).into_iter().collect()
        } else {
            suspects
        }
    }
}

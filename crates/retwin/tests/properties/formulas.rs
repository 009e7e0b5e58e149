//! Random property files.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use retwin_oracle::logic::{Formula, Reading};

/// The variables of one state, by `rebec.variable`.
pub(crate) type Values = BTreeMap<String, Reading>;

const COMPARISONS: [&str; 5] = ["<", "<=", "==", ">=", ">"];

/// Draws formulas about the values that a model's variables really take.
pub(crate) struct Drawer {
    pub(crate) random: Rng,
    readings: Vec<(String, Reading)>,
    is_core: bool,
}

impl Drawer {
    pub(crate) fn new(states: &[Values], is_core: bool, seed: u64) -> Option<Self> {
        let all = BTreeSet::from_iter(states.iter().flatten().map(|(name, value)| (name.clone(), *value)));
        let changes = |name: &String| all.iter().filter(|(other, _)| other == name).count() > 1;
        let mut readings: Vec<_> = all.iter().filter(|(name, _)| changes(name)).cloned().collect();
        readings.extend(all.iter().take(1).cloned());
        readings.retain(|(_, value)| *value != Reading::Integer(i32::MIN));
        (!readings.is_empty()).then(|| Self { random: Rng::with_seed(seed), readings, is_core })
    }

    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.random.usize(..options.len())]
    }

    /// With so many temporal operators.
    fn formula(&mut self, operators: usize) -> Formula {
        match self.random.usize(..8) {
            0 => Formula::Not(self.formula(operators).into()),
            1 => Formula::Join(self.pick(&["&&", "||", "->"]), self.parts(operators).into()),
            _ if operators == 0 => {
                let (name, value) = self.readings[self.random.usize(..self.readings.len())].clone();
                Formula::Compare(
                    name,
                    if let Reading::Boolean(_) = value { "==" } else { self.pick(&COMPARISONS) },
                    value,
                )
            }
            _ => {
                let name = self.pick(if self.is_core {
                    &["G", "G", "F", "F", "X", "U", "W"]
                } else {
                    &["AG", "AF", "EU", "AU"]
                });
                let parts = if name.ends_with(['U', 'W']) {
                    self.parts(operators - 1).into()
                } else {
                    vec![self.formula(operators - 1)]
                };
                match self.random.usize(..5) {
                    _ if self.is_core => Formula::Linear(name, parts),
                    0 => Formula::Timed(name, ">=", 0, parts),
                    1 => Formula::Timed(name, self.pick(&COMPARISONS), self.random.usize(..40), parts),
                    _ => Formula::Timed(name, self.pick(&COMPARISONS), self.random.usize(..8), parts),
                }
            }
        }
    }

    fn parts(&mut self, operators: usize) -> [Formula; 2] {
        let first = self.random.usize(..=operators);
        [self.formula(first), self.formula(operators - first)]
    }

    /// An assertion, and then formulas.
    pub(crate) fn file(&mut self) -> (Vec<Formula>, String) {
        let formulas = Vec::from([0, 1, 1, 2, 3].map(|operators| self.formula(operators)));
        let entries: String =
            formulas.iter().enumerate().skip(1).map(|(i, formula)| format!("P{i}: {formula};\n")).collect();
        let text = format!(
            "property {{ Assertion {{ P0: {}; }}\n{} {{ {entries} }} }}",
            formulas[0],
            if self.is_core { "LTL" } else { "TCTL" }
        );
        (formulas, text)
    }
}

//! The run behind an answer.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use indexmap::IndexMap;
use retwin_explore::Step;
use retwin_lts::{Label, Value};

use crate::goal::Goal;

/// Of a longer run the middle is not printed.
const MOST_PRINTED: usize = 60;

/// How a [`Run`] ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// What follows its last step does not matter.
    Step,
    /// Nothing more happens up to this time, and what follows that does not matter.
    Time(u64),
    /// The steps from this position on repeat for ever. In Core Rebeca that is fair to every rebec.
    ///
    /// If the model is too large to search as a whole, the loop is one of the slice. What the question does not depend
    /// on may then differ from round to round, and interchangeable rebecs may change places.
    Loop(usize),
    /// Nothing that the question depends on ever happens again.
    Rest,
}

/// A run of the whole model. It prints as a timeline, with each value that the question reads where it changes.
#[derive(Clone, Debug)]
pub struct Run {
    steps: Arc<AssertUnwindSafe<Vec<Step>>>,
    /// By step.
    changes: Vec<Vec<(String, Value)>>,
    values: Vec<(String, Value)>,
    ending: Ending,
    pub(crate) is_shortest: bool,
    is_timed: bool,
}

impl Run {
    pub(crate) fn new(steps: Vec<Step>, ending: Ending, goal: &Goal, is_timed: bool) -> Self {
        let read = |step: &Step| -> IndexMap<String, Value> {
            goal.conditions.iter().flat_map(|condition| condition.account(step.target()).values).collect()
        };
        let mut known: IndexMap<String, Value> = IndexMap::new();
        let mut is_new = |(name, value): &(String, Value)| {
            known.insert(name.clone(), value.clone()).as_ref() != Some(value)
        };
        let changes = steps.iter().map(|step| read(step).into_iter().filter(&mut is_new).collect()).collect();
        let values = steps.last().map(read).unwrap_or_default().into_iter().collect();
        Self {
            steps: Arc::new(AssertUnwindSafe(steps)),
            changes,
            values,
            ending,
            is_shortest: false,
            is_timed,
        }
    }

    /// The steps. The first is that of the constructors, unless one of those fails.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// How it ends.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// The variables and elements that the question reads after the last step, with their values.
    pub fn values(&self) -> &[(String, Value)] {
        &self.values
    }

    /// For each step, the values that the question reads after it and that are new.
    pub fn changes(&self) -> &[Vec<(String, Value)>] {
        &self.changes
    }

    /// Whether it is known that no run of the whole model gets there in fewer steps. If the model is too large to
    /// search as a whole, the run of an assertion is the shortest that was found on its slice.
    pub fn is_shortest(&self) -> bool {
        self.is_shortest
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.steps.len();
        let skipped =
            if count > MOST_PRINTED + 1 { MOST_PRINTED / 2..count - MOST_PRINTED / 2 } else { 0..0 };
        for (position, (step, changes)) in self.steps.iter().zip(&self.changes).enumerate() {
            if self.ending == Ending::Loop(position) {
                writeln!(f, "  and then for ever:")?;
            }
            if skipped.contains(&position) {
                if position == skipped.start {
                    writeln!(f, "  … {} more steps; --json has them all", skipped.len())?;
                }
                continue;
            }
            let time = if self.is_timed { format!("at {:<6} ", step.time()) } else { String::new() };
            let deed = match (step.label(), self.ending) {
                (Label::Wait(_), Ending::Time(end)) if position + 1 == count && end > step.time() => {
                    Label::Wait(end - step.time()).to_string()
                }
                _ => step.to_string(),
            };
            let values: Vec<String> =
                changes.iter().map(|(name, value)| format!("{name} = {value}")).collect();
            writeln!(
                f,
                "{}",
                retwin_text::printable(format!("  {time}{deed:<28}  {}", values.join(", ")).trim_end())
            )?;
        }
        match self.ending {
            Ending::Time(time) => writeln!(f, "  and it is so at time {time}"),
            Ending::Rest => writeln!(f, "  and then nothing that matters ever happens"),
            Ending::Step | Ending::Loop(_) => Ok(()),
        }
    }
}

//! What verifying finds.

use std::fmt;

use retwin_explore::{Failure, FailureKind, Stopped};
use retwin_lts::LimitReached;
use retwin_text::{Location, printable};

use crate::goal::Goal;
use crate::ltl::{MOST_OPERATORS, MOST_OPTIONS};
use crate::{Logic, NoRun, Run};

/// What is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Question {
    /// Whether the model never fails: no full queue, false assertion, missed deadline and so on.
    Failures,
    /// Whether it never stops.
    Deadlock,
    /// Whether an assertion of the property file holds in every state.
    Assertion,
    /// Whether a temporal formula holds at the start.
    Formula(Logic),
}

/// The answer to a [`Question`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// It holds. For any question but [`Question::Failures`], that assumes that the model does not fail.
    Holds,
    /// It does not.
    Violated,
    /// It could not be decided.
    Inconclusive(Doubt),
    /// It has the answer that it has in the old version. Nothing was explored.
    Unchanged,
}

impl Answer {
    /// `holds`, `violated`, `inconclusive` or `unchanged`.
    pub fn word(&self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Violated => "violated",
            Self::Inconclusive(_) => "inconclusive",
            Self::Unchanged => "unchanged",
        }
    }
}

/// Why a question is not decided.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Doubt {
    /// A limit was reached.
    #[error(transparent)]
    Limit(Stopped),
    /// The answer depends on what comes after this failure.
    #[error("the model fails at {0}")]
    Failure(Failure),
    /// The formula is in this logic, which is for the other dialect.
    #[error("{}", match .0 {
        Logic::Ltl => "LTL is for Core Rebeca; pass --core",
        Logic::Tctl => "TCTL is for Timed Rebeca; leave out --core",
    })]
    Dialect(Logic),
    /// The LTL formula is too large to translate.
    #[error(
        "the formula exceeds the limit of {MOST_OPERATORS} temporal operators, or of {MOST_OPTIONS} ways to meet them in one state"
    )]
    TooLarge,
    /// The answer depends on the value of one of these atoms in a state in which it has none.
    #[error("{}", Vec::from_iter(.0.iter().map(UndefinedAtom::to_string)).join("; "))]
    Undefined(Vec<UndefinedAtom>),
}

/// A condition within a formula that cannot be evaluated in some state.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{text}` at {location} of the property file has no value in some state: {cause}")]
#[non_exhaustive]
pub struct UndefinedAtom {
    /// The condition, as it is written.
    pub text: String,
    /// Its place in the property file.
    pub location: Location,
    /// What goes wrong in a nearest such state: a bad index, or a division by zero.
    pub cause: FailureKind,
}

impl From<LimitReached> for Doubt {
    fn from(limit: LimitReached) -> Self {
        Self::Limit(limit.into())
    }
}

/// The constant nearest to the written one with which a violated formula would hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TightBound {
    /// It holds with this and with every higher one.
    Least(u64),
    /// It holds with this and with every lower one, as for the bound of an `AG`.
    Greatest(u64),
}

/// One question with its answer. It prints as that answer, on one line.
#[derive(Clone, Debug)]
pub struct Finding {
    name: String,
    question: Question,
    pub(crate) answer: Answer,
    pub(crate) explored_states: usize,
    /// `None` if the answer needs none.
    pub(crate) run: Option<Result<Run, NoRun>>,
    pub(crate) failure: Option<Failure>,
    pub(crate) bound: Option<TightBound>,
    pub(crate) assumes_no_wrap: Vec<String>,
}

impl Finding {
    pub(crate) fn new(goal: &Goal, answer: Answer) -> Self {
        Self {
            name: goal.name.clone(),
            question: goal.question,
            answer,
            explored_states: 0,
            run: None,
            failure: None,
            bound: None,
            assumes_no_wrap: Vec::new(),
        }
    }

    /// `failures`, `deadlock`, or the name in the property file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What was asked.
    pub fn question(&self) -> Question {
        self.question
    }

    /// The answer.
    pub fn answer(&self) -> &Answer {
        &self.answer
    }

    /// The states of its slice that were found by the time of the answer.
    pub fn explored_states(&self) -> usize {
        self.explored_states
    }

    /// The run of the whole model that violates it, or on which an `EU` holds. The question has been asked again of
    /// that run.
    pub fn run(&self) -> Option<&Run> {
        self.run.as_ref()?.as_ref().ok()
    }

    /// Why there is no [run](Self::run), if it is violated and has none.
    pub fn no_run(&self) -> Option<NoRun> {
        self.run.as_ref()?.as_ref().err().copied().filter(|_| self.answer == Answer::Violated)
    }

    /// The sentence that stands above its run, or in its place.
    #[doc(hidden)]
    pub fn run_heading(&self) -> Option<String> {
        let name = printable(&self.name);
        let Some(run) = self.run() else {
            return Some(format!("No run is shown for `{name}`: {}", self.no_run()?));
        };
        if run.is_partial() {
            let answer = if self.answer == Answer::Holds { "holds" } else { "is violated" };
            return Some(format!("One of several runs that together show why `{name}` {answer}"));
        }
        let kind = if run.is_shortest() { "A shortest run" } else { "A run" };
        let relation = if self.answer == Answer::Holds { "shows" } else { "violates" };
        Some(format!("{kind} that {relation} `{name}`"))
    }

    /// The failure that violates [`Question::Failures`], or that keeps another question from being decided.
    pub fn failure(&self) -> Option<&Failure> {
        if let Answer::Inconclusive(Doubt::Failure(failure)) = &self.answer {
            Some(failure)
        } else {
            self.failure.as_ref()
        }
    }

    /// For a violated formula with one upper time bound, the nearest bound that holds, if one does and the slice is
    /// small enough to tell.
    pub fn tight_bound(&self) -> Option<TightBound> {
        self.bound
    }

    /// The integers that were taken as unbounded. The answer holds as long as none of them wraps.
    pub fn assumes_no_wrap(&self) -> &[String] {
        &self.assumes_no_wrap
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.answer.word())?;
        match (&self.answer, &self.failure, self.bound) {
            (Answer::Inconclusive(doubt), ..) => write!(f, ": {doubt}"),
            (_, Some(failure), _) => write!(f, " at {failure}"),
            (.., Some(TightBound::Least(bound))) => write!(f, "; the least bound that holds is {bound}"),
            (.., Some(TightBound::Greatest(bound))) => {
                write!(f, "; the greatest bound that holds is {bound}")
            }
            _ => Ok(()),
        }
    }
}

/// The findings on one model. It prints as the text of `retwin verify`.
#[derive(Clone, Debug)]
pub struct Verification {
    pub(crate) results: Vec<Finding>,
}

impl Verification {
    /// `failures`, `deadlock`, the assertions and the formulas, as far as they were asked for.
    pub fn results(&self) -> &[Finding] {
        &self.results
    }

    /// The first finding of this name.
    pub fn get(&self, name: &str) -> Option<&Finding> {
        self.results.iter().find(|finding| finding.name == name)
    }

    /// Whether any is violated.
    pub fn is_violated(&self) -> bool {
        self.results.iter().any(|finding| finding.answer == Answer::Violated)
    }

    /// Whether any is inconclusive.
    pub fn is_inconclusive(&self) -> bool {
        self.results.iter().any(|finding| matches!(finding.answer, Answer::Inconclusive(_)))
    }

    /// Whether something holds only if the model does not fail, and that was not shown.
    pub fn assumes_no_failure(&self) -> bool {
        let holding = || self.results.iter().filter(|finding| finding.answer == Answer::Holds);
        holding().next().is_some() && holding().all(|finding| finding.question != Question::Failures)
    }

    /// The text with every step of each run, as [`Run::verbose`] gives it.
    pub fn verbose(&self) -> String {
        self.text(", with > before what its end depends on", Run::verbose)
    }

    fn text(&self, key: &str, timeline: impl Fn(&Run) -> String) -> String {
        let width = self.results.iter().map(|finding| finding.name.chars().count()).max().unwrap_or(0);
        let line =
            |finding: &Finding| format!("{:width$}  {}\n", finding.name, printable(&finding.to_string()));
        let mut text: String = self.results.iter().map(line).collect();
        if self.assumes_no_failure() {
            text += "What holds assumes that the model does not fail, which was not shown.\n";
        }
        for finding in &self.results {
            text.extend(finding.run_heading().map(|heading| match finding.run() {
                Some(run) => format!("\n{heading}{key}:\n{}", timeline(run)),
                None => format!("\n{heading}.\n"),
            }));
        }
        text
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text("", Run::to_string))
    }
}

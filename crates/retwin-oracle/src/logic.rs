//! LTL and TCTL by their definitions, as fixpoints over whole models and unit ticks.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// The value of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reading {
    /// That of a `boolean`.
    Boolean(bool),
    /// That of a `byte`, `short` or `int`.
    Integer(i32),
}

/// What a step does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// The rebec of this number takes a message.
    Of(usize),
    /// A delay ends, or a model that has stopped repeats its state.
    Unseen,
    /// One unit of time passes.
    Tick,
}

/// States with values. Each has a step.
#[derive(Clone, Debug)]
pub struct Kripke {
    /// The states after the constructors.
    pub initial: Vec<usize>,
    /// By state.
    pub moves: Vec<Vec<(Move, usize)>>,
    /// By state and `rebec.variable`.
    pub values: Vec<BTreeMap<String, Reading>>,
}

/// A formula of either logic. It prints as in a property file.
#[derive(Clone, Debug)]
pub enum Formula {
    /// A variable, one of `<`, `<=`, `==`, `>=` and `>`, and a constant.
    Compare(String, &'static str, Reading),
    /// `!`
    Not(Box<Formula>),
    /// `&&`, `||` or `->`
    Join(&'static str, Box<[Formula; 2]>),
    /// `G`, `F`, `X`, `U` or `W`
    Linear(&'static str, Vec<Formula>),
    /// `AG`, `AF`, `EU` or `AU`, with its bound.
    Timed(&'static str, &'static str, usize, Vec<Formula>),
}

fn compare<T: Ord>(a: T, op: &str, b: T) -> bool {
    op.contains(match a.cmp(&b) {
        std::cmp::Ordering::Less => '<',
        std::cmp::Ordering::Equal => '=',
        std::cmp::Ordering::Greater => '>',
    })
}

fn join(op: &str, a: bool, b: bool) -> bool {
    match op {
        "&&" => a && b,
        "||" => a || b,
        _ => !a || b,
    }
}

/// The least fixpoint of `step` over so many elements.
fn least(count: usize, step: impl Fn(&[bool], usize) -> bool) -> Vec<bool> {
    let mut set = vec![false; count];
    loop {
        let mut has_grown = false;
        for element in (0..count).rev() {
            if !set[element] && step(&set, element) {
                (set[element], has_grown) = (true, true);
            }
        }
        if !has_grown {
            return set;
        }
    }
}

impl Kripke {
    /// Whether a TCTL formula holds in every initial state.
    pub fn satisfies_tctl(&self, formula: &Formula) -> bool {
        let set = self.label(formula);
        self.initial.iter().all(|&state| set[state])
    }

    /// The fewest steps to a state in which a formula without temporal operators does not hold.
    pub fn steps_to_violation(&self, formula: &Formula) -> Option<usize> {
        let set = self.label(formula);
        let mut reached = BTreeSet::from_iter(self.initial.iter().copied());
        (0..self.moves.len()).find(|_| {
            let is_met = reached.iter().any(|&state| !set[state]);
            reached = reached.iter().flat_map(|&state| &self.moves[state]).map(|&(_, next)| next).collect();
            is_met
        })
    }

    fn label(&self, formula: &Formula) -> Vec<bool> {
        let count = self.moves.len();
        match formula {
            Formula::Compare(name, op, value) => self
                .values
                .iter()
                .map(|all| all.get(name).is_some_and(|own| compare(own, op, value)))
                .collect(),
            Formula::Not(operand) => self.label(operand).iter().map(|holds| !holds).collect(),
            Formula::Join(op, parts) => self
                .label(&parts[0])
                .into_iter()
                .zip(self.label(&parts[1]))
                .map(|(a, b)| join(op, a, b))
                .collect(),
            Formula::Linear(..) => panic!("{formula} is not TCTL"),
            Formula::Timed(name, op, bound, parts) => {
                let hold = if parts.len() == 2 { self.label(&parts[0]) } else { vec![true; count] };
                let is_negated = *name == "AG";
                let goal = self.label(&parts[parts.len() - 1]);
                // An element is a state with the time that has elapsed. All times after the bound are alike.
                let set = least(count * (bound + 2), |set, element| {
                    let (time, state) = (element / count, element % count);
                    let after = |&(made, next): &(Move, usize)| {
                        set[(time + usize::from(made == Move::Tick)).min(bound + 1) * count + next]
                    };
                    let mut moves = self.moves[state].iter();
                    (goal[state] != is_negated && compare(time, op, *bound))
                        || (hold[state]
                            && if matches!(*name, "AF" | "AU") { moves.all(after) } else { moves.any(after) })
                });
                set[..count].iter().map(|&holds| holds != is_negated).collect()
            }
        }
    }

    /// Whether an LTL formula holds on every fair run.
    ///
    /// An element is a state with a guess, for each temporal subformula, of what it needs to know about the next
    /// position. Elements follow each other if the guesses were right.
    pub fn satisfies_ltl(&self, formula: &Formula) -> bool {
        let mut temporal = Vec::new();
        formula.collect_temporal(&mut temporal);
        let guesses = 1 << temporal.len();
        let count = self.moves.len() * guesses;
        let holds = |formula: &Formula, element: usize| {
            formula.holds(&self.values[element / guesses], element % guesses, &temporal)
        };
        let told = |element: usize| -> usize {
            let tells = |formula: &Formula| {
                if let Formula::Linear("X", parts) = formula {
                    holds(&parts[0], element)
                } else {
                    holds(formula, element)
                }
            };
            temporal.iter().enumerate().map(|(bit, formula)| usize::from(tells(formula)) << bit).sum()
        };
        let told: Vec<usize> = (0..count).map(told).collect();
        let moves = |element: usize| {
            let all = self.moves[element / guesses]
                .iter()
                .flat_map(|&(made, next)| (0..guesses).map(move |guess| (made, next * guesses + guess)));
            Vec::from_iter(all.filter(|&(_, next)| told[next] == element % guesses))
        };
        let moves: Vec<_> = (0..count).map(moves).collect();

        // Each must be met again and again: by element, and by a step of some rebec.
        let mut duties: Vec<(Vec<bool>, Option<Move>)> = vec![(vec![true; count], None)];
        for &subformula in &temporal {
            let Formula::Linear(name, parts) = subformula else { continue };
            let is_met = |element| match *name {
                "F" | "U" => !holds(subformula, element) || holds(&parts[parts.len() - 1], element),
                "G" | "W" => holds(subformula, element) || !holds(&parts[0], element),
                _ => true,
            };
            duties.push(((0..count).map(is_met).collect(), None));
        }
        let rebecs = self
            .moves
            .iter()
            .flatten()
            .filter_map(|(made, _)| if let Move::Of(rebec) = made { Some(*rebec) } else { None });
        for made in BTreeSet::from_iter(rebecs).into_iter().map(Move::Of) {
            duties.push((
                (0..count)
                    .map(|element| self.moves[element / guesses].iter().all(|own| own.0 != made))
                    .collect(),
                Some(made),
            ));
        }
        let mut fair = vec![true; count];
        loop {
            let before = fair.clone();
            for (is_met, mover) in &duties {
                fair = least(count, |set, element| {
                    fair[element]
                        && moves[element].iter().any(|&(made, next)| {
                            set[next] || (fair[next] && (is_met[element] || Some(made) == *mover))
                        })
                });
            }
            if fair == before {
                let mut starts = self.initial.iter().flat_map(|state| state * guesses..(state + 1) * guesses);
                return starts.all(|element| !fair[element] || holds(formula, element));
            }
        }
    }
}

impl Formula {
    fn collect_temporal<'f>(&'f self, found: &mut Vec<&'f Self>) {
        let parts = match self {
            Self::Compare(..) => &[],
            Self::Not(operand) => std::slice::from_ref(&**operand),
            Self::Join(_, parts) => &parts[..],
            Self::Linear(_, parts) | Self::Timed(.., parts) => {
                found.push(self);
                parts
            }
        };
        for part in parts {
            part.collect_temporal(found);
        }
    }

    fn holds(&self, values: &BTreeMap<String, Reading>, guess: usize, temporal: &[&Self]) -> bool {
        let holds = |part: &Self| part.holds(values, guess, temporal);
        match self {
            Self::Compare(name, op, value) => values.get(name).is_some_and(|own| compare(own, op, value)),
            Self::Not(operand) => !holds(operand),
            Self::Join(op, parts) => join(op, holds(&parts[0]), holds(&parts[1])),
            Self::Linear(name, parts) => {
                let later = temporal
                    .iter()
                    .position(|other| std::ptr::eq(*other, self))
                    .is_some_and(|bit| guess >> bit & 1 == 1);
                match *name {
                    "X" => later,
                    "F" => holds(&parts[0]) || later,
                    "G" => holds(&parts[0]) && later,
                    _ => holds(&parts[1]) || (holds(&parts[0]) && later),
                }
            }
            Self::Timed(..) => panic!("{self} is not LTL"),
        }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |parts: &[Self]| parts.iter().map(Self::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Self::Compare(name, op, Reading::Boolean(value)) => write!(f, "({name} {op} {value})"),
            Self::Compare(name, op, Reading::Integer(value)) => write!(f, "({name} {op} {value})"),
            Self::Not(operand) => write!(f, "!{operand}"),
            Self::Join(op, parts) => write!(f, "({} {op} {})", parts[0], parts[1]),
            Self::Linear(name, parts) => write!(f, "{name}({})", list(parts)),
            Self::Timed(name, op, bound, parts) => write!(f, "{name}(time {op} {bound}, {})", list(parts)),
        }
    }
}

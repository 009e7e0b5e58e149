//! Asks a question again of the run that is to show its answer, by the checker that has decided it.

use retwin_explore::valuation::{Reader, Truths};
use retwin_explore::{Ending, Run, Step};
use retwin_lts::lazy::Explored;
use retwin_lts::{Action, Budget, Edge, Label, LimitReached, StateId};
use retwin_model::Model;

use crate::goal::Goal;
use crate::kripke::{Judgement, Kripke};
use crate::property::formula::{Node, Quantifier, Tree};
use crate::{Doubt, Logic, Question, ltl, tctl};

/// What a run does for an answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Support {
    /// It shows the answer, whatever other runs the model has.
    Shows,
    /// No single run can show the answer, and this one does not contradict it.
    Illustrates,
    None,
}

/// `truth` is whether the goal is said to hold.
pub(crate) fn support(
    goal: &Goal,
    truth: bool,
    run: &Run,
    model: &Model,
    budget: &Budget,
) -> Result<Support, LimitReached> {
    let is_shown = match goal.question {
        Question::Failures => run.failure().is_some(),
        Question::Deadlock | Question::Assertion => run.steps().last().is_some_and(|last| {
            goal.atoms().iter().any(|atom| (atom.condition)(&Reader::new(last.target())) != Some(true))
        }),
        Question::Formula(_) if run.steps().is_empty() => false,
        Question::Formula(logic) => {
            let (explored, truths) = (structure(run, budget)?, valuation(goal, run));
            let kripke =
                Kripke { explored: &explored, initial: vec![StateId::new(0)], truths: &truths, budget };
            let judgement = match logic {
                Logic::Tctl => tctl::check(&goal.tree, &kripke)?,
                Logic::Ltl => match ltl::check(&goal.tree, &kripke, model.program()) {
                    Err(Doubt::Limit(stopped)) => return Err(stopped.limit()),
                    result => result.unwrap_or(Judgement::Unknown),
                },
            };
            match judgement {
                Judgement::Unknown if logic == Logic::Tctl && !is_linear(&goal.tree, truth) => {
                    return Ok(Support::Illustrates);
                }
                Judgement::Unknown => false,
                Judgement::Holds(_) => truth,
                Judgement::Violated(_) => !truth,
            }
        }
    };
    Ok(if is_shown { Support::Shows } else { Support::None })
}

/// A state for each step of the run, and one more that stands for all that the model could do instead.
fn structure(run: &Run, budget: &Budget) -> Result<Explored, LimitReached> {
    let steps = run.steps();
    let elsewhere = StateId::new(steps.len());
    let mut explored = Explored::default();
    explored.grow(steps.len() + 1);
    for (position, step) in steps.iter().enumerate() {
        budget.poll(position, || explored.bytes())?;
        let next = match run.ending() {
            _ if position + 1 < steps.len() => Some(position + 1),
            Ending::Loop(start) => Some(start),
            Ending::Rest => None,
            _ if step.target().steps().is_ok_and(|steps| steps.is_empty()) => None,
            _ => break,
        };
        let mut edges = Vec::from_iter(next.map(|next| (label(&steps[next]), StateId::new(next))));
        match edges.first() {
            None | Some((Label::Wait(_), _)) => {}
            // Only a loop has to be fair to the other rebecs that can move.
            _ if matches!(run.ending(), Ending::Loop(start) if position >= start) && !run.is_timed() => {
                let others = step.target().steps().unwrap_or_default();
                edges.extend(others.iter().map(|other| (label(other), elsewhere)));
            }
            _ => edges.push((Label::Internal, elsewhere)),
        }
        let alphabet = &mut explored.alphabet;
        explored
            .graph
            .push(edges.into_iter().map(|(label, target)| Edge { label: alphabet.intern(label), target }));
        explored.mark_expanded(StateId::new(position));
    }
    Ok(explored)
}

/// No formula reads arguments.
fn label(step: &Step) -> Label {
    match step.label() {
        Label::Action(action) => Action::new(action.name()).into(),
        other => other.clone(),
    }
}

fn valuation(goal: &Goal, run: &Run) -> Vec<Truths> {
    let mut all = vec![Truths::default(); goal.conditions.len()];
    for (condition, truths) in goal.conditions.iter().zip(&mut all) {
        truths.set(StateId::new(run.steps().len()), None);
        for (position, step) in run.steps().iter().enumerate() {
            truths.set(StateId::new(position), condition.truth(&Reader::new(step.target())));
        }
    }
    all
}

/// Whether one run is always enough to show that a TCTL formula has this value.
fn is_linear(tree: &Tree, truth: bool) -> bool {
    #[derive(Clone, Copy)]
    struct Shape {
        is_temporal: bool,
        /// For the values false and true.
        is_linear: [bool; 2],
    }
    let mut shapes: Vec<Shape> = Vec::new();
    for &node in &tree.nodes {
        shapes.push(match node {
            Node::Not(operand) => {
                let Shape { is_temporal, is_linear: [no, yes] } = shapes[operand.index()];
                Shape { is_temporal, is_linear: [yes, no] }
            }
            Node::And(left, right) | Node::Or(left, right) => {
                let [left, right] = [left, right].map(|part| shapes[part.index()]);
                let is_linear = [false, true].map(|value| {
                    let needs_both = value == matches!(node, Node::And(..));
                    left.is_linear[usize::from(value)]
                        && right.is_linear[usize::from(value)]
                        && !(needs_both && left.is_temporal && right.is_temporal)
                });
                Shape { is_temporal: left.is_temporal || right.is_temporal, is_linear }
            }
            Node::Timed { quantifier, hold, goal, .. } => {
                let [hold, goal] = [hold, goal].map(|part| shapes[part.index()]);
                let is_linear = match quantifier {
                    Quantifier::Exists => [false, !hold.is_temporal && goal.is_linear[1]],
                    Quantifier::All => [!goal.is_temporal && hold.is_linear[0], false],
                };
                Shape { is_temporal: true, is_linear }
            }
            _ => Shape { is_temporal: false, is_linear: [true; 2] },
        });
    }
    shapes[tree.root().index()].is_linear[usize::from(truth)]
}

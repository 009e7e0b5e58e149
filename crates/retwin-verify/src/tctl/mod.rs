//! TCTL in which every tick is a position, by labelling the positions with each subformula in turn.

mod timeline;
mod until;
mod witness;

use retwin_lts::{LimitReached, StateId};
use retwin_text::recurse;
use timeline::{Set, Timeline};
use until::Window;

use crate::TightBound;
use crate::kripke::{Hope, Judgement, Kripke};
use crate::property::formula::{Comparison, Node, NodeId, Tree};

struct Labelling<'k> {
    tree: &'k Tree,
    timeline: Timeline<'k>,
    /// By node of the formula.
    sets: Vec<Set>,
}

pub(crate) fn check(tree: &Tree, kripke: &Kripke<'_>) -> Result<Judgement, LimitReached> {
    let mut labelling = Labelling::new(tree, kripke, Hope::Best)?;
    if let Some(state) = labelling.failing_state() {
        return Ok(Judgement::Violated(labelling.witness(state, false)));
    }
    if !kripke.explored.is_complete() || kripke.has_unknown_atom() {
        labelling = Labelling::new(tree, kripke, Hope::Worst)?;
    }
    Ok(match labelling.failing_state() {
        None => Judgement::Holds(labelling.witness(kripke.initial[0], true)),
        Some(_) => Judgement::Unknown,
    })
}

/// The position and the constant of the only upper bound.
fn upper_bound(tree: &Tree) -> Option<(usize, i64)> {
    let mut bounds = tree.nodes.iter().enumerate().filter_map(|(position, node)| match node {
        Node::Timed { comparison: Comparison::Below | Comparison::AtMost, time, .. } => {
            Some((position, *time))
        }
        _ => None,
    });
    bounds.next().filter(|_| bounds.next().is_none())
}

pub(crate) fn has_one_upper_bound(tree: &Tree) -> bool {
    upper_bound(tree).is_some()
}

/// For a violated formula with one upper bound, the nearest bound with which it holds. The state space must be
/// complete, and every atom known.
pub(crate) fn tight_bound(tree: &Tree, kripke: &Kripke<'_>) -> Result<Option<TightBound>, LimitReached> {
    /// No state space takes longer to get anywhere.
    const HIGHEST: i64 = 1 << 61;
    let Some((position, written)) = upper_bound(tree) else { return Ok(None) };
    let mut tree = tree.clone();
    let mut holds = |bound: i64| {
        if let Node::Timed { time, .. } = &mut tree.nodes[position] {
            *time = bound;
        }
        Ok::<bool, LimitReached>(Labelling::new(&tree, kripke, Hope::Best)?.failing_state().is_none())
    };
    // The operator occurs once, so the formula is monotone in its bound, one way or the other.
    let (mut failing, mut holding) = (written, 0);
    let rises = holds(HIGHEST)?;
    if rises {
        let mut step = 1;
        while !holds((failing + step).min(HIGHEST))? {
            (failing, step) = (failing + step, 2 * step);
        }
        holding = (failing + step).min(HIGHEST);
    } else if written <= 0 || !holds(0)? {
        return Ok(None);
    }
    while failing.abs_diff(holding) > 1 {
        let middle = failing + (holding - failing) / 2;
        *(if holds(middle)? { &mut holding } else { &mut failing }) = middle;
    }
    Ok(Some(if rises { TightBound::Least } else { TightBound::Greatest }(holding.unsigned_abs())))
}

impl<'k> Labelling<'k> {
    fn new(tree: &'k Tree, kripke: &'k Kripke<'k>, hope: Hope) -> Result<Self, LimitReached> {
        let mut labelling =
            Self { tree, timeline: Timeline::new(kripke), sets: vec![Set::new(); tree.nodes.len()] };
        labelling.label(tree.root(), hope)?;
        for set in &mut labelling.sets {
            labelling.timeline.complete(set);
        }
        Ok(labelling)
    }

    fn failing_state(&self) -> Option<StateId> {
        self.timeline
            .kripke
            .initial
            .iter()
            .copied()
            .find(|state| !self.sets[self.tree.root().index()][state.index()])
    }

    fn label(&mut self, id: NodeId, hope: Hope) -> Result<(), LimitReached> {
        let kripke = self.timeline.kripke;
        kripke.budget.check(self.timeline.bytes() + self.timeline.len() * self.sets.len())?;
        let states = 0..=self.timeline.unknown();
        self.sets[id.index()] = match self.tree.node(id) {
            Node::True => states.map(|_| true).collect(),
            Node::False => states.map(|_| false).collect(),
            Node::Atom(atom) => states
                .map(|state| kripke.truth(atom, StateId::new(state)).unwrap_or(hope == Hope::Best))
                .collect(),
            Node::Not(operand) => {
                recurse(|| self.label(operand, if hope == Hope::Best { Hope::Worst } else { Hope::Best }))?;
                self.sets[operand.index()].iter().map(|holds| !holds).collect()
            }
            Node::And(left, right) => self.label_both([left, right], hope)?.map(|(a, b)| a && b).collect(),
            Node::Or(left, right) => self.label_both([left, right], hope)?.map(|(a, b)| a || b).collect(),
            Node::Timed { quantifier, comparison, time, hold, goal } => {
                _ = self.label_both([hold, goal], hope)?;
                for part in [hold, goal] {
                    self.sets[part.index()][self.timeline.unknown()] = hope == Hope::Best;
                }
                self.timeline.until(
                    quantifier,
                    Window::new(comparison, time),
                    &self.sets[hold.index()],
                    &self.sets[goal.index()],
                )?
            }
            Node::Next(_) | Node::Until { .. } => unreachable!("a TCTL formula has only timed operators"),
        };
        Ok(())
    }

    fn label_both(
        &mut self,
        parts: [NodeId; 2],
        hope: Hope,
    ) -> Result<impl Iterator<Item = (bool, bool)>, LimitReached> {
        for part in parts {
            recurse(|| self.label(part, hope))?;
        }
        for part in parts {
            self.timeline.complete(&mut self.sets[part.index()]);
        }
        Ok(self.sets[parts[0].index()].iter().copied().zip(self.sets[parts[1].index()].iter().copied()))
    }
}

//! The automaton of a formula's negation, built only for the valuations that occur.
//!
//! A state of it is a set of obligations: the temporal subformulas that must hold from here on. An until that is put
//! off is *pending*, and a run is accepted if none is pending for ever.

use std::rc::Rc;

use retwin_text::recurse;
use rustc_hash::FxHashMap;

use crate::kripke::Hope;
use crate::property::formula::{Node, NodeId, Tree};

/// One bit for each temporal operator, and one for the whole formula.
pub(super) type Obligations = u128;

/// The limits of the translation.
pub(crate) const MOST_OPERATORS: usize = Obligations::BITS as usize - 1;
pub(crate) const MOST_OPTIONS: usize = 4096;

pub(super) const WHOLE: Obligations = 1 << MOST_OPERATORS;

pub(crate) struct TooLarge;

/// One way to meet the obligations of a position.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Way {
    pub(super) next: Obligations,
    pub(super) pending: Obligations,
}

type Ways = Result<Vec<Way>, TooLarge>;

pub(super) struct Tableau<'t> {
    tree: &'t Tree,
    /// For the formula itself, and not its negation.
    hope: Hope,
    /// By node: its bit, if it is temporal.
    bits: Vec<Obligations>,
    /// By bit: what must then hold, and whether it must be true.
    duties: Vec<(NodeId, bool)>,
    valuations: FxHashMap<Vec<Option<bool>>, usize>,
    known: FxHashMap<(Obligations, usize), Rc<[Way]>>,
}

/// Adds a way, unless one that asks no more is there.
fn offer(ways: &mut Vec<Way>, way: Way) -> Result<(), TooLarge> {
    let is_easier = |a: &Way, b: &Way| a.next & !b.next == 0 && a.pending & !b.pending == 0;
    if !ways.iter().any(|other| is_easier(other, &way)) {
        ways.retain(|other| !is_easier(&way, other));
        ways.push(way);
    }
    if ways.len() > MOST_OPTIONS { Err(TooLarge) } else { Ok(()) }
}

fn either(mut first: Vec<Way>, second: Vec<Way>) -> Ways {
    second.into_iter().try_for_each(|way| offer(&mut first, way))?;
    Ok(first)
}

fn both(first: Vec<Way>, second: Vec<Way>) -> Ways {
    if first.len() * second.len() > 16 * MOST_OPTIONS {
        return Err(TooLarge);
    }
    let mut ways = Vec::new();
    for (a, b) in first.iter().flat_map(|a| second.iter().map(move |b| (a, b))) {
        offer(&mut ways, Way { next: a.next | b.next, pending: a.pending | b.pending })?;
    }
    Ok(ways)
}

impl<'t> Tableau<'t> {
    pub(super) fn new(tree: &'t Tree, hope: Hope) -> Result<Self, TooLarge> {
        let mut tableau = Self {
            tree,
            hope,
            bits: vec![0; tree.nodes.len()],
            duties: Vec::new(),
            valuations: FxHashMap::default(),
            known: FxHashMap::default(),
        };
        let mut open = vec![(tree.root(), false)];
        while let Some((id, truth)) = open.pop() {
            let duty = match tree.node(id) {
                Node::Not(operand) => {
                    open.push((operand, !truth));
                    continue;
                }
                Node::And(left, right) | Node::Or(left, right) => {
                    open.extend([(left, truth), (right, truth)]);
                    continue;
                }
                Node::Next(operand) => {
                    open.push((operand, truth));
                    operand
                }
                Node::Until { hold, goal, .. } => {
                    open.extend([(hold, truth), (goal, truth)]);
                    id
                }
                _ => continue,
            };
            if tableau.duties.len() == MOST_OPERATORS {
                return Err(TooLarge);
            }
            tableau.bits[id.index()] = 1 << tableau.duties.len();
            tableau.duties.push((duty, truth));
        }
        tableau.duties.resize(MOST_OPERATORS + 1, (tree.root(), false));
        Ok(tableau)
    }

    /// The ways to meet the obligations where the atoms have these values.
    pub(super) fn ways(
        &mut self,
        obligations: Obligations,
        atoms: &[Option<bool>],
    ) -> Result<Rc<[Way]>, TooLarge> {
        let count = self.valuations.len();
        let valuation = self
            .valuations
            .get(atoms)
            .copied()
            .unwrap_or_else(|| *self.valuations.entry(atoms.to_vec()).or_insert(count));
        if let Some(ways) = self.known.get(&(obligations, valuation)) {
            return Ok(ways.clone());
        }
        let mut ways = vec![Way::default()];
        for (_, &(id, truth)) in self.duties.iter().enumerate().filter(|(bit, _)| obligations >> bit & 1 == 1)
        {
            ways = both(ways, self.expand(id, truth, atoms)?)?;
        }
        Ok(self.known.entry((obligations, valuation)).or_insert(ways.into()).clone())
    }

    fn expand(&self, id: NodeId, truth: bool, atoms: &[Option<bool>]) -> Ways {
        let expand = |id, truth| recurse(|| self.expand(id, truth, atoms));
        let settled = |value: bool| Ok(Vec::from_iter((value == truth).then(Way::default)));
        let bit = self.bits[id.index()];
        let later = |is_pending: bool| vec![Way { next: bit, pending: if is_pending { bit } else { 0 } }];
        match (self.tree.node(id), truth) {
            (Node::True, _) => settled(true),
            (Node::False, _) => settled(false),
            (Node::Atom(atom), _) => {
                settled(atoms[atom.index()].unwrap_or(truth == (self.hope == Hope::Worst)))
            }
            (Node::Not(operand), _) => expand(operand, !truth),
            (Node::And(left, right), true) | (Node::Or(left, right), false) => {
                both(expand(left, truth)?, expand(right, truth)?)
            }
            (Node::And(left, right) | Node::Or(left, right), _) => {
                either(expand(left, truth)?, expand(right, truth)?)
            }
            (Node::Next(_), _) => Ok(later(false)),
            (Node::Until { hold, goal, is_weak }, true) => {
                either(expand(goal, true)?, both(expand(hold, true)?, later(!is_weak))?)
            }
            (Node::Until { hold, goal, is_weak }, false) => {
                both(expand(goal, false)?, either(expand(hold, false)?, later(is_weak))?)
            }
            (Node::Timed { .. }, _) => unreachable!("an LTL formula has no time bounds"),
        }
    }
}

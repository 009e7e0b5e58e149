//! Finds a cycle of the product on which no until stays pending and no rebec is passed over.

use std::collections::VecDeque;

use retwin_explore::{Path, Tail};
use retwin_lts::{LimitReached, StateId};
use retwin_model::ir::RebecId;
use retwin_rdg::flow::Groups;
use rustc_hash::FxHashMap;

use super::{Arc, Obligations, PairId, Product};
use crate::kripke::components;

/// What a cycle has yet to show.
#[derive(Clone, PartialEq, Eq)]
struct Debts {
    /// The untils that were pending at every step.
    pending: Obligations,
    /// The rebecs that had a message in every state, and took none.
    starved: Vec<RebecId>,
}

impl Debts {
    fn at(product: &Product<'_>, pair: PairId) -> Self {
        Self { pending: Obligations::MAX, starved: product.enabled(pair).collect() }
    }

    fn is_paid(&self) -> bool {
        self.pending == 0 && self.starved.is_empty()
    }

    fn pay(&mut self, product: &Product<'_>, arc: &Arc) {
        self.pending &= product.sets[arc.pending.index()];
        self.starved.retain(|&rebec| {
            arc.mover != Some(rebec) && product.enabled(arc.target).any(|other| other == rebec)
        });
    }
}

pub(super) fn find(product: &Product<'_>) -> Result<Option<Path>, LimitReached> {
    let count = product.pairs.len();
    let component =
        components(count, |pair| product.arcs(PairId::new(pair)).iter().map(|arc| arc.target.index()));
    let members = Groups::new(count, (0..count).map(|pair| (component[pair].index(), PairId::new(pair))));
    // In the order of their first pairs, so that the way to the cycle is short.
    for start in (0..count).map(PairId::new) {
        product.kripke.poll(start.index(), || product.bytes())?;
        let own = component[start.index()];
        if members.get(own.index())[0] != start {
            continue;
        }
        let arcs = members.get(own.index()).iter().flat_map(|&pair| product.arcs(pair));
        let mut inner = arcs.filter(|arc| component[arc.target.index()] == own).peekable();
        if inner.peek().is_none() {
            continue;
        }
        let mut debts = Debts::at(product, start);
        let mut pays_off = |arc| {
            debts.pay(product, arc);
            debts.is_paid()
        };
        if inner.any(&mut pays_off) {
            return Ok(Some(lasso(product, &component, start)));
        }
    }
    Ok(None)
}

fn lasso(product: &Product<'_>, component: &[StateId], start: PairId) -> Path {
    let mut path = product.path_to(start);
    let first = path.states.len() - 1;
    let mut debts = Debts::at(product, start);
    let mut here = start;
    while !debts.is_paid() || here != start {
        let helps = |arc: &Arc| {
            let mut after = debts.clone();
            after.pay(product, arc);
            if debts.is_paid() { arc.target == start } else { after != debts }
        };
        for arc in way(product, component, here, helps) {
            debts.pay(product, &arc);
            here = arc.target;
            path.states.extend(arc.mover.map(|mover| (product.state(here), Some(mover))));
        }
    }
    let tail = if path.states.len() - 1 == first { Tail::Rest } else { Tail::Loop(first) };
    Path { tail, ..path }
}

/// A shortest way within a component that ends with an arc which `helps`. There must be one.
fn way(product: &Product<'_>, component: &[StateId], from: PairId, helps: impl Fn(&Arc) -> bool) -> Vec<Arc> {
    let mut reached: FxHashMap<PairId, (PairId, Arc)> = FxHashMap::default();
    let mut open = VecDeque::from([from]);
    while let Some(pair) = open.pop_front() {
        for arc in
            product.arcs(pair).iter().filter(|arc| component[arc.target.index()] == component[from.index()])
        {
            if helps(arc) {
                let back = std::iter::successors(Some((pair, *arc)), |(pair, _)| reached.get(pair).copied());
                let mut arcs: Vec<Arc> = back.map(|(_, arc)| arc).collect();
                arcs.reverse();
                return arcs;
            }
            if arc.target != from && !reached.contains_key(&arc.target) {
                reached.insert(arc.target, (pair, *arc));
                open.push_back(arc.target);
            }
        }
    }
    unreachable!("the component pays every debt, and is strongly connected")
}

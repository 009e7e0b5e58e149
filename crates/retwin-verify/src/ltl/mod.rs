//! LTL with weak fairness: searches the product of the model and the negated formula for a fair, accepted cycle.

mod lasso;
mod tableau;

use indexmap::IndexSet;
use retwin_explore::{NoRun, Path, Tail};
use retwin_lts::{Label, LimitReached, StateId};
use retwin_model::ir::{Program, RebecId};
use rustc_hash::{FxBuildHasher, FxHashMap};
pub(crate) use tableau::{MOST_OPERATORS, MOST_OPTIONS};
use tableau::{Obligations, Tableau, TooLarge, WHOLE};

use crate::Doubt;
use crate::kripke::{Hope, Judgement, Kripke};
use crate::property::formula::{AtomId, Tree};

retwin_text::ids! {
    /// A state of the model with one of the automaton.
    struct PairId;
    /// A set of obligations.
    struct SetId;
}

#[derive(Clone, Copy)]
struct Arc {
    target: PairId,
    pending: SetId,
    /// `None` where a model that has stopped repeats its state.
    mover: Option<RebecId>,
}

/// The pairs are numbered breadth first.
struct Product<'k> {
    kripke: &'k Kripke<'k>,
    pairs: IndexSet<(StateId, SetId), FxBuildHasher>,
    sets: IndexSet<Obligations, FxBuildHasher>,
    /// By pair: the one that it was found from.
    parents: Vec<Option<PairId>>,
    /// By pair: where its arcs start.
    starts: Vec<usize>,
    arcs: Vec<Arc>,
    /// By label.
    movers: Vec<Option<RebecId>>,
}

impl From<TooLarge> for Doubt {
    fn from(_: TooLarge) -> Self {
        Self::TooLarge
    }
}

/// Every message must be observed, so that each label tells its rebec.
pub(crate) fn check(tree: &Tree, kripke: &Kripke<'_>, program: &Program) -> Result<Judgement, Doubt> {
    Ok(match search(tree, kripke, program, Hope::Best)? {
        Judgement::Holds(_) if kripke.has_unknown_atom() => match search(tree, kripke, program, Hope::Worst)?
        {
            Judgement::Violated(_) => Judgement::Unknown,
            other => other,
        },
        other => other,
    })
}

fn search(tree: &Tree, kripke: &Kripke<'_>, program: &Program, hope: Hope) -> Result<Judgement, Doubt> {
    let mut tableau = Tableau::new(tree, hope)?;
    let mut product = Product::new(kripke, program);
    let mut meets_open_state = false;
    let mut atoms = Vec::new();
    while let Some(&(state, set)) = product.pairs.get_index(product.starts.len()) {
        let pair = PairId::new(product.starts.len());
        product.starts.push(product.arcs.len());
        kripke.poll(pair.index(), || product.bytes())?;
        atoms.clear();
        atoms.extend((0..kripke.truths.len()).map(|atom| kripke.truth(AtomId::new(atom), state)));
        for way in tableau.ways(product.sets[set.index()], &atoms)?.iter() {
            if way.next == 0 {
                // Nothing is left to show, so every run that starts like this violates the formula.
                return Ok(Judgement::Violated(Ok(product.path_to(pair))));
            }
            let [next, pending] =
                [way.next, way.pending].map(|set| SetId::new(product.sets.insert_full(set).0));
            match kripke.explored.edges(state) {
                None => meets_open_state = true,
                Some([]) => product.link(pair, (state, next), pending, None)?,
                Some(edges) => {
                    for edge in edges {
                        product.link(
                            pair,
                            (edge.target, next),
                            pending,
                            product.movers[edge.label.index()],
                        )?;
                    }
                }
            }
        }
    }
    product.starts.push(product.arcs.len());
    Ok(match lasso::find(&product)? {
        Some(path) => Judgement::Violated(Ok(path)),
        None if meets_open_state => Judgement::Unknown,
        None => Judgement::Holds(Err(NoRun::NoSingleRun)),
    })
}

impl<'k> Product<'k> {
    fn new(kripke: &'k Kripke<'k>, program: &Program) -> Self {
        let rebecs: FxHashMap<&str, RebecId> =
            program.rebecs().map(|(id, rebec)| (rebec.name.as_str(), id)).collect();
        let mover = |label: &Label| {
            let Label::Action(action) = label else { return None };
            rebecs.get(action.rebec()?).copied()
        };
        let pairs: IndexSet<_, _> = kripke.initial.iter().map(|&state| (state, SetId::new(0))).collect();
        Self {
            kripke,
            parents: vec![None; pairs.len()],
            pairs,
            sets: IndexSet::from_iter([WHOLE]),
            starts: Vec::new(),
            arcs: Vec::new(),
            movers: kripke.explored.alphabet.iter().map(mover).collect(),
        }
    }

    fn bytes(&self) -> usize {
        const PAIR_BYTES: usize = 64;
        // The search for components copies the arcs.
        self.pairs.len() * PAIR_BYTES + 2 * size_of_val(&self.arcs[..])
    }

    #[inline]
    fn link(
        &mut self,
        source: PairId,
        target: (StateId, SetId),
        pending: SetId,
        mover: Option<RebecId>,
    ) -> Result<(), LimitReached> {
        let (number, is_new) = self.pairs.insert_full(target);
        if is_new {
            self.parents.push(Some(source));
        }
        if self.arcs.len() >= u32::MAX as usize {
            return Err(LimitReached::Overflow);
        }
        self.arcs.push(Arc { target: PairId::new(number), pending, mover });
        Ok(())
    }

    fn arcs(&self, pair: PairId) -> &[Arc] {
        &self.arcs
            [self.starts[pair.index()]..self.starts.get(pair.index() + 1).copied().unwrap_or(self.arcs.len())]
    }

    fn state(&self, pair: PairId) -> StateId {
        self.pairs[pair.index()].0
    }

    /// The rebecs that have a message.
    fn enabled(&self, pair: PairId) -> impl Iterator<Item = RebecId> {
        let edges = self.kripke.explored.edges(self.state(pair)).unwrap_or_default();
        edges.iter().filter_map(|edge| self.movers[edge.label.index()])
    }

    /// A shortest path, without the repetitions of a state in which the model has stopped.
    fn path_to(&self, goal: PairId) -> Path {
        let mut states = Vec::new();
        for pair in std::iter::successors(Some(goal), |pair| self.parents[pair.index()]) {
            match self.parents[pair.index()]
                .and_then(|parent| self.arcs(parent).iter().find(|arc| arc.target == pair))
            {
                Some(Arc { mover: None, .. }) => {}
                arc => states.push((self.state(pair), arc.and_then(|arc| arc.mover))),
            }
        }
        states.reverse();
        Path { states, tail: Tail::Any }
    }
}

//! The timed transition system.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use rustc_hash::FxHashMap;

use crate::{
    Action, Alphabet, Budget, Edge, Graph, Imported, Label, LabelId, LimitReached, Limits, Witness, compare,
    reduce,
};

retwin_text::ids! {
    /// A state of an [`Lts`].
    pub struct StateId;
}

impl fmt::Display for StateId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.index().fmt(f)
    }
}

/// An equivalence of timed transition systems.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Relation {
    /// Weak timed bisimilarity.
    #[cfg_attr(feature = "serde", serde(rename = "bisim"))]
    Bisimilarity,
    /// Weak timed trace equivalence, which is coarser: it does not see when a choice is made.
    #[cfg_attr(feature = "serde", serde(rename = "trace"))]
    Traces,
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bisimilarity => "weak timed bisimilarity",
            Self::Traces => "weak timed trace equivalence",
        })
    }
}

/// A transition of an [`Lts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition<'a> {
    /// Where it starts.
    pub source: StateId,
    /// What it does.
    pub label: &'a Label,
    /// Where it ends.
    pub target: StateId,
}

/// A timed labelled transition system. Every state is reachable, and one without transitions idles for ever.
///
/// ```
/// use retwin::lts::{Action, Label};
/// use retwin::{Limits, Lts, Relation};
///
/// let on = Label::from(Action::new("lamp.on"));
/// let whole = Lts::builder(0).transition(0, Label::Wait(10), 1).transition(1, on.clone(), 0).build();
/// let split = Lts::builder(0)
///     .transition(0, Label::Wait(3), 1)
///     .transition(1, Label::Internal, 2)
///     .transition(2, Label::Wait(7), 3)
///     .transition(3, on, 0)
///     .build();
/// assert!(whole.distinguish(&split, Relation::Bisimilarity, &Limits::new())?.is_none());
/// assert_eq!(split.reduce(Relation::Traces, &Limits::new())?, whole);
/// # Ok::<(), retwin::lts::LimitReached>(())
/// ```
#[derive(Clone)]
pub struct Lts {
    pub(crate) alphabet: Alphabet,
    pub(crate) graph: Graph,
    pub(crate) imported: Option<Imported>,
}

impl Lts {
    /// Starts a system with this initial state. The numbers given for states need not be dense.
    pub fn builder(initial: usize) -> LtsBuilder {
        let numbers = [(initial, StateId::new(0))].into_iter().collect();
        LtsBuilder { numbers, alphabet: Alphabet::default(), edges: Vec::new() }
    }

    /// The initial state must be the first, and every state reachable.
    #[doc(hidden)]
    pub fn from_parts(alphabet: Alphabet, graph: Graph) -> Self {
        Self { alphabet, graph, imported: None }
    }

    /// The initial state. Its index is 0.
    pub fn initial(&self) -> StateId {
        StateId::new(0)
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.graph.state_count()
    }

    /// The number of transitions.
    pub fn transition_count(&self) -> usize {
        self.graph.edge_count()
    }

    /// All states, the initial one first.
    pub fn states(&self) -> impl ExactSizeIterator<Item = StateId> + use<> {
        self.graph.states()
    }

    /// All transitions, by source.
    pub fn transitions(&self) -> impl Iterator<Item = Transition<'_>> {
        self.graph.states().flat_map(|state| self.transitions_from(state))
    }

    /// The transitions that start in `source`.
    ///
    /// # Panics
    ///
    /// If the system has no such state.
    pub fn transitions_from(&self, source: StateId) -> impl Iterator<Item = Transition<'_>> {
        self.graph.edges(source).iter().map(move |edge| Transition {
            source,
            label: self.alphabet.get(edge.label),
            target: edge.target,
        })
    }

    /// The actions on its transitions, sorted.
    pub fn actions(&self) -> Vec<&Action> {
        let mut is_used = vec![false; self.alphabet.iter().len()];
        for edge in self.graph.states().flat_map(|state| self.graph.edges(state)) {
            is_used[edge.label.index()] = true;
        }
        let used = self.alphabet.iter().zip(is_used).filter_map(|(label, is_used)| match label {
            Label::Action(action) if is_used => Some(action),
            _ => None,
        });
        used.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The system with each action replaced, or made internal where `map` gives `None`.
    #[must_use]
    pub fn map_actions(&self, mut map: impl FnMut(&Action) -> Option<Action>) -> Self {
        let mut alphabet = Alphabet::default();
        let mut graph = Graph::default();
        let ids: Vec<LabelId> = (self.alphabet.iter())
            .map(|label| match label {
                Label::Action(action) => alphabet.intern(map(action).map_or(Label::Internal, Label::Action)),
                other => alphabet.intern(other.clone()),
            })
            .collect();
        for state in self.graph.states() {
            graph.push(
                self.graph.edges(state).iter().map(|edge| Edge { label: ids[edge.label.index()], ..*edge }),
            );
        }
        Self { alphabet, graph, imported: self.imported.clone() }
    }

    /// The smallest equivalent system, with waits summed wherever nothing can happen in between.
    ///
    /// The result for traces is deterministic, and the same for all systems with the same traces.
    pub fn reduce(&self, relation: Relation, limits: &Limits) -> Result<Self, LimitReached> {
        self.reduce_within(relation, &Budget::start(limits))
    }

    /// What tells this system (the old) from `new`, or `None` if they are equivalent.
    ///
    /// If either was read from a file, names match without regard to case.
    pub fn distinguish(
        &self,
        new: &Self,
        relation: Relation,
        limits: &Limits,
    ) -> Result<Option<Witness>, LimitReached> {
        self.distinguish_within(new, relation, &Budget::start(limits))
    }

    #[doc(hidden)]
    pub fn reduce_within(&self, relation: Relation, budget: &Budget) -> Result<Self, LimitReached> {
        let reduced = reduce::minimal(self, relation, &budget.holding(self.graph.bytes()))?;
        Ok(Self { imported: self.imported.clone(), ..reduced })
    }

    #[doc(hidden)]
    pub fn distinguish_within(
        &self,
        new: &Self,
        relation: Relation,
        budget: &Budget,
    ) -> Result<Option<Witness>, LimitReached> {
        compare::distinguish(self, new, relation, &budget.holding(self.graph.bytes() + new.graph.bytes()))
    }

    /// A branching bisimilar system that is cheap to find and often far smaller.
    #[doc(hidden)]
    pub fn shrunk(&self, budget: &Budget) -> Result<Self, LimitReached> {
        let graph = reduce::fold(&self.graph, &self.alphabet, &budget.holding(self.graph.bytes()))?;
        Ok(Self { alphabet: self.alphabet.clone(), graph, imported: self.imported.clone() })
    }

    /// Whether it was read from a file, whose names match without regard to case.
    #[doc(hidden)]
    pub fn ignores_case(&self) -> bool {
        self.imported.is_some()
    }

    /// The system as one that was read from a file. Its names must be in lower case.
    #[doc(hidden)]
    #[must_use]
    pub fn read_from(self, file: Imported) -> Self {
        Self { imported: Some(file), ..self }
    }

    /// Two actions that lower case would merge.
    pub(crate) fn case_collisions(&self) -> Vec<[&Action; 2]> {
        let mut first_spellings = BTreeMap::new();
        let mut collisions = Vec::new();
        for action in self.actions() {
            let first = *first_spellings.entry(action.to_lowercase()).or_insert(action);
            if first != action {
                collisions.push([first, action]);
            }
        }
        collisions
    }

    /// The names of the actions of an Afra export whose arguments could not be recovered for certain. Where
    /// that is so, the action has none.
    pub fn uncertain_actions(&self) -> impl Iterator<Item = &str> {
        self.imported.iter().flat_map(|imported| &imported.uncertain).map(String::as_str)
    }

    /// What its file told, if it was read from one.
    #[doc(hidden)]
    pub fn imported(&self) -> Option<&Imported> {
        self.imported.as_ref()
    }
}

/// Systems are equal if they have the same transitions between the same state numbers.
impl PartialEq for Lts {
    fn eq(&self, other: &Self) -> bool {
        let sorted = |lts: &'_ Self, state| {
            let mut edges: Vec<_> =
                lts.transitions_from(state).map(|t| (t.label.clone(), t.target)).collect();
            edges.sort();
            edges
        };
        self.state_count() == other.state_count()
            && self.graph.states().all(|state| sorted(self, state) == sorted(other, state))
    }
}

impl Eq for Lts {}

impl fmt::Debug for Lts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_SHOWN: usize = 200;
        writeln!(f, "Lts with {} states and {} transitions", self.state_count(), self.transition_count())?;
        for t in self.transitions().take(MOST_SHOWN) {
            writeln!(f, "  {} --{}--> {}", t.source, t.label, t.target)?;
        }
        Ok(())
    }
}

/// Gathers the transitions of an [`Lts`].
#[derive(Clone, Debug)]
#[must_use]
pub struct LtsBuilder {
    numbers: FxHashMap<usize, StateId>,
    alphabet: Alphabet,
    edges: Vec<(StateId, Edge)>,
}

impl LtsBuilder {
    /// Adds a transition. A wait of 0 is an internal step.
    pub fn transition(mut self, source: usize, label: Label, target: usize) -> Self {
        let label = self.alphabet.intern(label);
        self.add(source, label, target);
        self
    }

    /// The system, without repeated transitions and unreachable states, numbered breadth first.
    pub fn build(self) -> Lts {
        let whole = Graph::from_edges(self.numbers.len(), self.edges);
        reduce::canonical(&whole, &self.alphabet, StateId::new(0))
    }

    pub(crate) fn intern(&mut self, label: Label) -> LabelId {
        self.alphabet.intern(label)
    }

    pub(crate) fn add(&mut self, source: usize, label: LabelId, target: usize) {
        let [source, target] = [source, target].map(|state| {
            let fresh = StateId::new(self.numbers.len());
            *self.numbers.entry(state).or_insert(fresh)
        });
        self.edges.push((source, Edge { label, target }));
    }

    /// The states so far, and the bytes that building will take.
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.numbers.len(), 40 * self.numbers.len() + 28 * self.edges.len())
    }
}

#![doc = include_str!("../README.md")]

mod difference;
mod encode;
mod graph;
mod isomorphism;
#[cfg(feature = "serde")]
mod json;
mod label;
mod partition;

use retwin_model::ir::{StmtKind, Var};
use retwin_rdg::{NodeId, Origin};
use retwin_slice::Slice;

pub use difference::{ChainEnd, Difference, DifferenceKind, Site};
use encode::{Encoded, Part};
use label::Labels;

/// Compares two slices, up to the names of all that is not observed.
///
/// If they match, the models are weakly timed bisimilar under the observation, unless one of them fails.
/// If not, nothing follows about the models. Take both slices at the same granularity.
pub fn compare_slices<'s>(old: &'s Slice<'s>, new: &'s Slice<'s>) -> SliceComparison<'s> {
    compare_while(old, new, &|| true)
}

/// [`compare_slices`], which gives up and finds no match once `goes_on` says so.
#[doc(hidden)]
pub fn compare_while<'s>(
    old: &'s Slice<'s>,
    new: &'s Slice<'s>,
    goes_on: &dyn Fn() -> bool,
) -> SliceComparison<'s> {
    let mut labels = Labels::default();
    let old = Encoded::new(old, &mut labels);
    let new = Encoded::new(new, &mut labels);
    let image = isomorphism::find(&old.graph, &new.graph, goes_on);
    SliceComparison { old, new, image }
}

/// The result of [`compare_slices`].
pub struct SliceComparison<'s> {
    old: Encoded<'s>,
    new: Encoded<'s>,
    image: Option<Vec<graph::Vertex>>,
}

impl SliceComparison<'_> {
    /// Whether the slices match.
    pub fn is_equivalent(&self) -> bool {
        self.image.is_some()
    }

    /// If they match, each node of the old slice with its counterpart, sorted. A node appears once for each
    /// counterpart: per rebec it may have several, and so may a variable that only holds values within servers.
    pub fn bijection(&self) -> Option<Vec<(NodeId, NodeId)>> {
        let id = |side: &Encoded<'_>, part| side.slice.rdg().id_of(side.origin(part)?);
        let mut pairs: Vec<_> =
            self.pairs().filter_map(|(old, new)| id(&self.old, old).zip(id(&self.new, new))).collect();
        for (old, new) in self.pairs() {
            let declarations = self.old.declaration(old).zip(self.new.declaration(new));
            pairs.extend(
                declarations.and_then(|(old, new)| {
                    self.old.slice.rdg().id_of(old).zip(self.new.slice.rdg().id_of(new))
                }),
            );
        }
        pairs.sort_unstable();
        pairs.dedup();
        self.is_equivalent().then_some(pairs)
    }

    /// What differs, in the order of the sources. Empty exactly if the slices match.
    pub fn differences(&self) -> Vec<Difference> {
        if self.is_equivalent() { Vec::new() } else { difference::explain(&self.old, &self.new) }
    }

    /// If they match, each class of the new slice with a smaller queue than its counterpart: its name, the
    /// old capacity if there was one, and the new.
    #[doc(hidden)]
    pub fn lowered_capacities(&self) -> Vec<(String, Option<u32>, u32)> {
        let mut lowered = Vec::new();
        for pair in self.pairs() {
            let (Part::Rebec(old), Part::Rebec(new)) = pair else { continue };
            let old = self.old.slice.rdg().model().program().class_of(old);
            let new = self.new.slice.rdg().model().program().class_of(new);
            if let Some(capacity) = new.capacity.filter(|&new| old.capacity.is_none_or(|old| new < old)) {
                lowered.push((new.name.to_string(), old.capacity, capacity));
            }
        }
        lowered.sort();
        lowered.dedup();
        lowered
    }

    fn pairs(&self) -> impl Iterator<Item = (Part, Part)> {
        self.old
            .parts
            .iter()
            .zip(self.image.iter().flatten())
            .map(|(old, new)| (*old, self.new.parts[new.index()]))
    }
}

impl std::fmt::Debug for SliceComparison<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SliceComparison").field("differences", &self.differences()).finish()
    }
}

impl Encoded<'_> {
    /// What is in the slice only because `part` names it: `main`, or a state variable that it writes.
    fn declaration(&self, part: Part) -> Option<Origin> {
        let Part::Node((unit, node)) = part else {
            return matches!(part, Part::Rebec(_)).then_some(Origin::Main);
        };
        let graph = self.slice.marks().graph(unit);
        match graph.node(node).statement()?.kind {
            StmtKind::Assign { target: Var::Field(field), .. } => {
                Some(self.slice.origin((unit, graph.variable(field))))
            }
            _ => None,
        }
    }

    fn origin(&self, part: Part) -> Option<Origin> {
        match part {
            Part::Node(vertex) => Some(self.slice.origin(vertex)),
            Part::Rebec(rebec) => Some(Origin::Instance(rebec)),
            Part::Argument(rebec, position) => Some(Origin::Argument(rebec, position)),
            Part::Wiring(..) | Part::Observed(..) | Part::Instances(_) => None,
        }
    }
}

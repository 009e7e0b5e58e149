//! The path behind a verdict: one on which an `EU` holds or an `AU` fails, and from its end the same for what is nested.

use std::collections::VecDeque;

use indexmap::IndexMap;
use retwin_explore::{NoRun, Path, Tail};
use retwin_lts::StateId;
use retwin_text::recurse;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Labelling;
use super::timeline::{FOR_EVER, Set};
use super::until::Window;
use crate::kripke::components;
use crate::property::formula::{Node, NodeId, Quantifier};

/// A search looks at so many pairs of a node and a time, and at so many more for each node.
const MOST_VISITS: usize = 1 << 20;
const VISITS_PER_NODE: usize = 4;
const SHORT_BOUND: u64 = 1000;

/// Nodes of the timeline.
struct Walk {
    nodes: Vec<usize>,
    /// The ticks spent in the last.
    offset: u64,
    /// The position from which they repeat.
    loop_start: Option<usize>,
}

/// What a search does at a node that it reaches at some time.
enum Visit {
    /// It ends, after so many ticks within the node.
    Ends(u64),
    Passes,
    Blocked,
}

impl Window {
    /// The first of the times from `start` to `end` that is in the window.
    fn first(self, start: i128, end: i128) -> Option<i128> {
        let (first, last) = match self {
            Self::Empty => return None,
            Self::Until(last) => (0, last.into()),
            Self::At(time) => (time.into(), time.into()),
            Self::From(first) => (first.into(), i128::MAX),
        };
        Some(start.max(first)).filter(|&time| time <= end.min(last))
    }

    /// From this time on, it makes no difference how late it is.
    fn horizon(self) -> i128 {
        match self {
            Self::ALWAYS | Self::Empty => 0,
            Self::Until(time) | Self::At(time) => i128::from(time) + 1,
            Self::From(first) => first.into(),
        }
    }
}

impl Labelling<'_> {
    /// The path that shows why the formula has this value.
    pub(super) fn witness(&self, state: StateId, truth: bool) -> Result<Path, NoRun> {
        let mut walk = Walk { nodes: vec![state.index()], offset: 0, loop_start: None };
        let is_shown = self.explain(self.tree.root(), truth, &mut walk)?;
        let is_about_the_start =
            !truth && self.tree.nodes.iter().all(|node| !matches!(node, Node::Timed { .. }));
        (is_shown || is_about_the_start).then(|| self.path(&walk)).ok_or(NoRun::NoSingleRun)
    }

    fn path(&self, walk: &Walk) -> Path {
        let mut path = Path::default();
        // The time since the last state.
        let mut lingers = 0;
        let mut nodes = walk.nodes.clone();
        let mut loop_start = walk.loop_start;
        // A loop that starts within a wait is turned until it starts at a state.
        while let Some(start) = loop_start.filter(|&start| nodes[start] > self.timeline.unknown()) {
            nodes.push(nodes[start + 1]);
            loop_start = Some(start + 1);
        }
        for (position, &node) in nodes.iter().enumerate() {
            if node < self.timeline.unknown() {
                path.states.push((StateId::new(node), None));
                lingers = 0;
            }
            if loop_start == Some(position) {
                path.tail = if self.timeline.lengths[node] == FOR_EVER {
                    Tail::Rest
                } else {
                    Tail::Loop(path.states.len() - 1)
                };
                if path.tail == Tail::Rest {
                    break;
                }
            }
            lingers += if position + 1 == nodes.len() { walk.offset } else { self.timeline.lengths[node] };
        }
        if path.tail == Tail::Any && lingers > 0 {
            path.tail = Tail::Wait(lingers);
        }
        path
    }

    /// Extends the walk to show that a subformula has this value at its end. False if it has nothing to show.
    fn explain(&self, id: NodeId, truth: bool, walk: &mut Walk) -> Result<bool, NoRun> {
        let explain = |id: NodeId, truth: bool, walk: &mut Walk| {
            let has_value =
                self.sets[id.index()][walk.nodes[walk.nodes.len() - 1]] == truth && walk.loop_start.is_none();
            if has_value { recurse(|| self.explain(id, truth, walk)) } else { Ok(false) }
        };
        match self.tree.node(id) {
            Node::Not(operand) => explain(operand, !truth, walk),
            Node::And(left, right) | Node::Or(left, right) => {
                Ok(explain(left, truth, walk)? || explain(right, truth, walk)?)
            }
            Node::Timed { quantifier, comparison, time, hold, goal }
                if truth == (quantifier == Quantifier::Exists) =>
            {
                let (window, sets) =
                    (Window::new(comparison, time), [hold, goal].map(|part| &self.sets[part.index()]));
                let is_found =
                    if truth { self.reach(window, sets, walk)? } else { self.escape(window, sets, walk)? };
                if is_found {
                    explain(if truth { goal } else { hold }, truth, walk)?;
                }
                Ok(is_found)
            }
            _ => Ok(false),
        }
    }

    /// The first time at which the goal counts in a node that is entered at `time`.
    fn hit(&self, window: Window, [hold, goal]: [&Set; 2], node: usize, time: i128) -> Option<i128> {
        let start = time.max(0);
        let end =
            if hold[node] { start.max(time + i128::from(self.timeline.lengths[node]) - 1) } else { start };
        window.first(start, end).filter(|_| goal[node])
    }

    /// A path on which the until holds.
    fn reach(&self, window: Window, sets: [&Set; 2], walk: &mut Walk) -> Result<bool, NoRun> {
        // Under an upper bound, it never helps to be somewhere later.
        let mut earliest: FxHashMap<usize, i128> = FxHashMap::default();
        self.search(window, walk, |node, time| match self.hit(window, sets, node, time) {
            Some(hit) => Visit::Ends((hit - time) as u64),
            None if !sets[0][node] || window.first(time, i128::MAX).is_none() => Visit::Blocked,
            None if !matches!(window, Window::Until(_)) => Visit::Passes,
            None if earliest.get(&node).is_some_and(|&before| before <= time) => Visit::Blocked,
            None => {
                earliest.insert(node, time);
                Visit::Passes
            }
        })
    }

    /// A path on which it fails: one that leaves `hold`, outlasts the window, or runs into a cycle that avoids the goal.
    fn escape(&self, window: Window, sets @ [hold, goal]: [&Set; 2], walk: &mut Walk) -> Result<bool, NoRun> {
        let timeline = &self.timeline;
        let timeless = Cycles::new(self, |node| timeline.lengths[node] == 0);
        // A short bound is clearer when it is outlasted than with a loop that takes time.
        let is_short = matches!(window, Window::Until(time) | Window::At(time) if time <= SHORT_BOUND);
        let avoiding = Cycles::new(self, |node| !goal[node] && (!is_short || timeline.lengths[node] == 0));
        let mut cycles = None;
        let is_found = self.search(window, walk, |node, time| {
            let last = time + i128::from(timeline.lengths[node].saturating_sub(1));
            let too_late = i128::max(window.horizon(), time).max(0);
            if self.hit(window, sets, node, time).is_some() {
                Visit::Blocked
            } else if !hold[node] {
                Visit::Ends((time.max(0) - time) as u64)
            } else if too_late <= last && window.first(too_late, i128::MAX).is_none() {
                Visit::Ends((too_late - time) as u64)
            } else {
                let is_early = window.first(time, time).is_none();
                cycles = [Some(&avoiding), is_early.then_some(&timeless)]
                    .into_iter()
                    .flatten()
                    .find(|cycles| cycles.has(node));
                if cycles.is_some() { Visit::Ends(0) } else { Visit::Passes }
            }
        })?;
        if let Some(cycles) = cycles.filter(|_| is_found) {
            let start = walk.nodes[walk.nodes.len() - 1];
            walk.loop_start = Some(walk.nodes.len() - 1);
            walk.nodes.extend(cycles.round(start));
        }
        Ok(is_found)
    }

    /// Breadth first from the end of the walk, over nodes with the time at which they are entered.
    fn search(
        &self,
        window: Window,
        walk: &mut Walk,
        mut visit: impl FnMut(usize, i128) -> Visit,
    ) -> Result<bool, NoRun> {
        let start = (walk.nodes[walk.nodes.len() - 1], -i128::from(walk.offset));
        let mut parents: IndexMap<(usize, i128), Option<usize>, FxBuildHasher> =
            IndexMap::from_iter([(start, None)]);
        for position in 0..MOST_VISITS + VISITS_PER_NODE * self.timeline.len() {
            self.timeline.kripke.poll(position, || parents.len() * 64)?;
            let Some((&(node, time), _)) = parents.get_index(position) else { return Ok(false) };
            match visit(node, time) {
                Visit::Blocked => {}
                Visit::Passes => {
                    let time = (time + i128::from(self.timeline.lengths[node])).min(window.horizon());
                    for next in self.timeline.successors(node).filter(|&next| next != self.timeline.unknown())
                    {
                        parents.entry((next, time)).or_insert(Some(position));
                    }
                }
                Visit::Ends(offset) => {
                    let back = std::iter::successors(Some(position), |&position| parents[position]);
                    let nodes: Vec<usize> =
                        back.filter_map(|position| Some(parents.get_index(position)?.0.0)).collect();
                    walk.nodes.extend(nodes.iter().rev().skip(1));
                    walk.offset = offset;
                    return Ok(true);
                }
            }
        }
        Err(NoRun::TooLong)
    }
}

/// The cycles among some of the nodes.
struct Cycles<'l> {
    labelling: &'l Labelling<'l>,
    component: Vec<StateId>,
    is_member: Set,
}

impl<'l> Cycles<'l> {
    fn new(labelling: &'l Labelling<'l>, is_member: impl Fn(usize) -> bool) -> Self {
        let timeline = &labelling.timeline;
        let is_member: Set = (0..timeline.len()).map(is_member).collect();
        let component = components(timeline.len(), |node| {
            timeline.successors(node).filter({
                let is_member = is_member[node];
                move |_| is_member
            })
        });
        Self { labelling, component, is_member }
    }

    fn onward(&self, node: usize) -> impl Iterator<Item = usize> {
        self.labelling
            .timeline
            .successors(node)
            .filter(move |&next| self.is_member[node] && self.component[next] == self.component[node])
    }

    fn has(&self, node: usize) -> bool {
        self.onward(node).next().is_some()
    }

    /// The nodes of a shortest cycle after `start`, which is the last of them.
    fn round(&self, start: usize) -> Vec<usize> {
        let mut parents: FxHashMap<usize, usize> = FxHashMap::default();
        let mut open = VecDeque::from([start]);
        while let Some(node) = open.pop_front().filter(|_| !parents.contains_key(&start)) {
            for next in self.onward(node) {
                parents.entry(next).or_insert_with(|| {
                    open.push_back(next);
                    node
                });
            }
        }
        let mut nodes: Vec<usize> = std::iter::successors(Some(start), |node| {
            parents.get(node).copied().filter(|&before| before != start)
        })
        .collect();
        nodes.reverse();
        nodes
    }
}

//! Says where two slices differ. The verdict ignores names; this uses them, since people do.

use std::collections::VecDeque;
use std::fmt;
use std::hash::{BuildHasher, Hash};

use retwin_rdg::Origin;
use retwin_rdg::flow::{Kind, NodeIx};
use retwin_slice::marks::{self, Cause};
use retwin_text::{Location, Span, excerpt};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::encode::{Encoded, Part};

const MOST_DIFFERENCES: usize = 100;
const LONGEST_CHAIN: usize = 200;
const MOST_ROUNDS: usize = 64;
/// Of a longer text only so many bytes are compared.
const LONGEST_TEXT: usize = 1000;
/// What is written is the better thing to point at, so merges wait until it has had these rounds.
const ROUNDS_BEFORE_MERGES: usize = 4;

/// A piece of one model's source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    span: Span,
    location: Location,
    scope: String,
    text: String,
}

impl Site {
    /// Its bytes.
    pub fn span(&self) -> Span {
        self.span
    }

    /// Where it starts.
    pub fn location(&self) -> Location {
        self.location
    }

    /// `main`, `Class` or `Class.server`.
    pub fn scope(&self) -> &str {
        &self.scope
    }

    /// Its text, on one line and cut short if long.
    pub fn text(&self) -> &str {
        &self.text
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` in {} at {}", self.text, self.scope, self.location)
    }
}

/// How a part of one slice differs from the other slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DifferenceKind {
    /// Only the old slice has it.
    Removed,
    /// Only the new slice has it.
    Added,
    /// It says something else; perhaps through an `env` constant or a priority.
    Changed,
    /// It says the same, but runs under another condition, reads other writes or is bound to other rebecs.
    Rewired,
}

impl fmt::Display for DifferenceKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Removed => "removed",
            Self::Added => "added",
            Self::Changed => "changed",
            Self::Rewired => "rewired",
        })
    }
}

/// What a chain of dependences ends in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChainEnd {
    /// An observed message server, or one of its parameters.
    Observed,
    /// A cycle that is not shown to take time, and so could stop the clock.
    ZeroTimeCycle,
}

/// One difference between two slices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    kind: DifferenceKind,
    old: Option<Site>,
    new: Option<Site>,
    chain: Vec<Site>,
    end: ChainEnd,
}

impl Difference {
    /// How it differs.
    pub fn kind(&self) -> DifferenceKind {
        self.kind
    }

    /// Its place in the old model, unless it was added.
    pub fn in_old(&self) -> Option<&Site> {
        self.old.as_ref()
    }

    /// Its place in the new model, unless it was removed.
    pub fn in_new(&self) -> Option<&Site> {
        self.new.as_ref()
    }

    /// Why it matters: each site depends on the one before, the first on the difference. They are in the new
    /// model, or in the old for what was removed. A very long chain lacks its middle.
    pub fn chain(&self) -> &[Site] {
        &self.chain
    }

    /// What the chain ends in.
    pub fn chain_end(&self) -> ChainEnd {
        self.end
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", self.kind)?;
        if let Some(old) = &self.old {
            write!(f, " old {old}{}", if self.new.is_some() { "," } else { "" })?;
        }
        if let Some(new) = &self.new {
            write!(f, " new {new}")?;
        }
        Ok(())
    }
}

fn digest(value: impl Hash) -> u64 {
    let hash = FxBuildHasher.hash_one(value);
    (hash ^ (hash >> 31)).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(29)
}

impl Encoded<'_> {
    fn place(&self, part: Part) -> Origin {
        match part {
            Part::Wiring(rebec, _) => Origin::Instance(rebec),
            Part::Argument(rebec, position) => Origin::Argument(rebec, position),
            Part::Rebec(rebec) => Origin::Instance(rebec),
            Part::Node(_) | Part::Observed(..) | Part::Instances(_) => self.slice.origin(self.anchor(part)),
        }
    }

    /// The vertex of the slice that brought `part` in.
    fn anchor(&self, part: Part) -> marks::Vertex {
        let marks = self.slice.marks();
        match part {
            Part::Node(vertex) => vertex,
            Part::Instances(unit) => (unit, NodeIx::CLASS),
            Part::Rebec(rebec) => (marks.unit(rebec), NodeIx::CLASS),
            Part::Wiring(rebec, node) => (marks.unit(rebec), node),
            Part::Argument(rebec, position) => marks
                .constructor(rebec)
                .map_or((marks.unit(rebec), NodeIx::CLASS), |(unit, entry)| (unit, entry.part(position))),
            Part::Observed(rebec, server) => {
                (marks.unit(rebec), marks.flow.class_of(rebec).procedure(server).entry)
            }
        }
    }

    fn scope(&self, origin: Origin) -> (&str, Option<&str>) {
        let Origin::Member(class, node) = origin else { return ("main", None) };
        let graph = self.slice.rdg().flow().class(class);
        (graph.class.name.as_str(), graph.owner(node).map(|owner| owner.name.as_str()))
    }

    fn site(&self, origin: Origin) -> Site {
        let flow = self.slice.rdg().flow();
        let (class, procedure) = self.scope(origin);
        let span = origin.span(flow);
        let source = flow.model.source();
        let scope = procedure.map_or_else(|| class.to_owned(), |procedure| format!("{class}.{procedure}"));
        Site { span, location: source.location(span), scope, text: excerpt(source.snippet(span)) }
    }

    fn chain(&self, part: Part) -> (Vec<Site>, ChainEnd) {
        let mut vertex = self.anchor(part);
        let mut origins = vec![self.place(part)];
        let end = loop {
            let origin = self.slice.origin(vertex);
            if self.slice.rdg().id_of(origin).is_some() && origins.last() != Some(&origin) {
                origins.push(origin);
            }
            match self.slice.marks().cause(vertex) {
                Some(Cause::Needed(user)) => vertex = user,
                Some(Cause::Zeno) => break ChainEnd::ZeroTimeCycle,
                Some(Cause::Observed) | None => break ChainEnd::Observed,
            }
        };
        if origins.len() > LONGEST_CHAIN {
            origins.drain(LONGEST_CHAIN / 2..origins.len() - LONGEST_CHAIN / 2);
        }
        (origins[1..].iter().map(|&origin| self.site(origin)).collect(), end)
    }

    /// Whether the vertex is something written in the source, rather than a merge of values.
    fn is_written(&self, vertex: usize) -> bool {
        match self.parts[vertex] {
            Part::Node(node) => self.slice.rdg().id_of(self.slice.origin(node)).is_some(),
            Part::Instances(_) => false,
            _ => true,
        }
    }

    /// Where a vertex is and what it is, in names; and its text.
    fn identity(&self, vertex: usize) -> (u64, u64) {
        let part = self.parts[vertex];
        let flow = self.slice.rdg().flow();
        let origin = self.place(part);
        let (unit, node) = self.anchor(part);
        let kind = self.slice.marks().graph(unit).node(node).kind;
        let text = |origin: Origin| {
            let letters = flow
                .model
                .source()
                .snippet(origin.span(flow))
                .bytes()
                .filter(|byte| !byte.is_ascii_whitespace());
            digest(letters.take(LONGEST_TEXT).collect::<Vec<_>>())
        };
        let (owner, text) = match part {
            Part::Node(_) if matches!(kind, Kind::Entry) => (None, 0),
            Part::Node(_) => (None, text(origin)),
            Part::Instances(_) => (None, 0),
            Part::Argument(rebec, _) => (Some(rebec), text(origin)),
            Part::Wiring(rebec, _) => (Some(rebec), text(self.slice.origin((unit, node)))),
            Part::Rebec(rebec) | Part::Observed(rebec, _) => (Some(rebec), 0),
        };
        let owner = owner.map(|rebec| flow.program.rebec(rebec).name.as_str());
        let statement =
            if let Kind::Statement(stmt) = kind { Some(std::mem::discriminant(&stmt.kind)) } else { None };
        (
            digest((
                self.scope(origin),
                owner,
                std::mem::discriminant(&part),
                std::mem::discriminant(&kind),
                statement,
            )),
            text,
        )
    }

    /// Each colour mixed with those of the vertex's inputs.
    fn recolour(&self, colours: &[u64]) -> Vec<u64> {
        let mut next: Vec<u64> = colours.iter().map(digest).collect();
        for arc in &self.graph.arcs {
            next[arc.to.index()] =
                next[arc.to.index()].wrapping_add(digest((colours[arc.from.index()], arc.role)));
        }
        next
    }
}

/// Pairs off vertices with equal keys, in order, and leaves the rest in `open`.
fn pair_off(open: &mut [Vec<usize>; 2], key: impl Fn(usize, usize) -> u64) -> Vec<(usize, usize)> {
    let mut waiting: FxHashMap<u64, VecDeque<usize>> = FxHashMap::default();
    for &new in &open[1] {
        waiting.entry(key(1, new)).or_default().push_back(new);
    }
    let mut pairs = Vec::new();
    open[0].retain(|&old| {
        let partner = waiting.get_mut(&key(0, old)).and_then(VecDeque::pop_front);
        pairs.extend(partner.map(|new| (old, new)));
        partner.is_none()
    });
    let taken: FxHashSet<usize> = pairs.iter().map(|pair| pair.1).collect();
    open[1].retain(|new| !taken.contains(new));
    pairs
}

/// Of several statements that read alike, one may be edited. Pairs those that have kept their condition and their
/// neighbours, so that the one which is left over is the right one.
fn pair_doubles(
    sides: [&Encoded<'_>; 2],
    identities: &[Vec<(u64, u64)>; 2],
    colours: &[Vec<u64>; 2],
    open: &mut [Vec<usize>; 2],
) {
    let mut counts: FxHashMap<u64, [usize; 2]> = FxHashMap::default();
    for (side, &vertex) in (0..2).flat_map(|side| open[side].iter().map(move |vertex| (side, vertex))) {
        counts.entry(colours[side][vertex]).or_default()[side] += 1;
    }
    counts.retain(|_, &mut [old, new]| old != new && old.min(new) > 0);
    if counts.is_empty() {
        return;
    }
    let inputs = [0, 1].map(|side| sides[side].recolour(&colours[side]));
    // The texts before and after each vertex, among those of its kind in its procedure.
    let neighbours = [0, 1].map(|side| {
        let mut texts = vec![[0, 0]; colours[side].len()];
        let mut last: FxHashMap<u64, usize> = FxHashMap::default();
        for &vertex in &open[side] {
            if let Some(before) = last.insert(identities[side][vertex].0, vertex) {
                (texts[vertex][0], texts[before][1]) =
                    (identities[side][before].1, identities[side][vertex].1);
            }
        }
        texts
    });
    let mut doubles = [0, 1].map(|side| {
        open[side].extract_if(.., |vertex| counts.contains_key(&colours[side][*vertex])).collect::<Vec<_>>()
    });
    for basis in [&inputs, colours] {
        for which in [0..2, 0..1, 1..2, 0..0] {
            pair_off(&mut doubles, |side, vertex| {
                digest((basis[side][vertex], &neighbours[side][vertex][which.clone()]))
            });
        }
    }
    for (open, rest) in open.iter_mut().zip(doubles) {
        open.extend(rest);
        open.sort_unstable();
    }
}

type Finding = (DifferenceKind, Option<usize>, Option<usize>);

fn findings(sides: [&Encoded<'_>; 2]) -> Vec<Finding> {
    let identities =
        sides.map(|side| (0..side.parts.len()).map(|vertex| side.identity(vertex)).collect::<Vec<_>>());
    let label = |side: usize, vertex: usize| sides[side].graph.labels[vertex];
    let leftovers = |[old, new]: [Vec<usize>; 2]| {
        let removed = old.into_iter().map(|old| (DifferenceKind::Removed, Some(old), None));
        removed.chain(new.into_iter().map(|new| (DifferenceKind::Added, None, Some(new))))
    };
    let mut colours = [0, 1].map(|s| {
        identities[s].iter().enumerate().map(|(v, id)| digest((id, label(s, v)))).collect::<Vec<_>>()
    });
    let mut open =
        sides.map(|side| (0..side.parts.len()).filter(|&vertex| side.is_written(vertex)).collect::<Vec<_>>());
    pair_doubles(sides, &identities, &colours, &mut open);
    pair_off(&mut open, |side, vertex| colours[side][vertex]);
    let mut changed = pair_off(&mut open, |side, vertex| digest(identities[side][vertex]));
    // Alike but for names: a renaming, or another variable in the same place. It is reported only if
    // nothing else is found.
    pair_off(&mut open, |side, vertex| digest((identities[side][vertex].0, label(side, vertex))));
    changed.extend(pair_off(&mut open, |side, vertex| identities[side][vertex].0));
    let changed = changed.into_iter().map(|(old, new)| (DifferenceKind::Changed, Some(old), Some(new)));
    let found: Vec<Finding> = changed.chain(leftovers(open)).collect();
    if !found.is_empty() {
        return found;
    }
    for round in 0..MOST_ROUNDS {
        let is_shown = |side: &Encoded<'_>, vertex| side.is_written(vertex) || round >= ROUNDS_BEFORE_MERGES;
        let mut open = sides
            .map(|side| (0..side.parts.len()).filter(|&vertex| is_shown(side, vertex)).collect::<Vec<_>>());
        pair_off(&mut open, |side, vertex| colours[side][vertex]);
        if open.iter().any(|rest| !rest.is_empty()) {
            let kind = if round == 0 { DifferenceKind::Changed } else { DifferenceKind::Rewired };
            let mut pairs = pair_off(&mut open, |side, vertex| digest(identities[side][vertex]));
            pairs.extend(pair_off(&mut open, |side, vertex| identities[side][vertex].0));
            return pairs
                .into_iter()
                .map(|(old, new)| (kind, Some(old), Some(new)))
                .chain(leftovers(open))
                .collect();
        }
        colours = [0, 1].map(|side| sides[side].recolour(&colours[side]));
    }
    // Locally alike everywhere: the difference is in the shape of the whole.
    let [old, new] = sides.map(|side| side.parts.iter().position(|part| matches!(part, Part::Rebec(_))));
    vec![(DifferenceKind::Rewired, old, new)]
}

pub(crate) fn explain(old: &Encoded<'_>, new: &Encoded<'_>) -> Vec<Difference> {
    let start = |side: &Encoded<'_>, vertex: Option<usize>| {
        vertex.map(|vertex| side.place(side.parts[vertex]).span(side.slice.rdg().flow()))
    };
    let mut found = findings([old, new]);
    let places = |&(_, in_old, in_new): &Finding| (in_new.is_none(), start(new, in_new), start(old, in_old));
    found.sort_by_cached_key(places);
    found.dedup_by_key(|finding| places(finding));
    let describe = |(kind, in_old, in_new): Finding| {
        let in_old = in_old.map(|vertex| old.parts[vertex]);
        let in_new = in_new.map(|vertex| new.parts[vertex]);
        let (chain, end) =
            in_new.map(|part| new.chain(part)).or_else(|| in_old.map(|part| old.chain(part)))?;
        let old = in_old.map(|part| old.site(old.place(part)));
        let new = in_new.map(|part| new.site(new.place(part)));
        Some(Difference { kind, old, new, chain, end })
    };
    found.into_iter().take(MOST_DIFFERENCES).filter_map(describe).collect()
}

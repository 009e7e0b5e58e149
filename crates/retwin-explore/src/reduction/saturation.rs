//! Decides whether ages and counters stop growing, and where.
//!
//! A search starts with exact integers, so that a model which is finite gets the answer that it has without this
//! reduction. Once something is seen to keep growing, the search starts again with bounds. Whenever a run finds a
//! bound too low, that is raised or given up, and the search starts again.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use indexmap::IndexMap;
use retwin_model::ir::{ClassId, FieldId, Program, Retention, Scalar, Var};

use super::sources::{self, TimeFlow};
use crate::rebec::{Bound, Bounds, ClassBounds, Network};
use crate::run::{Imprecision, SourceId};

/// A bound is raised by just what a comparison needs so many times, then doubled, and in the end given up.
const EXACT_RAISES: u32 = 6;
const MOST_RAISES: u32 = 14;
/// The most new starts of one search.
const MOST_REFINEMENTS: usize = 200;
const HIGHEST_BOUND: i64 = 1 << 29;
/// The first use of a stamp often subtracts the 0 that it starts with. That needs the exact clock up to then.
const CLOCK_FACTOR: i64 = 4;
const MOST_CLOCK_RAISES: u32 = 10;
/// A value counts as growing only if it is this far past its bound.
const MARGIN: i64 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Counter,
    Timer,
    Stamp,
}

struct Source {
    /// `None` once it is given up.
    bound: Option<i64>,
    raises: u32,
    /// The largest value at the last look, and for how many looks in a row that has grown.
    largest: i64,
    growth: u32,
}

/// A state variable with a source.
struct Place {
    field: FieldId,
    words: Range<usize>,
    kind: Kind,
    source: SourceId,
}

pub(crate) struct Saturation {
    /// By the name of a class and of one of its variables. All rebecs of a class share them.
    sources: IndexMap<(String, Option<String>), Source>,
    /// By class.
    places: Vec<Vec<Place>>,
    /// By class: the source for stamps in messages and locals.
    other_stamps: Vec<Option<SourceId>>,
    time: TimeFlow,
    is_on: bool,
    refinements: usize,
    /// By slot: the local states looked at.
    seen: Vec<usize>,
}

impl Saturation {
    /// `None` if nothing in the program can keep growing in these ways.
    pub(crate) fn new(program: &Program) -> Option<Self> {
        let time = TimeFlow::new(program);
        let mut saturation = Self {
            sources: IndexMap::new(),
            places: Vec::new(),
            other_stamps: Vec::new(),
            time,
            is_on: false,
            refinements: 0,
            seen: Vec::new(),
        };
        saturation.source("", None, 0);
        if !saturation.time.reads_clock {
            saturation.sources[0].bound = None;
        }
        for (index, class) in program.classes.iter().enumerate() {
            let mut places = Vec::new();
            for (i, (variable, usage)) in class.fields.iter().zip(sources::uses(class)).enumerate() {
                let field = FieldId::new(i);
                let kind = match variable.ty.scalar {
                    _ if variable.retention == Retention::Unused => continue,
                    Scalar::Timer => Kind::Timer,
                    _ if saturation.time.points.contains(&(ClassId::new(index), None, Var::Field(field))) => {
                        Kind::Stamp
                    }
                    Scalar::Int if usage.is_counter() => Kind::Counter,
                    _ => continue,
                };
                if let Some(source) = saturation.source(
                    class.name.as_str(),
                    Some(variable.name.as_str()),
                    usage.largest_constant,
                ) {
                    places.push(Place { field, words: variable.words(), kind, source });
                }
            }
            saturation.places.push(places);
            let other = saturation.time.reads_clock.then(|| saturation.source(class.name.as_str(), None, 0));
            saturation.other_stamps.push(other.flatten());
        }
        saturation.sources.values().any(|source| source.bound.is_some()).then_some(saturation)
    }

    fn source(&mut self, class: &str, variable: Option<&str>, largest_constant: i64) -> Option<SourceId> {
        let entry = self.sources.entry((class.to_owned(), variable.map(str::to_owned)));
        let index = entry.index();
        if index >= SourceId::COUNT {
            return None;
        }
        // A timer is 1 when it starts, so no bound is lower than 2.
        let bound = (largest_constant < HIGHEST_BOUND).then_some((largest_constant + 1).max(2));
        let source = entry.or_insert(Source { bound, raises: 0, largest: 0, growth: 0 });
        source.bound = source.bound.zip(bound).map(|(first, second)| first.max(second));
        Some(SourceId(index as u16))
    }

    fn bound(&self, source: SourceId) -> Option<Bound> {
        Some(Bound { source, at: self.sources[usize::from(source.0)].bound? })
    }

    /// The bounds for the next search.
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        if !self.is_on {
            return None;
        }
        let clock = self.bound(SourceId::CLOCK);
        let mut classes = Vec::new();
        for (places, other) in self.places.iter().zip(&self.other_stamps) {
            let of_kind = |kind| {
                let places = places.iter().filter(|place| place.kind == kind);
                places.filter_map(|place| Some((place.words.clone(), self.bound(place.source)?))).collect()
            };
            classes.push(ClassBounds {
                counters: of_kind(Kind::Counter),
                timers: of_kind(Kind::Timer),
                stamps: of_kind(Kind::Stamp),
                other_stamps: other.and_then(|source| self.bound(source)),
                holds_stamps: clock.is_some(),
            });
        }
        let reached = self.sources.iter().map(|_| AtomicBool::new(false)).collect();
        Some(Bounds { classes, stamps: self.time.points.clone(), clock, reached })
    }

    /// Looks at the local states of an exact search, and turns the bounds on if something is past its bound and
    /// has grown at each of the last `looks` looks.
    pub(crate) fn turns_on(&mut self, network: &Network, looks: u32) -> bool {
        if self.is_on || self.refinements > 0 {
            return false;
        }
        let mut largest: Vec<i64> = self.sources.values().map(|source| source.largest).collect();
        self.seen.resize(network.actors.len(), 0);
        for (actor, seen) in network.actors.iter().zip(&mut self.seen) {
            let places = &self.places[network.program().rebec(actor.id).class.index()];
            let growing = places.iter().filter(|place| place.kind != Kind::Stamp);
            let clock = actor.clock.map(|word| (word..word + 1, SourceId::CLOCK));
            for (words, source) in growing.map(|place| (place.words.clone(), place.source)).chain(clock) {
                for local in (*seen..actor.locals.len()).map(|local| actor.locals.key(local)) {
                    let values = &actor.fields.key(local.fields.index())[words.clone()];
                    let own = &mut largest[usize::from(source.0)];
                    *own = values.iter().copied().fold(*own, i64::max);
                }
            }
            *seen = actor.locals.len();
        }
        for (source, largest) in self.sources.values_mut().zip(largest) {
            source.growth = if largest > source.largest { source.growth + 1 } else { 0 };
            source.largest = largest;
            self.is_on |=
                source.growth >= looks && source.bound.is_some_and(|bound| largest >= bound + MARGIN);
        }
        self.is_on
    }

    /// Notes that the search starts again, with no local states.
    pub(crate) fn forget_states(&mut self) {
        self.seen.clear();
        for source in self.sources.values_mut() {
            source.largest = 0;
            source.growth = 0;
        }
    }

    pub(crate) fn refine(&mut self, imprecision: Imprecision) {
        self.refinements += 1;
        let (id, lacking) = match imprecision {
            Imprecision::Bound(source, lacking) => (source, Some(lacking)),
            Imprecision::Value(source) => (source, None),
            Imprecision::AbsoluteTime => {
                self.sources[0].bound = None;
                (SourceId::CLOCK, None)
            }
        };
        let source = &mut self.sources[usize::from(id.0)];
        source.raises += 1;
        let raised = match (source.bound, lacking) {
            (Some(bound), Some(lacking)) if source.raises <= EXACT_RAISES => Some(bound + lacking),
            (Some(bound), Some(lacking)) if source.raises <= MOST_RAISES => Some(bound + lacking.max(bound)),
            (Some(bound), None) if id == SourceId::CLOCK && source.raises <= MOST_CLOCK_RAISES => {
                Some(bound * CLOCK_FACTOR)
            }
            _ => None,
        };
        source.bound = raised.filter(|&bound| bound < HIGHEST_BOUND);
        self.is_on = self.refinements < MOST_REFINEMENTS && self.has_effect();
    }

    fn has_effect(&self) -> bool {
        let mut places = self.places.iter().flatten();
        self.bound(SourceId::CLOCK).is_some()
            || places.any(|place| place.kind != Kind::Stamp && self.bound(place.source).is_some())
    }

    /// What the search has assumed never to wrap: `now`, and variables as `rebec.name`.
    pub(crate) fn assumptions(&self, network: &Network) -> Vec<String> {
        let Some(bounds) = &network.bounds else { return Vec::new() };
        let is_reached = |source: SourceId| bounds.reached[usize::from(source.0)].load(Relaxed);
        let uses_stamps = is_reached(SourceId::CLOCK)
            || self.other_stamps.iter().flatten().any(|&source| is_reached(source));
        let mut names = Vec::new();
        if uses_stamps {
            names.push("now".to_owned());
        }
        for (_, rebec) in network.program().rebecs() {
            for place in &self.places[rebec.class.index()] {
                if is_reached(place.source) || (uses_stamps && place.kind == Kind::Stamp) {
                    let variable = &network.program().class(rebec.class).fields[place.field.index()];
                    names.push(format!("{}.{}", rebec.name, variable.name));
                }
            }
        }
        names
    }
}

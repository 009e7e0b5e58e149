//! Decides whether ages and counters stop growing, and where.
//!
//! A search starts with exact integers, so that a model which is finite gets the answer that it has without this
//! reduction. Once something is seen to keep growing, the search starts again with bounds. Whenever a run finds a
//! bound too low, that is raised or given up, and the search starts again.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use indexmap::IndexMap;
use retwin_model::ir::{ClassId, FieldId, Program, Retention, Scalar, Var};

use super::sources::{self, TimeFlow};
use super::spread;
use crate::plan::Review;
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

/// The values that share a bound. Classes and variables go by name, since a slice has a class for each rebec.
#[derive(PartialEq, Eq, Hash)]
enum SourceKey {
    Clock,
    Variable {
        class: String,
        name: String,
    },
    /// The stamps in the messages and locals of a class.
    InTransit {
        class: String,
    },
}

/// How the values of a source are stored.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Precision {
    /// Exactly, since no bound could help: nothing reads them, or they are compared with a huge constant.
    Exact,
    /// Up to a bound, which has been raised so many times.
    Bounded { at: i64, raises: u32 },
    /// Exactly, since a run needed more than a bound gives.
    GivenUp,
}

impl Precision {
    fn bound(self) -> Option<i64> {
        if let Self::Bounded { at, .. } = self { Some(at) } else { None }
    }

    /// The lowest that tells the values apart from `constant`. A timer is 1 when it starts, so none is below 2.
    fn above(constant: i64) -> Self {
        if constant < HIGHEST_BOUND {
            Self::Bounded { at: (constant + 1).max(2), raises: 0 }
        } else {
            Self::Exact
        }
    }
}

/// Whether searches use the bounds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// Not yet: nothing was seen to keep growing.
    Watching,
    /// Yes, and they have started again so many times.
    On { refinements: usize },
    /// No more: the bounds that are left have no effect, or were refined too often.
    Abandoned,
}

/// How the sources have grown in one exact search.
#[derive(Default)]
pub(crate) struct Trends {
    /// By slot: the local states looked at.
    seen: Vec<usize>,
    /// By source.
    sources: Vec<Trend>,
}

#[derive(Clone, Copy, Default)]
struct Trend {
    /// The largest value at the last look, and for how many looks in a row that has grown.
    largest: i64,
    looks: u32,
}

/// A state variable with a source.
struct Place {
    field: FieldId,
    words: Range<usize>,
    kind: Kind,
    source: SourceId,
}

pub(crate) struct Saturation {
    /// The clock is the first.
    sources: IndexMap<SourceKey, Precision>,
    /// By class.
    places: Vec<Vec<Place>>,
    /// By class: the source for stamps in messages and locals.
    other_stamps: Vec<Option<SourceId>>,
    time: TimeFlow,
    mode: Mode,
}

impl Saturation {
    /// `None` if nothing in the program can keep growing in these ways.
    pub(crate) fn new(program: &Program) -> Option<Self> {
        let time = TimeFlow::new(program);
        let clock = if time.reads_clock { Precision::above(0) } else { Precision::Exact };
        let mut saturation = Self {
            sources: IndexMap::from([(SourceKey::Clock, clock)]),
            places: Vec::new(),
            other_stamps: Vec::new(),
            time,
            mode: Mode::Watching,
        };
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
                let key =
                    SourceKey::Variable { class: class.name.to_string(), name: variable.name.to_string() };
                if let Some(source) = saturation.source(key, usage.largest_constant) {
                    places.push(Place { field, words: variable.words(), kind, source });
                }
            }
            saturation.places.push(places);
            let key = SourceKey::InTransit { class: class.name.to_string() };
            let other = if saturation.time.reads_clock { saturation.source(key, 0) } else { None };
            saturation.other_stamps.push(other);
        }
        saturation.sources.values().any(|source| source.bound().is_some()).then_some(saturation)
    }

    /// `None` if there are more sources than a word can tell apart.
    fn source(&mut self, key: SourceKey, largest_constant: i64) -> Option<SourceId> {
        let entry = self.sources.entry(key);
        let index = entry.index();
        if index >= SourceId::COUNT {
            return None;
        }
        let needed = Precision::above(largest_constant);
        let precision = entry.or_insert(needed);
        if precision.bound().is_some_and(|own| needed.bound().is_none_or(|other| own < other)) {
            *precision = needed;
        }
        Some(SourceId(index as u16))
    }

    fn bound(&self, source: SourceId) -> Option<Bound> {
        Some(Bound { source, at: self.sources[source.index()].bound()? })
    }

    /// The bounds for the next search.
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        if !matches!(self.mode, Mode::On { .. }) {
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
    pub(crate) fn review(&mut self, network: &Network, trends: &mut Trends, looks: u32) -> Review {
        if self.mode != Mode::Watching {
            return Review::Unchanged;
        }
        trends.sources.resize(self.sources.len(), Trend::default());
        trends.seen.resize(network.actors.len(), 0);
        let mut largest: Vec<i64> = trends.sources.iter().map(|trend| trend.largest).collect();
        for (actor, seen) in network.actors.iter().zip(&mut trends.seen) {
            let places = &self.places[network.program().rebec(actor.id).class.index()];
            let growing = places.iter().filter(|place| place.kind != Kind::Stamp);
            let clock = actor.clock.map(|word| (word..word + 1, SourceId::CLOCK));
            for (words, source) in growing.map(|place| (place.words.clone(), place.source)).chain(clock) {
                for local in (*seen..actor.locals.len()).map(|local| actor.locals.key(local)) {
                    let values = &actor.fields.key(local.fields.index())[words.clone()];
                    let own = &mut largest[source.index()];
                    *own = values.iter().copied().fold(*own, i64::max);
                }
            }
            *seen = actor.locals.len();
        }
        for ((source, trend), largest) in self.sources.values().zip(&mut trends.sources).zip(largest) {
            *trend = Trend { largest, looks: if largest > trend.largest { trend.looks + 1 } else { 0 } };
            if trend.looks >= looks && source.bound().is_some_and(|bound| largest >= bound + MARGIN) {
                self.mode = Mode::On { refinements: 0 };
            }
        }
        if self.mode == Mode::Watching { Review::Unchanged } else { Review::Changed }
    }

    pub(crate) fn refine(&mut self, imprecision: Imprecision) {
        let (id, lacking) = match imprecision {
            Imprecision::Bound(source, lacking) => (source, Some(lacking)),
            Imprecision::Value(source) => (source, None),
            Imprecision::AbsoluteTime => {
                self.sources[SourceId::CLOCK.index()] = Precision::GivenUp;
                (SourceId::CLOCK, None)
            }
        };
        if let Precision::Bounded { at, raises } = self.sources[id.index()] {
            let raised = match lacking {
                Some(lacking) if raises < EXACT_RAISES => Some(at + lacking),
                Some(lacking) if raises < MOST_RAISES => Some(at + lacking.max(at)),
                None if id == SourceId::CLOCK && raises < MOST_CLOCK_RAISES => Some(at * CLOCK_FACTOR),
                _ => None,
            };
            self.sources[id.index()] = match raised {
                Some(at) if at < HIGHEST_BOUND => Precision::Bounded { at, raises: raises + 1 },
                _ => Precision::GivenUp,
            };
        }
        self.mode = match self.mode {
            Mode::On { refinements } if refinements + 1 < MOST_REFINEMENTS && self.has_effect() => {
                Mode::On { refinements: refinements + 1 }
            }
            _ => Mode::Abandoned,
        };
    }

    fn has_effect(&self) -> bool {
        let mut places = self.places.iter().flatten();
        self.bound(SourceId::CLOCK).is_some()
            || places.any(|place| place.kind != Kind::Stamp && self.bound(place.source).is_some())
    }

    /// The names of all that is taken as unbounded, if the sources that pass the test have reached their bounds.
    pub(crate) fn unbounded(&self, program: &Program, is_reached: impl Fn(SourceId) -> bool) -> Vec<String> {
        let is_reached = |source: SourceId| self.bound(source).is_some() && is_reached(source);
        let mut has_clock =
            is_reached(SourceId::CLOCK) || self.other_stamps.iter().flatten().any(|&id| is_reached(id));
        let mut variables = Vec::new();
        for (class, places) in self.places.iter().enumerate() {
            for place in places.iter().filter(|place| is_reached(place.source)) {
                has_clock |= place.kind == Kind::Stamp;
                variables.push((ClassId::new(class), place.field));
            }
        }
        spread::names(program, has_clock, &variables)
    }
}

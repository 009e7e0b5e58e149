//! Decides which integers stop growing, and how.
//!
//! A search starts with exact integers, so that a model which is finite gets the answer that it has without this
//! reduction. Once something is seen to keep growing, the search starts again with bounds. Whenever a run needs more
//! than is stored, the search starts again too: a bound is raised, a remainder is kept, a counter joins a family, two
//! families become one, or in the end the values are stored as they are.

mod places;
mod report;

use std::sync::atomic::AtomicBool;

use indexmap::IndexMap;
use places::{Place, Role};
use retwin_model::ir::{ClassId, Program};

use super::precision::Precision;
use super::sources::TimeFlow;
use super::trends::Trends;
use crate::plan::{Occasion, Review};
use crate::rebec::{Bound, Bounds, ClassBounds, Counter, Member, Network};
use crate::run::{FamilyId, Imprecision, Lack, SourceId, Symbolism};

/// The most new starts of one search.
const MOST_REFINEMENTS: usize = 200;
/// So many times a base is kept exact for longer. The first use of a stamp often subtracts the 0 that it starts with,
/// and may come late. A counter that needs it again and again is one that is reset.
const MOST_CLOCK_RAISES: u32 = 10;
const MOST_BASE_RAISES: u32 = 5;
/// A value counts as growing only if it is this far past its bound.
const MARGIN: i64 = 4;
/// Bounds are turned on if something has grown at so many looks in a row. What is computed with is less likely to
/// gain, and so is what only a cycle of copies steps, as it does a position on a map.
const GROWING_LOOKS: u32 = 3;
const DORMANT_LOOKS: u32 = 5;

/// The values that share a bound. Classes and variables go by name, since a slice has a class for each rebec.
#[derive(PartialEq, Eq, Hash)]
enum SourceKey {
    Base(FamilyId),
    Counter {
        class: String,
        name: String,
    },
    Timer {
        class: String,
        name: String,
    },
    /// How far a variable is behind its base. Without a name: all else in the class.
    Age {
        class: String,
        name: Option<String>,
    },
}

struct Source {
    precision: Precision,
    /// What last needed more of it.
    blame: Option<Lack>,
    trial: Trial,
    /// For how many looks it must grow to turn the bounds on.
    patience: u32,
}

/// A counter is tried in a family once.
#[derive(Clone, Copy)]
enum Trial {
    /// It would be relative from this value on.
    Pending { least: i64 },
    /// If the family is given up, the counter has this precision.
    Made { retreat: Precision },
}

/// Whether searches use the bounds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// No: nothing that has a bound was seen to keep growing.
    Watching,
    On,
    /// No more: they were refined too often.
    Abandoned,
}

pub(crate) struct Saturation {
    /// The bases come first.
    sources: IndexMap<SourceKey, Source>,
    /// By class.
    places: Vec<Vec<Place>>,
    /// By class: the source for the ages in other variables, in messages and in locals.
    other_ages: Vec<Option<SourceId>>,
    time: TimeFlow,
    mode: Mode,
    refinements: usize,
}

fn families() -> impl DoubleEndedIterator<Item = FamilyId> {
    (0..FamilyId::COUNT as u8).map(FamilyId)
}

impl Saturation {
    /// `None` if nothing in the program can keep growing in these ways.
    pub(crate) fn new(program: &Program) -> Option<Self> {
        let mut own = Self {
            sources: IndexMap::new(),
            places: Vec::new(),
            other_ages: Vec::new(),
            time: TimeFlow::new(program),
            mode: Mode::Watching,
            refinements: 0,
        };
        for family in families() {
            let is_used = family == FamilyId::CLOCK && own.time.reads_clock;
            own.source(SourceKey::Base(family), if is_used { Precision::above(0) } else { Precision::Exact });
        }
        own.find_places(program);
        (own.time.reads_clock || own.places.iter().any(|places| !places.is_empty())).then_some(own)
    }

    /// `None` if there are more sources than a word can tell apart.
    fn source(&mut self, key: SourceKey, needed: Precision) -> Option<SourceId> {
        let entry = self.sources.entry(key);
        let index = entry.index();
        if index >= SourceId::COUNT {
            return None;
        }
        let trial = needed
            .threshold()
            .map_or(Trial::Made { retreat: Precision::GivenUp }, |least| Trial::Pending { least });
        let source =
            entry.or_insert(Source { precision: needed, blame: None, trial, patience: GROWING_LOOKS });
        if source.precision.threshold().is_some_and(|own| needed.threshold().is_none_or(|other| own < other))
        {
            (source.precision, source.trial) = (needed, trial);
        }
        Some(SourceId(index as u16))
    }

    fn precision(&self, source: SourceId) -> Precision {
        self.sources[source.index()].precision
    }

    fn bound(&self, source: SourceId) -> Option<Bound> {
        Some(Bound { source, at: self.precision(source).bound()? })
    }

    /// Whether a variable of the class is in another family than the clock's.
    pub(crate) fn has_member(&self, class: ClassId) -> bool {
        self.mode == Mode::On
            && self.places[class.index()]
                .iter()
                .any(|place| place.family.is_some_and(|family| family != FamilyId::CLOCK))
    }

    /// The bounds for the next search.
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        if self.mode != Mode::On {
            return None;
        }
        let class_bounds = |(places, other): (&Vec<Place>, &Option<SourceId>)| {
            let mut class = ClassBounds {
                other_ages: other.and_then(|source| self.bound(source)),
                ..ClassBounds::default()
            };
            for place in places {
                let words = || place.words.clone();
                if place.server.is_none() {
                    class.ages.push((words(), place.age.and_then(|age| self.bound(age))));
                }
                let Some(source) = place.source() else { continue };
                match (place.role, self.bound(source)) {
                    (Role::Timer(_), Some(bound)) => class.timers.push((words(), bound)),
                    (_, Some(bound)) => class.numbers_in(place.server).counters.push(Counter {
                        words: words(),
                        bound,
                        is_self_contained: place.is_self_contained,
                    }),
                    (_, None) => {}
                }
                if let (Some(family), Precision::Relative { least }) = (place.family, self.precision(source))
                {
                    class.numbers_in(place.server).members.push(Member { words: words(), family, least });
                }
            }
            class
        };
        let bases: Vec<_> = families().map(|family| self.bound(family.source())).collect();
        let symbolism = Symbolism {
            stamps: self.time.points.clone(),
            families: bases.iter().rposition(Option::is_some).unwrap_or(0) + 1,
            moduli: self.sources.values().map(|source| source.precision.modulus()).collect(),
            is_counter: self.sources.keys().map(|key| matches!(key, SourceKey::Counter { .. })).collect(),
        };
        let classes = self.places.iter().zip(&self.other_ages).map(class_bounds).collect();
        Some(Bounds {
            classes,
            symbolism,
            bases,
            reached: self.sources.iter().map(|_| AtomicBool::new(false)).collect(),
        })
    }

    /// Looks at the values that a search has met, and turns on the bounds of what keeps growing past them.
    pub(crate) fn review(&mut self, network: &Network, trends: &mut Trends, occasion: Occasion) -> Review {
        if self.mode == Mode::Abandoned {
            return Review::Unchanged;
        }
        trends.look(network, self.sources.len(), |actor| {
            let places = self.places[network.program().rebec(actor.id).class.index()].iter();
            let clock = actor.clock.map(|word| (None, word..word + 1, FamilyId::CLOCK.source()));
            places.filter_map(|place| Some((place.server, place.words.clone(), place.source()?))).chain(clock)
        });
        let mut review = Review::Unchanged;
        for (Source { precision, patience, .. }, trend) in self.sources.values_mut().zip(&trends.sources) {
            let has_grown = |looks| {
                trend.looks >= looks || occasion == Occasion::Limit && trend.looks + trend.looks_before > 0
            };
            match *precision {
                _ if precision.threshold().is_none_or(|at| trend.largest < at + MARGIN) => continue,
                Precision::Dormant { at } if has_grown(DORMANT_LOOKS) => {
                    *precision = Precision::above(at - 1)
                }
                Precision::Bounded { .. }
                    if self.mode == Mode::Watching
                        && (occasion == Occasion::Limit || has_grown(*patience)) => {}
                _ => continue,
            }
            review = Review::Changed;
        }
        if review == Review::Changed {
            self.mode = Mode::On;
        }
        review
    }

    pub(crate) fn refine(&mut self, lack: Lack) {
        match lack.imprecision {
            Imprecision::Bound(source, lacking) => {
                self.change(source, self.precision(source).raised(lacking), lack)
            }
            Imprecision::Value(source) => {
                let most_raises = source.family().map(|family| {
                    if family == FamilyId::CLOCK { MOST_CLOCK_RAISES } else { MOST_BASE_RAISES }
                });
                self.change(
                    source,
                    most_raises.and_then(|most| self.precision(source).multiplied(most)),
                    lack,
                );
            }
            Imprecision::Remainder(source, divisor) => {
                self.change(source, self.precision(source).keeping_remainder(divisor), lack)
            }
            Imprecision::Absolute(family) => self.change(family.source(), None, lack),
            Imprecision::Meeting(first, second) => self.merge(first.min(second), first.max(second)),
        }
        self.refinements += 1;
        let is_bounded = |source| self.bound(source).is_some();
        let has_effect = families()
            .map(FamilyId::source)
            .chain(self.places.iter().flatten().filter_map(Place::source))
            .any(is_bounded);
        self.mode = match self.refinements {
            MOST_REFINEMENTS.. => Mode::Abandoned,
            _ if has_effect => Mode::On,
            _ => Mode::Watching,
        };
    }

    /// Gives a source a better precision. Where there is none, a counter is tried in a family, and all else is given up.
    fn change(&mut self, source: SourceId, better: Option<Precision>, lack: Lack) {
        let is_counter = self.places.iter().flatten().any(|place| place.role == Role::Counter(source));
        let is_in_vain = better.is_none_or(Precision::is_chased);
        let own = &mut self.sources[source.index()];
        own.precision = better.unwrap_or(Precision::GivenUp);
        own.blame = Some(lack);
        match (own.trial, source.family()) {
            (_, Some(family)) if better.is_none() => self.dissolve(family, lack),
            (Trial::Pending { least }, None) if is_counter && is_in_vain => {
                own.trial = Trial::Made { retreat: own.precision };
                own.precision = Precision::Relative { least };
                self.found_families(source);
            }
            _ => {}
        }
    }

    /// Each rebec's own counter gets a family, for as long as there are free ones. Those that meet are merged later.
    fn found_families(&mut self, counter: SourceId) {
        let mut family = FamilyId(FamilyId::COUNT as u8 - 1);
        for place in self.places.iter_mut().flatten().filter(|place| place.role == Role::Counter(counter)) {
            let is_free = |family: &FamilyId| self.sources[family.index()].precision.bound().is_none();
            if let Some(free) = families().skip(1).find(is_free) {
                let base = &mut self.sources[free.index()];
                (base.precision, base.blame) = (Precision::above(0), None);
                family = free;
            }
            place.family = Some(family);
        }
    }

    fn merge(&mut self, kept: FamilyId, dropped: FamilyId) {
        self.sources[dropped.index()].precision = Precision::Exact;
        for place in self.places.iter_mut().flatten().filter(|place| place.family == Some(dropped)) {
            place.family = Some(kept);
        }
    }

    /// Takes the counters of a family out of it, and out of their families in other rebecs.
    fn dissolve(&mut self, family: FamilyId, lack: Lack) {
        let members = self.places.iter().flatten().filter(|place| place.family == Some(family));
        let sources: Vec<SourceId> = members.filter_map(Place::source).collect();
        for source in &sources {
            let source = &mut self.sources[source.index()];
            if let Trial::Made { retreat } = source.trial {
                (source.precision, source.blame) = (retreat, Some(lack));
            }
        }
        for place in self
            .places
            .iter_mut()
            .flatten()
            .filter(|place| place.source().is_some_and(|own| sources.contains(&own)))
        {
            place.family = None;
        }
        for other in families().skip(1) {
            if self.places.iter().flatten().all(|place| place.family != Some(other)) {
                self.sources[other.index()].precision = Precision::Exact;
            }
        }
    }
}

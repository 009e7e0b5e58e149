//! Models.

mod body;
mod expression;
mod plan;
mod text;

use proptest::collection::vec;
use proptest::prelude::*;
use retwin_model::Model;

use crate::gene::{Gene, gene};

/// A part of the language that generated models may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Feature {
    /// `?(…)`
    Choices,
    /// `env` constants and feature annotations.
    Constants,
    /// Local variables, `byte`, `++`, compound assignment and assignments within expressions.
    Arithmetic,
    /// `delay`
    Delays,
    /// `@priority` or `@globalPriority`, on servers and in `main`.
    Priorities,
    /// Rebecs in variables and arguments, `sender`, casts, `instanceof`, `getAllActors` and an interface.
    RebecValues,
    /// `for`, `while`, `break`, `continue` and `return`.
    Loops,
    /// Arrays, of known rebecs too.
    Arrays,
    /// `deadline` and `assertion`, which always hold.
    Checks,
    /// Local methods, recursive ones too.
    Methods,
    /// `switch` and `? :`
    Selection,
    /// `float`, `double`, `sqrt` and `pow`.
    Reals,
    /// `now`, the current-message variables and timers. Such a model stops after a few units of time.
    Clocks,
    /// A class that extends another.
    Inheritance,
    /// `msgsrv initial` in place of the constructors of some classes, or of all.
    InitialServers,
    /// Cycles of sends that take no time. Off by default.
    ZeroTimeCycles,
    /// `String` and `char`.
    Strings,
    /// Servers and methods that share a name.
    Overloading,
}

impl Feature {
    /// Every feature.
    pub const ALL: &[Self] = &[
        Self::Choices,
        Self::Constants,
        Self::Arithmetic,
        Self::Delays,
        Self::Priorities,
        Self::RebecValues,
        Self::Loops,
        Self::Arrays,
        Self::Checks,
        Self::Methods,
        Self::Selection,
        Self::Reals,
        Self::Clocks,
        Self::Inheritance,
        Self::InitialServers,
        Self::ZeroTimeCycles,
        Self::Strings,
        Self::Overloading,
    ];
}

/// Options for generating models. Each model uses a random part of the features allowed.
///
/// No model can fail, and unless it is [`unbounded`](Self::unbounded) its state space is finite. That holds
/// because a fixed number of *token* messages circulate, each server passing on at most the one that it took, and
/// all other messages lead only to later servers.
#[derive(Clone, Debug)]
#[must_use]
pub struct Models {
    classes: usize,
    rebecs: usize,
    servers: usize,
    statements: usize,
    features: Vec<Feature>,
    is_unbounded: bool,
    replicas: usize,
    is_core: bool,
}

impl Default for Models {
    fn default() -> Self {
        Self {
            classes: 2,
            rebecs: 3,
            servers: 4,
            statements: 14,
            features: Feature::ALL.to_vec(),
            is_unbounded: false,
            replicas: 0,
            is_core: false,
        }
        .without(Feature::ZeroTimeCycles)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Genome {
    header: Gene,
    classes: Vec<Gene>,
    rebecs: Vec<Gene>,
    servers: Vec<Gene>,
    /// One for each server of each class, as far as they go.
    passes: Vec<Gene>,
    statements: Vec<Gene>,
}

impl Models {
    /// Up to 2 classes, 3 rebecs, 4 servers a class and 14 statements, with all features but zero-time cycles.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most classes; at least 1.
    pub fn max_classes(self, classes: usize) -> Self {
        Self { classes: classes.clamp(1, 100), ..self }
    }

    /// The most rebecs; at least 1. State spaces grow fast with this.
    pub fn max_rebecs(self, rebecs: usize) -> Self {
        Self { rebecs: rebecs.clamp(1, 1000), ..self }
    }

    /// The most message servers in a class; at least 2.
    pub fn max_servers(self, servers: usize) -> Self {
        Self { servers: servers.clamp(2, 100), ..self }
    }

    /// The most statements in a model, besides those that pass tokens on.
    pub fn max_statements(self, statements: usize) -> Self {
        Self { statements, ..self }
    }

    /// Allows exactly these features.
    pub fn features(self, features: impl IntoIterator<Item = Feature>) -> Self {
        Self { features: features.into_iter().collect(), ..self }
    }

    /// Allows one more feature.
    pub fn with(mut self, feature: Feature) -> Self {
        self.features.push(feature);
        self
    }

    /// Rules a feature out.
    pub fn without(mut self, feature: Feature) -> Self {
        self.features.retain(|other| *other != feature);
        self
    }

    /// Adds counters that only grow or are reset, time stamps and timers, in models that need not stop. Their state
    /// spaces are often infinite, so judge them up to a horizon.
    pub fn unbounded(self, is_unbounded: bool) -> Self {
        Self { is_unbounded, ..self }
    }

    /// Adds this many rebecs that are all alike, and that no line of `main` refers to but their own.
    pub fn replicas(self, replicas: usize) -> Self {
        Self { replicas: replicas.min(1000), ..self }
    }

    /// Makes Core Rebeca models, which have no time and no priorities, and are never unbounded.
    pub fn core(self, is_core: bool) -> Self {
        Self { is_core, ..self }
    }

    /// The strategy.
    pub fn strategy(&self) -> BoxedStrategy<Model> {
        let options = self.clone();
        self.genomes().prop_map(move |genome| options.grow(&genome)).boxed()
    }

    pub(crate) fn genomes(&self) -> impl Strategy<Value = Genome> + use<> {
        let lists = [1..=self.classes, 1..=self.rebecs, 2..=self.servers].map(|sizes| vec(gene(), sizes));
        // Two lists, so that few models are all but empty and yet each can shrink to nothing.
        let statements =
            [self.statements / 2, self.statements - self.statements / 2].map(|most| vec(gene(), 0..=most));
        (statements, gene(), lists, vec(gene(), self.classes * self.servers.min(3))).prop_map(
            |(statements, header, [classes, rebecs, servers], passes)| Genome {
                header,
                classes,
                rebecs,
                servers,
                passes,
                statements: statements.concat(),
            },
        )
    }

    pub(crate) fn grow(&self, genome: &Genome) -> Model {
        let source = text::source(&plan::Plan::new(genome, self));
        Model::builder()
            .core(self.is_core)
            .parse(&source)
            .unwrap_or_else(|error| panic!("a generated model is ill-formed: {error}\n{source}"))
    }
}

//! Tiny twins of Timed Rebeca models.
//!
//! A *tiny twin* is the small automaton left when a model is explored and reduced to a few observed messages.
//! Retwin builds twins, decides whether one is still valid after an edit, and monitors a running system with it.
//!
//! ```
//! use retwin::{Check, Model, Observation, Twin, Verdict};
//!
//! let text = "
//!     reactiveclass Beacon(4) {
//!       statevars { int flashes; }
//!       Beacon() { self.flash(); }
//!       msgsrv flash() { self.flash() after(10); }
//!     }
//!     main { Beacon beacon():(); }";
//! let old = Model::parse(text)?;
//! let new = Model::parse(&text.replace("flash() {", "flash() { flashes++;"))?;
//! let observe: Observation = "beacon.flash".parse()?;
//!
//! match Check::new(&observe).run(&old, &new)? {
//!     Verdict::Equivalent(proof) => println!("keep the twin: {proof}"),
//!     Verdict::Different(witness) => println!("regenerate: {witness}"),
//!     Verdict::Inconclusive(reason) => println!("cannot tell: {reason}"),
//! }
//! let twin = Twin::builder(&observe).build(&new)?;
//! assert_eq!(twin.lts().state_count(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The everyday types are at the root. Each stage is also public on its own:
//!
//! | Module | Stage |
//! |---|---|
//! | [`text`] | Bytes to text, and places in it |
//! | [`syntax`] | Text to syntax tree, and back |
//! | [`model`] | Checking, diagnostics and observations |
//! | [`rdg`] | The dependence graph |
//! | [`slice`](mod@slice) | Slices and their comparison |
//! | [`explore`] | Model to state space, with invariants and property files |
//! | [`verify`] | Failures, deadlock, assertions, LTL and TCTL, each on its slice |
//! | [`simulate`] | A model, one step at a time |
//! | [`lts`] | Timed transition systems: reduction, comparison and files |
//! | [`report`] | Results as text and as a page |
//! | [`verdict`], [`twin`], [`monitor`] | The details of checks, twins and monitoring |
//!
//! # Features
//!
//! - `serde` (default): stored twins, logs in JSON, results as data, and serialising the syntax tree.
//! - `proptest`: the module `proptest`, with conformance tests, and strategies for runs, models, observations and revisions.
//!
//! # Stability
//!
//! All that these pages show keeps working in later releases. Items hidden from them serve the other Retwin
//! crates and may change, as may the wording of messages.

pub use retwin_lts::{Limits, Lts, Relation};
pub use retwin_model::{Model, Observation};
pub use retwin_monitor::Monitor;
pub use retwin_twin::{Check, Error, Impact, Subject, Twin, Verdict};
pub use retwin_verify::Verify;

/// Bytes to text, and places in it.
pub mod text {
    pub use retwin_text::{DecodeError, EditError, Location, Source, Span, TextEdit, decode};
    #[doc(hidden)]
    pub use retwin_text::{counted, dot_string, excerpt, printable};
}

/// The syntax tree, the parser and the printer.
pub mod syntax {
    pub use retwin_ast::{
        Annotation, BinaryOp, Case, Class, ClassKind, Declarator, Expr, Global, Instance, Literal, Member,
        Name, Parameter, Procedure, ProcedureKind, Program, Spanned, Step, Stmt, Type, UnaryOp, Variables,
    };
    pub use retwin_ast::{Visit, VisitMut, visit, visit_mut};
    pub use retwin_parser::{Dialect, SyntaxError, SyntaxErrorKind, SyntaxErrors, parse};
}

/// Reading a [`Model`] and an [`Observation`], and what can be wrong with them.
pub mod model {
    pub use retwin_model::{
        AnalysisError, Construct, Declaration, DeclarationKind, Diagnostic, Limit, ModelBuilder, ModelError,
        NameKind, ObservationError, Problem, Selector, Severity, Symbols,
    };
}

/// The Rebeca dependence graph.
pub mod rdg {
    pub use retwin_rdg::{Edge, EdgeKind, Node, NodeId, NodeKind, Rdg, RdgError, petgraph};
}

/// Backward slices, and their comparison.
pub mod slice {
    pub use retwin_equiv::{ChainEnd, Difference, DifferenceKind, Site, SliceComparison, compare_slices};
    pub use retwin_slice::{Granularity, Influence, Slice};
}

/// State-space exploration.
pub mod explore {
    pub use retwin_explore::{
        Exploration, Explorer, Failure, FailureKind, Growth, Hindrance, Obstruction, Outcome, Stopped,
        Unreduced, Violated,
    };
    pub use retwin_verify::{Formula, Logic, Properties, PropertyError};
}

/// What comes with [`Verify`]: answers, and the runs behind them.
pub mod verify {
    pub use retwin_explore::{Ending, NoRun, Run};
    pub use retwin_verify::{
        Answer, Doubt, Finding, Question, TightBound, UndefinedAtom, Verification, VerifyError,
    };
}

/// Running a model one step at a time.
pub mod simulate {
    pub use retwin_explore::{
        Choice, FromValue, Pending, ReadError, Sent, SimulationError, Simulator, State, Step,
    };
}

/// The parts of an [`Lts`], witnesses, and control of long work.
pub mod lts {
    pub use retwin_lts::{
        Action, Cancel, FormatError, Label, LimitReached, LtsBuilder, Phase, Progress, Real, Side, StateId,
        Transition, Value, Witness,
    };
}

/// What comes with a [`Verdict`].
pub mod verdict {
    pub use retwin_explore::RunStep;
    pub use retwin_lts::Instead;
    pub use retwin_twin::{
        Cause, Counterexample, DecidedBy, Edit, EditedText, Obstacle, Proof, Reason, Resolved, Warning, edits,
    };
}

/// Results for people to read: as text, and as a page of HTML.
pub mod report {
    pub use retwin_report::{
        Excerpt, Explanation, Page, Times, VerificationPage, failure_text, timeline_text, witness_text,
    };
}

/// Building, storing and updating a [`Twin`].
pub mod twin {
    #[cfg(feature = "serde")]
    pub use retwin_twin::LoadError;
    pub use retwin_twin::{Change, TwinBuilder, Update, infer_observation};
}

/// Logs, and what a [`Monitor`] reports.
pub mod monitor {
    pub use retwin_monitor::{
        Expected, Lateness, Layout, LogError, LogErrorKind, LogMonitor, LogReader, MonitorError, NearMatch,
        Notice, PatternError, Record, Report, Skipped, Unjudged, Violation, ViolationKind, parse_timestamp,
    };
}

/// Tests of an implementation against its twin, with [`Conformance`](proptest::Conformance).
///
/// Also strategies for property tests: runs of your own model or twin, and models, observations, revisions and timed systems.
///
/// Models are well typed, finite and free of failures by construction. They shrink to a few lines, and a failing
/// test prints them as source. [`prelude`](proptest::prelude) is that of the `proptest` crate.
///
/// ```
/// use retwin::proptest::prelude::*;
/// use retwin::Check;
/// use retwin::proptest::{Edits, Models};
///
/// proptest!(ProptestConfig::with_cases(16), |(pair in Models::new().pairs(Edits::Preserving))| {
///     let verdict = Check::new(&pair.observation).static_only(true).run(&pair.model, pair.revision.model())?;
///     prop_assert!(verdict.is_equivalent(), "{verdict}");
/// });
/// ```
#[cfg(feature = "proptest")]
pub mod proptest {
    pub use retwin_proptest::{
        Conformance, ConformanceError, Coverage, Direction, EditKind, Edits, Event, Exchange, Fault, Feature,
        Implementation, Models, Nonconformance, NotJudged, Pair, Revision, Run, Runs, Seed, TimedSystems,
        Untaken, arbitrary_revisions, observations, prelude, preserving_revisions, refactorings,
    };
}

#[cfg(all(doctest, feature = "serde", feature = "proptest"))]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/tutorial.md")]
#[doc = include_str!("../../../docs/library.md")]
struct Manual;

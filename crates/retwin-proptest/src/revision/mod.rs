//! Revisions of any model. They edit its text, so its comments and layout stay.

mod arbitrary;
mod outline;
mod preserving;
mod rewrite;

use std::fmt;

use outline::Outline;
use proptest::prelude::*;
use retwin_model::{Model, Observation};
use retwin_text::{Span, TextEdit};

use crate::gene::{Dice, Gene, gene};

/// How often to try for an edit that applies and leaves the model well typed.
const ATTEMPTS: u8 = 24;

type Replacements = Vec<(Span, String)>;

/// What the edits of a revision must keep.
#[derive(Clone, Copy)]
pub(crate) enum Aim<'o> {
    /// The slice for this observation.
    Preserve(&'o Observation),
    /// The behaviour under this observation.
    Refactor(&'o Observation),
    Anything,
}

/// A kind of edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum EditKind {
    /// Preserving: a state variable that nothing else reads.
    AddStateVariable,
    /// Preserving: a server that leads nowhere, and a send to it.
    AddServer,
    /// Preserving: a logger with a send to it, or a clock that nobody listens to.
    AddRebec,
    /// Preserving: a parameter that nothing reads.
    AddParameter,
    /// Preserving: statements on fresh locals.
    AddStatement,
    /// Preserving: one more instance of a class, which reaches no other rebec.
    AddInstance,
    /// Preserving: two independent statements change places.
    ReorderStatements,
    /// Preserving: two classes, procedures, state variables or lines of `main` change places.
    ReorderDeclarations,
    /// Preserving: a name that is not observed changes everywhere.
    Rename,
    /// Preserving: `x` becomes `x + 0`, or the like.
    AddNeutralOperand,
    /// A literal changes.
    ChangeLiteral,
    /// An operator changes.
    ChangeOperator,
    /// One use of a name becomes another name.
    ChangeName,
    /// An `after` or a `delay` changes, comes or goes.
    ChangeWait,
    /// A priority changes, comes or goes.
    ChangePriority,
    /// A statement goes.
    DeleteStatement,
    /// A statement is repeated.
    DuplicateStatement,
    /// A statement moves, perhaps to another procedure.
    MoveStatement,
    /// Two statements, or the branches of an `if`, change places.
    SwapStatements,
    /// Two known rebecs, or the names of two rebecs, change places.
    SwapDeclarations,
    /// Two parameters or two arguments change places.
    SwapParameters,
    /// A known rebec is bound to another rebec.
    Rewire,
    /// A refactoring: code is put in other words, such as a flipped `if`, a mirrored comparison or an extracted method.
    Refactor,
    /// Such a rewrite, without the care that makes it harmless.
    RefactorCarelessly,
    /// A statement is added that does nothing, but fails for some values: an assertion, a division or an index.
    AddFailure,
}

/// A model after some edits.
#[derive(Clone)]
pub struct Revision {
    model: Model,
    edits: Vec<EditKind>,
}

impl Revision {
    /// The revised model. It is well typed, but unlike a generated one it may fail or be infinite.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The edits made, in order. There is none only if none applies to the model.
    pub fn edits(&self) -> &[EditKind] {
        &self.edits
    }
}

impl fmt::Debug for Revision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n// revised by {:?}{:?}", self.edits, self.model)
    }
}

/// Revisions of `model` that `observation` cannot tell from it, and whose slices per rebec match its own.
///
/// An added send needs a slot in a queue. If `model` has none to spare, the revision may fail.
pub fn preserving_revisions(model: &Model, observation: &Observation) -> BoxedStrategy<Revision> {
    let model = model.clone();
    let observation = observation.clone();
    edit_genes().prop_map(move |genes| revise(&model, Aim::Preserve(&observation), &genes)).boxed()
}

/// Like [`preserving_revisions`], but many also put code in other words. A static check proves them equivalent,
/// though their slices need not match.
pub fn refactorings(model: &Model, observation: &Observation) -> BoxedStrategy<Revision> {
    let model = model.clone();
    let observation = observation.clone();
    edit_genes().prop_map(move |genes| revise(&model, Aim::Refactor(&observation), &genes)).boxed()
}

/// Revisions of `model` by small edits of any effect.
pub fn arbitrary_revisions(model: &Model) -> BoxedStrategy<Revision> {
    let model = model.clone();
    edit_genes().prop_map(move |genes| revise(&model, Aim::Anything, &genes)).boxed()
}

pub(crate) fn edit_genes() -> impl Strategy<Value = Vec<Gene>> {
    (gene(), proptest::option::weighted(0.25, gene()))
        .prop_map(|(first, second)| std::iter::once(first).chain(second).collect())
}

pub(crate) fn revise(model: &Model, aim: Aim<'_>, genes: &[Gene]) -> Revision {
    let mut revision = Revision { model: model.clone(), edits: Vec::new() };
    for gene in genes {
        if let Some((kind, model)) = edit(&revision.model, aim, gene) {
            revision.model = model;
            revision.edits.push(kind);
        }
    }
    revision
}

fn edit(model: &Model, aim: Aim<'_>, gene: &Gene) -> Option<(EditKind, Model)> {
    let tree = retwin_parser::parse(model.source().text()).ok()?;
    let outline = Outline::new(&tree, model.source());
    let builder = model.reader();
    (0..ATTEMPTS).find_map(|attempt| {
        let bytes: Vec<u8> = gene
            .iter()
            .zip(1u8..)
            .map(|(byte, i)| byte.wrapping_add(attempt.wrapping_mul(i.wrapping_mul(158) | 1)))
            .collect();
        let dice = &mut Dice::new(&bytes);
        let (kind, replacements) = match aim {
            Aim::Refactor(observation) if dice.one_in(2) => {
                let fresh = outline.fresh_word(&observation.to_string())?;
                (EditKind::Refactor, rewrite::edit(&outline, &fresh, rewrite::Care::Faithful, dice)?)
            }
            Aim::Preserve(observation) | Aim::Refactor(observation) => {
                preserving::edit(&outline, model, observation, dice)?
            }
            Aim::Anything => arbitrary::edit(&outline, dice)?,
        };
        let edits = replacements.into_iter().map(|(span, text)| TextEdit::replace(span, text));
        let text = model.source().apply(edits).ok().filter(|text| text != model.source().text())?;
        Some((kind, builder.parse(&text).ok()?))
    })
}

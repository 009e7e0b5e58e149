//! Name resolution and type checking, which lower the syntax tree to a [`Program`].
//!
//! A function that returns `None` has reported why, or has met something already reported.

mod annotation;
mod assign;
mod call;
mod class;
mod convert;
mod expr;
mod fold;
mod frame;
mod global;
mod main_block;
mod operator;
pub mod property;
mod record;
mod stmt;

use std::collections::BTreeMap;

use retwin_ast::{self as ast, Name, Spanned};
use retwin_text::{Span, closest};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ir::{Class, ClassId, Expr, ProcKind, Program, Rebec, RebecId, Scalar, SignatureId, Type, Var};
use crate::model::Definition;
use crate::{Construct, Limit, NameKind, Problem, Severity};
pub(crate) use convert::type_name;
use frame::Frame;
pub(crate) use record::Record;

/// Reports of each severity beyond this many are dropped.
const MOST_REPORTS: usize = 100;

type Syntax = Spanned<ast::Expr>;
type Types = SmallVec<[Type; 2]>;

pub(crate) struct Checked {
    pub(crate) program: Program,
    pub(crate) problems: Vec<(Problem, Span)>,
    pub(crate) defined: BTreeMap<String, String>,
    pub(crate) record: Option<Box<Record>>,
}

/// With a `record`, it fills that too.
pub(crate) fn check(
    tree: &ast::Program,
    text: &str,
    definitions: &BTreeMap<String, Definition>,
    record: Option<Box<Record>>,
) -> Checked {
    let mut checker = Checker { text, record, ..Checker::default() };
    let rebecs = checker.program(tree, definitions);
    let ancestry = rebecs.iter().flat_map(|rebec| &checker.classes[rebec.class.index()].lineage);
    let mut uses: Vec<_> = ancestry.filter_map(|class| checker.unsupported.get(class).copied()).collect();
    uses.sort_by_key(|(_, span)| *span);
    // `new` has a meaning, which Retwin does not analyse. This has none, so it passes only in code that never runs.
    for &(construct, span) in uses.iter().filter(|(construct, _)| *construct == Construct::ForeignMember) {
        checker.report(Problem::Misplaced(construct), span);
    }
    checker.record_overrides();
    let unsupported = uses.first().copied();
    let program = Program {
        classes: checker.classes,
        rebecs,
        main: tree.main.span,
        unsupported,
        is_slice: false,
        drops_messages: false,
        is_core: false,
        marked: Vec::new(),
    };
    checker.errors.append(&mut checker.warnings);
    Checked { program, problems: checker.errors, defined: checker.defined, record: checker.record }
}

/// The checker for a property file about this model, which must have no errors.
pub(crate) fn for_property<'a>(
    tree: &'a ast::Program,
    text: &'a str,
    definitions: &BTreeMap<String, Definition>,
) -> property::PropertyChecker<'a> {
    let mut checker = Checker { text, ..Checker::default() };
    checker.program(tree, definitions);
    property::PropertyChecker::new(checker)
}

/// An expression with its type.
#[derive(Clone)]
struct Typed {
    expr: Expr,
    /// The type of the value that it computes.
    ty: Type,
    /// The narrowest type that it may be stored in without a cast: `b + 1` computes an int, but suits a byte.
    rank: Scalar,
    /// The numeric cast that it starts with, which compiler 2.25 applies to all of it.
    leading_cast: Option<Scalar>,
}

impl Typed {
    fn new(expr: Expr, ty: impl Into<Type>) -> Self {
        let ty = ty.into();
        Self { expr, rank: ty.scalar, ty, leading_cast: None }
    }
}

/// A declared constructor, server or method.
#[derive(Clone)]
struct Callable {
    name: Span,
    kind: ProcKind,
    signature: SignatureId,
    parameters: Types,
    result: Type,
}

#[derive(Default)]
struct Checker<'a> {
    text: &'a str,
    errors: Vec<(Problem, Span)>,
    warnings: Vec<(Problem, Span)>,
    defined: BTreeMap<String, String>,
    features: FxHashMap<&'a str, bool>,
    constants: FxHashMap<&'a str, Typed>,
    /// Those whose computation has wrapped, and the number of wraps so far.
    wrapped_constants: rustc_hash::FxHashSet<&'a str>,
    wraps: usize,
    class_ids: FxHashMap<&'a str, ClassId>,
    declarations: Vec<&'a ast::Class>,
    classes: Vec<Class>,
    /// What each class declares itself.
    members: FxHashMap<(ClassId, &'a str), (Var, Type)>,
    callables: FxHashMap<(ClassId, &'a str), SmallVec<[Callable; 1]>>,
    signatures: FxHashMap<(ProcKind, &'a str, Types), SignatureId>,
    unsupported: FxHashMap<ClassId, (Construct, Span)>,
    uses_global_priority: Option<bool>,
    expanded_size: usize,
    rebec_count: usize,
    /// Filled only once the classes are checked: rebecs are named in `main` alone.
    rebecs: FxHashMap<&'a str, (RebecId, Option<ClassId>)>,
    frame: Frame<'a>,
    record: Option<Box<Record>>,
    /// Set once the model is checked, if a property file follows.
    property: Option<Box<property::Scope>>,
}

impl<'a> Checker<'a> {
    fn program(&mut self, tree: &'a ast::Program, definitions: &BTreeMap<String, Definition>) -> Vec<Rebec> {
        self.declare_features(tree, definitions);
        self.declare_classes(tree);
        let lines: Vec<_> =
            tree.main.iter().filter(|line| self.is_enabled_with_priority(&line.annotations)).collect();
        self.rebec_count = lines.len();
        self.declare_constants(tree, definitions);
        self.check_classes().map_or_else(Vec::new, |()| self.check_main(&lines, tree.main.span))
    }

    fn report(&mut self, problem: Problem, span: Span) {
        let list = if problem.severity() == Severity::Error { &mut self.errors } else { &mut self.warnings };
        if list.len() < MOST_REPORTS {
            list.push((problem, span));
        }
    }

    fn fail<T>(&mut self, problem: Problem, span: Span) -> Option<T> {
        self.report(problem, span);
        None
    }

    fn misplaced<T>(&mut self, construct: Construct, span: Span) -> Option<T> {
        self.fail(Problem::Misplaced(construct), span)
    }

    fn duplicate(&mut self, name: &Spanned<Name>) {
        self.report(Problem::Duplicate(name.to_string()), name.span);
    }

    fn unknown<T>(
        &mut self,
        kind: NameKind,
        name: &str,
        span: Span,
        known: impl FnOnce(&Self) -> Vec<&str>,
    ) -> Option<T> {
        if self.errors.len() >= MOST_REPORTS {
            return None;
        }
        let suggestion = closest(name, known(self)).map(str::to_owned);
        self.fail(Problem::Unknown { kind, name: name.to_owned(), suggestion }, span)
    }

    fn within(&mut self, limit: Limit, amount: usize, span: Span) -> Option<()> {
        if amount <= limit.maximum() { Some(()) } else { self.fail(Problem::TooLarge(limit), span) }
    }

    /// Accounts for one more copy of a class, which bounds the work of every later stage.
    fn expand(&mut self, class: ClassId, span: Span) -> Option<()> {
        let class = &self.classes[class.index()];
        let code: usize = class.procedures.iter().map(|p| 1 + p.locals.len() + p.statement_count).sum();
        self.expanded_size += class.fields.len() + class.known.len() + code;
        self.within(Limit::ExpandedSize, self.expanded_size, span)
    }

    /// Notes a construct that type-checks but cannot be analysed.
    fn note_unsupported(&mut self, construct: Construct, span: Span) -> Option<()> {
        let Some(class) = self.frame.class else { return self.misplaced(construct, span) };
        self.unsupported.entry(class).or_insert((construct, span));
        Some(())
    }
}

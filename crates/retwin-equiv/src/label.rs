//! The contents of a vertex, without names, as a sequence of words that decodes in only one way.

use std::sync::Arc;

use indexmap::IndexSet;
use retwin_model::ir::{
    Binary, ClassId, Expr, Priority, RebecId, Scalar, Stmt, StmtKind, Subscript, Type, Var, Word,
};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::graph::Label;

/// What a label starts with, and what starts each expression in it.
#[derive(Clone, Copy)]
pub(crate) enum Tag {
    Class,
    Busy,
    Variable,
    Known,
    Entry,
    Formal,
    Actual,
    Guard,
    Case,
    Phi,
    Mu,
    Escape,
    Elapse,
    Calls,
    MethodIn,
    MethodOut,
    CallIn,
    CallOut,
    Rebec,
    Wiring,
    Observed,
    Assign,
    Send,
    Call,
    Delay,
    Assert,
    If,
    Loop,
    Switch,
    Break,
    Continue,
    Return,
    Word,
    Text,
    Zeros,
    Table,
    SelfRef,
    Sender,
    Clock,
    Var,
    Element,
    Array,
    Unary,
    Binary,
    Append,
    Conditional,
    Choice,
    InstanceOf,
}

/// Something that an expression names. The label holds only a placeholder; an arc says what fills it.
#[derive(Clone, Copy)]
pub(crate) enum Reference {
    Var(Var),
    Rebec(RebecId),
    Type(ClassId),
}

/// Writes labels and interns them. Interning compares in full: no hash decides a match.
#[derive(Default)]
pub(crate) struct Labels {
    known: IndexSet<Box<[Word]>, FxBuildHasher>,
    /// Tables by address, since a large one may be used many times.
    tables: FxHashMap<*const Word, Word>,
    words: Vec<Word>,
    /// Those of the label being written, in its order.
    pub(crate) references: Vec<Reference>,
}

impl Labels {
    pub(crate) fn start(&mut self, tag: Tag) -> &mut Self {
        self.words.clear();
        self.references.clear();
        self.tag(tag)
    }

    pub(crate) fn finish(&mut self) -> Label {
        let found = self.known.get_index_of(&self.words[..]);
        Label::new(found.unwrap_or_else(|| self.known.insert_full(self.words[..].into()).0))
    }

    fn tag(&mut self, tag: Tag) -> &mut Self {
        self.word(tag as Word)
    }

    pub(crate) fn word(&mut self, word: impl Into<Word>) -> &mut Self {
        self.words.push(word.into());
        self
    }

    fn count(&mut self, count: usize) -> &mut Self {
        self.word(count as Word)
    }

    pub(crate) fn priority(&mut self, priority: Option<Priority>) -> &mut Self {
        self.word(priority == Some(Priority::Initial))
            .optional(priority.and_then(Priority::level))
            .optional(priority.and_then(Priority::global_level))
    }

    pub(crate) fn optional(&mut self, value: Option<i32>) -> &mut Self {
        self.word(value.map_or(Word::MAX, Word::from))
    }

    pub(crate) fn text(&mut self, text: &str) -> &mut Self {
        self.count(text.len()).words.extend(text.bytes().map(Word::from));
        self
    }

    /// As much of a type as shows in a printed value.
    pub(crate) fn appearance(&mut self, ty: &Type) -> &mut Self {
        self.count(ty.sizes().len()).words.extend(ty.sizes().iter().map(|&size| Word::from(size)));
        self.scalar(ty.scalar)
    }

    fn scalar(&mut self, scalar: Scalar) -> &mut Self {
        self.word(match scalar {
            Scalar::Byte | Scalar::Short | Scalar::Int => 0,
            Scalar::Float => 1,
            Scalar::Double => 2,
            Scalar::Boolean => 3,
            Scalar::Char => 4,
            Scalar::Text => 5,
            Scalar::Timer => 6,
            Scalar::Rebec(_) | Scalar::Null | Scalar::Void | Scalar::Unknown => 7,
        })
    }

    fn refer(&mut self, tag: Tag, reference: Reference) -> &mut Self {
        self.references.push(reference);
        self.tag(tag)
    }

    fn shape(&mut self, subscript: &Subscript) -> &mut Self {
        self.word(subscript.length).word(subscript.stride)
    }

    pub(crate) fn statement(&mut self, stmt: &Stmt) -> &mut Self {
        match &stmt.kind {
            StmtKind::Assign { target, subscripts, .. } => {
                self.start(Tag::Assign).count(subscripts.len());
                for subscript in subscripts {
                    self.shape(subscript);
                }
                if subscripts.is_empty() { &mut *self } else { self.refer(Tag::Var, Reference::Var(*target)) }
            }
            StmtKind::Send(_) => self.start(Tag::Send),
            StmtKind::Call(_) => self.start(Tag::Call),
            StmtKind::Delay { .. } => self.start(Tag::Delay),
            StmtKind::Assert { .. } => self.start(Tag::Assert),
            StmtKind::If { .. } => self.start(Tag::If),
            StmtKind::Loop { .. } => self.start(Tag::Loop),
            StmtKind::Switch { cases, .. } => cases
                .iter()
                .fold(self.start(Tag::Switch).count(cases.len()), |this, case| this.optional(case.label)),
            StmtKind::Break => self.start(Tag::Break),
            StmtKind::Continue => self.start(Tag::Continue),
            StmtKind::Return => self.start(Tag::Return),
        };
        stmt.expressions().fold(self, Self::expression)
    }

    /// In prefix order, so that expressions compare as trees.
    pub(crate) fn expression(&mut self, expr: &Expr) -> &mut Self {
        expr.walk(&mut |part| {
            match part {
                Expr::Word(word) => self.tag(Tag::Word).word(*word),
                Expr::Text(text) => self.tag(Tag::Text).text(text),
                Expr::Rebec(rebec) => self.refer(Tag::Rebec, Reference::Rebec(*rebec)),
                Expr::Zeros(width) => self.tag(Tag::Zeros).word(*width),
                Expr::Table(words) => self.table(words),
                Expr::SelfRef => self.tag(Tag::SelfRef),
                Expr::Sender => self.tag(Tag::Sender),
                Expr::Clock(clock) => self.tag(Tag::Clock).word(*clock as u8),
                Expr::Var(var) => self.refer(Tag::Var, Reference::Var(*var)),
                Expr::Element(parts) => self.tag(Tag::Element).shape(&parts.1),
                Expr::Array(parts) => self.tag(Tag::Array).count(parts.len()),
                Expr::Unary(op, _) => self.tag(Tag::Unary).word(*op as u8),
                Expr::Binary(Binary(op, numeric), _) => {
                    self.tag(Tag::Binary).word(*op as u8).word(*numeric as u8)
                }
                Expr::Append(scalar, _) => self.tag(Tag::Append).scalar(*scalar),
                Expr::Conditional(_) => self.tag(Tag::Conditional),
                Expr::Choice(options) => self.tag(Tag::Choice).count(options.len()),
                Expr::InstanceOf(class, _) => self.refer(Tag::InstanceOf, Reference::Type(*class)),
            };
        });
        self
    }

    fn table(&mut self, words: &Arc<[Word]>) -> &mut Self {
        let intern = || self.known.insert_full([&[Tag::Table as Word], &words[..]].concat().into()).0 as Word;
        let number = *self.tables.entry(words.as_ptr()).or_insert_with(intern);
        self.tag(Tag::Table).word(number)
    }
}

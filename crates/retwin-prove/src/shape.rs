//! A procedure without its names, to tell cheaply that it was not edited.

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use indexmap::IndexSet;
use retwin_model::ir::{
    Binary, Class, ClassId, Expr, FieldId, KnownId, LocalId, Procedure, RebecId, Scalar, SignatureId, Stmt,
    StmtKind, Var, Word, walk,
};

#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Token {
    Statement(Discriminant<StmtKind>),
    Expression(Discriminant<Expr>),
    Mention(Discriminant<Mention>),
    Number(Word),
    Scalar(Scalar),
    Text(Arc<str>),
    Table(Arc<[Word]>),
}

/// Something that has another number in the other version.
#[derive(Clone, Copy)]
pub(crate) enum Mention {
    Field(FieldId),
    Known(KnownId),
    Parameter(usize),
    Rebec(RebecId),
    Class(ClassId),
    Send(Receiver, SignatureId),
    Call(SignatureId),
}

#[derive(Clone, Copy)]
pub(crate) enum Receiver {
    Own,
    Known(KnownId),
    Computed,
}

/// Two procedures are the same code if their tokens are equal and their mentions correspond.
#[derive(Default)]
pub(crate) struct Shape {
    pub(crate) tokens: Vec<Token>,
    pub(crate) mentions: Vec<Mention>,
    /// In the order of their first use.
    locals: IndexSet<LocalId>,
}

impl Shape {
    pub(crate) fn of(class: &Class, procedure: &Procedure) -> Self {
        let mut shape = Self::default();
        shape.local(procedure, procedure.result);
        shape.number(procedure.body.len());
        walk(&procedure.body, &mut |stmt| shape.statement(class, procedure, stmt));
        shape
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = FieldId> {
        self.mentions
            .iter()
            .filter_map(|mention| if let Mention::Field(field) = mention { Some(*field) } else { None })
    }

    fn number(&mut self, number: impl TryInto<Word>) {
        self.tokens.push(Token::Number(number.try_into().unwrap_or(Word::MAX)));
    }

    fn mention(&mut self, mention: Mention) {
        self.tokens.push(Token::Mention(discriminant(&mention)));
        self.mentions.push(mention);
    }

    fn local(&mut self, procedure: &Procedure, local: Option<LocalId>) {
        match local {
            None => self.number(-1),
            Some(local) if local.index() < procedure.arity => self.mention(Mention::Parameter(local.index())),
            Some(local) => {
                let (position, _) = self.locals.insert_full(local);
                self.number(position);
            }
        }
    }

    fn variable(&mut self, class: &Class, procedure: &Procedure, var: Var) {
        self.number(class.variable(procedure, var).ty.width());
        match var {
            Var::Field(field) => self.mention(Mention::Field(field)),
            Var::Known(known) => self.mention(Mention::Known(known)),
            Var::Local(local) => self.local(procedure, Some(local)),
        }
    }

    fn statement(&mut self, class: &Class, procedure: &Procedure, stmt: &Stmt) {
        self.tokens.push(Token::Statement(discriminant(&stmt.kind)));
        self.number(stmt.expressions().count());
        self.number(stmt.arguments().len());
        for block in stmt.blocks() {
            self.number(block.len());
        }
        match &stmt.kind {
            StmtKind::Assign { target, subscripts, .. } => {
                self.variable(class, procedure, *target);
                for subscript in subscripts {
                    self.number(subscript.length);
                    self.number(subscript.stride);
                }
            }
            StmtKind::Send(send) => {
                let receiver = match send.receiver {
                    Expr::SelfRef => Receiver::Own,
                    Expr::Var(Var::Known(known)) => Receiver::Known(known),
                    _ => Receiver::Computed,
                };
                self.mention(Mention::Send(receiver, send.signature));
            }
            StmtKind::Call(call) => {
                self.mention(Mention::Call(call.signature));
                self.local(procedure, call.result);
            }
            StmtKind::Switch { cases, .. } => {
                for case in cases {
                    self.number(case.label.map_or(Word::MAX, Word::from));
                }
            }
            _ => {}
        }
        stmt.walk_parts(|part| self.expression(class, procedure, part));
    }

    fn expression(&mut self, class: &Class, procedure: &Procedure, expr: &Expr) {
        self.tokens.push(Token::Expression(discriminant(expr)));
        match expr {
            Expr::Word(word) => self.number(*word),
            Expr::Text(text) => self.tokens.push(Token::Text(text.clone())),
            Expr::Rebec(rebec) => self.mention(Mention::Rebec(*rebec)),
            Expr::Zeros(width) => self.number(*width),
            Expr::Table(words) => self.tokens.push(Token::Table(words.clone())),
            Expr::Clock(clock) => self.number(*clock as u8),
            Expr::Var(var) => self.variable(class, procedure, *var),
            Expr::Element(parts) => {
                self.number(parts.1.length);
                self.number(parts.1.stride);
            }
            Expr::Array(parts) | Expr::Choice(parts) => self.number(parts.len()),
            Expr::Unary(op, _) => self.number(*op as u8),
            Expr::Binary(Binary(op, numeric), _) => {
                self.number(*op as u8);
                self.number(*numeric as u8);
            }
            Expr::Append(scalar, _) => self.tokens.push(Token::Scalar(*scalar)),
            Expr::InstanceOf(class, _) => self.mention(Mention::Class(*class)),
            Expr::SelfRef | Expr::Sender | Expr::Conditional(_) => {}
        }
    }
}

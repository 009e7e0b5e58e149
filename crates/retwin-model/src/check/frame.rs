//! The procedure being lowered: its scopes, its locals and the statements emitted so far.

use retwin_ast::{self as ast, Name, Spanned};
use retwin_text::Span;
use rustc_hash::FxHashMap;

use super::class::variable;
use super::{Callable, Checker, Typed};
use crate::ir::{
    Block, ClassId, Expr, LocalId, ProcKind, Procedure, Scalar, Stmt, StmtId, StmtKind, Type, Var, Variable,
};
use crate::{Construct, Limit};

#[derive(Default)]
pub(super) struct Frame<'a> {
    /// `None` in `main` and in the value of a constant.
    pub(super) class: Option<ClassId>,
    pub(super) kind: Option<ProcKind>,
    pub(super) result: Option<LocalId>,
    pub(super) locals: Vec<Variable>,
    pub(super) visible: FxHashMap<&'a str, LocalId>,
    /// Each name declared in an open scope, with the local that it hides.
    hidden: Vec<(&'a str, Option<LocalId>)>,
    /// Locals from this one on belong to the innermost scope.
    scope_start: usize,
    /// The words in scope. Later locals reuse the words of those whose scope has ended.
    pub(super) live: u32,
    size: u32,
    pub(super) block: Block,
    statement_count: usize,
    pub(super) in_loop: bool,
    pub(super) in_switch: bool,
}

impl<'a> Checker<'a> {
    pub(super) fn procedure(
        &mut self,
        class: ClassId,
        declaration: &'a ast::Procedure,
        callable: &Callable,
    ) -> Procedure {
        let priority =
            (callable.kind == ProcKind::Server).then(|| self.priority(&declaration.annotations)).flatten();
        (self.frame.class, self.frame.kind) = (Some(class), Some(callable.kind));
        let body = self.nested(|this| {
            this.frame.block.reserve(declaration.body.as_ref().map_or(0, |body| body.len()));
            for (parameter, ty) in declaration.parameters.iter().zip(&callable.parameters) {
                this.declare_local(&parameter.name, ty.clone(), parameter.span());
            }
            if callable.result.scalar != Scalar::Void {
                this.frame.result = Some(this.temporary(callable.result.clone(), declaration.name.span));
            }
            this.scoped(|this| {
                if let Some(body) = &declaration.body {
                    this.statements(body);
                }
            });
        });
        let frame = &mut self.frame;
        (frame.class, frame.kind) = (None, None);
        Procedure {
            kind: callable.kind,
            name: declaration.name.node.clone(),
            signature: callable.signature,
            priority,
            locals: std::mem::take(&mut frame.locals),
            arity: callable.parameters.len(),
            result: frame.result.take(),
            frame_size: std::mem::take(&mut frame.size),
            body,
            is_abstract: declaration.body.is_none(),
            statement_count: std::mem::take(&mut frame.statement_count),
            keeps_sender: true,
            span: declaration.name.span.to(declaration.parameters.span),
        }
    }

    pub(super) fn scoped(&mut self, lower: impl FnOnce(&mut Self)) {
        let frame = &mut self.frame;
        let outer =
            (frame.hidden.len(), frame.live, std::mem::replace(&mut frame.scope_start, frame.locals.len()));
        lower(self);
        let frame = &mut self.frame;
        for (name, hidden) in frame.hidden.drain(outer.0..).rev() {
            match hidden {
                Some(local) => frame.visible.insert(name, local),
                None => frame.visible.remove(name),
            };
        }
        (frame.live, frame.scope_start) = (outer.1, outer.2);
    }

    /// What `lower` emits, as a block of its own, and what it returns.
    pub(super) fn captured<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> (Block, T) {
        let outer = std::mem::take(&mut self.frame.block);
        let result = lower(self);
        (std::mem::replace(&mut self.frame.block, outer), result)
    }

    /// A block with a scope of its own.
    pub(super) fn nested(&mut self, lower: impl FnOnce(&mut Self)) -> Block {
        self.captured(|this| this.scoped(lower)).0
    }

    /// Frees the temporaries of `lower` once it is done.
    pub(super) fn transient<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let live = self.frame.live;
        let result = lower(self);
        self.frame.live = live;
        result
    }

    pub(super) fn statement_of(&mut self, kind: StmtKind, span: Span) -> Stmt {
        self.frame.statement_count += 1;
        Stmt { id: StmtId::new(self.frame.statement_count - 1), kind, span }
    }

    pub(super) fn emit(&mut self, kind: StmtKind, span: Span) -> Option<()> {
        if self.frame.class.is_none() {
            return self.misplaced(Construct::Effect, span);
        }
        let stmt = self.statement_of(kind, span);
        self.frame.block.push(stmt);
        Some(())
    }

    pub(super) fn emit_store(&mut self, local: LocalId, value: Expr, span: Span) -> Option<()> {
        self.emit(StmtKind::Assign { target: Var::Local(local), subscripts: Box::default(), value }, span)
    }

    pub(super) fn temporary(&mut self, ty: Type, span: Span) -> LocalId {
        self.allocate(&Spanned::new("".into(), span), ty, span)
    }

    pub(super) fn allocate(&mut self, name: &Spanned<Name>, ty: Type, span: Span) -> LocalId {
        let offset = self.frame.live;
        if self.within(Limit::StoredValues, (offset + ty.width()) as usize, span).is_some() {
            self.frame.live += ty.width();
        }
        self.frame.size = self.frame.size.max(self.frame.live);
        self.frame.locals.push(variable(name, ty, offset, span));
        LocalId::new(self.frame.locals.len() - 1)
    }

    pub(super) fn bind(&mut self, name: &'a Spanned<Name>, local: LocalId) {
        let hidden = self.frame.visible.insert(name.as_str(), local);
        self.frame.hidden.push((name.as_str(), hidden));
        if hidden.is_some_and(|other| other.index() >= self.frame.scope_start) {
            self.duplicate(name);
        }
    }

    fn declare_local(&mut self, name: &'a Spanned<Name>, ty: Type, span: Span) {
        let local = self.allocate(name, ty, span);
        self.bind(name, local);
    }

    /// Computes `value` now and keeps it, so that later effects cannot change it.
    pub(super) fn spill(&mut self, value: Typed, span: Span) -> Option<Typed> {
        // A property has no effects.
        if self.property.is_some()
            || matches!(value.expr, Expr::SelfRef | Expr::Sender | Expr::Var(Var::Known(_)))
            || value.expr.is_constant()
        {
            return Some(value);
        }
        let local = self.temporary(value.ty.clone(), span);
        self.emit_store(local, value.expr, span)?;
        Some(Typed { expr: Expr::Var(Var::Local(local)), ..value })
    }
}

//! Statements.

use retwin_ast::{self as ast, Expr as Ast, Spanned, Stmt as Syntactic};
use retwin_text::{Span, recurse};
use rustc_hash::{FxHashMap, FxHashSet};

use super::assign::Yield;
use super::{Checker, Syntax, fold};
use crate::ir::{Block, Case, Expr, LocalId, Scalar, StmtKind, Unary};
use crate::{Construct, Problem};

type Statement = Spanned<Syntactic>;

/// The locals that the cases of a `switch` declare, by the span of their name.
type Hoisted = FxHashMap<Span, LocalId>;

impl<'a> Checker<'a> {
    pub(super) fn statements(&mut self, body: &'a [Statement]) {
        for stmt in body {
            self.statement(stmt);
        }
    }

    fn statement(&mut self, stmt: &'a Statement) -> Option<()> {
        let span = stmt.span;
        match &stmt.node {
            Syntactic::Expr { expr, after, deadline } => self.transient(|this| {
                this.expression_statement(expr, after.as_deref(), deadline.as_deref(), span)
            }),
            Syntactic::Variables(variables) => self.local_variables(variables, &Hoisted::default()),
            Syntactic::Empty => Some(()),
            Syntactic::Break if self.frame.in_loop || self.frame.in_switch => {
                self.emit(StmtKind::Break, span)
            }
            Syntactic::Break => self.misplaced(Construct::Break, span),
            Syntactic::Continue if self.frame.in_loop => self.emit(StmtKind::Continue, span),
            Syntactic::Continue => self.misplaced(Construct::Continue, span),
            Syntactic::Return(value) => self.transient(|this| this.return_statement(value.as_deref(), span)),
            _ => recurse(|| self.compound_statement(stmt)),
        }
    }

    fn compound_statement(&mut self, stmt: &'a Statement) -> Option<()> {
        match &stmt.node {
            Syntactic::Block(body) => self.scoped(|this| this.statements(body)),
            Syntactic::Annotated(annotations, inner) => {
                if self.is_enabled(annotations) {
                    self.statement(inner)?;
                }
            }
            Syntactic::If { condition, then, otherwise } => {
                let test = self.transient(|this| this.boolean(condition));
                let then = self.nested(|this| _ = this.statement(then));
                let otherwise =
                    otherwise.as_ref().map_or_else(Vec::new, |no| self.nested(|this| _ = this.statement(no)));
                self.emit(
                    StmtKind::If { condition: test?, then, otherwise },
                    self.header(stmt, condition.span),
                )?;
            }
            Syntactic::While { condition, body } => {
                self.loop_statement(Some(condition), &[], body, self.header(stmt, condition.span))?;
            }
            Syntactic::For { start, condition, step, body } => self.scoped(|this| {
                this.statements(start);
                let header = this.header(stmt, Span::new(body.span.start(), body.span.start()));
                this.loop_statement(condition.as_deref(), step, body, header);
            }),
            Syntactic::Switch { value, cases } => {
                self.scoped(|this| _ = this.switch(value, cases, this.header(stmt, value.span)))
            }
            _ => return self.misplaced(Construct::Other, stmt.span),
        }
        Some(())
    }

    /// From the keyword of `stmt` through the parenthesis next to the end of `last`.
    fn header(&self, stmt: &Statement, last: Span) -> Span {
        let after = self.text[last.end()..].trim_start();
        let end = match after.strip_prefix(')') {
            Some(rest) => self.text.len() - rest.len(),
            None => self.text[..last.end()].trim_end().len(),
        };
        Span::new(stmt.span.start(), end)
    }

    fn expression_statement(
        &mut self,
        expr: &Syntax,
        after: Option<&Syntax>,
        deadline: Option<&Syntax>,
        span: Span,
    ) -> Option<()> {
        let value = match (&expr.node, after.or(deadline)) {
            (Ast::Call { receiver, name, arguments }, _) => {
                self.call(receiver.as_deref(), name, arguments, [after, deadline], span)?
            }
            (_, Some(time)) => return self.misplaced(Construct::Timing, time.span),
            (Ast::Assign(op, target, value), _) => {
                self.assignment(*op, target, value, Yield::Dropped, span)?
            }
            (Ast::Step(step, target), _) => self.step(*step, target, Yield::Dropped, span)?,
            _ => self.any_expr(expr)?,
        };
        self.record_type(expr.span, &value.ty);
        let is_done = matches!(expr.node, Ast::Assign(..) | Ast::Step(..));
        // The value is not used, but computing it could fail.
        if is_done || matches!(value.expr, Expr::Var(_)) {
            Some(())
        } else {
            self.spill(value, span).map(drop)
        }
    }

    fn return_statement(&mut self, value: Option<&Syntax>, span: Span) -> Option<()> {
        if let Some(value) = value {
            let Some(result) = self.frame.result else {
                return self.misplaced(Construct::ReturnValue, value.span);
            };
            let ty = self.frame.locals[result.index()].ty.clone();
            let value = self.initial_value(value, &ty)?;
            self.emit_store(result, value, span)?;
        }
        self.emit(StmtKind::Return, span)
    }

    fn local_variables(&mut self, variables: &'a ast::Variables, hoisted: &Hoisted) -> Option<()> {
        let ty = self.variable_type(&variables.ty);
        for declarator in &variables.declarators {
            let name = &declarator.name;
            let local = hoisted
                .get(&name.span)
                .copied()
                .unwrap_or_else(|| self.allocate(name, ty.clone(), name.span));
            let value = match &declarator.value {
                Some(value) => self.transient(|this| this.initial_value(value, &ty)),
                None => Some(Expr::zero(ty.width())),
            };
            self.bind(name, local);
            value.and_then(|value| self.emit_store(local, value, declarator.span()));
        }
        Some(())
    }

    fn loop_statement(
        &mut self,
        condition: Option<&Syntax>,
        step: &[Syntax],
        body: &'a Statement,
        span: Span,
    ) -> Option<()> {
        let (mut inside, test) = self.captured(|this| {
            condition.map_or(Some(Expr::Word(1)), |test| this.transient(|this| this.boolean(test)))
        });
        let mut test = test.unwrap_or(Expr::Word(0));
        if !inside.is_empty() {
            // The condition has effects, so it moves into the body.
            let leave = vec![self.statement_of(StmtKind::Break, span)];
            let condition = fold::unary(Unary::Not, std::mem::replace(&mut test, Expr::Word(1)));
            inside.push(
                self.statement_of(StmtKind::If { condition, then: leave, otherwise: Vec::new() }, span),
            );
        }
        let outer = std::mem::replace(&mut self.frame.in_loop, true);
        inside.append(&mut self.nested(|this| _ = this.statement(body)));
        self.frame.in_loop = outer;
        let step = self.nested(|this| {
            for expr in step {
                this.transient(|this| this.expression_statement(expr, None, None, expr.span));
            }
        });
        self.emit(StmtKind::Loop { condition: test, body: inside, step }, span)
    }

    fn switch(&mut self, value: &Syntax, cases: &'a [Spanned<ast::Case>], span: Span) -> Option<()> {
        let cases: Vec<_> = cases.iter().filter(|case| self.is_enabled(&case.annotations)).collect();
        let hoisted = self.hoist(&cases, span);
        let value = self.transient(|this| this.integer(value));
        let outer = std::mem::replace(&mut self.frame.in_switch, true);
        let mut lowered = Vec::new();
        let mut labels = FxHashSet::default();
        for case in cases {
            let label = case.label.as_ref().and_then(|label| self.constant_integer(label));
            if let Some(label) = label.filter(|label| !labels.insert(*label)) {
                self.report(Problem::Duplicate(format!("case {label}")), case.span);
            }
            lowered.push(Case { label, body: self.case_body(&case.body, &hoisted) });
        }
        self.frame.in_switch = outer;
        self.emit(StmtKind::Switch { value: value?, cases: lowered }, span)
    }

    /// A jump to a later case skips declarations that are still in scope, so these start at zero before it.
    fn hoist(&mut self, cases: &[&Spanned<ast::Case>], span: Span) -> Hoisted {
        let mut hoisted = Hoisted::default();
        for stmt in cases.iter().flat_map(|case| &case.body) {
            let Some(variables) = self.declaration_in(stmt) else { continue };
            let ty = self.variable_type(&variables.ty);
            for name in variables.declarators.iter().map(|declarator| &declarator.name) {
                let local = self.allocate(name, ty.clone(), name.span);
                if ty.scalar != Scalar::Unknown {
                    self.emit_store(local, Expr::zero(ty.width()), span);
                }
                hoisted.insert(name.span, local);
            }
        }
        hoisted
    }

    fn declaration_in<'s>(&mut self, stmt: &'s Statement) -> Option<&'s ast::Variables> {
        match &stmt.node {
            Syntactic::Variables(variables) => Some(variables),
            Syntactic::Annotated(annotations, inner) => {
                self.declaration_in(inner).filter(|_| self.is_enabled(annotations))
            }
            _ => None,
        }
    }

    fn case_body(&mut self, body: &'a [Statement], hoisted: &Hoisted) -> Block {
        let lower = |this: &mut Self| {
            for stmt in body {
                match this.declaration_in(stmt) {
                    Some(variables) => this.local_variables(variables, hoisted),
                    None => this.statement(stmt),
                };
            }
        };
        self.captured(lower).0
    }
}

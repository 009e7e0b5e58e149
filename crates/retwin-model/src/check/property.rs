//! The expressions of a property file, which get their types by the rules of models. Not part of the stable API.
//!
//! They can read any rebec's state variables and have `->`, but no effects, choices or strings.

use retwin_ast::{BinaryOp, Expr as Ast, Literal, Name, Spanned};
use retwin_text::Span;
use rustc_hash::FxHashMap;

use super::{Checker, Syntax, Typed, fold};
use crate::ir::{Binary, Expr, FieldId, LocalId, Numeric, Op, RebecId, Scalar, Unary, Var};
use crate::{Construct, NameKind, Problem};

/// A result, or what is wrong and where in the property file.
pub type Located<T> = Result<T, (Problem, Span)>;

/// The built-in functions that a property can call.
pub const FUNCTIONS: [&str; 3] = ["sqrt", "pow", "getTimerValue"];

/// What the expressions of one file refer to.
#[derive(Default)]
pub struct Terms {
    /// The state variables that are read. In an expression, each is the field with its position here.
    pub variables: Vec<(RebecId, FieldId)>,
    /// The values of names. In an expression, each is the local with its position here, so it is never copied.
    /// One that can fail stands in a choice with no other option, since no rewrite removes a choice.
    pub definitions: Vec<Expr>,
}

#[derive(Default)]
pub(super) struct Scope {
    terms: Terms,
    names: FxHashMap<String, Typed>,
    variables: FxHashMap<(RebecId, FieldId), FieldId>,
}

/// Checks the entries of one property file, in order. [`Model::check_property`](crate::Model::check_property) has one.
pub struct PropertyChecker<'a>(Checker<'a>);

impl<'a> PropertyChecker<'a> {
    /// `checker` has checked the model.
    pub(super) fn new(mut checker: Checker<'a>) -> Self {
        // The text that it has is the model's.
        checker.text = "";
        checker.warnings.clear();
        checker.property = Some(Box::default());
        Self(checker)
    }

    fn located<T>(&mut self, check: impl FnOnce(&mut Checker<'a>) -> Option<T>, span: Span) -> Located<T> {
        let result = check(&mut self.0);
        let first = self.0.errors.drain(..).next();
        first.map_or_else(|| result.ok_or((Problem::Misplaced(Construct::Other), span)), Err)
    }

    /// Adds a definition. It may have any type that can be compared.
    pub fn define(&mut self, name: &Spanned<Name>, value: &Syntax) -> Located<()> {
        let comparable = |checker: &mut Checker<'a>| {
            let operand = (checker.expr(value)?, value.span);
            checker.binary(BinaryOp::Equal, operand.clone(), operand.clone())?;
            Some(operand.0)
        };
        let value = self.located(comparable, value.span)?;
        if self.0.scope().names.contains_key(name.as_str()) {
            return Err((Problem::Duplicate(name.to_string()), name.span));
        }
        self.bind(name.as_str(), value);
        Ok(())
    }

    /// Checks an assertion. Later entries can use it, unless its name has a meaning already.
    pub fn assertion(&mut self, name: &str, value: &Syntax) -> Located<Expr> {
        let value = self.boolean(value)?;
        let is_taken = self.0.rebecs.contains_key(name) || self.0.constants.contains_key(name);
        if is_taken || self.0.scope().names.contains_key(name) {
            return Ok(value);
        }
        Ok(self.bind(name, Typed::new(value, Scalar::Boolean)))
    }

    fn bind(&mut self, name: &str, mut value: Typed) -> Expr {
        let scope = self.0.scope();
        if !matches!(value.expr, Expr::Word(_) | Expr::Rebec(_) | Expr::Var(_)) {
            let local = Expr::Var(Var::Local(LocalId::new(scope.terms.definitions.len())));
            let name = if fold::is_total(&value.expr) { local } else { Expr::Choice([local].into()) };
            scope.terms.definitions.push(std::mem::replace(&mut value.expr, name));
        }
        let expr = value.expr.clone();
        scope.names.insert(name.to_owned(), Typed { leading_cast: None, ..value });
        expr
    }

    /// Checks a condition.
    pub fn boolean(&mut self, syntax: &Syntax) -> Located<Expr> {
        self.located(|checker| checker.boolean(syntax), syntax.span)
    }

    /// Checks and computes a constant.
    pub fn constant_integer(&mut self, syntax: &Syntax) -> Located<i32> {
        self.located(|checker| checker.constant_integer(syntax), syntax.span)
    }

    /// What the expressions so far refer to.
    pub fn terms(&mut self) -> &Terms {
        &self.0.scope().terms
    }

    /// The warnings so far.
    pub fn warnings(&self) -> &[(Problem, Span)] {
        &self.0.warnings
    }
}

impl Checker<'_> {
    fn scope(&mut self) -> &mut Scope {
        self.property.get_or_insert_default()
    }

    /// An expression in a property file.
    pub(super) fn property_expr(&mut self, syntax: &Syntax) -> Option<Typed> {
        match &syntax.node {
            Ast::Literal(Literal::String(_)) => self.misplaced(Construct::Other, syntax.span),
            Ast::Literal(literal) => self.literal(literal, syntax.span),
            Ast::Name(name) => self.property_name(name.as_str(), syntax.span),
            Ast::Field(owner, name) => self.state_variable(owner, name),
            // This is how `->` is parsed.
            Ast::Assign(_, premise, conclusion) => {
                let denial = fold::unary(Unary::Not, self.boolean(premise)?);
                let value = fold::conditional(denial, Expr::Word(1), self.boolean(conclusion)?, true);
                Some(Typed::new(value, Scalar::Boolean))
            }
            Ast::Call { receiver: None, name, .. } if FUNCTIONS.contains(&name.as_str()) => {
                self.compound_expr(syntax)
            }
            Ast::Index(..)
            | Ast::Cast(..)
            | Ast::Unary(..)
            | Ast::Binary(..)
            | Ast::Conditional(..)
            | Ast::InstanceOf(..) => self.compound_expr(syntax),
            _ => self.misplaced(Construct::Other, syntax.span),
        }
    }

    fn property_name(&mut self, name: &str, span: Span) -> Option<Typed> {
        let defined = self.scope().names.get(name).cloned();
        let rebec =
            self.rebecs.get(name).map(|&(id, class)| Typed::new(Expr::Rebec(id), Scalar::Rebec(class)));
        let found = defined.or(rebec).or_else(|| {
            self.constants.get(name).cloned().inspect(|value| self.note_if_wrapped(name, value, span))
        });
        found.or_else(|| {
            self.unknown(NameKind::Variable, name, span, |this| {
                let defined = this.property.iter().flat_map(|scope| scope.names.keys());
                defined.map(String::as_str).chain(this.constants.keys().copied()).collect()
            })
        })
    }

    fn state_variable(&mut self, owner: &Syntax, name: &Spanned<Name>) -> Option<Typed> {
        let Ast::Name(rebec) = &owner.node else {
            return self.misplaced(Construct::ForeignMember, name.span);
        };
        let Some(&(id, Some(class))) = self.rebecs.get(rebec.as_str()) else {
            return self.unknown(NameKind::Variable, rebec.as_str(), owner.span, |this| {
                this.rebecs.keys().copied().collect()
            });
        };
        let fields = &self.classes[class.index()].fields;
        let Some(position) = fields.iter().rposition(|field| field.name == name.node) else {
            return self.unknown(NameKind::Variable, name.as_str(), name.span, |this| {
                this.classes[class.index()].fields.iter().map(|field| field.name.as_str()).collect()
            });
        };
        let ty = fields[position].ty.clone();
        let Scope { terms, variables, .. } = self.scope();
        let number = *variables.entry((id, FieldId::new(position))).or_insert_with_key(|&variable| {
            terms.variables.push(variable);
            FieldId::new(terms.variables.len() - 1)
        });
        Some(Typed::new(Expr::Var(Var::Field(number)), ty))
    }

    /// A model may count on wrap-around. In a property it is a slip, as in a bound of `30 * DAY` in milliseconds.
    pub(super) fn note_if_wrapping(&mut self, op: Op, operands: [&Expr; 2], span: Span) {
        let [&Expr::Word(a), &Expr::Word(b)] = operands else { return };
        let exact = match op {
            Op::Add => a + b,
            Op::Subtract => a - b,
            Op::Multiply => a * b,
            Op::Divide if b != 0 => a / b,
            Op::ShiftLeft => a.saturating_mul(1 << b.clamp(0, 32)),
            _ => return,
        };
        if let Some(wrapped) = Binary(op, Numeric::Int).apply(a, b).filter(|&wrapped| wrapped != exact) {
            self.note_wrapped(wrapped, span);
        }
    }

    /// The same for a use of a constant of the model.
    pub(super) fn note_if_wrapped(&mut self, name: &str, value: &Typed, span: Span) {
        if let (&Expr::Word(word), true) = (&value.expr, self.wrapped_constants.contains(name)) {
            self.note_wrapped(word, span);
        }
    }

    fn note_wrapped(&mut self, value: i64, span: Span) {
        self.wraps += 1;
        if self.property.is_some() {
            self.report(Problem::WrappedConstant(value), span);
        }
    }
}

//! What the grammar's actions do: build nodes, fold operators, bound the depth and collect errors.

use std::cell::{Cell, RefCell};

use lalrpop_util::{ErrorRecovery, ParseError};
use retwin_ast::{Annotation, BinaryOp, Case, Expr, Literal, Name, Precedence, Spanned, Stmt, Type};
use retwin_text::{Span, closest, excerpt};

use crate::error::describe_expected;
use crate::property::Unbracketed;
use crate::token::Token;
use crate::{MAX_NESTING, SyntaxError, SyntaxErrorKind, literal};

const MOST_ERRORS: usize = 25;

pub(crate) type Failure = ParseError<usize, Token, Box<SyntaxError>>;
pub(crate) type Action<T> = Result<T, Failure>;
pub(crate) type BoxedExpr = Box<Spanned<Expr>>;
pub(crate) type BoxedStmt = Box<Spanned<Stmt>>;

/// An operator between two operands. The grammar reads a flat chain, which spares each operand a
/// reduction per level of precedence.
pub(crate) enum Infix {
    Binary(BinaryOp),
    InstanceOf,
    Conditional(BoxedExpr),
    Assign(Option<BinaryOp>),
}

impl Infix {
    fn precedence(&self) -> Precedence {
        match self {
            Self::Binary(op) => op.precedence(),
            Self::InstanceOf => Precedence::InstanceOf,
            Self::Conditional(_) => Precedence::Conditional,
            Self::Assign(_) => Precedence::Assignment,
        }
    }
}

/// A line of a `switch`.
pub(crate) enum SwitchItem {
    Label(Box<Spanned<Case>>),
    Statement(BoxedStmt),
}

pub(crate) struct Builder<'s> {
    text: &'s str,
    errors: RefCell<Vec<SyntaxError>>,
    /// Start and height of each finished inner node that has no parent yet. Heights are checked before a
    /// node is built, so that no tree too deep to drop ever exists.
    heights: RefCell<Vec<(usize, usize)>>,
    open_elses: Cell<usize>,
    /// In a property file, where an assignment stands for `->`: those whose meaning brackets would make clear.
    pub(crate) implications: Option<RefCell<Vec<(Span, Unbracketed)>>>,
}

impl<'s> Builder<'s> {
    pub(crate) fn new(text: &'s str) -> Self {
        Self {
            text,
            errors: RefCell::default(),
            heights: RefCell::new(Vec::with_capacity(256)),
            open_elses: Cell::new(0),
            implications: None,
        }
    }

    pub(crate) fn finish<T>(&self, result: Action<T>) -> Result<T, Vec<SyntaxError>> {
        let mut errors = self.errors.take();
        match result {
            Ok(tree) if errors.is_empty() => return Ok(tree),
            Ok(_) => {}
            Err(failure) => errors.push(self.explain(failure)),
        }
        Err(errors)
    }

    /// Records an error, or hands it back to stop the parse once there are too many.
    pub(crate) fn report(&self, error: SyntaxError) -> Result<(), Box<SyntaxError>> {
        let mut errors = self.errors.borrow_mut();
        if errors.len() + 1 >= MOST_ERRORS {
            return Err(Box::new(error));
        }
        errors.push(error);
        Ok(())
    }

    fn error(&self, kind: SyntaxErrorKind, span: Span) -> Action<()> {
        Ok(self.report(SyntaxError::new(kind, span))?)
    }

    pub(crate) fn recover(&self, recovery: ErrorRecovery<usize, Token, Box<SyntaxError>>) -> Action<()> {
        Ok(self.report(self.explain(recovery.error))?)
    }

    fn explain(&self, failure: Failure) -> SyntaxError {
        let (span, expected) = match failure {
            ParseError::User { error } => return *error,
            ParseError::UnrecognizedEof { location, expected } => {
                let kind = SyntaxErrorKind::UnexpectedEnd { expected: describe_expected(&expected) };
                return SyntaxError::new(kind, Span::new(location, location));
            }
            ParseError::InvalidToken { location } => (Span::new(location, location), Vec::new()),
            ParseError::ExtraToken { token: (start, _, end) } => (Span::new(start, end), Vec::new()),
            ParseError::UnrecognizedToken { token: (start, _, end), expected } => {
                (Span::new(start, end), expected)
            }
        };
        let found = excerpt(&self.text[span.range()]);
        let keywords =
            expected.iter().filter(|token| token.starts_with('"')).map(|token| token.trim_matches('"'));
        // A misspelt keyword often passes for a name, and the error shows only at the token after it.
        let before = self.text[..span.start()]
            .trim_end()
            .rsplit(|c: char| !c.is_alphanumeric())
            .next()
            .unwrap_or_default();
        let misspelt = closest(before, ["knownrebecs", "statevars", "reactiveclass"])
            .filter(|keyword| *keyword != before);
        let suggestion =
            closest(&found, keywords.filter(|word| word.len() > 2)).or(misspelt).map(str::to_owned);
        SyntaxError::new(
            SyntaxErrorKind::Unexpected { found, expected: describe_expected(&expected), suggestion },
            span,
        )
    }

    pub(crate) fn open_else(&self) {
        self.open_elses.set(self.open_elses() + 1);
    }

    pub(crate) fn open_elses(&self) -> usize {
        self.open_elses.get()
    }

    /// Accounts for `levels` new levels above everything finished since `start`.
    #[inline]
    fn deepen(&self, start: usize, levels: usize) -> Action<()> {
        let mut heights = self.heights.borrow_mut();
        let mut tallest = 0;
        while let Some((_, height)) = heights.pop_if(|(at, _)| *at >= start) {
            tallest = tallest.max(height);
        }
        heights.push((start, tallest + levels));
        if tallest + levels > MAX_NESTING {
            return Err(Box::new(SyntaxError::new(SyntaxErrorKind::TooDeep, Span::new(start, start))).into());
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn leaf<T>(&self, start: usize, node: T, end: usize) -> Box<Spanned<T>> {
        Box::new(Spanned::new(node, Span::new(start, end)))
    }

    #[inline]
    pub(crate) fn node<T>(&self, start: usize, node: T, end: usize) -> Action<Box<Spanned<T>>> {
        self.deepen(start, 1)?;
        Ok(self.leaf(start, node, end))
    }

    #[inline]
    pub(crate) fn name(&self, start: usize, end: usize) -> Spanned<Name> {
        Spanned::new(self.text[start..end].into(), Span::new(start, end))
    }

    /// The last name in a token such as `(int)`, `@priority(` or `ArrayList<T>`.
    pub(crate) fn inner_name(&self, start: usize, end: usize) -> Spanned<Name> {
        let is_letter = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '$';
        let through_name = self.text[start..end].trim_end_matches(|c| !is_letter(c));
        self.name(start + through_name.trim_end_matches(is_letter).len(), start + through_name.len())
    }

    pub(crate) fn number(&self, start: usize, end: usize) -> Action<Literal> {
        match literal::number(&self.text[start..end]) {
            Some(literal) => Ok(literal),
            None => self.error(SyntaxErrorKind::BadNumber, Span::new(start, end)).map(|()| Literal::Int(1)),
        }
    }

    pub(crate) fn count(&self, start: usize, end: usize) -> Action<u32> {
        match self.number(start, end)? {
            Literal::Int(count) => Ok(count.unsigned_abs()),
            _ => self.error(SyntaxErrorKind::BadNumber, Span::new(start, end)).map(|()| 1),
        }
    }

    pub(crate) fn quotation(&self, start: usize, end: usize) -> Action<Literal> {
        match literal::quotation(&self.text[start..end]) {
            Some(literal) => Ok(literal),
            None => self.error(SyntaxErrorKind::BadQuotation, Span::new(start, end)).map(|()| Literal::Null),
        }
    }

    pub(crate) fn type_name(&self, expr: &Spanned<Expr>) -> Action<Box<Spanned<Name>>> {
        let name = match &expr.node {
            Expr::Name(name) => name.clone(),
            _ => self.error(SyntaxErrorKind::NotAType, expr.span).map(|()| "".into())?,
        };
        Ok(Box::new(Spanned::new(name, expr.span)))
    }

    /// Reads `int[3][2]` as a type. Until a name follows, the parser takes it for an array element.
    pub(crate) fn path_type(&self, mut path: &Spanned<Expr>) -> Action<Type> {
        let mut sizes = Vec::new();
        while let Expr::Index(inner, size) = &path.node {
            match size.node {
                Expr::Literal(Literal::Int(size @ 1..)) => sizes.push(size.unsigned_abs()),
                _ => self.error(SyntaxErrorKind::BadArraySize, size.span)?,
            }
            path = inner;
        }
        sizes.reverse();
        Ok(Type::new(*self.type_name(path)?, false, sizes))
    }

    pub(crate) fn annotation(&self, start: usize, end: usize, value: Option<BoxedExpr>) -> Annotation {
        Annotation::new(self.inner_name(start, end), value)
    }

    /// Groups `operand operator operand … last` by precedence.
    pub(crate) fn chain(&self, links: Vec<(BoxedExpr, Infix)>, mut last: BoxedExpr) -> Action<BoxedExpr> {
        self.deepen(links[0].0.span.start(), links.len())?;
        let has = |level| links.iter().any(|(_, op)| op.precedence() == level);
        if let Some(found) = &self.implications
            && has(Precedence::Assignment)
            && has(Precedence::Conditional)
        {
            found.borrow_mut().push((links[0].0.span.to(last.span), Unbracketed::BesideConditional));
        }
        let mut pending: Vec<(BoxedExpr, Infix)> = Vec::new();
        if links.len() == 1 {
            pending = links;
        } else {
            for (mut operand, next) in links {
                let level = next.precedence();
                let chains = self.implications.as_ref().filter(|_| level == Precedence::Assignment);
                let groups_left = level > Precedence::Conditional || chains.is_some();
                let binds_first = |op: &Infix| {
                    op.precedence() > level
                        || (groups_left && op.precedence() == level)
                        || matches!(op, Infix::InstanceOf)
                };
                while let Some((left, op)) = pending.pop_if(|(_, op)| binds_first(op)) {
                    let is_chain = matches!(op, Infix::Assign(_));
                    operand = self.join(left, op, operand)?;
                    if let Some(chains) = chains.filter(|_| is_chain) {
                        chains.borrow_mut().push((operand.span, Unbracketed::Chain));
                    }
                }
                pending.push((operand, next));
            }
        }
        while let Some((left, op)) = pending.pop() {
            last = self.join(left, op, last)?;
        }
        Ok(last)
    }

    fn join(&self, left: BoxedExpr, op: Infix, right: BoxedExpr) -> Action<BoxedExpr> {
        let span = left.span.to(right.span);
        let expr = match op {
            Infix::Binary(op) => Expr::Binary(op, left, right),
            Infix::InstanceOf => Expr::InstanceOf(left, self.type_name(&right)?),
            Infix::Conditional(middle) => Expr::Conditional(left, middle, right),
            Infix::Assign(op) => Expr::Assign(op, left, right),
        };
        Ok(Box::new(Spanned::new(expr, span)))
    }

    pub(crate) fn if_else(
        &self,
        start: usize,
        condition: BoxedExpr,
        then: BoxedStmt,
        no: BoxedStmt,
    ) -> Action<BoxedStmt> {
        self.open_elses.set(self.open_elses().saturating_sub(1));
        let end = no.span.end();
        self.node(start, Stmt::If { condition, then, otherwise: Some(no) }, end)
    }

    pub(crate) fn cases(&self, items: Vec<SwitchItem>) -> Action<Vec<Spanned<Case>>> {
        let mut cases: Vec<Spanned<Case>> = Vec::new();
        for item in items {
            match (item, cases.last_mut()) {
                (SwitchItem::Label(case), Some(last)) if last.label.is_none() => {
                    self.error(SyntaxErrorKind::BadSwitch, case.span)?;
                }
                (SwitchItem::Label(case), _) => cases.push(*case),
                (SwitchItem::Statement(stmt), Some(last)) => last.body.push(*stmt),
                (SwitchItem::Statement(stmt), None) => self.error(SyntaxErrorKind::BadSwitch, stmt.span)?,
            }
        }
        Ok(cases)
    }
}

#[inline]
pub(crate) fn pushed<T>(mut items: Vec<T>, item: T) -> Vec<T> {
    items.push(item);
    items
}

#[inline]
pub(crate) fn spanned<T>(start: usize, node: T, end: usize) -> Spanned<T> {
    Spanned::new(node, Span::new(start, end))
}

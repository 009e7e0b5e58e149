//! Everyday refactorings, and their near misses. The syntax alone justifies the faithful ones.

use retwin_ast::{BinaryOp, Expr, Name, Procedure, Spanned, Stmt};

use super::Replacements;
use super::outline::{Outline, before_end};
use crate::gene::Dice;

/// Whether a rewrite keeps the behaviour.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Care {
    Faithful,
    Careless,
}

struct Rewriter<'a, 't> {
    outline: &'a Outline<'t>,
    /// A word that is not in the model.
    fresh: &'a str,
    is_faithful: bool,
}

pub(super) fn edit(
    outline: &Outline<'_>,
    fresh: &str,
    care: Care,
    dice: &mut Dice<'_>,
) -> Option<Replacements> {
    let rewriter = Rewriter { outline, fresh, is_faithful: care == Care::Faithful };
    match dice.below(7) {
        0 => outline.pick_expression(dice, |expr| Some(vec![(expr.span, rewriter.swap_operands(expr)?)])),
        1 => outline.pick_expression(dice, |expr| Some(vec![(expr.span, rewriter.restate(expr)?)])),
        2 | 3 => {
            let branches: Vec<_> =
                outline.statements.iter().filter(|stmt| matches!(stmt.node, Stmt::If { .. })).collect();
            let stmt = dice.pick(&branches)?;
            Some(vec![(stmt.span, rewriter.reshape_if(stmt, dice)?)])
        }
        4 => rewriter.return_early(dice),
        5 => rewriter.for_to_while(dice),
        _ => rewriter.extract_method(dice),
    }
}

/// Whether it changes nothing, so that it does not matter when it is evaluated.
fn is_pure(expr: &Spanned<Expr>) -> bool {
    let mut is_pure = true;
    expr.walk(&mut |part| {
        is_pure &= !matches!(part.node, Expr::Call { .. } | Expr::Assign(..) | Expr::Step(..))
    });
    is_pure
}

fn jumps(stmt: &Spanned<Stmt>) -> bool {
    let mut jumps = false;
    stmt.walk(&mut |inner| jumps |= matches!(inner.node, Stmt::Break | Stmt::Continue | Stmt::Return(_)));
    jumps
}

/// The parameters and locals.
fn declared(procedure: &Procedure) -> Vec<&Name> {
    let mut names: Vec<&Name> = procedure.parameters.iter().map(|parameter| &parameter.name.node).collect();
    for outer in procedure.body.iter().flat_map(|body| body.iter()) {
        outer.walk(&mut |stmt| {
            if let Stmt::Variables(variables) = &stmt.node {
                names.extend(variables.declarators.iter().map(|declarator| &declarator.name.node));
            }
        });
    }
    names
}

impl Rewriter<'_, '_> {
    fn text<T>(&self, part: &Spanned<T>) -> String {
        self.outline.text(part.span)
    }

    fn swap_operands(&self, expr: &Expr) -> Option<String> {
        let (op, left, right) = match expr {
            // The operand of `%` is a number, so this `+` joins no strings.
            Expr::Binary(BinaryOp::Remainder, sum, modulus)
                if matches!(sum.node, Expr::Binary(BinaryOp::Add, ..)) =>
            {
                let Expr::Binary(_, left, right) = &sum.node else { return None };
                let text =
                    format!("((({}) + ({})) % ({}))", self.text(right), self.text(left), self.text(modulus));
                return (is_pure(sum) || !self.is_faithful).then_some(text);
            }
            Expr::Binary(op, left, right) => (op, left, right),
            _ => return None,
        };
        let mirrored = match op {
            BinaryOp::Equal => "==",
            BinaryOp::NotEqual => "!=",
            BinaryOp::Multiply => "*",
            BinaryOp::Less if self.is_faithful => ">",
            BinaryOp::Greater if self.is_faithful => "<",
            BinaryOp::LessEqual if self.is_faithful => ">=",
            BinaryOp::GreaterEqual if self.is_faithful => "<=",
            _ if self.is_faithful => return None,
            BinaryOp::Less => ">=",
            BinaryOp::Greater => "<=",
            BinaryOp::And => "&&",
            BinaryOp::Or => "||",
            BinaryOp::Subtract => "-",
            _ => return None,
        };
        let is_allowed = !self.is_faithful || is_pure(left) && is_pure(right);
        is_allowed.then(|| format!("(({}) {mirrored} ({}))", self.text(right), self.text(left)))
    }

    fn restate(&self, expr: &Expr) -> Option<String> {
        match expr {
            // Effects in a loop's condition are lowered to a flag, which would then be carried with the opposite meaning.
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right)
                if is_pure(right) || !self.is_faithful =>
            {
                let dual = if (*op == BinaryOp::And) == self.is_faithful { "||" } else { "&&" };
                Some(format!("(!(!({}) {dual} !({})))", self.text(left), self.text(right)))
            }
            Expr::Binary(BinaryOp::Equal, left, right) => {
                let opposite = if self.is_faithful { "!=" } else { "<" };
                Some(format!("(!(({}) {opposite} ({})))", self.text(left), self.text(right)))
            }
            Expr::Conditional(test, yes, no) => {
                let [test, yes, no] = [test, yes, no].map(|part| self.text(part));
                Some(format!("({}({test}) ? ({no}) : ({yes}))", if self.is_faithful { "!" } else { "" }))
            }
            Expr::Choice(options) if options.iter().all(|option| matches!(option.node, Expr::Literal(_))) => {
                let mut options: Vec<String> = options.iter().rev().map(|option| self.text(option)).collect();
                if !self.is_faithful {
                    options[0] = options.last()?.clone();
                }
                Some(format!("?({})", options.join(", ")))
            }
            _ => None,
        }
    }

    fn reshape_if(&self, stmt: &Stmt, dice: &mut Dice<'_>) -> Option<String> {
        let Stmt::If { condition, then, otherwise } = stmt else { return None };
        let (test, yes) = (self.text(condition), self.text(then));
        let no = otherwise.as_ref().map(|otherwise| self.text(otherwise)).unwrap_or_default();
        let name = self.fresh;
        Some(match (dice.below(3), &condition.node, self.is_faithful) {
            (0, Expr::Binary(BinaryOp::And, left, right), _) if otherwise.is_none() || !self.is_faithful => {
                format!(
                    "if ({}) {{ if ({}) {{ {yes} }} }} else {{ {no} }}",
                    self.text(left),
                    self.text(right)
                )
            }
            (1, _, true) => {
                format!("{{ boolean {name} = {test}; if ({name}) {{ {yes} }} if (!{name}) {{ {no} }} }}")
            }
            (_, _, true) => format!("if (!({test})) {{ {no} }} else {{ {yes} }}"),
            // The first branch may change what the test reads, and the test may choose.
            (1, _, false) => format!("{{ if ({test}) {{ {yes} }} if (!({test})) {{ {no} }} }}"),
            (_, _, false) => format!("{{ if ({test}) {{ }} if (!({test})) {{ {no} }} else {{ {yes} }} }}"),
        })
    }

    fn return_early(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        let procedures = self.outline.procedures();
        let body = dice.pick(&procedures)?.body.as_ref()?;
        let stmt = if self.is_faithful { body.last()? } else { dice.pick(body)? };
        let Stmt::If { condition, then, otherwise: None } = &stmt.node else { return None };
        Some(vec![(stmt.span, format!("if (!({})) return; {{ {} }}", self.text(condition), self.text(then)))])
    }

    /// Writes a `for` loop as a `while` loop. A careless one takes the step first.
    fn for_to_while(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        let loops: Vec<_> =
            self.outline.statements.iter().filter(|stmt| matches!(stmt.node, Stmt::For { .. })).collect();
        let stmt = dice.pick(&loops)?;
        let Stmt::For { start, condition: Some(condition), step, body } = &stmt.node else { return None };
        let ([start], [step]) = (&start[..], &step[..]) else { return None };
        let start = self.text(start);
        let (start, test, step, round) =
            (start.trim_end_matches(';'), self.text(condition), self.text(step), self.text(body));
        if self.is_faithful && jumps(body) {
            return None;
        }
        let round =
            if self.is_faithful { format!("{{ {round} }} {step};") } else { format!("{step}; {round}") };
        Some(vec![(stmt.span, format!("{{ {start}; while ({test}) {{ {round} }} }}"))])
    }

    /// A careless one passes locals by value, and lets a `return` leave only the new method.
    fn extract_method(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        let block = dice.pick(&self.outline.blocks)?;
        let stmt = dice.pick(block.statements).filter(|stmt| !matches!(stmt.node, Stmt::Variables(_)))?;
        let locals = declared(block.procedure);
        let mut used = Vec::new();
        stmt.walk(&mut |inner| {
            for expr in inner.expressions() {
                expr.walk(&mut |part| match &part.node {
                    Expr::Name(name) if locals.contains(&name) && !used.contains(&name.as_str()) => {
                        used.push(name.as_str())
                    }
                    _ => {}
                });
            }
        });
        // A cycle whose send and delay are in different procedures is not seen to take time, and would join the slice.
        let mut calls = false;
        stmt.walk(&mut |inner| calls |= !inner.expressions().into_iter().all(is_pure));
        let may_part_a_cycle = calls && self.outline.mentions("delay");
        // A subclass inherits the method even if it never calls it, and its sends would then join the slice.
        let may_be_inherited = calls && self.outline.mentions("extends");
        if self.is_faithful && (jumps(stmt) || !used.is_empty() || may_part_a_cycle || may_be_inherited) {
            return None;
        }
        let parameters: Vec<String> = used.iter().map(|name| format!("int {name}")).collect();
        let method = format!("void {}({}) {{ {} }}\n", self.fresh, parameters.join(", "), self.text(stmt));
        Some(vec![
            (stmt.span, format!("{}({});", self.fresh, used.join(", "))),
            (before_end(block.class.span), method),
        ])
    }
}

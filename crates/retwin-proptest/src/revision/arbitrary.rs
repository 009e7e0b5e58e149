//! Edits of any effect. The caller throws away those that leave the model ill-typed.

use retwin_ast::{BinaryOp, Expr, Literal, ProcedureKind, Stmt};
use retwin_text::Span;

use super::EditKind::{self, *};
use super::Replacements;
use super::outline::{Outline, at, known_rebecs};
use super::rewrite::{self, Care};
use crate::gene::Dice;

const KINDS: [(EditKind, usize); 15] = [
    (ChangeLiteral, 5),
    (ChangeOperator, 2),
    (ChangeName, 4),
    (ChangeWait, 4),
    (ChangePriority, 1),
    (DeleteStatement, 4),
    (DuplicateStatement, 2),
    (MoveStatement, 4),
    (SwapStatements, 7),
    (SwapDeclarations, 2),
    (SwapParameters, 2),
    (Rewire, 2),
    (Refactor, 4),
    (RefactorCarelessly, 8),
    (AddFailure, 2),
];

pub(super) fn edit(outline: &Outline<'_>, dice: &mut Dice<'_>) -> Option<(EditKind, Replacements)> {
    let kind = dice.weighted(&KINDS);
    let replacements = match kind {
        ChangeLiteral => vec![change_literal(outline, dice)?],
        ChangeOperator => vec![change_operator(outline, dice)?],
        ChangeName => {
            let mut name = || {
                outline.pick_expression(dice, |expr| {
                    matches!(expr.node, Expr::Name(_) | Expr::SelfRef).then_some(expr)
                })
            };
            vec![(name()?.span, name()?.to_string())]
        }
        Refactor => rewrite::edit(outline, &outline.fresh_word("")?, Care::Faithful, dice)?,
        RefactorCarelessly => rewrite::edit(outline, &outline.fresh_word("")?, Care::Careless, dice)?,
        AddFailure => vec![add_failure(outline, dice)?],
        ChangeWait => vec![change_wait(outline, dice)?],
        ChangePriority => vec![change_priority(outline, dice)?],
        DeleteStatement => vec![(dice.pick(&outline.statements)?.span, ";".to_owned())],
        DuplicateStatement => {
            let span = dice.pick(&outline.statements)?.span;
            vec![(span, format!("{{ {0} {0} }}", outline.text(span)))]
        }
        MoveStatement => {
            let span = dice.pick(&outline.statements)?.span;
            let mut blocks = outline.blocks.clone();
            let in_own_procedure = !dice.one_in(3);
            let holds = |outer: Span| outer.start() <= span.start() && span.end() <= outer.end();
            blocks.retain(|block| {
                holds(
                    block
                        .procedure
                        .body
                        .as_ref()
                        .filter(|_| in_own_procedure)
                        .map_or(block.class.span, |body| body.span),
                )
            });
            let gap = Some(dice.pick(&blocks)?.gap(dice))
                .filter(|gap| gap.start() < span.start() || gap.start() > span.end())?;
            vec![(span, ";".to_owned()), (gap, outline.text(span) + " ")]
        }
        SwapStatements => swap_statements(outline, dice)?,
        SwapDeclarations if dice.one_in(2) => outline
            .swap_among(&outline.tree.main.iter().map(|line| line.name.span).collect::<Vec<_>>(), dice)?,
        SwapDeclarations => {
            let known = known_rebecs(dice.pick(&outline.tree.classes)?).flat_map(|line| &line.declarators);
            outline.swap_among(&known.map(|declarator| declarator.name.span).collect::<Vec<_>>(), dice)?
        }
        SwapParameters => swap_parameters(outline, dice)?,
        _ => {
            let bindings: Vec<Span> =
                outline.tree.main.iter().flat_map(|line| line.known.iter().map(|rebec| rebec.span)).collect();
            vec![(*dice.pick(&bindings)?, dice.pick(&outline.tree.main)?.name.to_string())]
        }
    };
    Some((kind, replacements))
}

fn add_failure(outline: &Outline<'_>, dice: &mut Dice<'_>) -> Option<(Span, String)> {
    let name = outline.pick_expression(dice, |expr| matches!(expr.node, Expr::Name(_)).then_some(expr))?;
    let fresh = outline.fresh_word("")?;
    let statement = match dice.below(3) {
        0 => format!("assertion({name} != 1); "),
        1 => format!("{{ int {fresh} = 1 / ({name} - 1); }} "),
        _ => format!("{{ int[2] {fresh}; {fresh}[{name}] = 1; }} "),
    };
    Some((dice.pick(&outline.blocks)?.gap(dice), statement))
}

fn change_literal(outline: &Outline<'_>, dice: &mut Dice<'_>) -> Option<(Span, String)> {
    // Constants are few but reach far, so they get more than their share.
    let first_class = outline
        .tree
        .classes
        .first()
        .filter(|_| dice.one_in(3))
        .map_or(usize::MAX, |class| class.span.start());
    let (span, literal) = outline.pick_expression(dice, |expr| match &expr.node {
        Expr::Literal(literal) if expr.span.start() < first_class => Some((expr.span, literal)),
        _ => None,
    })?;
    let text = match *literal {
        Literal::Int(value @ 0..=2) => ((value + 1 + dice.below(2) as i32) % 3).to_string(),
        Literal::Int(value) => (value - 1).to_string(),
        Literal::Boolean(value) => (!value).to_string(),
        Literal::Double(value) => format!("{:?}", value + 0.25),
        Literal::Float(value) => format!("{:?}f", value + 0.25),
        _ => return None,
    };
    Some((span, format!("({text})")))
}

fn change_operator(outline: &Outline<'_>, dice: &mut Dice<'_>) -> Option<(Span, String)> {
    use BinaryOp::*;
    let (span, op, a, b) = outline.pick_expression(dice, |expr| {
        if let Expr::Binary(op, a, b) = &expr.node { Some((expr.span, op, a, b)) } else { None }
    })?;
    let families: [&[BinaryOp]; 3] =
        [&[Equal, NotEqual, Less, GreaterEqual], &[And, Or], &[Add, Multiply, BitXor, Subtract]];
    let others: Vec<_> =
        families.iter().find(|family| family.contains(op))?.iter().filter(|other| *other != op).collect();
    Some((
        span,
        format!("(({}) {} ({}))", outline.text(a.span), dice.pick(&others)?.symbol(), outline.text(b.span)),
    ))
}

fn change_wait(outline: &Outline<'_>, dice: &mut Dice<'_>) -> Option<(Span, String)> {
    let time = dice.weighted(&[(1, 2), (0, 3), (2, 2), (3, 1)]);
    let calls = outline.statements.iter().filter_map(|stmt| match &stmt.node {
        Stmt::Expr { expr, after, .. } => match (&expr.node, after) {
            (_, Some(after)) => Some((after.span, format!("({time})"))),
            (Expr::Call { name, arguments, .. }, _) if name.as_str() == "delay" => {
                Some((arguments.first()?.span, time.to_string()))
            }
            (Expr::Call { .. }, _) => Some((at(expr.span.end()), format!(" after({time})"))),
            _ => None,
        },
        _ => None,
    });
    if outline.mentions("delay") && dice.one_in(4) {
        return Some((dice.pick(&outline.blocks)?.gap(dice), format!("delay({time}); ")));
    }
    dice.pick(&calls.collect::<Vec<_>>()).cloned()
}

fn change_priority(outline: &Outline<'_>, dice: &mut Dice<'_>) -> Option<(Span, String)> {
    let members = outline.tree.classes.iter().flat_map(|class| &class.members);
    let servers = members.filter_map(|member| match &member.node {
        retwin_ast::Member::Procedure(procedure) if procedure.kind == ProcedureKind::Server => {
            Some((member.span, &procedure.annotations))
        }
        _ => None,
    });
    let items: Vec<_> =
        servers.chain(outline.tree.main.iter().map(|line| (line.span, &line.annotations))).collect();
    let (span, annotations) = dice.pick(&items)?;
    let level = 1 + dice.below(3);
    let kind = if outline.mentions("globalPriority") { "globalPriority" } else { "priority" };
    Some(
        match annotations
            .iter()
            .find(|annotation| annotation.name.as_str() == kind)
            .and_then(|annotation| annotation.value.as_ref())
        {
            Some(value) => (value.span, level.to_string()),
            None => (at(span.start()), format!("@{kind}({level}) ")),
        },
    )
}

fn swap_statements(outline: &Outline<'_>, dice: &mut Dice<'_>) -> Option<Replacements> {
    let branches = outline.statements.iter().filter_map(|stmt| match &stmt.node {
        Stmt::If { then, otherwise: Some(otherwise), .. } => Some([then.span, otherwise.span]),
        _ => None,
    });
    let spans = match dice.below(6) {
        0..4 => dice.pick(&outline.neighbours()).map(|pair| [pair[0].span, pair[1].span])?,
        4 => *dice.pick(&branches.collect::<Vec<_>>())?,
        _ => [dice.pick(&outline.statements)?.span, dice.pick(&outline.statements)?.span],
    };
    outline.swap(spans[0], spans[1])
}

fn swap_parameters(outline: &Outline<'_>, dice: &mut Dice<'_>) -> Option<Replacements> {
    let formals = outline
        .procedures()
        .into_iter()
        .map(|procedure| procedure.parameters.iter().map(|p| p.name.span).collect());
    let calls = outline.expressions.iter().filter_map(|expr| {
        if let Expr::Call { arguments, .. } = &expr.node { Some(arguments) } else { None }
    });
    let actuals = calls
        .chain(outline.tree.main.iter().map(|line| &line.arguments.node))
        .map(|list| list.iter().map(|a| a.span).collect());
    let lists: Vec<Vec<Span>> = formals.chain(actuals).filter(|list: &Vec<Span>| list.len() > 1).collect();
    outline.swap_among(dice.pick(&lists)?, dice)
}

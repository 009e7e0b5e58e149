//! The places in a model where an edit can go.

use retwin_ast::{Class, Expr, Member, Procedure, Program, Spanned, Stmt, Variables};
use retwin_text::{Source, Span};

use super::Replacements;
use crate::gene::Dice;

/// The statements between two braces.
#[derive(Clone, Copy)]
pub(super) struct Block<'t> {
    pub(super) class: &'t Spanned<Class>,
    pub(super) procedure: &'t Procedure,
    pub(super) statements: &'t [Spanned<Stmt>],
    span: Span,
}

impl Block<'_> {
    /// A place before one of its statements, or after the last.
    pub(super) fn gap(&self, dice: &mut Dice<'_>) -> Span {
        at(self
            .statements
            .get(dice.below(self.statements.len() + 1))
            .map_or(self.span.end() - 1, |stmt| stmt.span.start()))
    }
}

pub(super) fn at(offset: usize) -> Span {
    Span::new(offset, offset)
}

/// The place before the bracket that closes `span`.
pub(super) fn before_end(span: Span) -> Span {
    at(span.end() - 1)
}

/// Adds `item` to a list in parentheses.
pub(super) fn appended(list: Span, length: usize, item: &str) -> (Span, String) {
    (before_end(list), format!("{}{item}", if length == 0 { "" } else { ", " }))
}

pub(super) struct Outline<'t> {
    pub(super) tree: &'t Program,
    pub(super) source: &'t Source,
    pub(super) blocks: Vec<Block<'t>>,
    /// All but blocks.
    pub(super) statements: Vec<&'t Spanned<Stmt>>,
    /// Those in procedures, in `main` and in constants.
    pub(super) expressions: Vec<&'t Spanned<Expr>>,
}

impl<'t> Outline<'t> {
    pub(super) fn new(tree: &'t Program, source: &'t Source) -> Self {
        let mut blocks = Vec::new();
        let mut statements = Vec::new();
        let mut roots: Vec<&Spanned<Expr>> = Vec::new();
        for class in &tree.classes {
            for (procedure, body) in
                class.procedures().filter_map(|procedure| Some((procedure, procedure.body.as_ref()?)))
            {
                blocks.push(Block { class, procedure, statements: body, span: body.span });
                for outer in body.iter() {
                    outer.walk(&mut |stmt| match &stmt.node {
                        Stmt::Block(inner) => {
                            blocks.push(Block { class, procedure, statements: inner, span: stmt.span })
                        }
                        _ => statements.push(stmt),
                    });
                }
            }
        }
        roots.extend(statements.iter().flat_map(|stmt| stmt.expressions()));
        roots.extend(tree.main.iter().flat_map(|line| line.arguments.iter()));
        for global in &tree.globals {
            if let retwin_ast::Global::Env(variables) = &global.node {
                roots.extend(
                    variables.declarators.iter().filter_map(|declarator| declarator.value.as_deref()),
                );
            }
        }
        let mut expressions = Vec::new();
        for root in roots {
            root.walk(&mut |expr| expressions.push(expr));
        }
        Self { tree, source, blocks, statements, expressions }
    }

    pub(super) fn text(&self, span: Span) -> String {
        self.source.snippet(span).to_owned()
    }

    pub(super) fn mentions(&self, word: &str) -> bool {
        self.source.text().contains(word)
    }

    /// A word that is neither in the model nor in `other`.
    pub(super) fn fresh_word(&self, other: &str) -> Option<String> {
        let known = format!("{} {other}", self.source.text()).to_lowercase();
        (0..).map(|number| format!("extra{number}")).find(|word| !known.contains(word))
    }

    pub(super) fn swap(&self, a: Span, b: Span) -> Option<Replacements> {
        (a.end() <= b.start() || b.end() <= a.start()).then(|| vec![(a, self.text(b)), (b, self.text(a))])
    }

    /// Swaps two of `spans`.
    pub(super) fn swap_among(&self, spans: &[Span], dice: &mut Dice<'_>) -> Option<Replacements> {
        let first = dice.below(spans.len());
        self.swap(*spans.get(first)?, *spans.get((first + 1 + dice.below(spans.len() - 1)) % spans.len())?)
    }

    pub(super) fn procedures(&self) -> Vec<&'t Procedure> {
        self.tree.classes.iter().flat_map(|class| class.procedures()).collect()
    }

    /// One of the expressions that `test` makes something of.
    pub(super) fn pick_expression<T>(
        &self,
        dice: &mut Dice<'_>,
        test: impl Fn(&'t Spanned<Expr>) -> Option<T>,
    ) -> Option<T> {
        let mut found: Vec<T> = self.expressions.iter().filter_map(|expr| test(expr)).collect();
        (!found.is_empty()).then(|| found.swap_remove(dice.below(found.len())))
    }

    /// Two statements that follow each other in a block.
    pub(super) fn neighbours(&self) -> Vec<&'t [Spanned<Stmt>]> {
        self.blocks.iter().flat_map(|block| block.statements.windows(2)).collect()
    }
}

pub(super) fn known_rebecs(class: &Class) -> impl Iterator<Item = &Spanned<Variables>> {
    class.members.iter().flat_map(|member| match &member.node {
        Member::KnownRebecs(lines) => &lines[..],
        _ => &[],
    })
}

pub(super) fn state_variables(class: &Class) -> impl Iterator<Item = &Spanned<Variables>> {
    class.members.iter().flat_map(|member| match &member.node {
        Member::StateVariables(lines) => &lines[..],
        _ => &[],
    })
}

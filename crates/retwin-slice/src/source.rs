//! Cuts the source down to the slice. A stored twin keeps this text: the language is a more lasting format
//! than any graph.

use retwin_ast::{Expr, Literal, Member, Name, Program, Spanned, Stmt, Variables, Visit};
use retwin_model::ir::{self, RebecId};
use retwin_text::{Span, recurse};
use rustc_hash::FxHashSet;

use crate::Slice;

pub(crate) fn pruned(slice: &Slice<'_>) -> Option<String> {
    let flow = slice.rdg().flow();
    let marks = slice.marks();
    let mut starts: Vec<usize> =
        marks.vertices().map(|vertex| slice.origin(vertex).span(flow).start()).collect();
    starts.extend(
        flow.program.rebecs().filter(|(id, _)| marks.has_rebec(*id)).map(|(_, rebec)| rebec.span.start()),
    );
    starts.sort_unstable();
    let mut pruner = Pruner { starts, mentioned: FxHashSet::default() };
    let mut tree = retwin_parser::parse(flow.model.source().text()).ok()?;
    pruner.statements_and_rebecs(&mut tree);
    pruner.members(&mut tree);
    for line in tree.main.iter_mut() {
        let (id, _) = flow.program.rebecs().find(|(_, rebec)| rebec.span == line.span)?;
        pruner.rebind(flow.program, id, &mut line.known, |rebec| marks.has_rebec(rebec));
    }
    pruner.classes(&mut tree);
    Some(tree.to_string())
}

struct Pruner {
    /// Where the parts of the slice start.
    starts: Vec<usize>,
    /// The names that the remaining text uses. Their declarations must stay.
    mentioned: FxHashSet<Name>,
}

impl Visit<'_> for Pruner {
    fn visit_name(&mut self, name: &Name, _: Span) {
        self.mentioned.insert(name.clone());
    }
}

impl Pruner {
    fn touches(&self, span: Span) -> bool {
        self.starts
            .get(self.starts.partition_point(|&start| start < span.start()))
            .is_some_and(|&start| start < span.end())
    }

    fn statements_and_rebecs(&mut self, tree: &mut Program) {
        for member in tree.classes.iter_mut().flat_map(|class| &mut class.node.members) {
            if let Member::Procedure(procedure) = &mut member.node
                && let Some(body) = &mut procedure.body
            {
                self.block(body);
            }
        }
        let dropped: FxHashSet<Name> = tree
            .main
            .iter()
            .filter(|line| !self.touches(line.span))
            .map(|line| line.name.node.clone())
            .collect();
        tree.main.retain(|line| self.touches(line.span));
        for argument in tree.main.iter_mut().flat_map(|line| line.node.arguments.iter_mut()) {
            if matches!(&argument.node, Expr::Name(name) if dropped.contains(name)) {
                argument.node = Expr::Literal(Literal::Null);
            }
        }
    }

    /// Works backwards, so that the uses of a local are known when its declaration is reached.
    fn block(&mut self, body: &mut Vec<Spanned<Stmt>>) {
        for stmt in body.iter_mut().rev() {
            self.statement(stmt);
        }
        body.retain(|stmt| stmt.node != Stmt::Empty);
    }

    fn statement(&mut self, stmt: &mut Spanned<Stmt>) {
        let is_relevant = self.touches(stmt.span);
        recurse(|| match &mut stmt.node {
            Stmt::Variables(variables) => {
                variables
                    .declarators
                    .retain(|d| self.touches(d.span()) || self.mentioned.contains(&d.name.node));
                let irrelevant: Vec<bool> =
                    variables.declarators.iter().map(|d| !self.touches(d.span())).collect();
                for (d, _) in variables.declarators.iter_mut().zip(irrelevant).filter(|(_, drop)| *drop) {
                    d.value = None;
                }
                if variables.declarators.is_empty() {
                    stmt.node = Stmt::Empty;
                } else {
                    self.mentioned.insert(variables.ty.name.node.clone());
                }
            }
            Stmt::Annotated(_, inner) => self.statement(inner),
            _ if !is_relevant => stmt.node = Stmt::Empty,
            Stmt::Block(body) => self.block(body),
            Stmt::If { then, otherwise, .. } => {
                for branch in otherwise.iter_mut().chain([then]) {
                    self.statement(branch);
                }
            }
            Stmt::While { body, .. } | Stmt::For { body, .. } => self.statement(body),
            Stmt::Switch { cases, .. } => {
                for case in cases.iter_mut().rev() {
                    self.block(&mut case.body);
                }
            }
            _ => {}
        });
        let start = if let Stmt::For { start, .. } = &stmt.node { &start[..] } else { &[] };
        for expr in start.iter().chain([&*stmt]).flat_map(|part| part.expressions()) {
            self.visit_expr(expr);
        }
    }

    fn members(&mut self, tree: &mut Program) {
        let prune = |lines: &mut Vec<Spanned<Variables>>| {
            for line in lines.iter_mut() {
                line.declarators.retain(|d| self.mentioned.contains(&d.name.node));
            }
            lines.retain(|line| !line.declarators.is_empty());
            !lines.is_empty()
        };
        // A name stays or goes in all classes at once, which keeps overriding and interfaces intact.
        let procedures = tree.classes.iter().flat_map(|class| class.procedures());
        let relevant: FxHashSet<Name> =
            procedures.filter(|p| self.touches(p.name.span)).map(|p| p.name.node.clone()).collect();
        for class in &mut tree.classes {
            let has_arguments =
                tree.main.iter().any(|line| line.class == class.name && !line.arguments.is_empty());
            let own = class.name.node.clone();
            class.members.retain_mut(|member| match &mut member.node {
                Member::KnownRebecs(lines) | Member::StateVariables(lines) => prune(lines),
                Member::Procedure(p) => {
                    let is_start = p.name.node == own || p.name.as_str() == "initial";
                    relevant.contains(&p.name.node)
                        || self.mentioned.contains(&p.name.node)
                        || (is_start && has_arguments)
                }
                _ => true,
            });
        }
    }

    /// Drops the bindings of known rebecs that are no longer declared, and unbinds rebecs that are gone.
    fn rebind(
        &self,
        program: &ir::Program,
        id: RebecId,
        list: &mut Vec<Spanned<Expr>>,
        stays: impl Fn(RebecId) -> bool,
    ) {
        let slots = program.class_of(id).known.iter().filter(|known| self.mentioned.contains(&known.name));
        let bound = slots.flat_map(|known| &program.rebec(id).known[known.words()]).map(|rebec| match rebec
            .filter(|r| stays(*r))
        {
            Some(rebec) => Expr::Name(program.rebec(rebec).name.clone()),
            None => Expr::Literal(Literal::Null),
        });
        *list = bound.map(|expr| Spanned::new(expr, Span::default())).collect();
    }

    fn classes(&mut self, tree: &mut Program) {
        self.mentioned.extend(tree.main.iter().map(|line| line.class.node.clone()));
        for class in &tree.classes {
            self.mentioned.extend(class.parent.iter().chain(&class.interfaces).map(|name| name.node.clone()));
            for member in &class.members {
                match &member.node {
                    Member::KnownRebecs(lines) | Member::StateVariables(lines) => {
                        self.mentioned.extend(lines.iter().map(|line| line.ty.name.node.clone()));
                    }
                    Member::Procedure(p) => self
                        .mentioned
                        .extend(p.parameters.iter().map(|parameter| parameter.ty.name.node.clone())),
                    _ => {}
                }
            }
        }
        tree.classes.retain(|class| self.touches(class.span) || self.mentioned.contains(&class.name.node));
    }
}

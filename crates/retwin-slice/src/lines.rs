//! The source lines that a modeller is not free to edit.

use std::collections::BTreeSet;

use retwin_ast::{Global, Procedure, Program, Spanned, Stmt, Visit, visit};
use retwin_rdg::flow::Kind;
use retwin_text::{Source, Span};
use rustc_hash::FxHashSet;

use crate::Slice;

pub(crate) fn relevant(slice: &Slice<'_>) -> Vec<usize> {
    let marks = slice.marks();
    let source = slice.rdg().model().source();
    let known =
        marks.vertices().filter(|&(unit, node)| matches!(marks.graph(unit).node(node).kind, Kind::Known(_)));
    let mut spans: Vec<Span> = known.map(|vertex| slice.origin(vertex).span(marks.flow)).collect();
    spans.extend(slice.nodes().map(|node| node.span()));
    if let Ok(tree) = retwin_parser::parse(source.text()) {
        let labels = Labels::of(&tree).0;
        let starts: FxHashSet<usize> = spans.iter().map(|span| span.start()).collect();
        spans.extend(labels.into_iter().filter(|(owner, _)| starts.contains(owner)).map(|(_, label)| label));
        add_constants(&tree, source, &mut spans);
    }
    spans.into_iter().flat_map(|span| source.lines_of(span)).collect::<BTreeSet<_>>().into_iter().collect()
}

/// Annotations and `case` labels have no nodes of their own. Each is listed with where its procedure's name or its
/// `switch` starts.
pub(crate) struct Labels(pub(crate) Vec<(usize, Span)>);

impl Labels {
    pub(crate) fn of(tree: &Program) -> Self {
        let mut labels = Self(Vec::new());
        labels.visit_program(tree);
        labels
    }
}

impl Visit<'_> for Labels {
    fn visit_procedure(&mut self, procedure: &Procedure) {
        let values = procedure.annotations.iter().filter_map(|annotation| annotation.value.as_ref());
        self.0.extend(values.map(|value| (procedure.name.span.start(), value.span)));
        visit::visit_procedure(self, procedure);
    }

    fn visit_stmt(&mut self, stmt: &Spanned<Stmt>) {
        if let Stmt::Switch { cases, .. } = &stmt.node {
            self.0.extend(cases.iter().map(|case| (stmt.span.start(), case.span)));
        }
        visit::visit_stmt(self, stmt);
    }
}

/// Constants are folded away before there is a graph, so their uses are found by name.
fn add_constants(tree: &Program, source: &Source, spans: &mut Vec<Span>) {
    let words = |span| {
        source
            .snippet(span)
            .split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && c != '_' && c != '$')
    };
    let mut used: FxHashSet<&str> = spans.iter().copied().flat_map(words).collect();
    for global in tree.globals.iter().rev() {
        let declared: Vec<_> = match &global.node {
            Global::Env(variables) => variables.declarators.iter().map(|d| (&d.name, d.span())).collect(),
            Global::Features(names) => names.iter().map(|name| (name, name.span)).collect(),
            _ => Vec::new(),
        };
        for (name, span) in declared.into_iter().rev() {
            if used.contains(name.as_str()) {
                used.extend(words(span));
                spans.push(span);
            }
        }
    }
}

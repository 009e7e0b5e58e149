//! The source lines that a modeller is not free to edit.

use std::collections::BTreeSet;

use retwin_ast::{Global, Program, Stmt};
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
        add_labels(&tree, &mut spans);
        add_constants(&tree, source, &mut spans);
    }
    spans.into_iter().flat_map(|span| source.lines_of(span)).collect::<BTreeSet<_>>().into_iter().collect()
}

/// Annotations and `case` labels have no nodes of their own.
fn add_labels(tree: &Program, spans: &mut Vec<Span>) {
    let starts: FxHashSet<usize> = spans.iter().map(|span| span.start()).collect();
    for procedure in tree
        .classes
        .iter()
        .flat_map(|class| class.procedures())
        .filter(|p| starts.contains(&p.name.span.start()))
    {
        spans.extend(
            procedure.annotations.iter().filter_map(|annotation| Some(annotation.value.as_ref()?.span)),
        );
        for outer in procedure.body.iter().flat_map(|body| body.iter()) {
            outer.walk(&mut |stmt| match &stmt.node {
                Stmt::Switch { cases, .. } if starts.contains(&stmt.span.start()) => {
                    spans.extend(cases.iter().map(|case| case.span))
                }
                _ => {}
            });
        }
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

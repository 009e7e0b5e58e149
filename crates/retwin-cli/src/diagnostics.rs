//! Messages with their source line.

use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use retwin::model::{Diagnostic, Severity};
use retwin::text::{Source, Span};
use serde_json::{Value, json};

use crate::terminal;

/// Of a longer line only the part around the span is shown.
const CONTEXT: usize = 200;

pub(crate) fn show(path: &Path, source: &Source, diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        let level = if diagnostic.severity() == Severity::Error { Level::ERROR } else { Level::WARNING };
        let renderer =
            if terminal::has_colour(std::io::stderr()) { Renderer::styled() } else { Renderer::plain() };
        terminal::say(
            render(&renderer, level, &diagnostic.problem().to_string(), path, source, diagnostic.span())
                + "\n",
        );
    }
}

pub(crate) fn json(path: &Path, diagnostic: &Diagnostic) -> Value {
    json!({
        "file": path.to_string_lossy(),
        "line": diagnostic.location().line(),
        "column": diagnostic.location().column(),
        "severity": if diagnostic.severity() == Severity::Error { "error" } else { "warning" },
        "message": diagnostic.problem().to_string(),
    })
}

/// An error, without colour.
pub(crate) fn plain(message: &str, path: &Path, source: &Source, span: Span) -> String {
    render(&Renderer::plain(), Level::ERROR, message, path, source, span)
}

fn render(
    renderer: &Renderer,
    level: Level<'_>,
    message: &str,
    path: &Path,
    source: &Source,
    span: Span,
) -> String {
    let location = source.location(span);
    let path = path.display().to_string();
    let line = source.line(location.line()).unwrap_or_default();
    let start = span.start().min(line.end());
    let end = span.end().min(line.end());
    let before = source.snippet(Span::new(line.start(), start));
    let shown: String = source.snippet(Span::new(start, line.end())).chars().take(CONTEXT).collect();
    if before.len() > CONTEXT {
        // The renderer would count the column from where the line is cut.
        let title = renderer.render(&[annotate_snippets::Group::with_title(level.primary_title(message))]);
        return format!(
            "{title}\n --> {}:{location}\n  | …{}",
            terminal::printable(&path),
            terminal::printable(&shown)
        );
    }
    let text = format!("{before}{shown}");
    let marked = before.len()..before.len() + (end - start).min(shown.len());
    let snippet = Snippet::source(&text)
        .line_start(location.line())
        .path(&path)
        .annotation(AnnotationKind::Primary.span(marked));
    renderer.render(&[level.primary_title(message).element(snippet)])
}

//! Messages with their source line.

use std::collections::HashSet;
use std::mem::discriminant;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use retwin::Model;
use retwin::model::{Diagnostic, Problem, Severity};
use retwin::text::{Location, Source, Span};
use serde_json::{Value, json};

use crate::reply::counted;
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

/// Shows the warnings of one model or of two versions, one of each kind. Those that both have are left to `lint`.
pub(crate) fn show_warnings(models: &[(&Path, &Model)]) {
    let key = |model: &Model, warning: &Diagnostic| {
        (warning.problem().to_string(), model.source().snippet(warning.span()).to_owned())
    };
    let keys: Vec<HashSet<_>> = models
        .iter()
        .map(|(_, model)| model.warnings().iter().map(|warning| key(model, warning)).collect())
        .collect();
    let mut shared = 0;
    let mut is_dialect_shown = false;
    for (path, model) in models {
        let mut kinds: Vec<(&Diagnostic, usize)> = Vec::new();
        shared = 0;
        for warning in model.warnings() {
            // The dialect decides the verdict, so that warning is shown, but once.
            if *warning.problem() == Problem::Untimed {
                kinds.extend((!std::mem::replace(&mut is_dialect_shown, true)).then_some((warning, 0)));
            } else if models.len() > 1 && keys.iter().all(|own| own.contains(&key(model, warning))) {
                shared += 1;
            } else if let Some(kind) = kinds
                .iter_mut()
                .find(|(first, _)| discriminant(first.problem()) == discriminant(warning.problem()))
            {
                kind.1 += 1;
            } else {
                kinds.push((warning, 0));
            }
        }
        for (first, more) in kinds {
            let more = if more > 0 {
                format!(" ({more} more like it; `retwin lint` shows all)")
            } else {
                String::new()
            };
            terminal::warn(terminal::printable(&format!("{}:{first}{more}", path.display())));
        }
    }
    if shared > 0 {
        terminal::note(format_args!(
            "both versions have the same {}; see `retwin lint`",
            counted(shared, "warning")
        ));
    }
}

pub(crate) fn json(path: &Path, diagnostic: &Diagnostic) -> Value {
    located(path, diagnostic.location(), diagnostic.severity(), &diagnostic.problem().to_string())
}

pub(crate) fn located(path: &Path, location: Location, severity: Severity, message: &str) -> Value {
    json!({
        "file": path.to_string_lossy(),
        "line": location.line(),
        "column": location.column(),
        "severity": if severity == Severity::Error { "error" } else { "warning" },
        "message": message,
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

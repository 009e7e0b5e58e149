//! A message with its line of source.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use retwin_model::Severity;
use retwin_text::{Source, Span, printable};

/// Of a longer line only the part around the span is shown.
const CONTEXT: usize = 200;

/// A message about a place in a source. It prints with the line, and the place underlined.
#[derive(Clone, Copy, Debug)]
pub struct Excerpt<'a> {
    message: &'a str,
    file: &'a str,
    source: &'a Source,
    span: Span,
    severity: Severity,
    has_colour: bool,
}

impl<'a> Excerpt<'a> {
    /// An error, without colour. `file` is the name under which `source` is shown.
    pub fn new(message: &'a str, file: &'a str, source: &'a Source, span: Span) -> Self {
        Self { message, file, source, span, severity: Severity::Error, has_colour: false }
    }

    /// Whether it is an error or a warning.
    pub fn severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    /// Whether it has colours for a terminal.
    pub fn colour(self, has_colour: bool) -> Self {
        Self { has_colour, ..self }
    }
}

impl fmt::Display for Excerpt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { source, span, .. } = *self;
        let renderer = if self.has_colour { Renderer::styled() } else { Renderer::plain() };
        let level = if self.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
        let title = level.primary_title(self.message);
        let location = source.location(span);
        let line = source.line(location.line()).unwrap_or_default();
        let start = span.start().min(line.end());
        let end = span.end().min(line.end());
        let before = source.snippet(Span::new(line.start(), start));
        let shown: String = source.snippet(Span::new(start, line.end())).chars().take(CONTEXT).collect();
        if before.len() > CONTEXT {
            // The renderer would count the column from where the line is cut.
            let title = renderer.render(&[Group::with_title(title)]);
            return write!(
                f,
                "{title}\n --> {}:{location}\n  | …{}",
                printable(self.file),
                printable(&shown)
            );
        }
        let text = format!("{before}{shown}");
        let marked = before.len()..before.len() + (end - start).min(shown.len());
        let snippet = Snippet::source(&text)
            .line_start(location.line())
            .path(printable(self.file))
            .annotation(AnnotationKind::Primary.span(marked));
        f.write_str(&renderer.render(&[title.element(snippet)]))
    }
}

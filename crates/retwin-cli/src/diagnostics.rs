//! Messages with their source line.

use std::collections::HashSet;
use std::mem::discriminant;
use std::path::Path;

use retwin::Model;
use retwin::model::{Diagnostic, Problem, Severity};
use retwin::report::Excerpt;
use retwin::text::{Location, Source, Span, counted};
use serde::Serialize;

use crate::terminal;

pub(crate) fn show(path: &Path, source: &Source, diagnostics: &[Diagnostic]) -> Vec<Located> {
    diagnostics.iter().map(|own| show_one(path, source, own.span(), own.severity(), own.problem())).collect()
}

pub(crate) fn show_property_warnings(path: &Path, properties: &retwin::explore::Properties) -> Vec<Located> {
    let warnings = properties.warnings().iter();
    warnings
        .map(|warning| show_one(path, properties.source(), warning.span, Severity::Warning, &warning.problem))
        .collect()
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
            terminal::warn(format_args!("{}:{first}{more}", path.display()));
        }
    }
    if shared > 0 {
        terminal::note(format_args!(
            "both versions have the same {}; see `retwin lint`",
            counted(shared, "warning")
        ));
    }
}

/// A diagnostic with its file. One about a whole file has no place.
#[derive(Serialize)]
pub(crate) struct Located {
    file: String,
    line: Option<usize>,
    column: Option<usize>,
    pub(crate) severity: Severity,
    message: String,
}

impl Located {
    pub(crate) fn new(
        path: &Path,
        location: Option<Location>,
        severity: Severity,
        message: impl ToString,
    ) -> Self {
        Self {
            file: path.to_string_lossy().into_owned(),
            line: location.map(|location| location.line()),
            column: location.map(|location| location.column()),
            severity,
            message: message.to_string(),
        }
    }
}

/// Shows a message with its line on standard error.
pub(crate) fn show_one(
    path: &Path,
    source: &Source,
    span: Span,
    severity: Severity,
    message: impl ToString,
) -> Located {
    let (message, file) = (message.to_string(), path.to_string_lossy());
    let excerpt = Excerpt::new(&message, &file, source, span).severity(severity);
    terminal::say(format_args!("{}\n", excerpt.colour(terminal::has_colour(std::io::stderr()))));
    Located::new(path, Some(source.location(span)), severity, message)
}

//! `retwin lint`

use std::path::{Path, PathBuf};

use retwin::model::{AnalysisError, Severity};
use retwin::text::counted;
use serde::Serialize;

use crate::diagnostics::Located;
use crate::error::{Error, InputError};
use crate::input::{self, Input};
use crate::limits::Limits;
use crate::reply::{Reply, Status, data};
use crate::{args, diagnostics, terminal};

#[derive(Serialize)]
struct Findings {
    errors: usize,
    warnings: usize,
    diagnostics: Vec<Located>,
}

fn is_property(path: &Path) -> bool {
    input::extension(path) == "property"
}

pub(crate) fn run(args: &args::Lint) -> Result<Reply, Error> {
    let limits = Limits::start(&args::Limits::default());
    let mut diagnostics = Vec::new();
    let mut inputs = Vec::new();
    let models: Vec<&PathBuf> = args.models.iter().filter(|path| !is_property(path)).collect();
    for path in &models {
        match model(path, args, &limits) {
            Ok((input, warnings)) => {
                inputs.push(input);
                diagnostics.extend(warnings);
            }
            Err(error) => diagnostics.extend(report(path, error)),
        }
    }
    let beside = args.models.iter().enumerate().filter(|(_, path)| is_property(path));
    for (position, path) in beside.chain(args.property.iter().map(|path| (args.models.len(), path))) {
        let namesake = models.iter().copied().find(|model| model.file_stem() == path.file_stem());
        let nearest =
            args.models[..position].iter().rfind(|other| !is_property(other)).or(models.first().copied());
        let Some(owner) = namesake.or(nearest) else {
            diagnostics
                .extend(report(path, Error::input(path, InputError::WrongKind("its model beside it"))));
            continue;
        };
        // A model with errors has been reported.
        if let Some(model) = inputs.iter().find(|input| input.path == *owner).and_then(Input::model) {
            let checked = input::property_file(path, model, &limits)
                .and_then(|properties| input::ensure_formulas(path, &properties));
            diagnostics.extend(checked.unwrap_or_else(|error| report(path, error)));
        }
    }
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error).count();
    let warnings = diagnostics.len() - errors;
    if errors == 0 {
        input::ensure_defined(&args.defines, &inputs)?;
    }
    let files = match args.models.len() + args.property.len() - models.len() {
        0 => counted(models.len(), "model"),
        count => format!("{}, {}", counted(models.len(), "model"), counted(count, "property file")),
    };
    Ok(Reply {
        status: if errors == 0 { Status::Done } else { Status::BadInput },
        text: format!("{files}: {}, {}\n", counted(errors, "error"), counted(warnings, "warning")),
        json: data(Findings { errors, warnings, diagnostics }),
    })
}

/// Reads a model, and shows and returns its warnings.
fn model(path: &Path, args: &args::Lint, limits: &Limits) -> Result<(Input, Vec<Located>), Error> {
    let input = Input::read(path, &args.defines, limits)?;
    let model = input.expect_model()?;
    let mut warnings = diagnostics::show(path, model.source(), model.warnings());
    if let Err(AnalysisError::Unsupported { construct, location, .. }) = model.ensure_supported() {
        let message = format!("{construct} is not analysed");
        terminal::warn(format_args!("{}:{location}: {message}", path.display()));
        warnings.push(Located::new(path, Some(location), Severity::Warning, &message));
    }
    Ok((input, warnings))
}

/// Shows an error, and returns its diagnostics.
fn report(path: &Path, error: Error) -> Vec<Located> {
    let refusal = error.show();
    if refusal.diagnostics.is_empty() {
        vec![Located::new(path, None, Severity::Error, refusal.error)]
    } else {
        refusal.diagnostics
    }
}

//! `retwin lint`

use retwin::model::AnalysisError;
use serde_json::{Value, json};

use crate::error::Error;
use crate::input::{self, Input};
use crate::limits::Limits;
use crate::reply::{Reply, Status, counted};
use crate::{args, diagnostics, terminal};

pub(crate) fn run(args: &args::Lint) -> Result<Reply, Error> {
    let mut diagnostics = Vec::new();
    let mut inputs = Vec::new();
    for path in &args.models {
        let read =
            Input::read(path, &args.defines, &Limits::start(&args::Limits::default())).and_then(|input| {
                let model = input.expect_model()?;
                diagnostics::show(path, model.source(), model.warnings());
                diagnostics.extend(model.warnings().iter().map(|warning| diagnostics::json(path, warning)));
                if let Err(AnalysisError::Unsupported { construct, location, .. }) = model.ensure_supported()
                {
                    let message = format!("{construct} is not analysed");
                    terminal::warn(format_args!("{}:{location}: {message}", path.display()));
                    diagnostics.push(json!({
                        "file": path.to_string_lossy(),
                        "line": location.line(),
                        "column": location.column(),
                        "severity": "warning",
                        "message": message,
                    }));
                }
                Ok(input)
            });
        match read.map_err(|error| error.report().json) {
            Ok(input) => inputs.push(input),
            Err(mut json) => match json["diagnostics"].take() {
                Value::Array(located) => diagnostics.extend(located),
                _ => diagnostics.push(json!({ "file": path.to_string_lossy(), "line": null, "column": null, "severity": "error", "message": json["error"] })),
            },
        }
    }
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic["severity"] == "error").count();
    let warnings = diagnostics.len() - errors;
    if errors == 0 {
        input::ensure_defined(&args.defines, &inputs)?;
    }
    Ok(Reply {
        status: if errors == 0 { Status::Done } else { Status::BadInput },
        text: format!(
            "{}: {}, {}\n",
            counted(args.models.len(), "model"),
            counted(errors, "error"),
            counted(warnings, "warning")
        ),
        json: json!({ "errors": errors, "warnings": warnings, "diagnostics": diagnostics }),
    })
}

//! `retwin verify`

use retwin::Verify;
use retwin::report::VerificationPage;
use retwin::verify::VerifyError;

use crate::error::Error;
use crate::input::{self, Input};
use crate::limits::Limits;
use crate::output::{Format, Target};
use crate::reply::{Reply, Status, data};
use crate::{args, exit, terminal};

pub(crate) fn run(args: &args::Verify) -> Result<Reply, Error> {
    let limits = Limits::start(&args.limits);
    let target = Target::new(args.report.as_deref(), &[Format::Html])?;
    let (old, input) = match &args.since {
        Some(old) => {
            Input::read_all([old, &args.model], &args.defines, &limits).map(|[old, new]| (Some(old), new))?
        }
        None => Input::read_all([&args.model], &args.defines, &limits).map(|[input]| (None, input))?,
    };
    let model = input.expect_model()?;
    let mut verify = Verify::new().deadlock(args.deadlock).limits(limits.library.clone());
    if let Some(path) = &args.property {
        let properties = input::property_file(path, model, &limits)?;
        input::ensure_formulas(path, &properties)?;
        verify = verify.properties(&properties);
    }
    if !args.only.is_empty() {
        verify = verify.only(args.only.iter().map(|name| name.trim()));
    }
    if let Some(old) = &old {
        verify = verify.since(old.expect_model()?);
    }
    let verification = verify.run(model).map_err(|error| match error {
        VerifyError::Analysis(error) => input.blame(error),
        other => other.into(),
    })?;
    for finding in verification.results().iter().filter(|finding| !finding.assumes_no_wrap().is_empty()) {
        terminal::warn(format_args!(
            "{}: this assumes that `{}` never wraps at 32 bits",
            finding.name(),
            finding.assumes_no_wrap().join("`, `")
        ));
    }
    if let Some(target) = target {
        target.write_text(
            &VerificationPage::new(&verification, model).named(args.model.to_string_lossy()).to_string(),
        )?;
    }
    let status = if verification.is_violated() {
        Status::Refuted
    } else if verification.is_inconclusive() {
        Status::Inconclusive
    } else {
        Status::Done
    };
    // Long runs are large in either form, so only the one that is printed is made.
    Ok(match exit::prints_json() {
        true => Reply { status, json: data(&verification), text: String::new() },
        false if args.verbose => Reply { status, json: data(()), text: verification.verbose() },
        false => Reply { status, json: data(()), text: verification.to_string() },
    })
}

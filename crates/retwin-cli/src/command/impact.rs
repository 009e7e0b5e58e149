//! `retwin impact`

use retwin::lts::Side;
use retwin::{Impact, Verdict};
use serde::Serialize;

use crate::error::Error;
use crate::input::{self, Input};
use crate::limits::Limits;
use crate::reply::{Reply, Status, data};
use crate::{args, terminal};

#[derive(Serialize)]
struct Verdicts<'a> {
    observations: Vec<Named<'a>>,
}

#[derive(Serialize)]
struct Named<'a> {
    name: &'a str,
    #[serde(flatten)]
    verdict: &'a Verdict,
}

pub(crate) fn run(args: &args::Impact) -> Result<Reply, Error> {
    let versions = &args.versions;
    let limits = Limits::start(&args.limits);
    let inputs = Input::read_all([&versions.old, &versions.new], &versions.defines, &limits)?;
    let mut impact = Impact::new().static_only(versions.is_static).limits(limits.library.clone());
    if let Some(relation) = versions.relation {
        impact = impact.relation(relation.into());
    }
    if let Some(time) = versions.horizon {
        impact = impact.horizon(time);
    }
    for (name, list) in &args.observe {
        impact = impact.observe(name, &input::observation_list(list)?.with_arguments(args.arguments));
    }
    for path in &args.observe_file {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        impact =
            impact.observe(name, &input::observation_file(path, &limits)?.with_arguments(args.arguments));
    }
    let verdicts =
        impact.run(inputs[0].subject(), inputs[1].subject()).map_err(|error| input::blame(&inputs, error))?;

    let width = verdicts.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let mut text = String::new();
    let mut observations = Vec::new();
    for (name, verdict) in &verdicts {
        let resolved = Side::BOTH.map(|side| verdict.resolved(side));
        if resolved.iter().any(|resolved| resolved.ignores_case()) {
            terminal::note(format_args!("{name}: {}", input::describe_observed(&resolved)));
        }
        for warning in verdict.warnings() {
            terminal::warn(format_args!("{name}: {warning}"));
        }
        text += &format!("{:width$}  {verdict}\n", terminal::printable(name));
        observations.push(Named { name, verdict });
    }
    let occurs = |status: &Status| verdicts.iter().any(|(_, verdict)| Status::from(verdict) == *status);
    let status = [Status::Refuted, Status::Inconclusive].into_iter().find(occurs).unwrap_or(Status::Done);
    Ok(Reply { status, json: data(Verdicts { observations }), text })
}

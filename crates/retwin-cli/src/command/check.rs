//! `retwin check`

use retwin::Check;

use super::Reply;
use crate::error::Error;
use crate::input::{self, Input};
use crate::output::{Format, Target};
use crate::{args, describe, report, terminal};

pub(crate) fn run(args: &args::Check) -> Result<Reply, Error> {
    let (versions, limits) = (&args.versions, args.limits.to_library());
    let target = Target::new(args.report.as_deref(), &[Format::Html])?;
    let inputs = Input::read_all([&versions.old, &versions.new], &versions.defines, &limits)?;
    let own: Vec<_> = inputs.iter().filter_map(Input::own_observation).collect();
    // Of two twins, each may have messages that the other lacks.
    let together = own.iter().flat_map(|observation| observation.selectors()).cloned();
    let has_arguments = own.iter().any(|observation| observation.observes_arguments());
    let observation = args.observe.resolve(
        (!own.is_empty()).then(|| retwin::Observation::new(together).with_arguments(has_arguments)),
    )?;

    let check = Check::new(&observation).static_only(versions.is_static).limits(limits.clone());
    let check = versions.relation.map(Into::into).into_iter().fold(check, Check::relation);
    let verdict =
        check.run(inputs[0].subject(), inputs[1].subject()).map_err(|error| input::blame(&inputs, error))?;
    verdict.warnings().iter().for_each(terminal::warn);
    if let Some(target) = target {
        target.write_text(&report::page(
            &inputs,
            &observation,
            &verdict,
            (!versions.is_static).then_some(&limits),
        ))?;
    }
    Ok(Reply {
        status: (&verdict).into(),
        json: describe::verdict(&verdict),
        text: describe::verdict_text(&verdict, &inputs),
    })
}

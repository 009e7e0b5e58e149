//! `retwin check`

use retwin::lts::Side;
use retwin::{Check, Verdict};

use crate::error::Error;
use crate::explanation::Explanation;
use crate::input::{self, Content, Input};
use crate::limits::Limits;
use crate::output::{Format, Target};
use crate::reply::Reply;
use crate::summary::{self, Detail};
use crate::{args, exit, report, terminal};

pub(crate) fn run(args: &args::Check) -> Result<Reply, Error> {
    let versions = &args.versions;
    let limits = Limits::start(&args.limits);
    let target = Target::new(args.report.as_deref(), &[Format::Html])?;
    let inputs = Input::read_all([&versions.old, &versions.new], &versions.defines, &limits)?;
    let [old, new] = inputs.each_ref().map(Input::subject);
    let observation = args.observe.read(&[old, new], &limits)?;

    let mut check = Check::new(&observation).static_only(versions.is_static).limits(limits.library.clone());
    if let Some(relation) = versions.relation {
        check = check.relation(relation.into());
    }
    if let Some(time) = versions.horizon {
        check = check.horizon(time);
    }
    let verdict = check.run(old, new).map_err(|error| input::blame(&inputs, error))?;
    args.observe.show(&Side::BOTH.map(|side| verdict.resolved(side)));
    for warning in verdict.warnings() {
        terminal::warn(warning);
    }
    if let Verdict::Different(found) = &verdict
        && found.witness().continuation().is_some()
        && inputs.iter().any(|input| matches!(input.content, Content::Lts(_)))
    {
        terminal::note(
            "only the branching differs, and a twin in a file usually keeps only traces; try --relation trace",
        );
    }
    let mut explanation = Explanation::new(&verdict, &inputs, &observation);
    if args.verbose || target.is_some() || exit::prints_json() {
        explanation.find_run(&observation, &limits);
    }
    if let Some(target) = target {
        let twins = if versions.is_static { report::Twins::Omitted } else { report::Twins::Drawn };
        target.write_text(&report::page(&explanation, &observation, twins, &limits))?;
    }
    let detail = if args.verbose { Detail::VERBOSE } else { Detail::SCREEN };
    Ok(Reply {
        status: (&verdict).into(),
        json: explanation.json(),
        text: summary::text(&explanation, detail),
    })
}

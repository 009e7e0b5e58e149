//! `retwin check`

use retwin::lts::Side;
use retwin::report::Explanation;
use retwin::{Check, Verdict};

use crate::error::Error;

use crate::input::{self, Content, Input};
use crate::limits::Limits;
use crate::output::{Format, Target};
use crate::reply::{Reply, data};
use crate::{args, exit, output, terminal};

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
    let mut explanation = Explanation::new(&verdict, old, new, &observation)
        .named(versions.old.to_string_lossy(), versions.new.to_string_lossy())
        .with_cause(&limits.library);
    if args.verbose || target.is_some() || exit::prints_json() {
        explanation = explanation.with_run(&limits.library);
    }
    if let Some(target) = target {
        let page = explanation.page().pictures(|dot| {
            match output::draw(limits.deadline, |out| out.write_all(dot.as_bytes())) {
                Err(Error::NoGraphviz) => Err("Graphviz is not installed".to_owned()),
                drawn => drawn.map_err(|error| error.to_string()),
            }
        });
        let page = if versions.is_static { page } else { page.twins(&limits.library) };
        target.write_text(&page.to_string())?;
    }
    let text = if args.verbose { explanation.verbose() } else { explanation.to_string() };
    Ok(Reply { status: (&verdict).into(), json: data(&explanation), text })
}

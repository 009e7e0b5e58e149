//! Whether a state space shows the arguments that are asked about.

use std::collections::{BTreeMap, BTreeSet};

use retwin_lts::{FileKind, Lts};
use retwin_model::ir::Procedure;

use crate::view::View;
use crate::{Error, Subject, Warning};

/// The observed servers of a side with a model, each with its message in lower case.
fn servers<'v>(view: &'v View<'_>) -> Vec<(String, &'v Procedure)> {
    let (Some(model), Some(observed)) = (view.subject.model(), &view.observed) else { return Vec::new() };
    let program = model.declared();
    let mut servers = Vec::new();
    for &(rebec, name) in &observed.messages {
        let message = format!("{}.{name}", program.rebec(rebec).name).to_lowercase();
        let overloads = program.class_of(rebec).servers().filter(|(_, server)| server.name.as_str() == name);
        servers.extend(overloads.map(|(_, server)| (message.clone(), server)));
    }
    servers
}

/// Whether the name of a rebec can be an observed argument.
pub(super) fn shows_rebecs(view: &View<'_>) -> bool {
    let takes_rebec = |server: &Procedure| server.parameters().iter().any(|p| p.ty.scalar.is_rebec());
    view.resolved.arguments && servers(view).into_iter().any(|(_, server)| takes_rebec(server))
}

/// The numbers of arguments that each observed message can have, by its name in lower case.
fn counts(view: &View<'_>) -> BTreeMap<String, BTreeSet<usize>> {
    let mut counts: BTreeMap<String, BTreeSet<usize>> = BTreeMap::new();
    for (message, server) in servers(view) {
        counts.entry(message).or_default().insert(server.arity);
    }
    if view.observed.is_none() {
        for action in view.subject.lts().into_iter().flat_map(Lts::actions) {
            if view.resolved.messages.contains(action.name()) {
                counts.entry(action.name().to_lowercase()).or_default().insert(action.arguments().len());
            }
        }
    }
    counts
}

/// An `.aut` file without any argument may have been written without observing them.
fn may_lack_arguments(view: &View<'_>) -> bool {
    let Subject::Lts(lts) = view.subject else { return false };
    lts.imported().is_some_and(|file| file.kind == FileKind::Aut)
        && lts.actions().iter().all(|action| action.arguments().is_empty())
}

pub(super) fn ensure_known(view: &View<'_>, other: Option<&View<'_>>) -> Result<(), Error> {
    let Some(lts) = view.subject.lts().filter(|_| view.resolved.arguments) else { return Ok(()) };
    if let Some(name) = lts.uncertain_actions().find(|name| view.resolved.messages.contains(*name)) {
        return Err(Error::UncertainArguments(name.to_owned()));
    }
    if !may_lack_arguments(view) {
        return Ok(());
    }
    // Only a side that does record arguments can confirm that a message has none.
    let confirmed = other.filter(|other| !may_lack_arguments(other)).map(counts);
    for message in &view.resolved.messages {
        if confirmed.as_ref().is_none_or(|counts| counts.get(message).is_some_and(|all| !all.contains(&0))) {
            return Err(Error::NoArguments(message.clone()));
        }
    }
    Ok(())
}

/// Other tools append values to a label, such as the results of choices. Then no label of the file can match.
pub(super) fn count_warnings(file: &View<'_>, other: &View<'_>) -> Vec<Warning> {
    if !file.resolved.arguments || file.observed.is_some() || other.observed.is_none() {
        return Vec::new();
    }
    let declared = counts(other);
    let mut warnings = Vec::new();
    for (message, found) in counts(file) {
        if let Some(declared) = declared.get(&message)
            && let Some(&in_file) = found.difference(declared).next()
            && let Some(&in_model) = declared.first()
        {
            warnings.push(Warning::ArgumentCounts { message, in_file, in_model });
        }
    }
    warnings
}

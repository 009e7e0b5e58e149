//! The observation that twins bring with them.

use retwin_lts::{Action, FileKind};
use retwin_model::{Observation, Selector};
use retwin_text::same_but_for_case;

use crate::Subject;

/// All that the twins among `subjects` observe, or `None` if there is no twin among them.
///
/// An `.aut` file counts as a twin that observes the messages on its transitions, and their arguments if any has
/// some. It cannot record a message that is observed and never occurs.
pub fn infer_observation(subjects: &[Subject<'_>]) -> Option<Observation> {
    let twins: Vec<_> = subjects.iter().filter_map(|subject| subject.twin()).collect();
    let mut selectors: Vec<Selector> =
        twins.iter().flat_map(|twin| twin.observation().selectors()).cloned().collect();
    let mut arguments = twins.iter().any(|twin| twin.observation().observes_arguments());
    let mut has_twin = !twins.is_empty();
    for subject in subjects {
        let Subject::Lts(lts) = subject else { continue };
        if lts.imported().is_none_or(|file| file.kind != FileKind::Aut) {
            continue;
        }
        has_twin = true;
        for action in lts.actions() {
            arguments |= !action.arguments().is_empty();
            let name = action.name();
            let in_twin = twins.iter().flat_map(|twin| twin.messages()).find(|m| same_but_for_case(m, name));
            selectors.push(selector_of(in_twin.unwrap_or(name)));
        }
    }
    has_twin.then(|| Observation::new(selectors).with_arguments(arguments))
}

/// The selector of just the action with this name.
pub(crate) fn selector_of(name: &str) -> Selector {
    match Action::split_name(name) {
        (Some(rebec), server) => Selector::new(rebec, server),
        (None, server) => Selector::any(server),
    }
}

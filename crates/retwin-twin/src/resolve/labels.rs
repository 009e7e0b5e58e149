//! Selectors among the labels of a state space.
//!
//! A label names a rebec and a server, but no class, and in a file not their case. So `Lamp.on` may mean the rebec
//! `lamp`, or a class that `spare` belongs to as well. Each label with the selector's server is selected, ruled out
//! or left in doubt.

use std::collections::BTreeSet;

use retwin_lts::{Action, Lts};
use retwin_model::{Candidate, Observation, Selector};
use retwin_text::same_but_for_case;

use super::Selection;
use super::source::InSource;
use crate::{Error, Twin};

#[derive(Clone, Copy)]
struct Message<'a> {
    name: &'a str,
    rebec: &'a str,
    server: &'a str,
}

pub(super) struct Labels<'a> {
    lts: &'a Lts,
    /// A twin that was made from a state space.
    twin: Option<&'a Twin>,
    messages: Vec<Message<'a>>,
}

/// What the other side's model makes of a selector.
struct Hint<'s, 'm> {
    source: &'s InSource<'m>,
    best: Option<Candidate<'m>>,
    messages: Vec<String>,
}

/// What the name before the dot is known to be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Owner<'n> {
    Anyone,
    Rebec(&'n str),
    /// A class with variables, all of whose rebecs an export shows.
    ExportedClass(&'n str),
    /// A class of the other side's model. A rebec need not have had the same class on this side.
    ClassBeside,
    /// A rebec in another case, or a class that nothing here knows.
    Unknown(&'n str),
}

impl<'a> Labels<'a> {
    pub(super) fn new(lts: &'a Lts, twin: Option<&'a Twin>) -> Self {
        let mut names: BTreeSet<&str> = lts.actions().into_iter().map(Action::name).collect();
        names.extend(twin.into_iter().flat_map(Twin::messages));
        let message = |name: &'a str| {
            let (rebec, server) = Action::split_name(name);
            Message { name, rebec: rebec.unwrap_or_default(), server }
        };
        Self { lts, twin, messages: names.into_iter().map(message).collect() }
    }

    pub(super) fn candidates(&self) -> Vec<Candidate<'a>> {
        let mut candidates = Vec::new();
        for &Message { rebec, server, .. } in &self.messages {
            candidates.push(Candidate { owner: rebec, is_class: false, server });
            candidates.extend(self.classes_of(rebec).map(|owner| Candidate {
                owner,
                is_class: true,
                server,
            }));
        }
        candidates
    }

    /// Whether a name in a model and one on a label are the same.
    fn is_same(&self, name: &str, on_label: &str) -> bool {
        if self.lts.ignores_case() { same_but_for_case(name, on_label) } else { name == on_label }
    }

    fn classes(&self) -> impl Iterator<Item = &'a (String, String)> + use<'a> {
        self.lts.imported().into_iter().flat_map(|file| &file.classes)
    }

    fn classes_of(&self, rebec: &str) -> impl Iterator<Item = &'a str> {
        self.classes().filter(move |(other, _)| other == rebec).map(|(_, class)| class.as_str())
    }

    fn spells_rebec(&self, name: &str) -> bool {
        self.messages.iter().any(|message| message.rebec == name)
            || self.lts.imported().is_some_and(|file| file.rebecs.contains(name))
    }

    fn owner<'n>(&self, selector: &'n Selector, hint: Option<&Hint<'_, '_>>) -> Owner<'n>
    where
        'a: 'n,
    {
        let Some(name) = selector.owner() else { return Owner::Anyone };
        let best = hint.and_then(|hint| hint.best);
        let exact = best.filter(|best| best.owner == name);
        let has_rebec = self.messages.iter().any(|message| same_but_for_case(name, message.rebec));
        let exported = |test: &dyn Fn(&str) -> bool| self.classes().map(|(_, class)| class).find(|c| test(c));
        if let (Some(hint), Some(Candidate { is_class: false, .. })) = (hint, exact) {
            // Without that rebec, this side would read the name as a class.
            let classes = &hint.source.model.declared().classes;
            let may_be_class = classes.iter().any(|class| same_but_for_case(class.name.as_str(), name));
            return if has_rebec || !may_be_class { Owner::Rebec(name) } else { Owner::Unknown(name) };
        }
        if exact.is_none() && self.spells_rebec(name) {
            return Owner::Rebec(name);
        }
        if let Some(class) = exported(&|class| class == name) {
            return Owner::ExportedClass(class);
        }
        if exact.is_some() || (!has_rebec && best.is_some_and(|best| best.is_class)) {
            return Owner::ClassBeside;
        }
        match exported(&|class| same_but_for_case(class, name)) {
            Some(class) if !has_rebec => Owner::ExportedClass(class),
            // Files are in lower case, so a name in lower case that is not there is a rebec that does nothing.
            _ if best.is_none() && !has_rebec && name == name.to_lowercase() => Owner::Rebec(name),
            _ => Owner::Unknown(name),
        }
    }

    /// The messages whose server the selector names.
    fn with_server(&self, selector: &Selector, owner: Owner<'_>) -> Vec<Message<'a>> {
        let mut messages = self.messages.clone();
        messages.retain(|message| {
            selector.selects_every_server() || same_but_for_case(selector.server(), message.server)
        });
        if let Owner::Rebec(rebec) = owner {
            messages.retain(|message| self.is_same(rebec, message.rebec));
        }
        if messages.iter().any(|message| message.server == selector.server()) {
            messages.retain(|message| message.server == selector.server());
        }
        messages
    }

    /// Whether the message is selected, if that can be known.
    fn selects(&self, owner: Owner<'_>, message: Message<'_>, hint: Option<&Hint<'_, '_>>) -> Option<bool> {
        let is_selected_beside =
            hint.is_some_and(|hint| hint.messages.iter().any(|name| self.is_same(name, message.name)));
        match owner {
            Owner::Rebec(_) => Some(true),
            Owner::ExportedClass(class) => Some(self.classes_of(message.rebec).any(|own| own == class)),
            Owner::Unknown(name) => same_but_for_case(name, message.rebec).then_some(true),
            _ if is_selected_beside => Some(true),
            Owner::Anyone => {
                // The model beside has this message and does not select it, so it spells the server otherwise.
                let mut beside = hint.into_iter().flat_map(|hint| hint.source.model.messages());
                let is_spelt_otherwise = beside.any(|(rebec, server)| {
                    self.is_same(rebec, message.rebec) && self.is_same(server, message.server)
                });
                (!is_spelt_otherwise).then_some(true)
            }
            Owner::ClassBeside => {
                let mut beside = hint?.source.model.rebecs();
                let (_, class) = beside.find(|(rebec, _)| self.is_same(rebec, message.rebec))?;
                self.classes_of(message.rebec).any(|own| own == class).then_some(false)
            }
        }
    }

    fn select(&self, selector: &Selector, hint: Option<&Hint<'_, '_>>) -> Result<Selection, Error> {
        let owner = self.owner(selector, hint);
        let mut selection = Selection::default();
        for message in self.with_server(selector, owner) {
            match self.selects(owner, message, hint) {
                Some(true) => selection.messages.push(message.name.to_owned()),
                Some(false) => continue,
                None => selection.doubtful.push(message.name.to_owned()),
            }
            // With a model beside, it is that model's spelling that counts.
            let has_other_case = message.server != selector.server() && !selector.selects_every_server();
            selection.is_loose |= hint.is_none() && (has_other_case || matches!(owner, Owner::Unknown(_)));
        }
        selection.is_matched = !selection.messages.is_empty();
        if let Some(twin) = self.twin {
            let own = twin.observation.selectors();
            let is_one_message =
                matches!(owner, Owner::Rebec(_)) && selection.is_matched && !selector.selects_every_server();
            if !own.contains(selector) && !is_one_message && !own.contains(&Selector::any(selector.server()))
            {
                return Err(Error::NotObserved(selector.clone()));
            }
        }
        Ok(selection)
    }

    pub(super) fn selections(
        &self,
        observation: &Observation,
        beside: Option<&InSource<'_>>,
    ) -> Result<Vec<Selection>, Error> {
        let mut selections = Vec::new();
        for (i, selector) in observation.selectors().iter().enumerate() {
            let hint = beside.map(|source| {
                let found = &source.observed.matches[i];
                Hint { source, best: found.candidate, messages: source.names(found).collect() }
            });
            selections.push(self.select(selector, hint.as_ref())?);
        }
        // A twin's own selectors together select all of its messages, though the classes that showed it are gone.
        if let Some(twin) = self.twin
            && twin.observation.selectors().iter().all(|own| observation.selectors().contains(own))
        {
            for selection in &mut selections {
                selection.messages.append(&mut selection.doubtful);
                selection.is_matched = true;
            }
            if let Some(first) = selections.first_mut() {
                first.messages.extend(twin.messages.iter().cloned());
            }
        }
        Ok(selections)
    }
}

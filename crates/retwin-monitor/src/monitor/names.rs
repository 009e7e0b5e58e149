//! The names by which a log can mean an observed message.

use std::collections::BTreeSet;

use retwin_lts::Action;
use rustc_hash::FxHashMap;

use super::MonitorError;

retwin_text::ids! {
    /// An observed message.
    pub(crate) struct MessageId;
}

#[derive(Clone, Debug)]
pub(crate) struct Names {
    observed: Vec<String>,
    /// `None` for a message of the model that is not observed.
    exact: FxHashMap<String, Option<MessageId>>,
    /// Names in lower case, with and without the rebec. `None` if several messages share one.
    loose: FxHashMap<String, Option<MessageId>>,
}

impl Names {
    /// `others` may be observed or not. Those that are not are never taken for a like name that is.
    pub(super) fn new(observed: BTreeSet<&str>, others: impl Iterator<Item = String>) -> Self {
        let mut exact: FxHashMap<_, _> = others.map(|name| (name, None)).collect();
        let mut loose = FxHashMap::default();
        for (i, &name) in observed.iter().enumerate() {
            let id = MessageId::new(i);
            exact.insert(name.to_owned(), Some(id));
            let (rebec, server) = Action::split_name(name);
            for key in rebec.and(Some(server)).into_iter().chain([name]) {
                loose.entry(key.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(id));
            }
        }
        Self { observed: observed.into_iter().map(str::to_owned).collect(), exact, loose }
    }

    pub(crate) fn observed(&self) -> impl Iterator<Item = &str> {
        self.observed.iter().map(String::as_str)
    }

    pub(super) fn name(&self, message: MessageId) -> &str {
        &self.observed[message.index()]
    }

    /// `None` if the message is not observed.
    #[inline]
    pub(super) fn find(&self, name: &str) -> Result<Option<MessageId>, MonitorError> {
        if let Some(&id) = self.exact.get(name) {
            return Ok(id);
        }
        let trimmed = name.trim_matches(retwin_text::is_blank);
        if trimmed.len() < name.len() {
            return self.find(trimmed);
        }
        let is_lower = name.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase());
        let found = if is_lower { self.loose.get(name) } else { self.loose.get(&name.to_lowercase()) };
        found.map(|only| only.ok_or_else(|| MonitorError::Ambiguous(name.to_owned()))).transpose()
    }

    pub(crate) fn may_observe(&self, name: &str) -> bool {
        !matches!(self.find(name), Ok(None))
    }

    /// Whether the model has a message of exactly this name.
    pub(crate) fn is_known(&self, name: &str) -> bool {
        self.exact.contains_key(name)
    }
}

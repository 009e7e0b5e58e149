//! The queues of an Afra export, from which the arguments of its transitions are recovered.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::Action;

type Set<T> = IndexSet<T, FxBuildHasher>;

retwin_text::ids! {
    /// A name of a rebec or a server, in lower case.
    pub(super) struct NameId;
    /// The text of a message: `dim(1, 2)`.
    pub(super) struct TextId;
    pub(super) struct QueueId;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Message {
    pub(super) text: TextId,
    pub(super) sender: NameId,
    /// Whether no message in the queue arrives earlier.
    pub(super) is_earliest: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Queue {
    pub(super) owner: NameId,
    pub(super) messages: Vec<Message>,
    /// If so, the first message is the one being served.
    pub(super) is_suspended: bool,
}

/// Everything is stored once, so that memory follows the graph and not the file.
#[derive(Default)]
pub(super) struct Queues {
    names: Set<String>,
    texts: Set<String>,
    /// By text: its server, and the message as an action of no rebec.
    parsed: Vec<(NameId, Action)>,
    queues: Set<Queue>,
    pub(super) bytes: usize,
}

impl Queues {
    pub(super) fn name(&mut self, name: &str) -> NameId {
        let name = name.to_lowercase();
        NameId::new(self.names.get_index_of(&name).unwrap_or_else(|| {
            self.bytes += 64 + name.len();
            self.names.insert_full(name).0
        }))
    }

    pub(super) fn spelling(&self, name: NameId) -> &str {
        &self.names[name.index()]
    }

    pub(super) fn text(&mut self, text: &str) -> TextId {
        TextId::new(self.texts.get_index_of(text).unwrap_or_else(|| {
            let action = Action::parse(text).to_lowercase();
            let server = self.name(action.name());
            self.bytes += 256 + 16 * text.len();
            self.parsed.push((server, action));
            self.texts.insert_full(text.to_owned()).0
        }))
    }

    pub(super) fn action(&self, text: TextId) -> &Action {
        &self.parsed[text.index()].1
    }

    /// RMC writes `unknown type double` in place of a value that it cannot print.
    pub(super) fn shows_values(&self, text: TextId) -> bool {
        !self.texts[text.index()].contains("unknown type")
    }

    pub(super) fn queue(&mut self, queue: Queue) -> QueueId {
        let size = 64 + size_of_val(&queue.messages[..]);
        let (index, is_new) = self.queues.insert_full(queue);
        self.bytes += if is_new { size } else { 0 };
        QueueId::new(index)
    }

    /// The message that `owner` took between two states, given their queues, if only one can have been taken.
    pub(super) fn taken(
        &self,
        [before, after]: [&[QueueId]; 2],
        owner: NameId,
        server: NameId,
        sender: Option<NameId>,
    ) -> Option<TextId> {
        let of_owner = |state: &[QueueId]| {
            state.iter().map(|id| &self.queues[id.index()]).find(|queue| queue.owner == owner)
        };
        let before = of_owner(before)?;
        let after = of_owner(after);
        let fits = |message: &&Message| {
            message.is_earliest
                && self.parsed[message.text.index()].0 == server
                && sender.is_none_or(|sender| sender == message.sender)
        };
        let candidates = before.messages.iter().filter(fits);
        let count = |queue: Option<&Queue>, text| {
            queue.map_or(0, |queue| queue.messages.iter().filter(|m| m.text == text).count())
        };
        let served = after.filter(|queue| queue.is_suspended).and_then(|queue| queue.messages.first());
        let is_gone = |message: &&Message| match served {
            Some(served) => served.text == message.text,
            None => count(after, message.text) < count(Some(before), message.text),
        };
        only_text(candidates.clone()).or_else(|| only_text(candidates.filter(is_gone)))
    }
}

fn only_text<'m>(mut messages: impl Iterator<Item = &'m Message>) -> Option<TextId> {
    let text = messages.next()?.text;
    messages.all(|other| other.text == text).then_some(text)
}

//! Afra's XML exports, read as a stream.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::{self, BufRead, Read};

use indexmap::IndexMap;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::FormatError;
use super::queues::{Message, NameId, Queue, QueueId, Queues};
use crate::{Action, Budget, FileKind, Imported, Label, Limits, Lts, Phase};

/// No tag or text of an export comes near this. It bounds the parser's buffer.
const LONGEST_EVENT: u64 = 16 << 20;
const DEEPEST: usize = 32;

#[derive(Clone, Copy)]
enum Step {
    Wait(u64),
    Resume,
    Take { owner: NameId, server: NameId, sender: Option<NameId> },
}

#[derive(Debug, thiserror::Error)]
enum Flaw {
    #[error(transparent)]
    Xml(#[from] quick_xml::Error),
    #[error("an element lacks the attribute `{0}`")]
    MissingAttribute(&'static str),
    #[error("`{0}` is not a whole number")]
    BadNumber(String),
    #[error("the element `<{0}>` is out of place")]
    Misplaced(String),
    #[error("the state `{0}` is declared twice")]
    RepeatedState(String),
    #[error("a transition names the state `{0}`, which is not declared")]
    UnknownState(String),
    #[error("a transition holds neither `<time>` nor `<messageserver>`")]
    EmptyTransition,
    #[error("the file ends before `</transitionsystem>`")]
    CutShort,
    #[error("there is no state")]
    NoState,
}

#[derive(Default)]
struct Export {
    queues: Queues,
    /// The queues that are not empty, once the state is declared.
    states: IndexMap<Box<str>, Option<Box<[QueueId]>>, FxBuildHasher>,
    steps: Vec<(u32, Step, u32)>,
    initial: Option<usize>,
    /// As they are spelt. A simplified export has none.
    rebecs: BTreeSet<String>,
    classes: BTreeSet<(String, String)>,
    has_program_counters: bool,
    bytes: usize,
    // The elements that are open.
    depth: usize,
    state: Option<(usize, Vec<QueueId>)>,
    rebec: Option<(Queue, Vec<i64>)>,
    message: Option<(NameId, i64)>,
    transition: Option<(u32, u32)>,
    text: String,
}

fn attribute<'e>(element: &'e BytesStart<'_>, name: &'static str) -> Result<Cow<'e, str>, Flaw> {
    let found = element
        .try_get_attribute(name)
        .map_err(quick_xml::Error::from)?
        .ok_or(Flaw::MissingAttribute(name))?;
    Ok(found.normalized_value(quick_xml::XmlVersion::Implicit1_0)?)
}

fn number<T: std::str::FromStr>(element: &BytesStart<'_>, name: &'static str) -> Result<T, Flaw> {
    let text = attribute(element, name)?;
    text.trim().parse().map_err(|_| Flaw::BadNumber(retwin_text::excerpt(&text)))
}

impl Export {
    fn state(&mut self, element: &BytesStart<'_>, name: &'static str) -> Result<usize, Flaw> {
        let id = attribute(element, name)?;
        Ok(self.states.get_index_of(&*id).unwrap_or_else(|| {
            self.bytes += 160 + id.len();
            self.states.insert_full(id.into(), None).0
        }))
    }

    fn open(&mut self, element: &BytesStart<'_>) -> Result<(), Flaw> {
        self.depth += 1;
        self.text.clear();
        match (element.name().as_ref(), self.depth, &mut self.rebec) {
            ("transitionsystem", 1, _) => {}
            ("state", 2, _) => self.state = Some((self.state(element, "id")?, Vec::new())),
            ("transition", 2, _) => {
                self.transition =
                    Some((self.state(element, "source")? as u32, self.state(element, "destination")? as u32))
            }
            ("rebec", 3, _) => {
                let name = attribute(element, "name")?;
                if self.initial.is_none() {
                    self.rebecs.insert(name.to_string());
                }
                let owner = self.queues.name(&name);
                self.rebec = Some((Queue { owner, messages: Vec::new(), is_suspended: false }, Vec::new()));
            }
            ("variable", _, Some((queue, _))) if self.initial.is_none() => {
                if let Some((class, _)) = attribute(element, "name")?.split_once('.') {
                    self.classes.insert((self.queues.spelling(queue.owner).to_owned(), class.to_owned()));
                }
            }
            ("message", _, Some(_)) => {
                // An untimed export has no arrivals. It is refused for its lack of `<pc>`.
                let arrival =
                    if attribute(element, "arrival").is_ok() { number(element, "arrival")? } else { 0 };
                self.message =
                    Some((self.queues.name(&attribute(element, "sender").unwrap_or_default()), arrival));
            }
            (name @ ("time" | "messageserver"), 3, _) => {
                let (source, target) =
                    self.transition.take().ok_or_else(|| Flaw::Misplaced(name.to_owned()))?;
                let step = if name == "time" {
                    Step::Wait(number(element, "value")?)
                } else {
                    self.message_step(element)?
                };
                self.steps.push((source, step, target));
            }
            (name, 1 | DEEPEST, _) | (name @ ("state" | "transition"), ..) => {
                return Err(Flaw::Misplaced(retwin_text::excerpt(name)));
            }
            _ => {}
        }
        Ok(())
    }

    fn message_step(&mut self, element: &BytesStart<'_>) -> Result<Step, Flaw> {
        let title = attribute(element, "title")?;
        if title.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("tau=>")) {
            return Ok(Step::Resume);
        }
        let sender = attribute(element, "sender").ok().map(|sender| self.queues.name(&sender));
        Ok(Step::Take {
            owner: self.queues.name(&attribute(element, "owner")?),
            server: self.queues.name(&title),
            sender,
        })
    }

    fn close(&mut self, name: &str) -> Result<(), Flaw> {
        self.depth -= 1;
        match (name, &mut self.rebec) {
            ("message", Some((queue, arrivals))) => {
                let Some((sender, arrival)) = self.message.take() else { return Ok(()) };
                queue.messages.push(Message {
                    text: self.queues.text(&self.text),
                    sender,
                    is_earliest: false,
                });
                arrivals.push(arrival);
            }
            ("pc", Some((queue, _))) => {
                (self.has_program_counters, queue.is_suspended) = (true, !self.text.trim().is_empty())
            }
            ("rebec", _) => {
                if let (Some((mut queue, arrivals)), Some((_, queues))) = (self.rebec.take(), &mut self.state)
                    && let Some(earliest) = arrivals.iter().min()
                {
                    for (message, arrival) in queue.messages.iter_mut().zip(&arrivals) {
                        message.is_earliest = arrival == earliest;
                    }
                    queues.push(self.queues.queue(queue));
                }
            }
            ("state", _) => {
                let Some((state, queues)) = self.state.take() else { return Ok(()) };
                self.initial.get_or_insert(state);
                self.bytes += size_of_val(&queues[..]);
                if self.states[state].replace(queues.into()).is_some() {
                    return Err(Flaw::RepeatedState(self.id(state)));
                }
            }
            ("transition", _) if self.transition.is_some() => return Err(Flaw::EmptyTransition),
            _ => {}
        }
        Ok(())
    }

    fn id(&self, state: usize) -> String {
        self.states.get_index(state).map(|(id, _)| retwin_text::excerpt(id)).unwrap_or_default()
    }

    /// Takes in the next event. False at the end of the document.
    fn read(
        &mut self,
        reader: &mut Reader<io::Take<impl BufRead>>,
        buffer: &mut Vec<u8>,
    ) -> Result<bool, Flaw> {
        buffer.clear();
        reader.get_mut().set_limit(LONGEST_EVENT);
        let wants_text = self.rebec.is_some() && self.text.len() < LONGEST_EVENT as usize;
        match reader.read_event_into(buffer)? {
            Event::Start(element) => self.open(&element)?,
            Event::End(element) => return self.close(element.name().as_ref()).map(|()| self.depth > 0),
            Event::Text(text) if wants_text => self.text.push_str(&text.xml10_content()),
            Event::GeneralRef(name) if wants_text => {
                let escaped = format!("&{};", name.xml10_content());
                self.text.push_str(&quick_xml::escape::unescape(&escaped).map_err(quick_xml::Error::from)?);
            }
            Event::Eof => return Err(Flaw::CutShort),
            _ => {}
        }
        Ok(true)
    }

    /// Refuses what only looks like a whole state space in TTS mode.
    fn ensure_whole(&self) -> Result<(), FormatError> {
        let is_simplified = self.rebecs.is_empty();
        let has_wait = self.steps.iter().any(|(_, step, _)| matches!(step, Step::Wait(_)));
        if is_simplified && !has_wait && self.initial.is_some() {
            return Err(FormatError::FloatingTime);
        }
        let mut has_transition = vec![false; self.states.len()];
        for &(source, ..) in &self.steps {
            has_transition[source as usize] = true;
        }
        for state in (0..self.states.len()).filter(|&state| !has_transition[state]) {
            match &self.states[state] {
                Some(_) if is_simplified => return Err(FormatError::PerhapsIncomplete(self.id(state))),
                Some(queues) if !queues.is_empty() => return Err(FormatError::Incomplete(self.id(state))),
                _ => {}
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Lts, Flaw> {
        let mut uncertain = BTreeSet::new();
        if let Some(state) = self.states.values().position(Option::is_none) {
            return Err(Flaw::UnknownState(self.id(state)));
        }
        let mut builder = Lts::builder(self.initial.ok_or(Flaw::NoState)?);
        let mut labels = FxHashMap::default();
        for &(source, step, target) in &self.steps {
            let label = match step {
                Step::Wait(duration) => builder.intern(Label::Wait(duration)),
                Step::Resume => builder.intern(Label::Internal),
                Step::Take { owner, server, sender } => {
                    let ends = [source, target]
                        .map(|state| self.states[state as usize].as_deref().unwrap_or_default());
                    let text = self
                        .queues
                        .taken(ends, owner, server, sender)
                        .filter(|&text| self.queues.shows_values(text));
                    *labels.entry((owner, server, text)).or_insert_with(|| {
                        let name =
                            format!("{}.{}", self.queues.spelling(owner), self.queues.spelling(server));
                        if text.is_none() {
                            uncertain.insert(name.clone());
                        }
                        let arguments = text.map_or(&[][..], |text| self.queues.action(text).arguments());
                        builder.intern(Action::new(name).with_arguments(arguments.iter().cloned()).into())
                    })
                }
            };
            builder.add(source as usize, label, target as usize);
        }
        drop((self.states, self.steps));
        let imported =
            Imported { kind: FileKind::Export, uncertain, rebecs: self.rebecs, classes: self.classes };
        Ok(builder.build().read_from(imported))
    }
}

impl Lts {
    /// Reads a state space that Afra exported in TTS mode. Names are put in lower case.
    ///
    /// An export does not give the arguments of a transition. They are recovered from the queues of its two
    /// states; see [`uncertain_actions`](Self::uncertain_actions) for where that fails.
    pub fn read_statespace(reader: impl Read, limits: &Limits) -> Result<Self, FormatError> {
        let mut reader = Reader::from_reader(retwin_text::utf8_reader(reader)?.take(LONGEST_EVENT));
        reader.config_mut().expand_empty_elements = true;
        let budget = Budget::start(limits);
        let mut export = Export::default();
        let mut buffer = Vec::new();
        let located = |flaw: Flaw, offset| FormatError::BadExport { offset, reason: flaw.to_string() };
        for round in 1usize.. {
            let goes_on = export
                .read(&mut reader, &mut buffer)
                .map_err(|flaw| located(flaw, reader.buffer_position()))?;
            if export.initial.is_some() && !export.rebecs.is_empty() && !export.has_program_counters {
                return Err(FormatError::FloatingTime);
            }
            if round % crate::limits::ROUNDS_PER_CHECK == 0 || !goes_on {
                budget.report(
                    Phase::Reading,
                    export.states.len(),
                    export.bytes + export.queues.bytes + 64 * export.steps.len(),
                )?;
            }
            if !goes_on {
                break;
            }
        }
        export.ensure_whole()?;
        export.finish().map_err(|flaw| located(flaw, reader.buffer_position()))
    }
}

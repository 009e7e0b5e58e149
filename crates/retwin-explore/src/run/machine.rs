//! Runs code up to its end or its next `delay`, once for each outcome of its choices.

use retwin_lts::Budget;
use retwin_model::ir::{
    Clock, ProcId, Program, RebecId, Retention, Scalar, SignatureId, Word, rebec_of_word, show, word_of_rebec,
};
use retwin_model::{Limit, Model};
use retwin_text::Span;

use super::code::{Code, Instruction, Pc, Place, Space};
use super::meter::Meter;
use super::stop::{DEEPEST_CALL, FailureKind, MOST_STEPS, Stop};
use super::texts::Texts;

const STEPS_PER_CHECK: usize = 256;
const RUNS_PER_CHECK: usize = 16;
/// A run that holds more bytes checks the limits at every step.
const LARGE_RUN: usize = 1 << 24;

/// The code of a model, and what all runs of it share.
pub(crate) struct Machine {
    pub(crate) model: Model,
    pub(crate) code: Code,
    pub(crate) texts: Texts,
    pub(crate) meter: Meter,
}

/// The rebec that runs.
#[derive(Clone, Copy)]
pub(crate) struct Runner<'r> {
    pub(crate) id: RebecId,
    pub(crate) known: &'r [Word],
    /// The word after the state variables that holds the absolute time, if the class reads it.
    pub(crate) clock: Option<usize>,
    /// `None` in a constructor.
    pub(crate) served: Option<Served>,
}

/// The message being served. Its times are relative to the clock.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Served {
    pub(crate) sender: Option<RebecId>,
    pub(crate) arrival: i64,
    pub(crate) deadline: Option<i64>,
}

/// Where code goes on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Continuation {
    pub(crate) pc: Pc,
    base: u32,
    /// Where each caller goes on, and its base.
    callers: Vec<(Pc, u32)>,
    /// The words in scope, of all frames.
    pub(crate) frames: Vec<Word>,
}

impl Continuation {
    pub(crate) fn at(pc: Pc) -> Self {
        Self { pc, base: 0, callers: Vec::new(), frames: Vec::new() }
    }
}

pub(crate) struct Sent {
    pub(crate) receiver: RebecId,
    pub(crate) server: ProcId,
    pub(crate) arguments: Box<[Word]>,
    pub(crate) after: i64,
    pub(crate) deadline: Option<i64>,
    pub(crate) span: Span,
}

/// One run. When it is over, its fields say what it did.
pub(crate) struct Run<'n> {
    machine: &'n Machine,
    runner: Runner<'n>,
    stack: Vec<Word>,
    /// The option taken at each choice met, and how many there are.
    choices: Vec<(u32, u32)>,
    choices_met: usize,
    steps: usize,
    pub(crate) fields: Vec<Word>,
    pub(crate) sent: Vec<Sent>,
    pub(crate) continuation: Continuation,
    /// The duration of the `delay` that ended it.
    pub(crate) delay: Option<i64>,
}

impl Machine {
    pub(crate) fn new(model: &Model, budget: &Budget) -> Self {
        Self {
            model: model.clone(),
            code: Code::new(model.program()),
            texts: Texts::new(),
            meter: Meter::new(budget),
        }
    }

    pub(crate) fn program(&self) -> &Program {
        self.model.program()
    }

    /// Calls `finish` after each run of `from`.
    pub(crate) fn each_run<'n>(
        &'n self,
        runner: Runner<'n>,
        fields: &[Word],
        (from, arguments): (&Continuation, &[Word]),
        mut finish: impl FnMut(&mut Run<'n>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let mut choices = Vec::new();
        for round in 1usize.. {
            let stack = arguments.to_vec();
            let fields = fields.to_vec();
            let continuation = from.clone();
            let mut run = Run {
                machine: self,
                runner,
                stack,
                choices,
                choices_met: 0,
                steps: 0,
                fields,
                sent: Vec::new(),
                continuation,
                delay: None,
            };
            run.execute()?;
            finish(&mut run)?;
            choices = run.choices;
            while choices.pop_if(|(taken, count)| *taken + 1 == *count).is_some() {}
            let Some((taken, _)) = choices.last_mut() else { break };
            *taken += 1;
            if round.is_multiple_of(RUNS_PER_CHECK) {
                self.meter.check(0)?;
            }
        }
        Ok(())
    }
}

impl Run<'_> {
    #[inline]
    fn pop(&mut self) -> Word {
        self.stack.pop().unwrap_or_default()
    }

    fn span(&self) -> Span {
        self.machine.code.spans[self.continuation.pc.index() - 1]
    }

    fn fail(&self, kind: FailureKind) -> Stop {
        Stop::fault(kind, self.runner.id, self.span())
    }

    fn skip(&mut self, count: u32) {
        self.continuation.pc = Pc::new(self.continuation.pc.index() + count as usize);
    }

    fn count_step(&mut self) -> Result<(), Stop> {
        self.steps += 1;
        if self.steps > MOST_STEPS || self.continuation.callers.len() > DEEPEST_CALL {
            return Err(self.fail(FailureKind::TooManySteps));
        }
        let held = 8 * (self.continuation.frames.len() + self.choices.len()) + size_of_val(&self.sent[..]);
        if self.steps.is_multiple_of(STEPS_PER_CHECK) || held > LARGE_RUN {
            self.machine.meter.check(held)?;
        }
        Ok(())
    }

    /// Pops the offset of an indexed place, which is `beneath` words down the stack.
    #[inline]
    fn range(&mut self, place: Place, beneath: u32) -> std::ops::Range<usize> {
        let index = if place.is_indexed {
            self.stack.remove(self.stack.len() - 1 - beneath as usize) as usize
        } else {
            0
        };
        let base = if matches!(place.space, Space::Frame) { self.continuation.base } else { 0 };
        let start = (base + place.offset) as usize + index;
        start..start + place.width as usize
    }

    #[expect(clippy::too_many_lines, reason = "one arm for each instruction")]
    fn execute(&mut self) -> Result<(), Stop> {
        let code = &self.machine.code;
        loop {
            let instruction = &code.instructions[self.continuation.pc.index()];
            self.skip(1);
            match *instruction {
                Instruction::Push(word) => self.stack.push(word),
                Instruction::PushText(ref text) => {
                    self.stack.push(self.machine.texts.word(text, &self.machine.meter))
                }
                Instruction::PushZeros(width) => self.stack.resize(self.stack.len() + width as usize, 0),
                Instruction::PushFrom(ref table, width) => {
                    let offset = self.pop() as usize;
                    self.stack.extend_from_slice(&table[offset..][..width as usize]);
                }
                Instruction::PushSelf => self.stack.push(word_of_rebec(Some(self.runner.id))),
                Instruction::PushSender => {
                    self.stack.push(word_of_rebec(self.runner.served.and_then(|served| served.sender)));
                }
                Instruction::PushClock(clock) => self.stack.push((self.clock(clock) as i32).into()),
                Instruction::Load(place) => {
                    let range = self.range(place, 0);
                    let words = match place.space {
                        Space::Fields => &self.fields[range],
                        Space::Known => &self.runner.known[range],
                        Space::Frame => &self.continuation.frames[range],
                    };
                    if let [word] = words {
                        self.stack.push(*word)
                    } else {
                        self.stack.extend_from_slice(words)
                    }
                }
                Instruction::Store(place) => {
                    let range = self.range(place, place.width);
                    let words = if matches!(place.space, Space::Frame) {
                        &mut self.continuation.frames
                    } else {
                        &mut self.fields
                    };
                    let start = self.stack.len() - range.len();
                    words[range].copy_from_slice(&self.stack[start..]);
                    self.stack.truncate(start);
                }
                Instruction::Subscript { length, stride } => {
                    let index = self.pop();
                    let offset = self.pop();
                    if !(0..length.into()).contains(&index) {
                        return Err(self.fail(FailureKind::BadIndex { index, length }));
                    }
                    self.stack.push(offset + index * Word::from(stride));
                }
                Instruction::Extract { total, width } => {
                    let offset = self.pop() as usize;
                    let start = self.stack.len() - total as usize;
                    self.stack.copy_within(start + offset..start + offset + width as usize, start);
                    self.stack.truncate(start + width as usize);
                }
                Instruction::Unary(op, width) => {
                    for word in self.stack.iter_mut().rev().take(width as usize) {
                        *word = op.apply(*word);
                    }
                }
                Instruction::Binary(op) => {
                    let right = self.pop();
                    let left = self.pop();
                    let result =
                        op.apply(left, right).ok_or_else(|| self.fail(FailureKind::DivisionByZero))?;
                    self.stack.push(result);
                }
                Instruction::Append(scalar) => self.append(scalar)?,
                Instruction::InstanceOf(class) => {
                    let rebec = rebec_of_word(self.pop());
                    self.stack.push(
                        rebec
                            .is_some_and(|rebec| {
                                self.machine.program().class_of(rebec).lineage.contains(&class)
                            })
                            .into(),
                    );
                }
                Instruction::Jump(target) => self.continuation.pc = target,
                Instruction::JumpUnless(target) => {
                    if self.pop() == 0 {
                        self.continuation.pc = target;
                    }
                }
                Instruction::Repeat(target) => {
                    self.count_step()?;
                    self.continuation.pc = target;
                }
                Instruction::Choose(count) => {
                    if self.choices_met == self.choices.len() {
                        self.choices.push((0, count));
                    }
                    self.skip(self.choices[self.choices_met].0);
                    self.choices_met += 1;
                }
                Instruction::Switch(ref labels) => {
                    let value = self.pop() as i32;
                    self.skip(
                        labels
                            .binary_search_by_key(&value, |label| label.0)
                            .map_or(labels.len() as u32, |at| labels[at].1),
                    );
                }
                Instruction::Send { signature, width, has_deadline } => {
                    self.send(signature, width, has_deadline)?
                }
                Instruction::Call { procedure, live } => {
                    self.count_step()?;
                    let Continuation { pc, base, callers, .. } = &mut self.continuation;
                    callers.push((std::mem::replace(pc, code.entries[procedure]), *base));
                    *base += live;
                }
                Instruction::Enter { arguments, size } => {
                    let Continuation { base, frames, .. } = &mut self.continuation;
                    frames.truncate(*base as usize);
                    frames.extend(self.stack.drain(self.stack.len() - arguments as usize..));
                    frames.resize((*base + size) as usize, 0);
                }
                Instruction::Restore(size) => {
                    self.continuation.frames.resize((self.continuation.base + size) as usize, 0)
                }
                Instruction::Return => {
                    let Continuation { pc, base, callers, frames } = &mut self.continuation;
                    frames.truncate(*base as usize);
                    let Some(caller) = callers.pop() else { return Ok(()) };
                    (*pc, *base) = caller;
                }
                Instruction::Delay { live } => {
                    self.delay = Some(self.time()?);
                    self.continuation.frames.truncate((self.continuation.base + live) as usize);
                    return Ok(());
                }
                Instruction::Assert(ref text) => {
                    if self.pop() == 0 {
                        return Err(
                            self.fail(FailureKind::AssertionFalse(text.as_deref().map(str::to_owned)))
                        );
                    }
                }
            }
        }
    }

    fn time(&mut self) -> Result<i64, Stop> {
        let time = self.pop();
        if time < 0 { Err(self.fail(FailureKind::NegativeTime(time))) } else { Ok(time) }
    }

    fn clock(&self, clock: Clock) -> i64 {
        let now = self.runner.clock.map_or(0, |word| self.fields[word]);
        match (clock, self.runner.served) {
            (Clock::Now, _) => now,
            (Clock::Arrival, served) => served.map_or(0, |message| now + message.arrival),
            (Clock::WaitingTime, served) => served.map_or(0, |message| -message.arrival),
            (Clock::Deadline, served) => {
                served.and_then(|served| served.deadline).map_or(i32::MAX.into(), |deadline| now + deadline)
            }
        }
    }

    fn append(&mut self, scalar: Scalar) -> Result<(), Stop> {
        let right = self.pop();
        let left = self.pop();
        let tail = if scalar == Scalar::Text {
            self.machine.texts.get(right).to_owned()
        } else {
            show(right, scalar)
        };
        let joined = self.machine.texts.get(left).to_owned() + &tail;
        if joined.len() > Limit::StringBytes.maximum() {
            return Err(self.fail(FailureKind::StringTooLong));
        }
        self.stack.push(self.machine.texts.word(&joined, &self.machine.meter));
        Ok(())
    }

    fn send(&mut self, signature: SignatureId, width: u32, has_deadline: bool) -> Result<(), Stop> {
        let deadline = has_deadline.then(|| self.pop());
        let arrival = self.time()?;
        let mut arguments = self.stack.split_off(self.stack.len() - width as usize);
        let receiver: RebecId =
            rebec_of_word(self.pop()).ok_or_else(|| self.fail(FailureKind::SendToNull))?;
        let program = self.machine.program();
        let Some(server) = program.class_of(receiver).find(signature) else {
            let kind = FailureKind::NoSuchServer(program.rebec(receiver).name.to_string());
            return if program.is_slice { Ok(()) } else { Err(self.fail(kind)) };
        };
        let procedure = program.class_of(receiver).procedure(server);
        for unused in
            procedure.parameters().iter().filter(|parameter| parameter.retention == Retention::Unused)
        {
            arguments[unused.words()].fill(0);
        }
        self.sent.push(Sent {
            receiver,
            server,
            arguments: arguments.into(),
            after: arrival,
            deadline,
            span: self.span(),
        });
        Ok(())
    }
}

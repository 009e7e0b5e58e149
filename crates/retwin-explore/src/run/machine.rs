//! Runs code up to its end or its next `delay`, once for each outcome of its choices.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use retwin_lts::{Budget, LimitReached};
use retwin_model::ir::{
    Clock, Program, RebecId, Retention, Scalar, Unary, Word, extent, rebec_of_word, show, word_of_rebec,
};
use retwin_model::{Limit, Model};
use retwin_text::Span;

use super::compile::{Code, Symbolism};
use super::ending::{Continuation, Ending, Sent};
use super::instruction::{Instruction, Pc, Register, Sending};
use super::meter::Meter;
use super::stop::{DEEPEST_CALL, FailureKind, MOST_STEPS, Stop};
use super::symbolic::{FamilyId, Frame, Imprecision, Number};
use super::texts::Texts;
use super::thread::Thread;
use crate::Hindrance;

const RUNS_PER_CHECK: usize = 16;
/// With more words than this, the limits are checked whenever memory grows.
const LARGE_RUN: usize = 1 << 17;
/// Clearing or copying so many words counts as much as one step.
const WORDS_PER_STEP: usize = 32;

/// The code of a model, and what all runs of it share.
pub(crate) struct Machine {
    pub(crate) model: Model,
    pub(crate) code: Code,
    pub(crate) symbolism: Symbolism,
    pub(crate) texts: Texts,
    pub(crate) meter: Meter,
    /// Whether any run has run a marked statement.
    pub(crate) ran_marked: AtomicBool,
}

/// The rebec that runs.
#[derive(Clone, Copy)]
pub(crate) struct Runner<'r> {
    pub(crate) id: RebecId,
    pub(crate) known: &'r [Word],
    /// Whether clocks are read as time stamps rather than as plain numbers.
    pub(crate) reads_stamps: bool,
    /// `None` in a constructor.
    pub(crate) served: Option<Served>,
    /// Only for a run ahead of need, which does not count as having run a marked statement. It stops once this is set.
    pub(crate) withdrawn: Option<&'r AtomicBool>,
}

/// The message being served. Its times are relative to the clock.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Served {
    pub(crate) sender: Option<RebecId>,
    pub(crate) arrival: i64,
    pub(crate) deadline: Option<i64>,
}

/// Where a run begins.
#[derive(Clone, Copy)]
pub(crate) enum Entry<'e> {
    /// At the start of a procedure, with these arguments.
    Fresh(Pc, &'e [Word]),
    Resumed(&'e Continuation),
}

/// A choice that a run has made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Pick {
    /// The statement.
    pub(crate) span: Span,
    /// A hash of the statements whose calls have led there.
    callers: u64,
    pub(crate) option: u32,
    pub(crate) options: u32,
}

impl Pick {
    /// Where it is made. That is the same in a model and in its slices.
    pub(crate) fn place(&self) -> (usize, u64) {
        (self.span.start(), self.callers)
    }
}

/// A choice with options that were not taken yet.
struct Fork {
    thread: Thread,
    sent: usize,
    sent_words: usize,
    /// Its place among the picks.
    pick: usize,
    next_option: u32,
    options: u32,
}

/// One run. When it is over, it says what it did.
pub(crate) struct Run<'n> {
    machine: &'n Machine,
    runner: Runner<'n>,
    thread: Thread,
    forks: Vec<Fork>,
    forked_words: usize,
    /// The position of the word after the state variables, which holds the absolute time if the class reads it.
    /// The bases of the other families follow it.
    clock: usize,
    field_words: usize,
    pub(crate) sent: Vec<Sent>,
    /// Of their arguments.
    sent_words: usize,
    pub(crate) picks: Vec<Pick>,
    /// The duration of the `delay` that ended it.
    delay: Option<i64>,
    /// Roughly the loop rounds and calls of all runs so far.
    work: usize,
}

impl Machine {
    /// Without `symbolism`, all integers are exact.
    pub(crate) fn new(model: &Model, symbolism: Option<&Symbolism>, budget: &Budget) -> Self {
        Self {
            model: model.clone(),
            code: Code::new(model.program(), symbolism),
            symbolism: symbolism.cloned().unwrap_or_default(),
            texts: Texts::new(),
            meter: Meter::new(budget),
            ran_marked: AtomicBool::new(false),
        }
    }

    pub(crate) fn program(&self) -> &Program {
        self.model.program()
    }

    pub(crate) fn note_marked(&self) {
        // Writing each time would take the cache line from the other threads.
        if !self.ran_marked.load(Relaxed) {
            self.ran_marked.store(true, Relaxed);
        }
    }

    /// Calls `finish` after each run from `entry`. The runs share what they do before a choice.
    pub(crate) fn each_run<'n>(
        &'n self,
        runner: Runner<'n>,
        fields: &[Word],
        entry: Entry<'_>,
        mut finish: impl FnMut(&Run<'n>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let clock = extent(&self.program().class_of(runner.id).fields);
        let mut run = Run {
            machine: self,
            runner,
            thread: self.thread(fields, clock, runner.known, entry),
            forks: Vec::new(),
            forked_words: 0,
            clock,
            field_words: fields.len(),
            sent: Vec::new(),
            sent_words: 0,
            picks: Vec::new(),
            delay: None,
            work: 0,
        };
        for round in 1usize.. {
            let steps_before = run.thread.steps;
            run.execute().map_err(|stop| stop.noting(|fault| fault.picks.clone_from(&run.picks)))?;
            run.work += run.thread.steps - steps_before + run.thread.memory.len() / WORDS_PER_STEP;
            finish(&run)?;
            if !run.backtrack() {
                break;
            }
            if round.is_multiple_of(RUNS_PER_CHECK) {
                run.check_limits()?;
            }
        }
        Ok(())
    }

    fn thread(&self, fields: &[Word], clock: usize, known: &[Word], entry: Entry<'_>) -> Thread {
        /// Most frames fit in so many words.
        const ROOM: usize = 48;
        let mut thread =
            Thread { memory: Vec::with_capacity(clock + known.len() + ROOM), ..Thread::default() };
        thread.memory.extend_from_slice(fields);
        thread.memory.resize(clock + self.symbolism.families, 0);
        thread.memory.extend_from_slice(known);
        thread.base = thread.memory.len();
        match entry {
            Entry::Fresh(pc, arguments) => {
                thread.pc = pc.index();
                thread.memory.extend_from_slice(arguments);
            }
            Entry::Resumed(continuation) => {
                let mut frames = &continuation.frames[..];
                let mut base = thread.base;
                for place in &continuation.places {
                    let pause = self.code.pauses[place];
                    let (live, rest) = frames.split_at(pause.live as usize);
                    thread.memory.resize(thread.memory.len().max(base + pause.size as usize), 0);
                    thread.memory[base..][..live.len()].copy_from_slice(live);
                    thread.callers.push((place.index(), base));
                    frames = rest;
                    base += pause.callee as usize;
                }
                (thread.pc, thread.base) = thread.callers.pop().unwrap_or_default();
            }
        }
        thread
    }
}

impl Run<'_> {
    pub(crate) fn ending(&self) -> Ending<'_> {
        Ending {
            fields: self.thread.memory[..self.field_words].to_vec(),
            sent: self.sent[..].into(),
            delay: self.delay.map(|duration| (duration, self.continuation())),
            work: self.work,
            ran_marked: self.thread.ran_marked,
        }
    }

    pub(crate) fn ran_marked(&self) -> bool {
        self.thread.ran_marked
    }

    /// Where it goes on after the delay that ended it.
    fn continuation(&self) -> Continuation {
        let Thread { memory, pc, base, callers, .. } = &self.thread;
        let mut places = Vec::new();
        let mut frames = Vec::new();
        for &(pc, base) in callers.iter().chain([&(*pc, *base)]) {
            places.push(Pc::new(pc));
            frames.extend_from_slice(&memory[base..][..self.machine.code.pauses[&Pc::new(pc)].live as usize]);
        }
        Continuation { places: places.into(), frames: frames.into() }
    }

    /// Goes back to the last choice that has another option. False if there is none.
    fn backtrack(&mut self) -> bool {
        let Some(fork) = self.forks.last_mut() else { return false };
        let option = fork.next_option;
        fork.next_option += 1;
        self.sent.truncate(fork.sent);
        self.sent_words = fork.sent_words;
        self.picks.truncate(fork.pick + 1);
        self.picks[fork.pick].option = option;
        self.delay = None;
        if fork.next_option < fork.options {
            self.thread.memory.clone_from(&fork.thread.memory);
            self.thread = Thread {
                memory: std::mem::take(&mut self.thread.memory),
                callers: fork.thread.callers.clone(),
                ..fork.thread
            };
        } else if let Some(fork) = self.forks.pop() {
            self.forked_words -= fork.thread.memory.len();
            self.thread = fork.thread;
        }
        self.thread.pc += option as usize;
        true
    }

    fn check_limits(&self) -> Result<(), Stop> {
        if self.runner.withdrawn.is_some_and(|withdrawn| withdrawn.load(Relaxed)) {
            return Err(LimitReached::Cancelled.into());
        }
        let words = self.thread.memory.len() + self.forked_words + self.sent_words;
        let lists = size_of_val(&self.forks[..]) + size_of_val(&self.sent[..]);
        Ok(self.machine.meter.check(words * size_of::<Word>() + lists)?)
    }

    #[cold]
    fn fail(&self, kind: FailureKind) -> Stop {
        Stop::fault(kind, self.runner.id, self.span())
    }

    fn span(&self) -> Span {
        self.machine.code.spans[self.thread.pc - 1]
    }

    fn execute(&mut self) -> Result<(), Stop> {
        loop {
            let code = &self.machine.code;
            let instruction = self.thread.run_plain(code);
            if !self.run_other(instruction)? {
                return Ok(());
            }
        }
    }

    /// Runs an instruction that [`Thread::run_plain`] left. False if that ends the run.
    fn run_other(&mut self, instruction: &Instruction) -> Result<bool, Stop> {
        let machine = self.machine;
        let (to, word) = match *instruction {
            Instruction::Text { to, ref text } => (to, machine.texts.word(text, &machine.meter)),
            Instruction::SelfRef { to } => (to, word_of_rebec(Some(self.runner.id))),
            Instruction::Sender { to } => {
                (to, word_of_rebec(self.runner.served.and_then(|served| served.sender)))
            }
            Instruction::Clock { to, clock } => {
                (to, self.known(self.read_clock(clock), Hindrance::Addition)?)
            }
            Instruction::Append { scalar, to, a, b } => (to, self.append(scalar, self.get(a), self.get(b))?),
            Instruction::InstanceOf { class, to, a } => {
                let is_instance = |rebec| machine.program().class_of(rebec).lineage.contains(&class);
                (to, rebec_of_word(self.get(a)).is_some_and(is_instance).into())
            }
            Instruction::Exact { purpose, to, a } => {
                (to, self.known(self.number(a).exact(self.frame()), purpose)?)
            }
            Instruction::Symbolic { op, to, a, b } => {
                let result =
                    self.known(self.number(a).apply(op, self.number(b), self.frame()), Hindrance::of(op))?;
                (to, result.ok_or_else(|| self.fail(FailureKind::DivisionByZero))?)
            }
            Instruction::Elapsed { to, a, b } => {
                let (later, frame) = (self.number(a), self.frame());
                let later = if Number::is_relative(self.get(b)) { Ok(later) } else { later.absolute(frame) };
                let elapsed = later.and_then(|later| later.subtract(self.number(b), frame)?.word());
                (to, self.known(elapsed, Hindrance::Subtraction)?)
            }
            _ => return self.run_statement(instruction),
        };
        self.thread.memory[self.thread.base + to as usize] = word;
        Ok(true)
    }

    fn run_statement(&mut self, instruction: &Instruction) -> Result<bool, Stop> {
        match *instruction {
            Instruction::Unary { op, to, a, width } => {
                for word in 0..width {
                    self.thread.memory[self.thread.base + (to + word) as usize] =
                        self.known(self.unary(op, self.number(a + word)), Hindrance::Arithmetic)?;
                }
            }
            Instruction::Binary { .. } => return Err(self.fail(FailureKind::DivisionByZero)),
            Instruction::Locate { index, length, .. }
            | Instruction::Descend { index, length, .. }
            | Instruction::Element { index, length, .. } => {
                return Err(self.fail(FailureKind::BadIndex { index: self.get(index), length }));
            }
            Instruction::Repeat(target) => {
                self.check_steps()?;
                self.thread.pc = target.index();
            }
            Instruction::Call { procedure, frame } => {
                self.check_steps()?;
                let Thread { pc, base, callers, .. } = &mut self.thread;
                callers.push((*pc, *base));
                *pc = self.machine.code.entries[procedure as usize].index();
                *base += frame as usize;
            }
            Instruction::Enter { size, .. } => {
                self.thread.memory.resize(self.thread.base + size as usize, 0);
                self.thread.pc -= 1;
                if self.thread.memory.len() > LARGE_RUN {
                    self.check_limits()?;
                }
            }
            Instruction::Choose(options) if options > 1 => {
                self.forked_words += self.thread.memory.len();
                self.forks.push(Fork {
                    thread: self.thread.clone(),
                    sent: self.sent.len(),
                    sent_words: self.sent_words,
                    pick: self.picks.len(),
                    next_option: 1,
                    options,
                });
                let calls =
                    self.thread.callers.iter().map(|&(pc, _)| self.machine.code.spans[pc - 1].start() as u64);
                let callers = calls.fold(0, |hash: u64, start| hash.rotate_left(17).wrapping_add(start));
                self.picks.push(Pick { span: self.span(), callers, option: 0, options });
                if self.forked_words > LARGE_RUN {
                    self.check_limits()?;
                }
            }
            Instruction::Mark => {
                self.thread.ran_marked = true;
                if self.runner.withdrawn.is_none() {
                    self.machine.note_marked();
                }
            }
            Instruction::Send(sending) => self.send(sending)?,
            Instruction::Delay { duration } => {
                self.delay = Some(self.time(duration)?);
                return Ok(false);
            }
            Instruction::Assert { condition, ref text } if self.get(condition) == 0 => {
                return Err(self.fail(FailureKind::AssertionFalse(text.as_deref().map(str::to_owned))));
            }
            Instruction::Return { .. } => return Ok(false),
            _ => {}
        }
        Ok(true)
    }

    fn check_steps(&self) -> Result<(), Stop> {
        if self.thread.steps > MOST_STEPS || self.thread.callers.len() > DEEPEST_CALL {
            return Err(self.fail(FailureKind::TooManySteps));
        }
        self.check_limits()
    }

    fn get(&self, register: Register) -> Word {
        self.thread.memory[self.thread.base + register as usize]
    }

    fn number(&self, register: Register) -> Number {
        Number::of(self.get(register))
    }

    fn frame(&self) -> Frame<'_> {
        let symbolism = &self.machine.symbolism;
        symbolism.frame(&self.thread.memory[self.clock..][..symbolism.families])
    }

    /// Blames an imprecision on this statement.
    fn known<T>(&self, result: Result<T, Imprecision>, hindrance: Hindrance) -> Result<T, Stop> {
        result.map_err(|imprecision| Stop::imprecise(imprecision, hindrance, Some(self.span())))
    }

    fn unary(&self, op: Unary, operand: Number) -> Result<Word, Imprecision> {
        match (op, operand) {
            (_, Number::Exact(word)) => Ok(op.apply(word)),
            (Unary::TimerValue, _) => operand.plus(-1).word(),
            (Unary::Negate, _) => Number::Exact(0).subtract(operand, self.frame())?.word(),
            _ => Ok(op.apply(operand.exact(self.frame())?)),
        }
    }

    fn time(&self, register: Register) -> Result<i64, Stop> {
        let time = self.get(register);
        if time < 0 { Err(self.fail(FailureKind::NegativeTime(time))) } else { Ok(time) }
    }

    fn read_clock(&self, clock: Clock) -> Result<Word, Imprecision> {
        let offset = match (clock, self.runner.served) {
            (Clock::Now, _) => 0,
            (Clock::Arrival, Some(served)) => served.arrival,
            (Clock::Deadline, Some(Served { deadline: Some(deadline), .. })) => deadline,
            (Clock::Deadline, _) => return Ok(i32::MAX.into()),
            (Clock::WaitingTime, Some(served)) => return Ok((-served.arrival as i32).into()),
            (Clock::Arrival | Clock::WaitingTime, None) => return Ok(0),
        };
        let now = self.frame().base(FamilyId::CLOCK);
        if self.runner.reads_stamps {
            Number::relative(FamilyId::CLOCK, offset, now).word()
        } else {
            now.plus(offset).word()
        }
    }

    fn append(&self, scalar: Scalar, left: Word, right: Word) -> Result<Word, Stop> {
        let Machine { texts, meter, .. } = self.machine;
        let tail = if scalar == Scalar::Text { texts.get(right).to_owned() } else { show(right, scalar) };
        let joined = texts.get(left).to_owned() + &tail;
        if joined.len() > Limit::StringBytes.maximum() {
            return Err(self.fail(FailureKind::StringTooLong));
        }
        Ok(texts.word(&joined, meter))
    }

    fn send(&mut self, Sending { first, width, signature, has_deadline }: Sending) -> Result<(), Stop> {
        let after = self.time(first + 1 + width)?;
        let deadline = has_deadline.then(|| self.get(first + 2 + width));
        let receiver = rebec_of_word(self.get(first)).ok_or_else(|| self.fail(FailureKind::SendToNull))?;
        let program = self.machine.program();
        let Some(server) = program.class_of(receiver).find(signature) else {
            let kind = FailureKind::NoSuchServer(program.rebec(receiver).name.to_string());
            return if program.drops_messages { Ok(()) } else { Err(self.fail(kind)) };
        };
        let mut arguments: Box<[Word]> =
            self.thread.memory[self.thread.base + first as usize + 1..][..width as usize].into();
        for parameter in program.class_of(receiver).procedure(server).parameters() {
            if parameter.retention == Retention::Unused {
                arguments[parameter.words()].fill(0);
            }
        }
        self.sent.push(Sent { receiver, server, arguments, after, deadline, span: self.span() });
        self.sent_words += width as usize;
        if self.sent_words > LARGE_RUN { self.check_limits() } else { Ok(()) }
    }
}

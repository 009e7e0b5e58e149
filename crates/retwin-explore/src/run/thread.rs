//! The inner loop: the instructions that only move words and jump.

use retwin_model::ir::{Unary, Word, real, word_of_real};

use super::compile::Code;
use super::instruction::{Base, Instruction, Register};
use super::stop::{DEEPEST_CALL, MOST_STEPS};
use super::symbolic::Number;

const STEPS_PER_CHECK: usize = 1024;

/// All that a run changes, but for what it has sent.
#[derive(Clone, Default)]
pub(super) struct Thread {
    pub(super) memory: Vec<Word>,
    pub(super) pc: usize,
    /// Where the current frame starts.
    pub(super) base: usize,
    /// Where each caller goes on, and its base.
    pub(super) callers: Vec<(usize, usize)>,
    /// The loop rounds and calls so far.
    pub(super) steps: usize,
    pub(super) ran_marked: bool,
}

/// The words, as the current frame sees them.
struct Frame<'m> {
    memory: &'m mut [Word],
    base: usize,
}

impl Frame<'_> {
    #[inline(always)]
    fn get(&self, register: Register) -> Word {
        self.memory[self.base + register as usize]
    }

    #[inline(always)]
    fn int(&self, register: Register) -> i32 {
        self.get(register) as i32
    }

    #[inline(always)]
    fn real(&self, register: Register) -> f64 {
        real(self.get(register))
    }

    #[inline(always)]
    fn set(&mut self, register: Register, word: impl Into<Word>) {
        self.memory[self.base + register as usize] = word.into();
    }

    #[inline(always)]
    fn address(&self, place: Base) -> usize {
        place.offset as usize + if place.is_local { self.base } else { 0 }
    }

    /// The index in a register, if it is within bounds.
    #[inline(always)]
    fn index(&self, register: Register, length: u32) -> Option<usize> {
        let index = self.get(register) as u64;
        (index < length.into()).then_some(index as usize)
    }

    #[inline(always)]
    fn copy(&mut self, to: usize, from: usize, width: u32) {
        // A call of `memmove` costs more than the few words that most values have.
        match width {
            0 => {}
            1 => self.memory[to] = self.memory[from],
            2 => [self.memory[to], self.memory[to + 1]] = [self.memory[from], self.memory[from + 1]],
            _ => self.memory.copy_within(from..from + width as usize, to),
        }
    }
}

impl Thread {
    /// Runs up to an instruction that needs more than the thread, that fails, or at which the limits are due to be
    /// checked. Returns that one, with `pc` after it.
    #[expect(
        clippy::too_many_lines,
        reason = "one arm for each instruction, in the one loop that all time is spent in"
    )]
    pub(super) fn run_plain<'c>(&mut self, code: &'c Code) -> &'c Instruction {
        let instructions = &code.instructions[..];
        let mut frame = Frame { memory: &mut self.memory, base: self.base };
        let mut pc = self.pc;
        let mut steps = self.steps;
        // At fixed counts, since a loop that sends comes back here in every round.
        let next_check = steps.max(1).next_multiple_of(STEPS_PER_CHECK).min(MOST_STEPS);
        let left = loop {
            let instruction = &instructions[pc];
            pc += 1;
            match *instruction {
                Instruction::Constant { to, word } => frame.set(to, word),
                Instruction::Move { to, from } => frame.set(to, frame.get(from)),
                Instruction::Load { to, from } => frame.set(to, frame.memory[from as usize]),
                Instruction::Store { to, from } => frame.memory[to as usize] = frame.get(from),
                Instruction::Copy { to, from, width } => {
                    frame.copy(frame.address(to), frame.address(from), width)
                }
                Instruction::Clear { to, width } => {
                    let start = frame.address(to);
                    frame.memory[start..][..width as usize].fill(0);
                }
                Instruction::Patch { to, ref patch } => {
                    let start = frame.address(to);
                    for (offset, words) in patch.iter() {
                        frame.memory[start + *offset as usize..][..words.len()].copy_from_slice(words);
                    }
                }
                Instruction::Locate { to, array, index, length, stride } => {
                    let Some(index) = frame.index(index, length) else { break instruction };
                    frame.set(to, (frame.address(array) + index * stride as usize) as Word);
                }
                Instruction::Descend { address, index, length, stride } => {
                    let Some(index) = frame.index(index, length) else { break instruction };
                    frame.set(address, frame.get(address) + (index * stride as usize) as Word);
                }
                Instruction::LoadAt { to, address, width } => {
                    frame.copy(frame.base + to as usize, frame.get(address) as usize, width)
                }
                Instruction::StoreAt { address, from, width } => {
                    frame.copy(frame.get(address) as usize, frame.base + from as usize, width)
                }
                Instruction::Element { to, array, index, length } => {
                    let Some(index) = frame.index(index, length) else { break instruction };
                    frame.set(to, frame.memory[frame.address(array) + index]);
                }
                Instruction::FromTable { to, address, width, ref table } => {
                    let words = &table[frame.get(address) as usize..][..width as usize];
                    frame.memory[frame.base + to as usize..][..words.len()].copy_from_slice(words);
                }
                Instruction::AddConstant { to, a, constant } => {
                    frame.set(to, frame.int(a).wrapping_add(constant))
                }
                Instruction::MultiplyByConstant { to, a, constant } => {
                    frame.set(to, frame.int(a).wrapping_mul(constant))
                }
                Instruction::DivideByConstant { to, a, constant } => frame.set(to, frame.int(a) / constant),
                Instruction::RemainderByConstant { to, a, constant } => {
                    frame.set(to, frame.int(a) % constant)
                }
                Instruction::Add { to, a, b } => frame.set(to, frame.int(a).wrapping_add(frame.int(b))),
                Instruction::Subtract { to, a, b } => frame.set(to, frame.int(a).wrapping_sub(frame.int(b))),
                Instruction::AddDoubles { to, a, b } => {
                    frame.set(to, word_of_real(frame.real(a) + frame.real(b)))
                }
                Instruction::MultiplyDoubles { to, a, b } => {
                    frame.set(to, word_of_real(frame.real(a) * frame.real(b)))
                }
                Instruction::IntToDouble { to, a } => {
                    frame.set(to, f64::from(frame.int(a)).to_bits() as Word)
                }
                Instruction::RealToInt { to, a } => frame.set(to, Unary::RealToInt.apply(frame.get(a))),
                Instruction::Binary { op, to, a, b } => {
                    let Some(word) = op.apply(frame.get(a), frame.get(b)) else { break instruction };
                    frame.set(to, word);
                }
                Instruction::Unary { op, to, a, width: 1 } if !Number::is_symbolic(frame.get(a)) => {
                    frame.set(to, op.apply(frame.get(a)))
                }
                Instruction::Exact { to, a, .. } if !Number::is_symbolic(frame.get(a)) => {
                    frame.set(to, frame.get(a))
                }
                Instruction::Jump(target) => pc = target.index(),
                Instruction::JumpIf { orders, a, b, target } => {
                    if orders.hold(frame.int(a), frame.int(b)) {
                        pc = target.index();
                    }
                }
                Instruction::JumpIfConstant { orders, a, constant, target } => {
                    if orders.hold(frame.int(a), constant) {
                        pc = target.index();
                    }
                }
                Instruction::JumpIfReals { orders, a, b, target } => {
                    if orders.hold(frame.real(a), frame.real(b)) {
                        pc = target.index();
                    }
                }
                Instruction::Switch { value, ref labels } => {
                    let found = labels.binary_search_by_key(&frame.int(value), |&(label, _)| label);
                    pc += found.map_or(labels.len(), |at| labels[at].1 as usize);
                }
                Instruction::Repeat(target) => {
                    steps += 1;
                    if steps > next_check {
                        break instruction;
                    }
                    pc = target.index();
                }
                Instruction::Call { procedure, frame: start } => {
                    steps += 1;
                    if steps > next_check || self.callers.len() > DEEPEST_CALL {
                        break instruction;
                    }
                    self.callers.push((pc, frame.base));
                    pc = code.entries[procedure as usize].index();
                    frame.base += start as usize;
                }
                Instruction::Enter { arguments, locals, size } => {
                    let Some(words) = frame.memory.get_mut(frame.base..frame.base + size as usize) else {
                        break instruction;
                    };
                    if locals > arguments {
                        words[arguments as usize..locals as usize].fill(0);
                    }
                }
                Instruction::Return { result, width } => {
                    let Some((caller, base)) = self.callers.pop() else { break instruction };
                    frame.copy(frame.base, frame.base + result as usize, width);
                    pc = caller;
                    frame.base = base;
                }
                _ => break instruction,
            }
        };
        self.pc = pc;
        self.base = frame.base;
        self.steps = steps;
        left
    }
}

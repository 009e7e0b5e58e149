//! Compiles procedures to instructions.

use retwin_model::ir::{
    Argument, Case, Class, ClassId, Expr, ProcId, Procedure, Program, Send, Stmt, StmtKind, Subscript, Var,
    Word, extent,
};
use retwin_text::{Span, recurse};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ending::Continuation;
use super::instruction::{Base, Instruction, Patch, Pc, Register, Sending};
use super::symbolic::Frame;
use crate::Hindrance;

/// Fewer stores of constants in a row are not worth making one instruction of.
const SHORTEST_PATCH: usize = 4;

/// The variables that hold points in time, by class. A local is named with its procedure.
pub(crate) type Stamps = FxHashSet<(ClassId, Option<ProcId>, Var)>;

/// What code needs to know if integers may be symbolic.
#[derive(Clone)]
pub(crate) struct Symbolism {
    pub(crate) stamps: Stamps,
    /// Their number, with the clock's. A word for the base of each follows the state variables.
    pub(crate) families: usize,
    /// By source.
    pub(crate) moduli: Vec<i64>,
    /// By source.
    pub(crate) is_counter: Vec<bool>,
}

impl Symbolism {
    /// `bases` has the words that follow a rebec's state variables.
    pub(crate) fn frame<'f>(&'f self, bases: &'f [Word]) -> Frame<'f> {
        Frame { bases, moduli: &self.moduli, is_counter: &self.is_counter }
    }
}

/// That of code whose integers are all exact.
impl Default for Symbolism {
    fn default() -> Self {
        Self { stamps: Stamps::default(), families: 1, moduli: Vec::new(), is_counter: Vec::new() }
    }
}

/// The frame of a procedure at a place where it waits, for a call or in a delay.
#[derive(Clone, Copy)]
pub(super) struct Pause {
    /// The words in scope.
    pub(super) live: u32,
    pub(super) size: u32,
    /// Where the callee's frame starts.
    pub(super) callee: u32,
}

#[derive(Default)]
pub(crate) struct Code {
    pub(super) instructions: Vec<Instruction>,
    pub(super) spans: Vec<Span>,
    /// Of all procedures, class by class.
    pub(super) entries: Vec<Pc>,
    first_entries: Vec<usize>,
    /// By rebec: where its constructor's arguments are computed and the constructor is called.
    pub(crate) starts: Vec<Pc>,
    /// By the instruction that comes after.
    pub(super) pauses: FxHashMap<Pc, Pause>,
}

impl Code {
    /// How many of a continuation's words are those of the procedure that was started first.
    pub(crate) fn outermost_words(&self, continuation: &Continuation) -> usize {
        self.pauses[&continuation.places[0]].live as usize
    }
    /// Without `symbolism`, all integers are exact.
    pub(super) fn new(program: &Program, symbolism: Option<&Symbolism>) -> Self {
        let mut code = Self::default();
        let mut is_used = vec![false; program.classes.len()];
        for rebec in &program.rebecs {
            is_used[rebec.class.index()] = true;
        }
        for (index, class) in program.classes.iter().enumerate() {
            code.first_entries.push(code.entries.len());
            for (id, _) in class.procedures().filter(|_| is_used[index]) {
                code.entries.push(Pc::new(code.instructions.len()));
                Compiler::new(&mut code, program, ClassId::new(index), id, symbolism).procedure();
            }
        }
        for rebec in &program.rebecs {
            code.starts.push(Pc::new(code.instructions.len()));
            if let Some(id) = rebec.constructor {
                Compiler::new(&mut code, program, rebec.class, id, symbolism)
                    .start(&rebec.arguments, rebec.span);
            } else {
                code.instructions.push(Instruction::Return { result: 0, width: 0 });
                code.spans.push(rebec.span);
            }
        }
        code
    }

    pub(crate) fn entry(&self, class: ClassId, procedure: ProcId) -> Pc {
        self.entries[self.first_entries[class.index()] + procedure.index()]
    }
}

/// The position of a jump whose target is not known yet.
pub(super) type OpenJump = usize;

pub(super) struct Compiler<'c> {
    code: &'c mut Code,
    class_id: ClassId,
    pub(super) class: &'c Class,
    procedure_id: ProcId,
    pub(super) procedure: &'c Procedure,
    symbolism: Option<&'c Symbolism>,
    span: Span,
    marked: &'c [Span],
    /// The first temporary that is free, and the most registers so far.
    pub(super) free: Register,
    size: u32,
    /// Those whose frame size is not known yet.
    pauses: Vec<(Pc, Pause)>,
    breaks: Vec<OpenJump>,
    continues: Vec<OpenJump>,
}

impl<'c> Compiler<'c> {
    fn new(
        code: &'c mut Code,
        program: &'c Program,
        class_id: ClassId,
        procedure_id: ProcId,
        symbolism: Option<&'c Symbolism>,
    ) -> Self {
        let class = program.class(class_id);
        let procedure = class.procedure(procedure_id);
        Self {
            code,
            class_id,
            class,
            procedure_id,
            procedure,
            symbolism,
            span: procedure.span,
            marked: &program.marked,
            free: procedure.frame_size,
            size: procedure.frame_size,
            pauses: Vec::new(),
            breaks: Vec::new(),
            continues: Vec::new(),
        }
    }

    pub(super) fn is_symbolic(&self) -> bool {
        self.symbolism.is_some()
    }

    pub(super) fn holds_stamps(&self, var: Var) -> bool {
        let procedure = matches!(var, Var::Local(_)).then_some(self.procedure_id);
        self.symbolism.is_some_and(|own| own.stamps.contains(&(self.class_id, procedure, var)))
    }

    pub(super) fn emit(&mut self, instruction: Instruction) -> usize {
        self.code.instructions.push(instruction);
        self.code.spans.push(self.span);
        self.code.instructions.len() - 1
    }

    pub(super) fn here(&self) -> Pc {
        Pc::new(self.code.instructions.len())
    }

    pub(super) fn jump(&mut self) -> OpenJump {
        self.emit(Instruction::Jump(self.here()))
    }

    pub(super) fn land(&mut self, jumps: impl IntoIterator<Item = OpenJump>) {
        let here = self.here();
        for jump in jumps {
            if let Instruction::Jump(target)
            | Instruction::JumpIf { target, .. }
            | Instruction::JumpIfConstant { target, .. }
            | Instruction::JumpIfReals { target, .. } = &mut self.code.instructions[jump]
            {
                *target = here;
            }
        }
    }

    /// Temporaries that are free again when the statement ends.
    pub(super) fn temporary(&mut self, width: u32) -> Register {
        self.free += width;
        self.size = self.size.max(self.free);
        self.free - width
    }

    pub(super) fn base(&self, var: Var) -> Base {
        let offset = self.class.variable(self.procedure, var).offset;
        match var {
            Var::Field(_) => Base { offset, is_local: false },
            Var::Known(_) => {
                let bases = self.symbolism.map_or(1, |own| own.families);
                Base { offset: offset + (extent(&self.class.fields) + bases) as u32, is_local: false }
            }
            Var::Local(_) => Base { offset, is_local: true },
        }
    }

    fn procedure(mut self) {
        let arguments = extent(self.procedure.parameters()) as u32;
        let enter = self.emit(Instruction::Enter { arguments, locals: self.procedure.frame_size, size: 0 });
        self.block(&self.procedure.body);
        self.leave();
        self.finish(enter);
    }

    /// Compiles a line of `main`.
    fn start(mut self, arguments: &[Argument], span: Span) {
        self.span = span;
        self.free = 0;
        self.size = 0;
        let enter = self.emit(Instruction::Enter { arguments: 0, locals: 0, size: 0 });
        if self.marked.iter().any(|marked| span.range().contains(&marked.start())) {
            self.emit(Instruction::Mark);
        }
        self.call(self.procedure_id, arguments, 0);
        self.emit(Instruction::Return { result: 0, width: 0 });
        self.finish(enter);
    }

    fn finish(self, enter: usize) {
        if let Instruction::Enter { size, .. } = &mut self.code.instructions[enter] {
            *size = self.size;
        }
        self.code
            .pauses
            .extend(self.pauses.into_iter().map(|(pc, pause)| (pc, Pause { size: self.size, ..pause })));
    }

    fn leave(&mut self) {
        let result = self.procedure.result.map(|local| &self.procedure.locals[local.index()]);
        let (result, width) = result.map_or((0, 0), |local| (local.offset, local.ty.width()));
        self.emit(Instruction::Return { result, width });
    }

    /// Computes the arguments into consecutive temporaries.
    fn arguments(&mut self, arguments: &[Argument]) {
        for argument in arguments {
            let register = self.temporary(argument.width);
            self.compute(&argument.value, register);
        }
    }

    /// Returns the register of the result.
    fn call(&mut self, procedure: ProcId, arguments: &[Argument], live: u32) -> Register {
        let frame = self.free;
        self.arguments(arguments);
        let procedure = (self.code.first_entries[self.class_id.index()] + procedure.index()) as u32;
        self.emit(Instruction::Call { procedure, frame });
        self.pauses.push((self.here(), Pause { live, size: 0, callee: frame }));
        frame
    }

    fn block(&mut self, mut block: &[Stmt]) {
        while let Some(first) = block.first() {
            let mut count = self.patch(block);
            if count == 0 {
                let free = self.free;
                recurse(|| self.statement(first));
                self.free = free;
                count = 1;
            }
            block = &block[count..];
        }
    }

    /// The variable and offset at which `stmt` stores a constant word, if that is all that it does.
    fn constant_store(stmt: &Stmt) -> Option<(Var, u32, Word)> {
        let StmtKind::Assign { target, subscripts, value: Expr::Word(word) } = &stmt.kind else {
            return None;
        };
        Some((*target, constant_offset(subscripts.iter())?, *word))
    }

    /// Models fill tables of data an element at a time. Makes one instruction of as many of those statements as
    /// `block` starts with, and returns how many.
    fn patch(&mut self, block: &[Stmt]) -> usize {
        let Some((array, ..)) = Self::constant_store(&block[0]) else { return 0 };
        let stores =
            block.iter().map_while(|stmt| Self::constant_store(stmt).filter(|&(own, ..)| own == array));
        let count = stores.clone().count();
        if count < SHORTEST_PATCH {
            return 0;
        }
        let words: std::collections::BTreeMap<u32, Word> =
            stores.map(|(_, offset, word)| (offset, word)).collect();
        let mut patch = Patch::new();
        for (offset, word) in words {
            match patch.last_mut() {
                Some((start, run)) if *start + run.len() as u32 == offset => run.push(word),
                _ => patch.push((offset, vec![word])),
            }
        }
        self.mark(&block[..count]);
        self.emit(Instruction::Patch { to: self.base(array), patch: Box::new(patch) });
        count
    }

    fn mark(&mut self, statements: &[Stmt]) {
        let overlaps = |span: &Span| {
            statements.iter().any(|stmt| stmt.span.start() < span.end() && span.start() < stmt.span.end())
        };
        if self.marked.iter().any(overlaps) {
            self.emit(Instruction::Mark);
        }
    }

    fn statement(&mut self, stmt: &Stmt) {
        self.span = stmt.span;
        self.mark(std::slice::from_ref(stmt));
        match &stmt.kind {
            StmtKind::Assign { target, subscripts, value } => self.assign(*target, subscripts, value),
            StmtKind::Send(send) => self.send(send),
            StmtKind::Call(call) => {
                let Some(method) = self.class.find(call.signature) else { return };
                let from = self.call(method, &call.arguments, call.live);
                if let Some(result) = call.result {
                    let result = &self.procedure.locals[result.index()];
                    self.copy(local(result.offset), local(from), result.ty.width());
                }
            }
            StmtKind::Delay { duration, live } => {
                let duration = self.exact(duration, Hindrance::Duration);
                self.emit(Instruction::Delay { duration });
                self.pauses.push((self.here(), Pause { live: *live, size: 0, callee: 0 }));
            }
            StmtKind::Assert { condition, message } => {
                let condition = self.operand(condition);
                self.emit(Instruction::Assert { condition, text: Box::new(message.clone()) });
            }
            StmtKind::If { condition, then, otherwise } => {
                let skips = self.jump_unless(condition);
                self.block(then);
                let end = (!otherwise.is_empty()).then(|| self.jump());
                self.land(skips);
                self.block(otherwise);
                self.land(end);
            }
            StmtKind::Loop { condition, body, step } => {
                let start = self.here();
                let outer_breaks = self.breaks.len();
                let outer_continues = self.continues.len();
                let exits = self.jump_unless(condition);
                self.block(body);
                let continues = self.continues.split_off(outer_continues);
                self.land(continues);
                self.block(step);
                self.span = stmt.span;
                self.emit(Instruction::Repeat(start));
                let breaks = self.breaks.split_off(outer_breaks);
                self.land(breaks.into_iter().chain(exits));
            }
            StmtKind::Switch { value, cases } => self.switch(value, cases),
            StmtKind::Break => {
                let jump = self.jump();
                self.breaks.push(jump);
            }
            StmtKind::Continue => {
                let jump = self.jump();
                self.continues.push(jump);
            }
            StmtKind::Return => self.leave(),
        }
    }

    fn assign(&mut self, target: Var, subscripts: &[Subscript], value: &Expr) {
        let base = self.base(target);
        let whole = self.class.variable(self.procedure, target).ty.width();
        let width = subscripts.last().map_or(whole, |subscript| subscript.stride);
        let Some(offset) = constant_offset(subscripts.iter()) else {
            let address = self.locate(base, subscripts.iter());
            let from = self.operand(value);
            self.emit(Instruction::StoreAt { address, from, width });
            return;
        };
        let to = Base { offset: base.offset + offset, ..base };
        match value {
            Expr::Zeros(_) => {
                self.emit(Instruction::Clear { to, width });
            }
            // An array is written part by part, and a later part may read an earlier one.
            _ if to.is_local && (width == 1 || matches!(value, Expr::Table(_))) => {
                self.compute(value, to.offset)
            }
            _ => {
                let from = self.operand(value);
                self.copy(to, local(from), width);
            }
        }
    }

    pub(super) fn copy(&mut self, to: Base, from: Base, width: u32) {
        self.emit(match (width, to.is_local, from.is_local) {
            (1, true, true) => Instruction::Move { to: to.offset, from: from.offset },
            (1, true, false) => Instruction::Load { to: to.offset, from: from.offset },
            (1, false, true) => Instruction::Store { to: to.offset, from: from.offset },
            _ => Instruction::Copy { to, from, width },
        });
    }

    fn send(&mut self, send: &Send) {
        let first = self.temporary(1);
        self.compute(&send.receiver, first);
        self.arguments(&send.arguments);
        let width = self.free - first - 1;
        for time in std::iter::once(&send.after).chain(&send.deadline) {
            let to = self.temporary(1);
            self.compute(time, to);
            if self.is_symbolic() {
                self.emit(Instruction::Exact { purpose: Hindrance::Duration, to, a: to });
            }
        }
        self.emit(Instruction::Send(Sending {
            first,
            width,
            signature: send.signature,
            has_deadline: send.deadline.is_some(),
        }));
    }

    fn switch(&mut self, value: &Expr, cases: &[Case]) {
        let value = self.exact(value, Hindrance::Comparison);
        let mut labels: Box<[(i32, u32)]> = cases.iter().filter_map(|case| case.label).zip(0..).collect();
        labels.sort_unstable();
        let count = labels.len();
        let outer_breaks = self.breaks.len();
        self.emit(Instruction::Switch { value, labels });
        let jumps: Vec<OpenJump> = (0..=count).map(|_| self.jump()).collect();
        // `default` is the last case, so it takes the last jump.
        for (case, &jump) in cases.iter().zip(&jumps) {
            self.land([jump]);
            self.block(&case.body);
        }
        let breaks = self.breaks.split_off(outer_breaks);
        self.land(breaks.into_iter().chain(jumps.get(cases.len()).copied()));
    }
}

pub(super) fn local(offset: Register) -> Base {
    Base { offset, is_local: true }
}

/// The offset that the subscripts select, if all are constants within bounds.
pub(super) fn constant_offset<'s>(subscripts: impl Iterator<Item = &'s Subscript>) -> Option<u32> {
    let offset = |subscript: &Subscript| match subscript.index {
        Expr::Word(index) if (0..subscript.length.into()).contains(&index) => {
            Some(index as u32 * subscript.stride)
        }
        _ => None,
    };
    subscripts.map(offset).sum()
}

//! Compiles procedures to code for a stack machine.

use std::sync::Arc;

use retwin_model::ir::{
    Argument, Binary, Case, Class, ClassId, Clock, Expr, ProcId, Procedure, Program, Scalar, SignatureId,
    Stmt, StmtKind, Subscript, Unary, Var, Word, word_of_rebec,
};
use retwin_text::{Span, recurse};

retwin_text::ids! {
    /// A position in the code.
    pub(crate) struct Pc;
}

#[derive(Clone, Copy)]
pub(crate) enum Space {
    Fields,
    Known,
    Frame,
}

/// Some words of a space. If `is_indexed`, an offset is popped from the stack and added.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub(crate) space: Space,
    pub(crate) offset: u32,
    pub(crate) width: u32,
    pub(crate) is_indexed: bool,
}

pub(crate) enum Instruction {
    Push(Word),
    PushText(Arc<str>),
    PushZeros(u32),
    /// Pops an offset, and pushes this many words of the table from there.
    PushFrom(Arc<[Word]>, u32),
    PushSelf,
    PushSender,
    PushClock(Clock),
    Load(Place),
    Store(Place),
    /// Pops an index, checks it, and adds it in strides to the offset beneath.
    Subscript {
        length: u32,
        stride: u32,
    },
    /// Pops an offset, and keeps `width` words from there of the `total` beneath.
    Extract {
        total: u32,
        width: u32,
    },
    /// Applies to this many words.
    Unary(Unary, u32),
    Binary(Binary),
    Append(Scalar),
    InstanceOf(ClassId),
    Jump(Pc),
    JumpUnless(Pc),
    /// Jumps back, which counts as a step.
    Repeat(Pc),
    /// Skips some of this many jumps that follow.
    Choose(u32),
    /// Pops a value, and skips the jumps that follow up to that of its label. The last is for no label.
    Switch(Box<[(i32, u32)]>),
    /// Pops the deadline if there is one, the time, the arguments and the receiver.
    Send {
        signature: SignatureId,
        width: u32,
        has_deadline: bool,
    },
    /// Puts the callee's frame right after the `live` words of this one.
    Call {
        procedure: usize,
        live: u32,
    },
    /// Pops the arguments into a fresh frame.
    Enter {
        arguments: u32,
        size: u32,
    },
    /// Gives the frame its size again after a call or a delay.
    Restore(u32),
    Return,
    Delay {
        live: u32,
    },
    Assert(Option<Arc<str>>),
}

#[derive(Default)]
pub(crate) struct Code {
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) spans: Vec<Span>,
    /// Of all procedures, class by class.
    pub(crate) entries: Vec<Pc>,
    first_entries: Vec<usize>,
    /// By rebec: where its constructor's arguments are computed and the constructor is called.
    pub(crate) starts: Vec<Pc>,
}

impl Code {
    pub(crate) fn new(program: &Program) -> Self {
        let mut code = Self::default();
        let mut is_used = vec![false; program.classes.len()];
        for rebec in &program.rebecs {
            is_used[rebec.class.index()] = true;
        }
        for (class, is_used) in program.classes.iter().zip(is_used) {
            let first_entry = code.entries.len();
            code.first_entries.push(first_entry);
            for procedure in class.procedures.iter().filter(|_| is_used) {
                code.entries.push(Pc::new(code.instructions.len()));
                Compiler::new(&mut code, class, procedure, first_entry).procedure();
            }
        }
        for rebec in &program.rebecs {
            code.starts.push(Pc::new(code.instructions.len()));
            if let Some(id) = rebec.constructor {
                let class = program.class(rebec.class);
                let first_entry = code.first_entries[rebec.class.index()];
                let mut compiler = Compiler {
                    span: rebec.span,
                    ..Compiler::new(&mut code, class, class.procedure(id), first_entry)
                };
                compiler.call(id, &rebec.arguments, 0);
            }
            code.instructions.push(Instruction::Return);
            code.spans.push(rebec.span);
        }
        code
    }

    pub(crate) fn entry(&self, class: ClassId, procedure: ProcId) -> Pc {
        self.entries[self.first_entries[class.index()] + procedure.index()]
    }
}

struct Compiler<'c> {
    code: &'c mut Code,
    class: &'c Class,
    procedure: &'c Procedure,
    first_entry: usize,
    span: Span,
    /// Jumps whose targets are not known yet.
    breaks: Vec<usize>,
    continues: Vec<usize>,
}

impl<'c> Compiler<'c> {
    fn new(code: &'c mut Code, class: &'c Class, procedure: &'c Procedure, first_entry: usize) -> Self {
        Self {
            code,
            class,
            procedure,
            first_entry,
            span: procedure.span,
            breaks: Vec::new(),
            continues: Vec::new(),
        }
    }

    fn emit(&mut self, instruction: Instruction) -> usize {
        self.code.instructions.push(instruction);
        self.code.spans.push(self.span);
        self.code.instructions.len() - 1
    }

    fn here(&self) -> Pc {
        Pc::new(self.code.instructions.len())
    }

    fn jump(&mut self) -> usize {
        self.emit(Instruction::Jump(self.here()))
    }

    fn jump_unless(&mut self, condition: &Expr) -> usize {
        self.expr(condition);
        self.emit(Instruction::JumpUnless(self.here()))
    }

    fn land(&mut self, jumps: impl IntoIterator<Item = usize>) {
        let here = self.here();
        for jump in jumps {
            if let Instruction::Jump(target) | Instruction::JumpUnless(target) =
                &mut self.code.instructions[jump]
            {
                *target = here;
            }
        }
    }

    fn procedure(&mut self) {
        let arguments = retwin_model::ir::extent(self.procedure.parameters()) as u32;
        self.emit(Instruction::Enter { arguments, size: self.procedure.frame_size });
        self.block(&self.procedure.body);
        self.leave();
    }

    fn leave(&mut self) {
        if let Some(result) = self.procedure.result {
            self.expr(&Expr::Var(Var::Local(result)));
        }
        self.emit(Instruction::Return);
    }

    fn call(&mut self, procedure: ProcId, arguments: &[Argument], live: u32) {
        for argument in arguments {
            self.expr(&argument.value);
        }
        self.emit(Instruction::Call { procedure: self.first_entry + procedure.index(), live });
    }

    fn block(&mut self, block: &[Stmt]) {
        recurse(|| {
            for stmt in block {
                self.statement(stmt);
            }
        });
    }

    fn statement(&mut self, stmt: &Stmt) {
        self.span = stmt.span;
        match &stmt.kind {
            StmtKind::Assign { target, subscripts, value } => {
                let place = self.place(*target, subscripts.iter());
                self.expr(value);
                self.emit(Instruction::Store(place));
            }
            StmtKind::Send(send) => {
                self.expr(&send.receiver);
                let width = send.arguments.iter().map(|argument| self.expr(&argument.value)).sum();
                for time in std::iter::once(&send.after).chain(&send.deadline) {
                    self.expr(time);
                }
                self.emit(Instruction::Send {
                    signature: send.signature,
                    width,
                    has_deadline: send.deadline.is_some(),
                });
            }
            StmtKind::Call(call) => {
                let Some(method) = self.class.find(call.signature) else { return };
                self.call(method, &call.arguments, call.live);
                self.emit(Instruction::Restore(self.procedure.frame_size));
                let result = call.result.map(|result| self.place(Var::Local(result), [].iter()));
                if let Some(place) = result {
                    self.emit(Instruction::Store(place));
                }
            }
            StmtKind::Delay { duration, live } => {
                self.expr(duration);
                self.emit(Instruction::Delay { live: *live });
                self.emit(Instruction::Restore(self.procedure.frame_size));
            }
            StmtKind::Assert { condition, message } => {
                self.expr(condition);
                self.emit(Instruction::Assert(message.clone()));
            }
            StmtKind::If { condition, then, otherwise } => {
                self.branch(condition, |this| this.block(then), |this| this.block(otherwise))
            }
            StmtKind::Loop { condition, body, step } => {
                let start = self.here();
                let marks = (self.breaks.len(), self.continues.len());
                let exit = self.jump_unless(condition);
                self.block(body);
                let continues = self.continues.split_off(marks.1);
                self.land(continues);
                self.block(step);
                self.span = stmt.span;
                self.emit(Instruction::Repeat(start));
                let breaks = self.breaks.split_off(marks.0);
                self.land(breaks.into_iter().chain([exit]));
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

    fn branch<T>(
        &mut self,
        condition: &Expr,
        then: impl FnOnce(&mut Self) -> T,
        otherwise: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let skip = self.jump_unless(condition);
        then(self);
        let end = self.jump();
        self.land([skip]);
        let result = otherwise(self);
        self.land([end]);
        result
    }

    fn switch(&mut self, value: &Expr, cases: &[Case]) {
        self.expr(value);
        let mut labels: Box<[(i32, u32)]> = cases.iter().filter_map(|case| case.label).zip(0..).collect();
        labels.sort_unstable();
        let count = labels.len();
        let mark = self.breaks.len();
        self.emit(Instruction::Switch(labels));
        let jumps: Vec<usize> = (0..=count).map(|_| self.jump()).collect();
        // `default` is the last case, so it takes the last jump.
        for (case, &jump) in cases.iter().zip(&jumps) {
            self.land([jump]);
            self.block(&case.body);
        }
        let breaks = self.breaks.split_off(mark);
        self.land(breaks.into_iter().chain(jumps.get(cases.len()).copied()));
    }

    /// Computes the offset that the subscripts select, and returns the width there.
    fn offset<'s>(&mut self, subscripts: impl Iterator<Item = &'s Subscript>) -> Option<u32> {
        let mut width = None;
        for Subscript { index, length, stride } in subscripts {
            if width.replace(*stride).is_none() {
                self.emit(Instruction::Push(0));
            }
            self.expr(index);
            self.emit(Instruction::Subscript { length: *length, stride: *stride });
        }
        width
    }

    fn place<'s>(&mut self, var: Var, subscripts: impl Iterator<Item = &'s Subscript>) -> Place {
        let space = match var {
            Var::Field(_) => Space::Fields,
            Var::Known(_) => Space::Known,
            Var::Local(_) => Space::Frame,
        };
        let variable = self.class.variable(self.procedure, var);
        let element = self.offset(subscripts);
        Place {
            space,
            offset: variable.offset,
            width: element.unwrap_or(variable.ty.width()),
            is_indexed: element.is_some(),
        }
    }

    /// Returns the number of words pushed.
    fn expr(&mut self, expr: &Expr) -> u32 {
        let (instruction, width) = match expr {
            Expr::Word(word) => (Instruction::Push(*word), 1),
            Expr::Text(text) => (Instruction::PushText(text.clone()), 1),
            Expr::Rebec(rebec) => (Instruction::Push(word_of_rebec(Some(*rebec))), 1),
            Expr::Zeros(width) => (Instruction::PushZeros(*width), *width),
            Expr::SelfRef => (Instruction::PushSelf, 1),
            Expr::Sender => (Instruction::PushSender, 1),
            Expr::Clock(clock) => (Instruction::PushClock(*clock), 1),
            Expr::Var(_) | Expr::Table(_) | Expr::Element(_) => recurse(|| self.element(expr)),
            Expr::Unary(op, _) => {
                let width = self.children(expr);
                (Instruction::Unary(*op, width), width)
            }
            Expr::Binary(op, _) => (Instruction::Binary(*op), self.children(expr) / 2),
            Expr::Append(scalar, _) => (Instruction::Append(*scalar), self.children(expr) / 2),
            Expr::InstanceOf(class, _) => (Instruction::InstanceOf(*class), self.children(expr)),
            Expr::Array(_) => return self.children(expr),
            Expr::Conditional(parts) => {
                return recurse(|| {
                    self.branch(&parts[0], |this| this.expr(&parts[1]), |this| this.expr(&parts[2]))
                });
            }
            Expr::Choice(options) => return recurse(|| self.choice(options)),
        };
        self.emit(instruction);
        width
    }

    fn children(&mut self, expr: &Expr) -> u32 {
        recurse(|| expr.children().map(|child| self.expr(child)).sum())
    }

    fn element(&mut self, mut array: &Expr) -> (Instruction, u32) {
        let mut subscripts = Vec::new();
        while let Expr::Element(parts) = array {
            subscripts.push(&parts.1);
            array = &parts.0;
        }
        let subscripts = subscripts.into_iter().rev();
        match array {
            Expr::Var(var) => {
                let place = self.place(*var, subscripts);
                (Instruction::Load(place), place.width)
            }
            Expr::Table(words) => {
                let width = self.offset(subscripts).unwrap_or_else(|| {
                    self.emit(Instruction::Push(0));
                    words.len() as u32
                });
                (Instruction::PushFrom(words.clone(), width), width)
            }
            _ => {
                let total = self.expr(array);
                let width = self.offset(subscripts).unwrap_or(total);
                (Instruction::Extract { total, width }, width)
            }
        }
    }

    fn choice(&mut self, options: &[Expr]) -> u32 {
        self.emit(Instruction::Choose(options.len() as u32));
        let jumps = options.iter().map(|_| self.jump()).collect::<Vec<_>>();
        let mut ends = Vec::new();
        let mut width = 0;
        for (option, jump) in options.iter().zip(jumps) {
            self.land([jump]);
            width = self.expr(option);
            ends.push(self.jump());
        }
        self.land(ends);
        width
    }
}

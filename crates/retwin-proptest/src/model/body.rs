//! The statements of one procedure.

use super::Feature::*;
use super::plan::{Owner, Plan};
use crate::gene::Dice;

/// A model that reads clocks passes no token on after this time, and so stays finite.
const HORIZON: usize = 4;
/// No `after` or `delay` is longer.
pub(super) const LONGEST_WAIT: usize = 3;
/// Stands for a deadline until the model's longest wait is known.
pub(super) const DEADLINE: &str = "DEADLINE";

#[derive(Clone, Copy)]
enum Shape {
    Simple(&'static str),
    Send,
    /// A send that shows the state.
    Probe,
    /// A send of a time stamp.
    Mark,
    /// The start of a number that goes from message to message.
    Relay,
    Delay,
    Call,
    If,
    IfElse,
    For,
    While,
    Switch,
    Disabled,
}

pub(super) struct Body<'p> {
    pub(super) plan: &'p Plan<'p>,
    pub(super) owner: Owner,
    pub(super) loop_depth: usize,
    genes: std::vec::IntoIter<&'p [u8]>,
    depth: usize,
    /// Bounds, for one run, on the messages other than tokens, the delays, and the calls of the routine.
    pub(super) sends: usize,
    pub(super) delays: usize,
    pub(super) calls: usize,
}

impl<'p> Body<'p> {
    /// The statements, and the body with its bounds.
    pub(super) fn write(plan: &'p Plan<'p>, class: usize, owner: Owner) -> (String, Self) {
        let genes = plan.statements(class, owner).into_iter();
        let mut body = Self { plan, owner, loop_depth: 0, genes, depth: 0, sends: 0, delays: 0, calls: 0 };
        let mut lines: Vec<String> = std::iter::from_fn(|| body.statement()).collect();
        let mut dice =
            Dice::new(&plan.genome.classes[class][if owner == Owner::Constructor { 4..14 } else { 14..24 }]);
        match owner {
            Owner::Server(index) if index < plan.tokens => {
                let mut dice =
                    Dice::new(&plan.genome.passes[(class * plan.tokens + index) % plan.genome.passes.len()]);
                let position = lines.len() - dice.below(lines.len() + 1).min(dice.below(lines.len() + 1));
                lines.insert(position, body.pass(index, &mut dice));
            }
            Owner::Constructor => {
                lines.insert(0, dice.weighted(&[("", 2), ("a = x;", 2), ("a = x; b = y;", 2)]).to_owned());
                let starts = dice.weighted(&[(class == 0, 3), (true, 2)]);
                let server = dice.below(plan.tokens);
                let after = dice.weighted(&[("", 4), (" after(1)", 1), (" after(y)", 1)]);
                let after = if plan.is_core { "" } else { after };
                if plan.is_core && plan.servers.len() > plan.tokens && dice.one_in(2) {
                    // So that the order of constructors matters.
                    let note = body.send(plan.servers.len() - 1, &[("", 1)], &mut dice);
                    body.sends += 1;
                    lines.push(note);
                }
                if starts {
                    lines.push(format!("self.{}{after};", body.message(server, &mut dice)));
                }
            }
            Owner::Function => {
                lines.insert(0, dice.weighted(&[("", 3), ("if (x > 1) return f(x - 1);", 1)]).to_owned());
                lines.push(body.fill("return #;", &mut dice, 1));
            }
            _ => {}
        }
        (lines.join(" ").trim().to_owned(), body)
    }

    fn message(&self, server: usize, dice: &mut Dice<'_>) -> String {
        let server = &self.plan.servers[server];
        let mut forms: Vec<&str> =
            std::iter::repeat_n("#", server.integers).chain(server.takes_rebec.then_some("^")).collect();
        if server.takes_text {
            forms.push(dice.weighted(&[("s, c", 2), ("s + $, '1'", 1), ("\"Z\", c", 1)]));
        }
        format!("{}({})", server.name, self.fill(&forms.join(", "), dice, 1))
    }

    fn send(&self, server: usize, afters: &[(&str, usize)], dice: &mut Dice<'_>) -> String {
        let after = Some(dice.weighted(afters)).filter(|_| !self.plan.is_core).unwrap_or_default();
        let receiver = self.rebec(dice);
        let deadline = if self.plan.has(Checks) && !self.plan.is_core && dice.one_in(3) {
            format!(" deadline({DEADLINE})")
        } else {
            String::new()
        };
        format!("{receiver}.{}{}{deadline};", self.message(server, dice), self.fill(after, dice, 0))
    }

    /// Passes the token on, at most once. Time passes first if this server sends anything else.
    fn pass(&self, own: usize, dice: &mut Dice<'_>) -> String {
        let send = |dice: &mut Dice<'_>| {
            let next = (own + 1 + dice.below(self.plan.tokens)) % self.plan.tokens;
            let may_hurry = self.sends + self.calls == 0 && (next > own || self.plan.has(ZeroTimeCycles));
            let hurry = if may_hurry { 3 } else { 0 };
            self.send(
                next,
                &[
                    (" after(1)", 5),
                    (" after(2)", 3),
                    (" after(1 + $)", 2),
                    ("", hurry),
                    (" after($)", hurry / 2),
                ],
                dice,
            )
        };
        let pass = match dice.weighted(&[(1, 8), (2, 1), (3, 2)]) {
            1 => send(dice),
            2 => format!("if ({}) {}", self.boolean(dice, 0), send(dice)),
            _ => format!("if ({}) {} else {}", self.boolean(dice, 0), send(dice), send(dice)),
        };
        if self.plan.is_core && self.sends + self.calls > 0 {
            // Without time, a token that goes round for ever would fill the queues with all else that it sends.
            format!("if (fuel < 2) {{ fuel++; {pass} }}")
        } else if self.plan.has(Clocks) && !self.plan.is_unbounded {
            format!("if (now < {HORIZON}) {{ {pass} }}")
        } else {
            pass
        }
    }

    fn block(&mut self, most: usize) -> String {
        self.depth += 1;
        let lines: Vec<String> = std::iter::from_fn(|| self.statement()).take(most).collect();
        self.depth -= 1;
        format!("{{ {} }}", lines.join(" "))
    }

    fn statement(&mut self) -> Option<String> {
        let dice = &mut Dice::new(self.genes.next()?);
        let plan = self.plan;
        let rounds = 1 << self.loop_depth;
        // Only later servers may be sent to, so that no message but a token leads back to its sender.
        let first_target = match self.owner {
            Owner::Server(index) => (index + 1).max(plan.tokens),
            Owner::Function => plan.servers.len(),
            _ => plan.tokens,
        };
        Some(match dice.weighted(&self.shapes(first_target < plan.servers.len())) {
            Shape::Simple(form) => self.fill(form, dice, 1),
            shape @ (Shape::Send | Shape::Probe) => {
                self.sends += rounds;
                let guard = if matches!(shape, Shape::Probe) {
                    self.fill("if (a == $) ", dice, 0)
                } else {
                    String::new()
                };
                let server = first_target + dice.below(plan.servers.len() - first_target);
                guard + &self.send(server, &[("", 5), (" after(1)", 2), (" after($)", 2)], dice)
            }
            Shape::Mark => {
                self.sends += rounds;
                let form = dice.weighted(&[
                    ("self.mark(now) after($);", 2),
                    ("left.mark(now + $);", 1),
                    ("left.mark(last) after(1);", 2),
                    ("self.mark(made) after(1 + $);", 1),
                ]);
                self.fill(form, dice, 0)
            }
            Shape::Relay => {
                self.sends += rounds;
                self.fill("self.relay($) after(1);", dice, 0)
            }
            Shape::Delay => {
                self.delays += rounds;
                self.fill(
                    dice.weighted(&[
                        ("delay(1);", 3),
                        ("delay($);", 2),
                        ("delay(2);", 1),
                        ("a = ?(0, 1); delay(1);", plan.weight(Choices, 3)),
                        ("put($); delay(1); a = 0;", plan.weight(Methods, 4)),
                    ]),
                    dice,
                    0,
                )
            }
            Shape::Call => {
                self.calls += rounds;
                "g();".to_owned()
            }
            Shape::If => format!("if ({}) {}", self.boolean(dice, 1), self.block(1 + dice.below(2))),
            Shape::IfElse => {
                format!("if ({}) {} else {}", self.boolean(dice, 1), self.block(1), self.block(1))
            }
            Shape::For => format!(
                "for (int i = 0; i < {}; i++) {}",
                dice.weighted(&[("2", 3), ("a", 1)]),
                self.loop_body(dice)
            ),
            Shape::While => format!(
                "{{ int i = 0; while ({} && i++ < 2) {} }}",
                self.boolean(dice, 0),
                self.loop_body(dice)
            ),
            Shape::Switch => {
                let value = self.integer(dice, 1);
                let [first, second] = [(); 2].map(|()| dice.weighted(&[(" break;", 2), ("", 1)]));
                format!(
                    "switch ({value}) {{ case 0: {}{first} case 1: {}{second} default: {} }}",
                    self.block(1),
                    self.block(1),
                    self.block(dice.below(2))
                )
            }
            Shape::Disabled => {
                format!("@feature({}F) {}", dice.weighted(&[("!", 1), ("", 1)]), self.block(1))
            }
        })
    }

    fn loop_body(&mut self, dice: &mut Dice<'_>) -> String {
        self.loop_depth += 1;
        let body = self.block(1 + dice.below(3));
        self.loop_depth -= 1;
        body
    }

    fn shapes(&self, may_send: bool) -> [(Shape, usize); 60] {
        let unbounded = |weight: usize| if self.plan.is_unbounded { weight } else { 0 };
        let weight = |feature, weight| self.plan.weight(feature, weight);
        let when = |holds: bool, weight: usize| if holds { weight } else { 0 };
        // Only the fixed number of tokens can keep a rebec busy, so no queue can grow without bound.
        let holds_token = !matches!(self.owner, Owner::Function)
            && !matches!(self.owner, Owner::Server(i) if i >= self.plan.tokens);
        let nests = self.depth < 2 && self.genes.len() > 0;
        let in_loop = self.loop_depth > 0;
        [
            (Shape::Simple("a = (a + 1) % 3;"), 5),
            (Shape::Simple("@ = #;"), 12),
            (Shape::Simple("if (~) @ = $;"), 6),
            (Shape::Simple("if (!p) a = $; if (b < 2) a = $;"), 5),
            (Shape::Simple("p = !p;"), 2),
            (Shape::Simple("p = ~;"), 2),
            (Shape::Send, when(may_send, 20)),
            (Shape::Probe, when(may_send, 12)),
            (Shape::If, when(nests, 8)),
            (Shape::IfElse, when(nests, 5)),
            (Shape::Delay, when(holds_token, weight(Delays, 14))),
            (Shape::Call, when(holds_token && self.owner != Owner::Routine, weight(Methods, 10))),
            (Shape::For, when(nests && !in_loop, weight(Loops, 12))),
            (Shape::While, when(nests && !in_loop, weight(Loops, 4))),
            (Shape::Simple("if (~) break;"), when(in_loop, 12)),
            (Shape::Simple("if (~) continue;"), when(in_loop, 8)),
            (
                Shape::Simple(if self.owner == Owner::Function {
                    "if (~) return #;"
                } else {
                    "if (~) return;"
                }),
                weight(Loops, 5),
            ),
            (Shape::Switch, when(nests, weight(Selection, 8))),
            (Shape::Disabled, when(nests, weight(Constants, 1))),
            (Shape::Simple("n += 64;"), weight(Arithmetic, 5)),
            (Shape::Simple("n = (byte)(n - 64 * $);"), weight(Arithmetic, 3)),
            (Shape::Simple("{ b++; b %= 3; }"), weight(Arithmetic, 2)),
            (Shape::Simple("v[# % 2] = #;"), weight(Arrays, 10)),
            (Shape::Simple("{ int[2] w = {$, v[0]}; v = w; }"), weight(Arrays, 2)),
            (Shape::Simple("peer = ^;"), weight(RebecValues, 8)),
            (Shape::Simple("assertion(a < 3);"), weight(Checks, 2)),
            (Shape::Simple("r = $ * 0.5;"), weight(Reals, 5)),
            (Shape::Simple("r = (float)(1 - r);"), weight(Reals, 3)),
            (Shape::Simple("s = \"Z\" + $;"), weight(Strings, 5)),
            (Shape::Simple("s = \"Z\" + c;"), weight(Strings, 2)),
            (Shape::Simple("if (~) s = \"Z1\"; else s = \"\" + p;"), weight(Strings, 2)),
            (Shape::Simple("c = ~ ? '1' : '2';"), weight(Strings, 4)),
            (Shape::Simple("startTimer(timer);"), weight(Clocks, 8)),
            (Shape::Simple("stopTimer(timer);"), weight(Clocks, 2)),
            (Shape::Simple("f($);"), when(self.owner != Owner::Function, weight(Methods, 2))),
            (Shape::Simple("count++;"), unbounded(8)),
            (Shape::Simple("count++; if (count > 2 + $) @ = #;"), unbounded(14)),
            (Shape::Simple("if (~) count = 0; else count += 1 + $;"), unbounded(6)),
            (Shape::Simple("last = now;"), unbounded(8)),
            (Shape::Simple("if (now - last > 2 + $) { last = now; @ = #; }"), unbounded(14)),
            (Shape::Simple("if (now >= due) { due = now + 3; @ = #; }"), unbounded(6)),
            (Shape::Simple("{ int then = last; p = then - now < -3; }"), unbounded(4)),
            (Shape::Simple("if (~) last = 0;"), unbounded(2)),
            (Shape::Simple("if (getTimerValue(timer) < 0) startTimer(timer);"), unbounded(6)),
            (Shape::Simple("if (count > 5) @ = count % 3;"), unbounded(1)),
            (Shape::Simple("count++; if (count % 4 == 1) @ = #;"), unbounded(6)),
            (Shape::Simple("if (now % 3 == 1) @ = #;"), unbounded(4)),
            (Shape::Simple("if ((now - last) % 3 == 2) @ = #;"), unbounded(5)),
            (Shape::Simple("if (last % 2 == 1) @ = #;"), unbounded(3)),
            (Shape::Simple("made++; if ((made - used) % 3 == 0) @ = #;"), unbounded(3)),
            (Shape::Simple("count += 100 + $; if (count > 350) @ = #;"), unbounded(3)),
            (Shape::Simple("if (made - used < 2 + $) made++; else { used++; @ = #; }"), unbounded(16)),
            (Shape::Simple("made++; if (used + 2 < made) { used = made - $; @ = #; }"), unbounded(8)),
            (Shape::Simple("if (used < made) used++; else made += 1 + $;"), unbounded(6)),
            // Near misses: the numbers themselves matter, and not only their distances.
            (Shape::Simple("if (made == 5) @ = #;"), unbounded(3)),
            (Shape::Simple("if (used % 2 == 1) @ = #;"), unbounded(3)),
            (Shape::Simple("if (~) used = 0;"), unbounded(1)),
            (Shape::Simple("if (release - now < 2) { release += 2; @ = #; }"), unbounded(6)),
            (Shape::Mark, when(holds_token, unbounded(10))),
            (Shape::Relay, when(matches!(self.owner, Owner::Constructor), unbounded(12))),
        ]
    }
}

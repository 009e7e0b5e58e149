//! Expressions. Every integer that is stored or sent is 0, 1 or 2.

use super::Feature::*;
use super::body::Body;
use super::plan::Owner;
use crate::gene::Dice;

impl Body<'_> {
    fn server_has(&self, test: impl Fn(&super::plan::Server) -> bool) -> bool {
        matches!(self.owner, Owner::Server(index) if test(&self.plan.servers[index]))
    }

    /// An integer variable that may be assigned to.
    pub(super) fn variable(&self, dice: &mut Dice<'_>) -> &'static str {
        let has_parameter = self.owner == Owner::Constructor || self.server_has(|server| server.integers > 0);
        dice.weighted(&[
            ("a", 8),
            ("b", 3),
            ("k", self.plan.weight(Arithmetic, 2)),
            ("x", usize::from(has_parameter)),
        ])
    }

    fn atom(&self, dice: &mut Dice<'_>) -> &'static str {
        let parameters = match self.owner {
            Owner::Constructor => 2,
            Owner::Server(index) => self.plan.servers[index].integers,
            Owner::Function => 1,
            Owner::Routine => 0,
        };
        dice.weighted(&[
            ("1", 3),
            ("0", 1),
            ("2", 2),
            ("a", 8),
            ("b", 3),
            ("x", 8 * parameters.min(1)),
            ("y", 4 * (parameters / 2)),
            ("k", self.plan.weight(Arithmetic, 2)),
            ("i", 6 * usize::from(self.loop_depth > 0)),
            ("K", self.plan.weight(Constants, 5)),
        ])
    }

    pub(super) fn integer(&self, dice: &mut Dice<'_>, depth: usize) -> String {
        let weight = |feature, weight| self.plan.weight(feature, weight);
        let forms = [
            ("$", 10),
            ("(# + #) % 3", 5),
            ("# * # % 3", 1),
            ("?(0, 1)", weight(Choices, 3)),
            ("?(#, #)", weight(Choices, 2)),
            ("(~ ? # : #)", weight(Selection, 2)),
            ("v[# % 2]", weight(Arrays, 5)),
            ("f(#)", weight(Methods, if self.owner == Owner::Function { 0 } else { 5 })),
            ("h(#)", weight(Overloading, 2)),
            ("h(~)", weight(Overloading, 2)),
            ("(b = #)", weight(Arithmetic, 1)),
            ("(k++ % 3 + (k %= 3)) % 3", weight(Arithmetic, 1)),
            ("((int)(r * 2))", weight(Reals, 3)),
            ("((int)sqrt(pow(#, 2)))", weight(Reals, 1)),
            ("now % 3", weight(Clocks, 1)),
            ("(getTimerValue(timer) + 1) % 3", weight(Clocks, 4)),
            ("currentMessageWaitingTime % 3", weight(Clocks, 1)),
            ("currentMessageArrival % 3", weight(Clocks, 1)),
            ("currentMessageDeadline % 3", weight(Clocks, 1).min(weight(Checks, 1))),
        ];
        let form = if depth == 0 { "$" } else { dice.weighted(&forms) };
        self.fill(form, dice, depth.saturating_sub(1))
    }

    pub(super) fn boolean(&self, dice: &mut Dice<'_>, depth: usize) -> String {
        let weight = |feature, weight| self.plan.weight(feature, weight);
        let deeper = usize::from(depth > 0);
        let unbounded = |weight: usize| if self.plan.is_unbounded { weight } else { 0 };
        let form = dice.weighted(&[
            ("a == 0", 3),
            ("# == $", 6),
            ("# < $", 3),
            ("p", 3),
            ("!p", 1),
            ("(~ && ~)", deeper),
            ("(~ || ~)", deeper),
            ("?(true, false)", weight(Choices, 3)),
            ("n < 0", weight(Arithmetic, 4)),
            ("r > 0.25", weight(Reals, 3)),
            ("^ == ^", weight(RebecValues, 4)),
            ("^ instanceof C0", weight(RebecValues, 2)),
            ("count > $", unbounded(4)),
            ("count == 4", unbounded(2)),
            ("now - last < 4", unbounded(5)),
            ("last < due", unbounded(1)),
            ("getTimerValue(timer) > 2 + $", unbounded(4)),
        ]);
        self.fill(form, dice, depth.saturating_sub(1))
    }

    /// Never null.
    pub(super) fn rebec(&self, dice: &mut Dice<'_>) -> String {
        let weight = |weight| self.plan.weight(RebecValues, weight);
        let form = dice.weighted(&[
            ("self", 12),
            ("left", 12),
            ("right", 6),
            ("ring[# % 2]", self.plan.weight(Arrays, 6)),
            ("peer", weight(8)),
            ("((Node)sender)", weight(if self.server_has(|_| true) { 8 } else { 0 })),
            ("who", weight(if self.server_has(|server| server.takes_rebec) { 8 } else { 0 })),
            ("((Node)getAllActors().get(0))", weight(1)),
        ]);
        self.fill(form, dice, 0)
    }

    /// In `form`, `$` stands for an atom, `#` for an integer, `~` for a boolean, `^` for a rebec and `@` for a
    /// variable.
    pub(super) fn fill(&self, form: &str, dice: &mut Dice<'_>, depth: usize) -> String {
        let mut text = String::new();
        for c in form.chars() {
            match c {
                '$' => text += self.atom(dice),
                '@' => text += self.variable(dice),
                '#' => match self.integer(dice, depth) {
                    operand if operand.ends_with("% 3") && form.contains(['*', '+']) => {
                        text += &format!("({operand})")
                    }
                    operand => text += &operand,
                },
                '~' => text += &self.boolean(dice, depth),
                '^' => text += &self.rebec(dice),
                c => text.push(c),
            }
        }
        text
    }
}

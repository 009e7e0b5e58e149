//! One question, and what it needs of a model.

use std::sync::Arc;

use indexmap::IndexMap;
use retwin_explore::valuation::{Atom, Role};
use retwin_explore::{Focus, Reductions, State};
use retwin_lts::Value;
use retwin_model::Model;
use retwin_model::ir::{FieldId, Program, RebecId, Scalar};
use retwin_slice::roots::{Control, Roots};
use retwin_text::{Location, excerpt};

use crate::property::Condition;
use crate::property::formula::{Node, Tree};
use crate::{Logic, Properties, PropertyError, Question, UndefinedAtom};

/// The names of the questions that need no property file.
pub(crate) const BUILT_IN: [&str; 2] = ["failures", "deadlock"];

pub(crate) struct Goal {
    pub(crate) name: String,
    pub(crate) question: Question,
    /// The one of an assertion, or the atoms of a formula.
    pub(crate) conditions: Vec<Condition>,
    /// Empty unless it is a formula.
    pub(crate) tree: Tree,
    /// The text and the place of each atom of a formula.
    places: Vec<(String, Location)>,
}

impl Goal {
    /// `failures`, `deadlock`, and then all that the file asks.
    pub(crate) fn all(properties: Option<&Properties>) -> Result<Vec<Self>, PropertyError> {
        let goal = |name: &str, question, conditions, tree| Self {
            name: name.to_owned(),
            question,
            conditions,
            tree,
            places: Vec::new(),
        };
        let mut goals = vec![
            goal(BUILT_IN[0], Question::Failures, Vec::new(), Tree::default()),
            goal(BUILT_IN[1], Question::Deadlock, Vec::new(), Tree::default()),
        ];
        if let Some(properties) = properties {
            goals.extend(properties.conditions().map(|(name, condition)| {
                goal(name, Question::Assertion, vec![condition.clone()], Tree::default())
            }));
            for (formula, meaning) in properties.meanings()? {
                let source = properties.source();
                let (conditions, places) = (meaning.atoms.iter())
                    .map(|(atom, span)| {
                        (atom.clone(), (excerpt(source.snippet(*span)), source.location(*span)))
                    })
                    .unzip();
                let question = Question::Formula(formula.logic);
                goals
                    .push(Self { places, ..goal(&formula.name, question, conditions, meaning.tree.clone()) });
            }
        }
        Ok(goals)
    }

    /// The logic of a formula that is for the other dialect.
    pub(crate) fn foreign_logic(&self, model: &Model) -> Option<Logic> {
        match self.question {
            Question::Formula(logic) if (logic == Logic::Ltl) != model.is_core() => Some(logic),
            _ => None,
        }
    }

    pub(crate) fn atoms(&self) -> Vec<Atom> {
        let role = if let Question::Formula(_) = self.question { Role::Proposition } else { Role::Assertion };
        if self.question == Question::Deadlock {
            return vec![Atom { condition: Arc::new(|reader| Some(!reader.state().is_deadlocked())), role }];
        }
        let atom =
            |condition: Condition| Atom { condition: Arc::new(move |reader| condition.truth(reader)), role };
        self.conditions.iter().cloned().map(atom).collect()
    }

    /// The atom of a formula at this position, which cannot be evaluated in `state`.
    pub(crate) fn undefined(&self, atom: usize, state: &State) -> Option<UndefinedAtom> {
        let (text, location) = self.places[atom].clone();
        Some(UndefinedAtom { text, location, cause: self.conditions[atom].account(state).fault? })
    }

    /// The variables and elements that it reads in a state.
    pub(crate) fn values(&self, state: &State) -> IndexMap<String, Value> {
        self.conditions.iter().flat_map(|condition| condition.account(state).values).collect()
    }

    fn variables(&self) -> Vec<(RebecId, FieldId)> {
        let mut variables: Vec<_> = self.conditions.iter().flat_map(Condition::variables).collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    pub(crate) fn roots(&self) -> Roots {
        let control = match self.question {
            // One search serves both.
            Question::Failures | Question::Deadlock => Control::Failures,
            _ if self.tree.nodes.iter().any(|node| matches!(node, Node::Next(_))) => Control::Steps,
            _ => Control::Needed,
        };
        Roots { variables: self.variables(), control }
    }

    pub(crate) fn focus(&self, program: &Program) -> Focus {
        let variables = self.variables();
        let is_timer = |&(rebec, field): &(RebecId, FieldId)| {
            program.class_of(rebec).fields[field.index()].ty.scalar == Scalar::Timer
        };
        let named = self.conditions.iter().flat_map(|condition| condition.rebecs());
        Focus {
            rebecs: variables.iter().map(|(rebec, _)| *rebec).chain(named).collect(),
            ticks: !program.is_core && variables.iter().any(is_timer),
        }
    }
}

/// Those that keep the answer of every goal. `docs/soundness.md` has the arguments.
pub(crate) fn reductions(goals: &[&Goal]) -> Reductions {
    let asks = |question| goals.iter().any(|goal| goal.question == question);
    if asks(Question::Formula(Logic::Ltl)) {
        Reductions::Bounds
    } else if asks(Question::Failures) || asks(Question::Deadlock) {
        Reductions::Merging
    } else {
        Reductions::All
    }
}

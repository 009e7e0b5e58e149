//! The labels of steps.

use retwin_lts::{Action, Label, Value};
use retwin_model::ir::{ProcId, Retention, Scalar, Unary, Word, real, rebec_of_word, show};

use super::actor::{Actor, Visibility};
use super::network::Network;
use super::state::{FieldsId, Payload, PayloadId, RawLabel};
use crate::Hindrance;
use crate::run::{Number, Stop};

impl Network {
    /// The label under the observation.
    pub(crate) fn shown_label(
        &self,
        actor: &Actor,
        taken: Option<PayloadId>,
        fields: FieldsId,
    ) -> Result<RawLabel, Stop> {
        let Some(taken) = taken else { return Ok(RawLabel::INTERNAL) };
        let (payload, known) = actor.payloads.get(taken.index());
        if let Some(&label) = known.get() {
            return Ok(label);
        }
        let label = match actor.visibility[payload.server.index()] {
            Visibility::Hidden => return Ok(RawLabel::INTERNAL),
            Visibility::Name => self.action(actor, payload.server, None),
            Visibility::NameAndArguments => {
                let frame =
                    self.machine.symbolism.frame(&actor.fields.key(fields.index())[actor.bases.clone()]);
                let exact: Result<Vec<_>, _> =
                    payload.arguments.iter().map(|&word| Number::of(word).exact(frame)).collect();
                let span = actor.class.procedure(payload.server).span;
                let exact =
                    exact.map_err(|lacking| Stop::imprecise(lacking, Hindrance::Observation, Some(span)))?;
                self.action(actor, payload.server, Some(&exact))
            }
        };
        let label = self.intern_label(label);
        if !payload.arguments.iter().any(|&word| Number::is_symbolic(word)) {
            _ = known.set(label);
        }
        Ok(label)
    }

    /// The label in a failure's trace, where nothing is hidden but arguments that a slice or a bound has dropped.
    pub(crate) fn full_label(&self, actor: &Actor, taken: Option<PayloadId>) -> Label {
        let Some(taken) = taken else { return Label::Internal };
        let Payload { server, arguments, .. } = actor.payloads.key(taken.index());
        let has_all =
            actor.class.procedure(*server).parameters().iter().all(|p| p.retention != Retention::Unused)
                && !arguments.iter().any(|&word| Number::is_symbolic(word));
        self.action(actor, *server, has_all.then_some(arguments))
    }

    fn action(&self, actor: &Actor, server: ProcId, arguments: Option<&[Word]>) -> Label {
        let server = actor.class.procedure(server);
        let action = Action::new(format!("{}.{}", self.program().rebec(actor.id).name, server.name));
        let Some(words) = arguments.filter(|_| !server.parameters().is_empty()) else { return action.into() };
        let values =
            server.parameters().iter().map(|p| self.value(p.ty.scalar, p.ty.sizes(), &words[p.words()]));
        action.with_arguments(values).into()
    }

    pub(crate) fn value(&self, scalar: Scalar, sizes: &[u32], words: &[Word]) -> Value {
        match sizes {
            [] => self.scalar(scalar, words[0]),
            [_] => Value::List(words.iter().map(|&word| self.scalar(scalar, word)).collect()),
            [length, inner @ ..] => {
                let rows = words.chunks((words.len() / (*length).max(1) as usize).max(1));
                Value::List(rows.map(|row| retwin_text::recurse(|| self.value(scalar, inner, row))).collect())
            }
        }
    }

    #[inline]
    fn scalar(&self, scalar: Scalar, word: Word) -> Value {
        match scalar {
            Scalar::Boolean => Value::Bool(word != 0),
            // By way of its shortest decimal, so that the float 0.1 is 0.1 in a log too.
            Scalar::Float => show(word, scalar).parse().unwrap_or(real(word)).into(),
            Scalar::Double => real(word).into(),
            Scalar::Char => Value::Text(show(word, scalar)),
            Scalar::Text => Value::Text(self.machine.texts.get(word).to_owned()),
            Scalar::Timer => Value::Int(Unary::TimerValue.apply(word)),
            Scalar::Rebec(_) => Value::Name(
                rebec_of_word(word).map_or("null", |id| self.program().rebec(id).name.as_str()).to_owned(),
            ),
            _ => Value::Int(word),
        }
    }
}

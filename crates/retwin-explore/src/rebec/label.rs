//! The labels of steps.

use retwin_lts::{Action, Label, Value};
use retwin_model::ir::{Retention, Scalar, Unary, Word, real, rebec_of_word, show};

use super::actor::{Actor, Visibility};
use super::network::Network;
use super::state::{PayloadId, RawLabel};

impl Network {
    /// The label under the observation.
    pub(crate) fn shown_label(&self, actor: &Actor, taken: Option<PayloadId>) -> RawLabel {
        let Some(taken) = taken else { return RawLabel::INTERNAL };
        match actor.visibility[actor.payloads.key(taken.index()).server.index()] {
            Visibility::Hidden => RawLabel::INTERNAL,
            visibility => self.intern_label(self.action(actor, taken, visibility)),
        }
    }

    /// The label in a failure's trace, where nothing is hidden but arguments that a slice has dropped.
    pub(crate) fn full_label(&self, actor: &Actor, taken: Option<PayloadId>) -> Label {
        let Some(taken) = taken else { return Label::Internal };
        let server = actor.class.procedure(actor.payloads.key(taken.index()).server);
        let has_all = server.parameters().iter().all(|parameter| parameter.retention != Retention::Unused);
        self.action(actor, taken, if has_all { Visibility::NameAndArguments } else { Visibility::Name })
    }

    fn action(&self, actor: &Actor, taken: PayloadId, visibility: Visibility) -> Label {
        let payload = actor.payloads.key(taken.index());
        let server = actor.class.procedure(payload.server);
        let parameters = server.parameters().iter().filter(|_| visibility == Visibility::NameAndArguments);
        let values = parameters.map(|p| self.value(p.ty.scalar, p.ty.sizes(), &payload.arguments[p.words()]));
        Action::new(format!("{}.{}", self.program().rebec(actor.id).name, server.name))
            .with_arguments(values)
            .into()
    }

    fn value(&self, scalar: Scalar, sizes: &[u32], words: &[Word]) -> Value {
        if let [length, inner @ ..] = sizes {
            let elements = words.chunks((words.len() / (*length).max(1) as usize).max(1));
            return Value::List(
                elements.map(|element| retwin_text::recurse(|| self.value(scalar, inner, element))).collect(),
            );
        }
        let word = words[0];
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

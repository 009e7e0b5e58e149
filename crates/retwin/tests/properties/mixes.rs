//! Whatever stands in for a model, a check gives the models' verdict or refuses.

use std::cell::Cell;

use proptest::prelude::*;
use retwin::model::Selector;
use retwin::verdict::Resolved;
use retwin::{Check, Lts, Model, Observation, Relation, Subject, Twin, Verdict};
use retwin_proptest::Edits;

use crate::{check, interpret, limits, varied};

/// Each makes two names differ only in case: rebecs, servers, or a class and a rebec.
const RESPELLINGS: [(&str, &str); 6] =
    [("r1", "R0"), ("note1", "Note0"), ("tick0", "NOTE0"), ("r0", "c0"), ("r1", "c0"), ("r2", "rTwo")];

type SelectorGene = (u8, prop::sample::Index, u8);

fn respelt(model: &Model, chosen: &[bool; 6]) -> Option<Model> {
    let mut text = model.source().text().to_owned();
    for ((from, to), _) in RESPELLINGS.iter().zip(chosen).filter(|(_, is_chosen)| **is_chosen) {
        text = text.replace(from, to);
    }
    Model::parse(&text).ok()
}

/// Selectors of every form, spelt as in the model or in another case.
fn observation(model: &Model, genes: &[SelectorGene], arguments: bool) -> Option<Observation> {
    let messages: Vec<_> = model.messages().collect();
    if messages.is_empty() {
        return None;
    }
    let selector = |(form, index, case): &SelectorGene| {
        let (rebec, server) = *index.get(&messages);
        let class = model.rebecs().find(|(name, _)| *name == rebec).unwrap().1;
        let spell = |name: &str| match case {
            0 => name.to_lowercase(),
            1 => name.to_uppercase(),
            _ => name.to_owned(),
        };
        match form {
            0 => Selector::any(&spell(server)),
            1 => Selector::new(&spell(class), &spell(server)),
            _ => Selector::new(&spell(rebec), &spell(server)),
        }
    };
    Some(Observation::new(genes.iter().map(selector)).with_arguments(arguments))
}

/// The stand-ins for one model.
#[derive(Default)]
struct StandIns {
    twins: Vec<Twin>,
    files: Vec<Lts>,
}

impl StandIns {
    /// A stored twin knows what it observed, so one of any observation may be asked. An `.aut` file does not.
    fn new(model: &Model, asked: &Observation, other: &Observation) -> Self {
        let mut all = Self::default();
        for observation in [asked, other] {
            let builder = Twin::builder(observation).relation(Relation::Bisimilarity).limits(limits());
            let Ok(twin) = builder.build(model) else { continue };
            let mut aut = Vec::new();
            if observation == asked && twin.lts().write_aut(&mut aut).is_ok() {
                all.files.push(Lts::read_aut(&aut[..], &limits()).unwrap());
            }
            all.twins.push(Twin::from_json(twin.to_json()).unwrap());
            all.twins.push(twin);
        }
        all
    }

    fn subjects<'a>(&'a self, model: &'a Model) -> Vec<Subject<'a>> {
        let twins = self.twins.iter().map(Subject::from);
        twins.chain(self.files.iter().map(Subject::from)).chain([model.into()]).collect()
    }
}

/// A file is in lower case, so it cannot show that one observed name was replaced by another of the same letters.
fn only_case_differs(models: [&Model; 2], observation: &Observation) -> bool {
    let [Ok(old), Ok(new)] = models.map(|model| Resolved::new(model, observation)) else { return false };
    let has_like_rebecs = models[0].rebecs().any(|(name, _)| name == "R0");
    old.messages().any(|a| new.messages().any(|b| a != b && a.eq_ignore_ascii_case(b)))
        || (has_like_rebecs && observation.observes_arguments())
}

#[test]
fn any_mix_of_models_twins_and_files_gives_the_models_verdict_or_a_refusal() {
    let genes = || prop::collection::vec((0..3u8, any::<prop::sample::Index>(), 0..6u8), 1..3);
    let respellings = prop::array::uniform6(prop::bool::weighted(0.3));
    let cases =
        (varied(|models| models.pairs(Edits::Arbitrary)), respellings, genes(), genes(), any::<[bool; 2]>());
    let answers = Cell::new(0);
    let refusals = Cell::new(0);
    check(600, cases, |(pair, respellings, asked, other, arguments)| {
        let Some(old) = respelt(&pair.model, &respellings) else { return Ok(()) };
        let Some(new) = respelt(pair.revision.model(), &respellings) else { return Ok(()) };
        let Some(asked) = observation(&old, &asked, arguments[0]) else { return Ok(()) };
        let Some(other) = observation(&old, &other, arguments[1]) else { return Ok(()) };
        if interpret(&old).is_err() || interpret(&new).is_err() {
            return Ok(());
        }
        let check = Check::new(&asked).relation(Relation::Bisimilarity).limits(limits());
        let Ok(expected) = check.run(&old, &new) else { return Ok(()) };
        let [old_stand_ins, new_stand_ins] = [&old, &new].map(|model| StandIns::new(model, &asked, &other));
        for before in old_stand_ins.subjects(&old) {
            for after in new_stand_ins.subjects(&new) {
                let both_are_files = matches!((before, after), (Subject::Lts(_), Subject::Lts(_)));
                if both_are_files && only_case_differs([&old, &new], &asked) {
                    continue;
                }
                match check.run(before, after) {
                    Ok(Verdict::Inconclusive(reason)) => prop_assert!(false, "{reason}"),
                    Ok(verdict) => {
                        answers.set(answers.get() + 1);
                        prop_assert_eq!(
                            verdict.is_equivalent(),
                            expected.is_equivalent(),
                            "under {}: {}\n{:?}\n{:?}",
                            asked,
                            verdict,
                            before,
                            after
                        );
                    }
                    Err(_) => refusals.set(refusals.get() + 1),
                }
            }
        }
        Ok(())
    });
    assert!(answers.get() > refusals.get() && refusals.get() > 0, "{answers:?} against {refusals:?}");
}

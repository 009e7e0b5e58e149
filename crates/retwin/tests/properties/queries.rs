//! Questions about a checked model.

use std::collections::BTreeSet;

use proptest::prelude::*;
use retwin::model::{DeclarationKind, Selector};
use retwin::rdg::{NodeKind, Rdg};
use retwin::slice::{Granularity, Influence, Slice};
use retwin::text::TextEdit;
use retwin::{Check, Observation};

use crate::{check, varied};

#[test]
fn what_a_span_affects_is_what_has_it_in_its_slice() {
    check(300, (varied(|models| models.strategy()), any::<bool>()), |(model, arguments)| {
        let rdg = Rdg::new(&model)?;
        let influence = if arguments { Influence::with_arguments(&rdg)? } else { Influence::new(&rdg)? };
        for message @ (rebec, server) in model.messages() {
            let observation = Observation::new([Selector::new(rebec, server)]).with_arguments(arguments);
            let slice = Slice::new(&rdg, &observation, Granularity::Rebec)?;
            let affects = |span| influence.messages(span).contains(&message);
            for node in
                rdg.nodes().filter(|node| matches!(node.kind(), NodeKind::Statement | NodeKind::ActualIn))
            {
                prop_assert!(
                    !slice.contains(node.id()) || affects(node.span()),
                    "{node:?} is in the slice of {message:?}"
                );
            }
            let lines = BTreeSet::from_iter(slice.lines());
            for (text, number) in model.source().text().lines().zip(1..) {
                // A slice lists no feature that is off, no `main`, and no declaration that has no statement.
                let is_comparable = !text.contains("feature")
                    && !text.contains("main")
                    && !text.contains("int k")
                    && !text.contains("int i");
                let span = model.source().line(number).unwrap();
                if text.starts_with("env int") && !affects(span) {
                    // A slice lists a constant even if only an argument outside it has that. So the check is the judge.
                    let edited =
                        model.source().apply([TextEdit::replace(span, text.replace(';', " + 1;"))])?;
                    if let Ok(edited) = retwin::Model::parse(&edited) {
                        prop_assert!(
                            Check::new(&observation).static_only(true).run(&model, &edited)?.is_equivalent(),
                            "{text} for {message:?}"
                        );
                    }
                } else if is_comparable && text.contains([';']) && text.contains(['(', '=']) {
                    prop_assert_eq!(affects(span), lines.contains(&number), "{} for {:?}", text, message);
                }
            }
        }
        Ok(())
    });
}

#[test]
fn renaming_all_occurrences_of_a_declaration_changes_nothing() {
    check(400, (varied(|models| models.strategy()), any::<prop::sample::Index>()), |(model, pick)| {
        let symbols = model.symbols();
        let declaration = pick.get(symbols.declarations());
        let name = declaration.name.as_str();
        if name == "initial" || model.source().text().contains("@feature") {
            return Ok(());
        }
        let occurrences = symbols.occurrences(declaration);
        prop_assert!(occurrences.iter().all(|&span| model.source().snippet(span) == name));
        let text =
            model.source().apply(occurrences.into_iter().map(|span| TextEdit::replace(span, "renamed")))?;
        let renamed = retwin::Model::parse(&text)?;
        let is_shown = |message: &(&str, &str)| ![message.0, message.1].contains(&name);
        let observation = Observation::new(
            model.messages().filter(is_shown).map(|(rebec, server)| Selector::new(rebec, server)),
        );
        let observation = observation.with_arguments(declaration.kind != DeclarationKind::Rebec);
        prop_assert!(
            Check::new(&observation).static_only(true).run(&model, &renamed)?.is_equivalent(),
            "{declaration:?}"
        );
        Ok(())
    });
}

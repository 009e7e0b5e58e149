//! Renames a variable or a server with the comments kept, confirms that the behaviour is the same, and prints the
//! verdict as JSON. The new source goes to standard error.
//!
//!     cargo run -- ../greenhouse.rebeca moisture wetness valve.open

use std::error::Error;

use retwin::rdg::Rdg;
use retwin::slice::Influence;
use retwin::syntax::{self, Name, Visit};
use retwin::text::{Span, TextEdit, decode};
use retwin::{Check, Model};

/// Finds the first place where a name is written.
struct First<'a>(&'a str, Option<Span>);

impl Visit<'_> for First<'_> {
    fn visit_name(&mut self, name: &Name, span: Span) {
        if name.as_str() == self.0 {
            self.1.get_or_insert(span);
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let [file, from, to, observe]: [String; 4] = Vec::from_iter(std::env::args().skip(1))
        .try_into()
        .map_err(|_| "usage: rename MODEL FROM TO OBSERVE")?;
    let old = Model::parse(&decode(&std::fs::read(file)?)?)?;

    let mut first = First(&from, None);
    first.visit_program(&syntax::parse(old.source().text())?);
    let symbols = old.symbols();
    let declaration = first.1.and_then(|span| symbols.declaration_at(span.start())).ok_or("no such name")?;

    // Another variable of the same name is left alone.
    let places = symbols.occurrences(declaration);
    let text = old.source().apply(places.iter().map(|&span| TextEdit::replace(span, &to)))?;
    let influence = Influence::new(&Rdg::new(&old)?)?;
    eprintln!("{text}// {} places; it can affect {:?}", places.len(), influence.messages(places[0]));

    let verdict = Check::new(&observe.parse()?).run(&old, &Model::parse(&text)?)?;
    println!("{}", serde_json::to_string(&verdict)?);
    verdict.is_equivalent().then_some(()).ok_or("the new name changes the behaviour".into())
}

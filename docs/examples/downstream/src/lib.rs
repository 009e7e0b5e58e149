//! A small tool built on Retwin: it strips a model of its comments and layout.

use retwin::syntax::{self, SyntaxErrors};

/// The model as Retwin prints it.
pub fn tidy(source: &str) -> Result<String, SyntaxErrors> {
    Ok(syntax::parse(source)?.to_string())
}

#![doc = include_str!("../README.md")]

mod builder;
mod dialect;
mod error;
mod lexer;
mod literal;
#[doc(hidden)]
pub mod property;
mod token;

lalrpop_util::lalrpop_mod!(
    #[allow(unreachable_pub, clippy::all, clippy::pedantic)]
    grammar
);

/// The types of the syntax tree.
pub use retwin_ast as ast;
use retwin_ast::{Expr, Program, Spanned};
pub use retwin_text::{Location, Source, Span, decode};

use builder::Builder;
pub use dialect::Dialect;
pub use error::{SyntaxError, SyntaxErrorKind, SyntaxErrors};
use lexer::Lexer;
#[doc(hidden)]
pub use token::{is_name, tokens};

/// The largest model, in bytes.
pub(crate) const MAX_SOURCE_BYTES: usize = 16 << 20;
/// The most tokens. Dense text within the size limit would otherwise give a tree of gigabytes.
pub(crate) const MAX_TOKENS: usize = 4_000_000;
/// The deepest nesting. Each operator of a chain and each `else if` is one level.
pub(crate) const MAX_NESTING: usize = 2_000;

/// Parses a model.
///
/// ```
/// let tree = retwin::syntax::parse("reactiveclass Bell(2) { msgsrv ring() {} } main { Bell b():(); }")?;
/// assert_eq!(tree.classes[0].name.as_str(), "Bell");
/// assert_eq!(retwin::syntax::parse(&tree.to_string())?, tree);
/// # Ok::<(), retwin::syntax::SyntaxErrors>(())
/// ```
pub fn parse(text: &str) -> Result<Program, SyntaxErrors> {
    if text.len() > MAX_SOURCE_BYTES {
        return Err(SyntaxErrors::new(
            "",
            vec![SyntaxError::new(SyntaxErrorKind::TooLarge, Span::default())],
        ));
    }
    let builder = Builder::new(text);
    let result = grammar::ProgramParser::new().parse(&builder, Lexer::new(text, &builder));
    builder.finish(result).map(|program| *program).map_err(|errors| {
        // Another dialect's syntax would give a flood of errors that all miss the point.
        SyntaxErrors::new(text, dialect::detect(text).map_or(errors, |refusal| vec![refusal]))
    })
}

/// Parses what may follow the `=` of a declaration.
#[doc(hidden)]
pub fn parse_value(text: &str) -> Result<Spanned<Expr>, SyntaxErrors> {
    // A second entry point would double the generated parser.
    let wrapped = format!("env int value = {text}\n; main {{}}");
    let mut program = parse(&wrapped)?;
    if let ([global], true) = (&mut program.globals[..], program.classes.is_empty())
        && let retwin_ast::Global::Env(variables) = &mut global.node
        && let [declarator] = &mut variables.declarators[..]
        && let Some(value) = declarator.value.take()
    {
        return Ok(*value);
    }
    Err(SyntaxErrors::new(&wrapped, vec![SyntaxError::new(SyntaxErrorKind::NotOneValue, Span::default())]))
}
